"""A whole model: what a rule file declares, with the user's overrides."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from attrs import evolve, field, frozen

from counters.errors import CountersError, ModelError
from counters.model.conditions import Claim, Condition, Derived
from counters.model.declarations import CounterClaim, Init, Observable, Param, Species, whole
from counters.model.monomers import Alphabet
from counters.model.polymer import Polymer
from counters.model.readings import Reader
from counters.model.rules import Channel, Rule
from counters.model.values import amount_fault, evaluate_all, given
from counters.printing import as_printed

RESTING = "resting"


@frozen(repr=False)
class Model:
    """A rule set. Get one from `counters.load` or `counters.parse`.

    `text` is the rule file, and `included` holds (name, text) for each file that it includes.
    `claim` is the `implements` line, and `claims` are the `claim` lines. An `observe` line is among
    the `observables` if it is a count, the `derived` if it is an expression, or the `profiles`.
    """

    name: str = field(eq=False)
    text: str = field(eq=False)
    included: tuple[tuple[str, str], ...] = field(eq=False)
    params: tuple[Param, ...]
    species: tuple[Species, ...]
    alphabet: Alphabet
    rules: tuple[Rule, ...]
    inits: tuple[Init, ...]
    observables: tuple[Observable, ...]
    derived: tuple[Derived, ...]
    profiles: tuple[Observable, ...]
    reader: Reader
    claim: CounterClaim | None
    claims: tuple[Claim, ...]
    overrides: tuple[tuple[str, float], ...] = ()

    def __attrs_post_init__(self) -> None:
        values = self.values
        for channel, rate in zip(self.channels, self.rates, strict=True):
            if fault := amount_fault(rate):
                which = "backward rate" if channel.backward else "rate"
                message = f"the {which} of rule {channel.name} {fault}"
                raise ModelError(message + given(dict(self.overrides)), channel.rate.place)
        for init in self.inits:
            whole(init.count, values, "the number of polymers")
            init.recipe.repeats(values)

    def with_values(self, /, **overrides: float) -> "Model":
        """A copy with params or species set, and all that depends on them recomputed."""
        return evolve(self, overrides=tuple({**dict(self.overrides), **overrides}.items()))

    @property
    def values(self) -> Mapping[str, float]:
        """Name -> value, for every param and species."""
        return dict(self._values)

    @cached_property
    def _values(self) -> dict[str, float]:
        return evaluate_all([*self.params, *self.species], dict(self.overrides))

    @cached_property
    def channels(self) -> tuple[Channel, ...]:
        """The rules in file order, each reversible one as two channels."""
        return tuple(each for at, rule in enumerate(self.rules) for each in rule.channels(at))

    @cached_property
    def rates(self) -> tuple[float, ...]:
        """The rate of each channel as written, before any factor for species."""
        return tuple(channel.rate.evaluate(self._values) for channel in self.channels)

    @cached_property
    def changing_species(self) -> tuple[str, ...]:
        """The finite species that some rule makes or uses up."""
        changed = {name for channel in self.channels for name in channel.change}
        return tuple(each.name for each in self.species if not each.fixed and each.name in changed)

    @cached_property
    def independent(self) -> bool:
        """Whether no finite species changes, and no polymers meet or are made or destroyed."""
        return not self.changing_species and all(
            len(rule.left.patterns) == len(rule.right.patterns) <= 1 for rule in self.rules
        )

    @cached_property
    def makes_polymers(self) -> bool:
        return any(len(x.products.patterns) > len(x.reactants.patterns) for x in self.channels)

    @cached_property
    def pairs_polymers(self) -> bool:
        """Whether some rule takes two polymers."""
        return any(len(each.reactants.patterns) > 1 for each in self.channels)

    @cached_property
    def splices(self) -> bool:
        """Whether some rule joins or splits polymers, or is otherwise more than one rewrite."""
        return any(each.splices for each in self.channels)

    def stops_molecules(self, until: Condition) -> bool:
        """Whether each molecule stops when it meets the condition, and not a whole population.

        Molecules that are made on the way have no common start, and those that meet need each
        other. So there a condition on one molecule stops the population, when the first meets it.
        """
        return until.each and not (self.makes_polymers or self.pairs_polymers)

    @cached_property
    def initial(self) -> tuple[tuple[Polymer, int], ...]:
        """(polymer, count) for each `init` line."""
        values = self._values
        return tuple(
            (init.recipe.build(self.alphabet, values), whole(init.count, values, "a count"))
            for init in self.inits
        )

    def population(
        self, molecules: int | None = None, polymer: Polymer | None = None
    ) -> list[tuple[Polymer, int]]:
        """(polymer, count) at time 0: `molecules` in all, split as the `init` lines are.

        With `polymer`, they are all that one.
        """
        lines = list(self.initial)
        if polymer is not None:
            lines = [(polymer, sum(count for _, count in lines) or 1)]
        if molecules is not None:
            if molecules and not lines:
                raise CountersError(
                    f"{self.name} has no init line, so name a polymer to start from"
                )
            weights = [count for _, count in lines]
            shares = _apportion(molecules, weights if any(weights) else [1] * len(lines))
            lines = [(each, share) for (each, _), share in zip(lines, shares, strict=True)]
        return [(each, count) for each, count in lines if count]

    @cached_property
    def labels(self) -> dict[tuple[str, str], str]:
        """(kind, name) -> the key of a register, observable or species in `mean` and `sd`.

        The key is the name. Name spaces are separate, so where two coincide the later kind is
        spelled out, as in `species.n`.
        """
        named = [("register", name) for name in self.reader.registers]
        named += [("observe", each.name) for each in self.observables]
        named += [("derived", each.name) for each in self.derived]
        named += [("species", each.name) for each in self.species]
        seen = Counter([RESTING])
        labels = {}
        for kind, name in named:
            word = "observe" if kind == "derived" else kind
            labels[kind, name] = f"{word}.{name}" if seen[name] else name
            seen[name] += 1
        return labels

    def read(self, polymer: Polymer) -> dict[str, int] | None:
        """Register -> value, or None if the polymer is an intermediate."""
        return self.reader.read(polymer.canonical.tolist())

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.rules)} rules{given(dict(self.overrides))}>"

    def __str__(self) -> str:
        lines = [f"model {self.name}"]
        lines += [f"  param {each.name} = {self._values[each.name]:.6g}" for each in self.params]
        lines += [
            f"  species {each.name} = {self._values[each.name]:.15g}{' fixed' * each.fixed}"
            for each in self.species
        ]
        rates = iter(self.rates)
        for rule in self.rules:
            lines.append(f"  rule {rule} @ {next(rates):.6g}")
            lines[-1] += f", {next(rates):.6g}" if rule.backward else ""
        return "\n".join(lines + [f"  init {count} {polymer}" for polymer, count in self.initial])

    _repr_pretty_ = as_printed


def _apportion(total: int, weights: list[int]) -> list[int]:
    """Whole shares of `total`, by the largest remainders."""
    exact = [divmod(total * weight, sum(weights)) for weight in weights]
    shares = [share for share, _ in exact]
    for at in sorted(range(len(exact)), key=lambda at: -exact[at][1])[: total - sum(shares)]:
        shares[at] += 1
    return shares
