"""Site graphs: agents, the bonds that make chains of them, and edits of those chains."""

from collections.abc import Sequence
from itertools import count, pairwise
from typing import NamedTuple

from counters.model.expressions import Expression

AGENT, LEFT_SITE, RIGHT_SITE, TWIN_SITE, KIND = "M", "l", "r", "twin", "kind"
UNUSED, FIRST, LAST = "none", "first", "last"

# (site, state) pairs. A site that is left out may be in any state.
Agent = tuple[tuple[str, str], ...]
# An agent before and after an edit. None stands for one that is made or deleted.
Fate = tuple[Agent | None, Agent | None]
# The indices of a polymer's agents, from left to right.
Strand = tuple[int, ...]


class Linked(NamedTuple):
    """An agent with the numbers of its bonds, and of its polymer. Bond 0 is a free site."""

    states: Agent
    bonds: tuple[tuple[str, int], ...]
    polymer: int = 0


class Edit(NamedTuple):
    """What one case of a channel does, at `share` times `rate`.

    `strands` has the polymers before and after, if it cuts any; otherwise each side is one chain.
    """

    fates: tuple[Fate, ...]
    rate: Expression
    share: float
    strands: tuple[tuple[Strand, ...], tuple[Strand, ...]] | None = None
    twinned: bool = False

    def side(self, which: int) -> list[Agent | None]:
        """The agents before (0) or after (1)."""
        return [fate[which] for fate in self.fates]

    def linked(self, which: int) -> list[Linked | None]:
        return link(self.side(which), self.strands and self.strands[which], twinned=self.twinned)


def link(
    agents: Sequence[Agent | None],
    strands: Sequence[Strand] | None = None,
    *,
    twinned: bool = False,
) -> list[Linked | None]:
    """Bond each agent of a strand to the next. By default they all form one strand, in order.

    If `twinned`, agents 2i and 2i + 1 are twins, and the twins of a strand run the other way.
    """
    if strands is None:
        present = tuple(at for at, agent in enumerate(agents) if agent is not None)
        strands = [present[:: 1 + twinned]] if present else []
    linked: list[Linked | None] = [None] * len(agents)
    numbers = count(1)
    for polymer, strand in enumerate(strands):
        twins = tuple(at ^ 1 for at in strand if twinned)
        bonds: dict[int, dict[str, int]] = {at: {} for at in strand + twins}
        for chain in filter(None, (strand, twins[::-1])):
            if (KIND, FIRST) in (agents[chain[0]] or ()):
                bonds[chain[0]][LEFT_SITE] = 0
            for left, right in pairwise(chain):
                bonds[left][RIGHT_SITE] = bonds[right][LEFT_SITE] = next(numbers)
            if (KIND, LAST) in (agents[chain[-1]] or ()):
                bonds[chain[-1]][RIGHT_SITE] = 0
        for at in twins:
            bonds[at][TWIN_SITE] = bonds[at ^ 1][TWIN_SITE] = next(numbers)
        for at, sites in bonds.items():
            linked[at] = Linked(agents[at] or (), tuple(sites.items()), polymer)
    return linked
