"""Models from outside the paper, for timing."""

from collections.abc import Sequence
from typing import NamedTuple

import counters

Reaction = tuple[Sequence[str], Sequence[str], float]


class Network(NamedTuple):
    """Species with their counts, and mass-action reactions with no reactant twice."""

    initial: dict[str, int]
    reactions: list[Reaction]

    def model(self) -> counters.Model:
        lines = [f"species {name} = {count}" for name, count in self.initial.items()]
        for at, (taken, given, rate) in enumerate(self.reactions):
            lines.append(
                f"rule r{at}: {' + '.join(taken) or 0} -> {' + '.join(given) or 0} @ {rate}"
            )
        return counters.parse("\n".join(lines))


def ring(size: int) -> Network:
    """100 molecules of each species, and each step at its own rate, from 1 to 2."""
    names = [f"x{at}" for at in range(size)]
    steps = [([names[at - 1]], [name], 1 + at / size) for at, name in enumerate(names)]
    return Network(dict.fromkeys(names, 100), list(steps))


def vilar() -> Network:
    """The circadian oscillator of Vilar, Kueh, Barkai and Leibler (PNAS 99, 5988, 2002)."""
    table = [
        *[("Da A", "Dpa", 1), ("Dpa", "Da A", 50), ("Dr A", "Dpr", 1), ("Dpr", "Dr A", 100)],
        *[("Da", "Da Ma", 50), ("Dpa", "Dpa Ma", 500), ("Dr", "Dr Mr", 0.01)],
        *[("Dpr", "Dpr Mr", 50), ("Ma", "Ma A", 50), ("Mr", "Mr R", 5), ("A R", "C", 2)],
        *[("C", "R", 1), ("Ma", "", 10), ("Mr", "", 0.5), ("A", "", 1), ("R", "", 0.2)],
    ]
    initial = dict.fromkeys(["Dpa", "Dpr", "Ma", "Mr", "A", "R", "C"], 0) | {"Da": 1, "Dr": 1}
    return Network(initial, [(taken.split(), given.split(), rate) for taken, given, rate in table])


def clocks(rates: int, length: int, more: str = "") -> counters.Model:
    """Each monomer steps round 1,000 values, at that many different rates between 1 and 2."""
    steps = "\n".join(
        f"rule r{at}: [... c({at}) ...] -> [... c({(at + 1) % 1000}) ...] "
        f"@ {1 + at % rates / rates}"
        for at in range(1000)
    )
    return counters.parse(f"monomer c(x: 0..999)\n{steps}\ninit 100 [c(?)*{length}]\n{more}")


def half_full(sites: int) -> counters.Model:
    """The open exclusion process, from a random start."""
    return counters.parse("include exclusion\ninit [site(?)*L]", L=sites)
