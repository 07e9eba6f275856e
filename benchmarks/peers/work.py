"""The work that every peer is given: counters that start at n = 10, k = 0, at b = 0.1, n0 = 10.

Each peer gets the smallest model that will do. The states that those models lack, n < 1 or n > 24,
hold about a millionth of the probability.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

import counters
from benchmarks.models import Network
from benchmarks.peers.outcome import Mixture, Molecule, Outcome
from counters.export.document import Request
from counters.export.network import enumerate_network

_MAX_N = 24
CHECKED_TIME = 60.0
START = {
    "unary": "[mark(pos)> S*10]",
    "binary": "[pair(1,0,q,Z) pair(0,0,q,Z) pair(1,0,q,Z) pair(0,0,q,Z) cap(pos,idle)]",
}
_SEED = {
    "unary": ["U({},m~right)", *["U({},m~off)"] * 10],
    "binary": [f"P({{}},n~{digit},k~o,e~q,z~Z,h~no,c~idle)" for digit in "ioio"],
}


class Chain(NamedTuple):
    """Each polymer's count at time 0 and its n, and (source, target, rate) for each reaction."""

    initial: list[int]
    readings: list[int | None]
    reactions: list[tuple[int, int, float]]

    def as_reactions(self) -> Network:
        return Network(
            {f"x{at}": count for at, count in enumerate(self.initial)},
            [([f"x{source}"], [f"x{target}"], rate) for source, target, rate in self.reactions],
        )

    def expected_events(self, time: float) -> float:
        """From the master equation, with one more row that adds up the flux."""
        tally = len(self.initial)
        entries = [
            (row, source, sign * rate)
            for source, target, rate in self.reactions
            for row, sign in ((source, -1), (target, 1), (tally, 1))
        ]
        rows, columns, values = zip(*entries, strict=True)
        generator = coo_array((values, (rows, columns)), shape=(tally + 1, tally + 1)).tocsr()
        return float(expm_multiply(generator * time, np.array([*self.initial, 0.0]))[tally])


@frozen
class Work:
    name: str
    molecules: int
    time: float

    @property
    def checked(self) -> bool:
        """Whether n has time to change, so that the final state is worth reading."""
        return self.time >= CHECKED_TIME

    @cached_property
    def model(self) -> counters.Model:
        return counters.load(self.name, b=0.1, n0=10)

    def network(self) -> Chain:
        """For the peers that enumerate."""
        text = re.sub(r"(?m)^init .*", f"init {START[self.name]}", self.model.text)
        model = counters.parse(text, **dict(self.model.overrides))
        model = evolve(model, rules=tuple(each for each in model.rules if "neg" not in each.name))
        found = enumerate_network(Request(model, _MAX_N, self.molecules))
        readings = zip(found.registers["n"], found.resting, strict=True)
        return Chain(
            [found.initial.get(polymer, 0) for polymer in range(len(found.labels))],
            [n if resting else None for n, resting in readings],
            [(each.source, each.target, each.constant) for each in found.reactions],
        )

    @cached_property
    def _tuned(self) -> str:
        return (Path(__file__).parent / "models" / f"{self.name}.bngl").read_text()

    @property
    def molecule_type(self) -> str:
        return re.findall(r"begin molecule types\s+(\S+)", self._tuned)[0]

    @property
    def seed(self) -> str:
        """The polymer at time 0, in BNGL."""
        molecules = _SEED[self.name]
        ends = ["", *(f"!{bond}" for bond in range(1, len(molecules))), ""]
        return ".".join(
            each.format(f"l{ends[at]},r{ends[at + 1]}") for at, each in enumerate(molecules)
        )

    def rules(self) -> Iterator[tuple[str, str, float]]:
        """(left, right, rate) for the peers that rewrite. What is made or deleted comes last."""
        values = {"1": 1.0, **self.model.values}
        for left, right, forward, back in re.findall(r"(\S+) <-> (\S+) (\w+), (\w+)", self._tuned):
            yield left, right, values[forward]
            yield right, left, values[back]

    def bngl(self) -> str:
        rules = [
            f"{left} -> {right} {rate!r}"
            + " DeleteMolecules" * (right.count("(") < left.count("("))
            for left, right, rate in self.rules()
        ]
        blocks = {
            "molecule types": [self.molecule_type],
            "seed species": [f"{self.seed} {self.molecules}"],
            "reaction rules": rules,
        }
        return "".join(
            "\n".join([f"begin {block}", *rows, f"end {block}\n"]) for block, rows in blocks.items()
        )

    def outcome(self, mixture: Mixture) -> Outcome:
        return Outcome(mixture.timing, [(self._n(each), count) for each, count in mixture.chains])

    def _n(self, chain: list[Molecule]) -> int | None:
        if self.name == "unary":
            return len(chain) - 1
        if chain[-1]["c"] == "busy":
            return None
        return int("".join("1" if pair["n"] == "i" else "0" for pair in chain), 2)
