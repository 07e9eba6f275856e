"""Polymers and rules as the site graphs that Kappa and BNGL rewrite.

Every monomer is the same agent, with its kind and fields as the states of sites, so that a rule can
bond to a neighbour of any kind. A polymer is a chain of them from a `first` to a `last` cap. Such a
chain has no symmetry, so no target's way of counting symmetric matches comes into play. An achiral
polymer may lie either way round, and each rule is written for both.

No rule can turn a chain round. So if one must, to join it to another, every polymer is *twinned*:
a ladder of two chains, one for each way of reading it, which every rule edits alike.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import takewhile, zip_longest

from counters import limits
from counters.export.graphs import (
    FIRST,
    KIND,
    LAST,
    LEFT_SITE,
    RIGHT_SITE,
    TWIN_SITE,
    UNUSED,
    Agent,
    Edit,
    Fate,
    Linked,
    Strand,
    link,
)
from counters.export.names import Names
from counters.model.expressions import Expression
from counters.model.grounding import Window, ground_pattern
from counters.model.model import Model
from counters.model.monomers import LEFT, Monomer
from counters.model.polymer import Polymer
from counters.model.rules import LEFT_END, RIGHT_END, Channel, Tail
from counters.model.splicing import Rewrite, Splice, ground_channel, ground_splices

_DIRECTION = "points"
# Sites with one state. Testing one changes no match, but leaves a pattern with no symmetry.
_ANCHORS = ("one", "two")


class Encoding:
    """The site graphs of one model. `signature` has the states of each site.

    `anchored` is for a target that would divide the rate of a symmetric rule.
    """

    def __init__(self, model: Model, reserved: Collection[str], *, anchored: bool = False) -> None:
        self._alphabet = alphabet = model.alphabet
        self._observables = model.observables
        self.twinned = _turns_a_tail(model)
        self.bond_sites = (LEFT_SITE, RIGHT_SITE, *[TWIN_SITE] * self.twinned)
        self._anchors = _ANCHORS if anchored and model.splices else ()
        fields = [each for kind in alphabet.kinds for each in kind.fields]
        self._site = Names({*reserved, *self.bond_sites, *self._anchors, KIND, _DIRECTION})
        self._kind = Names({*reserved, UNUSED, FIRST, LAST}, alphabet.kind)
        self._state = Names({*reserved, UNUSED}, (v for each in fields for v in each.values))
        self._agents = {code: self._agent(each) for code, each in alphabet.monomer.items()}
        self.signature = {KIND: dict.fromkeys([UNUSED, FIRST, LAST])}
        for agent in self._agents.values():
            for site, state in agent:
                self.signature.setdefault(site, {UNUSED: None})[state] = None
        self.signature |= {site: {UNUSED: None} for site in self._anchors}
        self._choices = {
            (self._kind(kind.name), self._site(each.name)): len(each.values)
            for kind in alphabet.kinds
            for each in kind.fields
        }

    def polymer(self, polymer: Polymer) -> list[Agent]:
        limits.require(len(polymer), limits.EXPORTED_LENGTH, "monomers in a polymer to export")
        window = Window(tuple(polymer.codes.tolist()), open_left=False, open_right=False)
        return [self._filled(agent, self.signature) for agent in self._agents_of(window)]

    def linked(self, polymer: Polymer) -> list[Linked | None]:
        return link(self.polymer(polymer), twinned=self.twinned)

    def observables(self) -> Iterator[tuple[str, list[list[Agent | None]]]]:
        """(name, chains whose matches add up to it): the model's own, and then a census.

        If polymers are twinned, they add up to twice that.
        """
        for each in self._observables:
            chains = map(self._chain, ground_pattern(self._alphabet, each.pattern))
            no_rate = Expression((), each.place)
            edits = [Edit(tuple(zip(chain, chain, strict=True)), no_rate, 1) for chain in chains]
            yield each.name, [edit.side(0) for edit in self._generalised(edits)]
        yield "polymers", [[((KIND, FIRST),)]]
        for kind in self._alphabet.kinds:
            yield f"count_{kind.name}", [[((KIND, self._kind(kind.name)),)]]

    def edits(self, channel: Channel, *, changes_species: bool) -> list[Edit]:
        """The rewrites of a channel, less those that change nothing."""
        if channel.splices or self.twinned:
            splices = ground_splices(self._alphabet, channel)
            return [self._cut_and_joined(each) for each in splices]
        rewrites = ground_channel(self._alphabet, channel)
        effective = [each for each in rewrites if changes_species or each.before != each.after]
        return self._generalised([Edit(self._fates(x), x.rate, x.share) for x in effective])

    def _cut_and_joined(self, splice: Splice) -> Edit:
        """All the agents that a splice names are replaced. A tail is held by its nearest agent."""
        fates: list[Fate] = []
        width = 1 + self.twinned
        kept = {tail for each in splice.products for tail in (each.left, each.right)}
        holds: dict[Tail, int] = {}

        def add(new: Sequence[Fate]) -> Strand:
            fates.extend(new)
            return tuple(range(len(fates) - len(new), len(fates), width))

        def hold(tail: Tail, is_open: bool) -> Strand:
            holds[tail] = len(fates)
            return add([((), () if tail in kept else None)] * width * is_open)

        def held(tail: Tail | None, end: int) -> Strand:
            return (holds[tail] + (tail.end != end),) if tail else ()

        before, after = [], []
        for at, window in enumerate(splice.before):
            agents = self._agents_of(window)
            agents[0] += tuple((site, UNUSED) for site in self._anchors[at : at + 1])
            left = hold(Tail(at, LEFT_END), window.open_left)
            middle = add([(agent, None) for agent in agents])
            before.append(left + middle + hold(Tail(at, RIGHT_END), window.open_right))
        for made in splice.products:
            agents = self._agents_of(made.window)
            middle = add([(None, self._filled(agent, self.signature)) for agent in agents])
            after.append(held(made.left, LEFT_END) + middle + held(made.right, RIGHT_END))
        share = splice.share / width ** len(before)  # a reactant matches on either chain
        return Edit(tuple(fates), splice.rate, share, (tuple(before), tuple(after)), self.twinned)

    def _agents_of(self, window: Window) -> list[Agent]:
        """Those of its chain, each followed by its twin if it has one."""
        chain = self._chain(window)
        if not self.twinned:
            return chain
        twins = self._chain(window.mirrored(self._alphabet))[::-1]
        return [agent for pair in zip(chain, twins, strict=True) for agent in pair]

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
        first: list[Agent] = [] if window.open_left else [((KIND, FIRST),)]
        last: list[Agent] = [] if window.open_right else [((KIND, LAST),)]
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


def _turns_a_tail(model: Model) -> bool:
    channels = [each for each in model.channels if each.splices and model.alphabet.achiral]
    return any(
        tail and tail.end != end
        for channel in channels
        for splice in ground_splices(model.alphabet, channel)
        for made in splice.products
        for tail, end in ((made.left, LEFT_END), (made.right, RIGHT_END))
    )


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
