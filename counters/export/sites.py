"""Polymers and rules as the site graphs that Kappa and BNGL rewrite.

Every monomer is the same agent, with its kind and fields as the states of sites, so that a rule can
bond to a neighbour of any kind. A polymer is a chain of them from a `first` to a `last` cap. Such a
chain has no symmetry, so no target's way of counting symmetric matches comes into play. An achiral
polymer may lie either way round, and each rule is written for both.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import takewhile, zip_longest
from typing import NamedTuple

from counters import limits
from counters.export.names import Names
from counters.model.grounding import Window, ground_pattern
from counters.model.model import Model
from counters.model.monomers import LEFT, Monomer
from counters.model.polymer import Polymer
from counters.model.rules import Channel
from counters.model.splicing import Rewrite, ground_channel

AGENT, LEFT_SITE, RIGHT_SITE, KIND = "M", "l", "r", "kind"
_DIRECTION, UNUSED, _FIRST, _LAST = "points", "none", "first", "last"

# (site, state) pairs. A site that is left out may be in any state.
Agent = tuple[tuple[str, str], ...]
# An agent before and after a rewrite. None stands for one that is made or deleted.
Fate = tuple[Agent | None, Agent | None]


class Edit(NamedTuple):
    """A rewrite of a chain, at `share` times its channel's rate."""

    fates: tuple[Fate, ...]
    share: float

    @property
    def splices(self) -> bool:
        """Whether the chain goes on past both ends of all that is made or deleted."""
        return None not in self.fates[0] + self.fates[-1]

    def side(self, which: int) -> list[Agent | None]:
        """The agents before (0) or after (1)."""
        return [fate[which] for fate in self.fates]


class Linked(NamedTuple):
    """An agent of a chain, with the numbers of its bonds. 0 is the free site of a cap."""

    states: Agent
    bonds: tuple[tuple[str, int], ...]


def link(chain: Sequence[Agent | None]) -> list[Linked | None]:
    """Bond each agent to the next."""
    present = [at for at, agent in enumerate(chain) if agent is not None]
    linked: list[Linked | None] = [None] * len(chain)
    for number, at in enumerate(present):
        states = chain[at] or ()
        bonds = {}
        if number or (KIND, _FIRST) in states:
            bonds[LEFT_SITE] = number
        if at != present[-1] or (KIND, _LAST) in states:
            bonds[RIGHT_SITE] = (number + 1) % len(present)
        linked[at] = Linked(states, tuple(bonds.items()))
    return linked


class Encoding:
    """The site graphs of one model. `signature` has the states of each site."""

    def __init__(self, model: Model, reserved: Collection[str]) -> None:
        self._alphabet = alphabet = model.alphabet
        self._observables = model.observables
        fields = [each for kind in alphabet.kinds for each in kind.fields]
        self._site = Names({*reserved, LEFT_SITE, RIGHT_SITE, KIND, _DIRECTION})
        self._kind = Names({*reserved, UNUSED, _FIRST, _LAST}, alphabet.kind)
        self._state = Names({*reserved, UNUSED}, (v for each in fields for v in each.values))
        self._agents = {code: self._agent(each) for code, each in alphabet.monomer.items()}
        self.signature = {KIND: dict.fromkeys([UNUSED, _FIRST, _LAST])}
        for agent in self._agents.values():
            for site, state in agent:
                self.signature.setdefault(site, {UNUSED: None})[state] = None
        self._choices = {
            (self._kind(kind.name), self._site(each.name)): len(each.values)
            for kind in alphabet.kinds
            for each in kind.fields
        }

    def polymer(self, polymer: Polymer) -> list[Agent]:
        limits.require(len(polymer), limits.EXPORTED_LENGTH, "monomers in a polymer to export")
        window = Window(tuple(polymer.codes.tolist()), open_left=False, open_right=False)
        return [self._filled(agent, self.signature) for agent in self._chain(window)]

    def observables(self) -> Iterator[tuple[str, list[list[Agent | None]]]]:
        """(name, chains whose matches add up to it): the model's own, and then a census."""
        for each in self._observables:
            chains = map(self._chain, ground_pattern(self._alphabet, each.pattern))
            edits = [Edit(tuple(zip(chain, chain, strict=True)), 1) for chain in chains]
            yield each.name, [edit.side(0) for edit in self._generalised(edits)]
        yield "polymers", [[((KIND, _FIRST),)]]
        for kind in self._alphabet.kinds:
            yield f"count_{kind.name}", [[((KIND, self._kind(kind.name)),)]]

    def edits(self, channel: Channel, *, changes_species: bool) -> list[Edit]:
        """The rewrites of a channel, less those that change nothing."""
        rewrites = ground_channel(self._alphabet, channel)
        effective = [each for each in rewrites if changes_species or each.before != each.after]
        return self._generalised([Edit(self._fates(each), each.share) for each in effective])

    def _agent(self, monomer: Monomer) -> Agent:
        fields = self._alphabet.kind[monomer.kind].fields
        states = [(KIND, self._kind(monomer.kind))]
        for each, value in zip(fields, monomer.values, strict=True):
            states.append((self._site(each.name), self._state(value)))
        if monomer.direction:
            states.append((_DIRECTION, "left" if monomer.direction == LEFT else "right"))
        return tuple(states)

    def _chain(self, window: Window | None) -> list[Agent]:
        if window is None:
            return []
        first: list[Agent] = [] if window.open_left else [((KIND, _FIRST),)]
        last: list[Agent] = [] if window.open_right else [((KIND, _LAST),)]
        return [*first, *map(self._agents.__getitem__, window.codes), *last]

    def _filled(self, agent: Agent, sites: Collection[str]) -> Agent:
        states = dict(agent)
        return tuple((site, states.get(site, UNUSED)) for site in self.signature if site in sites)

    def _fates(self, rewrite: Rewrite) -> tuple[Fate, ...]:
        """A chain grows or shrinks at a cap if the pattern has one, since that moves no bond."""
        before, after = self._chain(rewrite.before), self._chain(rewrite.after)
        fates: list[Fate]
        if not rewrite.before or not rewrite.before.open_right:
            fates = list(zip_longest(before, after))
        elif not rewrite.before.open_left:
            fates = list(zip_longest(before[::-1], after[::-1]))[::-1]
        else:
            fates = _spliced(before, after)
        return tuple(self._comparable(*fate) for fate in fates)

    def _comparable(self, before: Agent | None, after: Agent | None) -> Fate:
        """A new agent states every site, and a changed one the same sites on both sides."""
        if before is None or after is None:
            return before, after and self._filled(after, self.signature)
        sites = {site for site, _ in before + after}
        return self._filled(before, sites), self._filled(after, sites)

    def _generalised(self, edits: list[Edit]) -> list[Edit]:
        """Join the edits that differ only in a field that they leave alone, whatever its value."""
        slots = {(at, site): None for edit in edits for at, site in _fields_read(edit)}
        for at, site in slots if len(edits) > 1 else ():
            groups: dict[tuple[Edit, int], list[Edit]] = {}
            for edit in edits:
                groups.setdefault(self._without(edit, at, site), []).append(edit)
            edits = [
                edit
                for (general, choices), group in groups.items()
                for edit in ([general] if len(group) == choices else group)
            ]
        return edits

    def _without(self, edit: Edit, at: int, site: str) -> tuple[Edit, int]:
        """The edit with no test of one field, and how many values that field has."""
        before, after = edit.fates[at] if at < len(edit.fates) else (None, None)
        old, new = dict(before or ()), dict(after or ())
        kept = after is None or (old.get(KIND), old.get(site)) == (new.get(KIND), new.get(site))
        choices = self._choices.get((old.get(KIND, ""), site))
        if not choices or not kept or site not in old:
            return edit, 0
        fate = (_dropping(site, old), after and _dropping(site, new))
        return edit._replace(fates=(*edit.fates[:at], fate, *edit.fates[at + 1 :])), choices


def _fields_read(edit: Edit) -> Iterator[tuple[int, str]]:
    return ((at, site) for at, agent in enumerate(edit.side(0)) for site, _ in (agent or ())[1:])


def _dropping(site: str, states: Mapping[str, str]) -> Agent:
    return tuple(pair for pair in states.items() if pair[0] != site)


def _spliced(before: list[Agent], after: list[Agent]) -> list[Fate]:
    """Inside a chain: keep the agents at each end that keep their kind, and reuse the others."""
    start = _same_kinds(before, after)
    end = _same_kinds(before[start:][::-1], after[start:][::-1])
    old, new = len(before) - end, len(after) - end
    fates = [*zip_longest(before[:old], after[:new]), *zip(before[old:], after[new:], strict=True)]
    if before == after:
        # BioNetGen counts an unchanged pattern once in a polymer, however often it matches.
        fates[:1] = [(before[0], None), (None, before[0])]
    # To make or delete an agent at an open end is to change a bond of the one beyond it.
    neighbour: list[Fate] = [((), ())]
    return neighbour * (None in fates[0]) + fates + neighbour * (None in fates[-1])


def _same_kinds(first: list[Agent], second: list[Agent]) -> int:
    pairs = zip(first, second, strict=False)
    return len(list(takewhile(lambda pair: pair[0][0] == pair[1][0], pairs)))
