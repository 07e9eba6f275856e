"""A whole model: what a rule file declares, with the user's overrides."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property

from attrs import evolve, field, frozen

from counters.arguments import as_scalar
from counters.errors import CountersError, ModelError
from counters.model.conditions import Claim, Condition, Derived
from counters.model.declarations import CounterClaim, Observable, Param, Species, whole
from counters.model.expressions import Expression
from counters.model.grounding import describe_binding, distinct_rates
from counters.model.monomers import Alphabet
from counters.model.polymer import Polymer
from counters.model.readings import Reader
from counters.model.recipes import Init, RandomPolymer, definite
from counters.model.rules import Channel, Rule
from counters.model.values import amount_fault, evaluate_all, evaluate_some, given
from counters.printing import as_printed

RESTING = "resting"


@frozen(repr=False)
class Model:
    """A rule set. Get one from `counters.load` or `counters.parse`.

    `text` is the rule file. `included` holds (name, text) for each file that it includes or reads.
    `claim` is the `implements` line, and `claims` are the `claim` lines. An `observe` line is among
    the `observables` if it is a count, the `derived` if it is an expression, or the `profiles`.
    `shape` names the params whose values are built into its monomers, patterns and guards, and
    `rebuild` makes the model anew from other overrides.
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
    shape: tuple[str, ...] = ()
    rebuild: Callable[[Mapping[str, float]], "Model"] | None = field(default=None, eq=False)

    def __attrs_post_init__(self) -> None:
        values = self.values
        self.case_rates  # noqa: B018  (refuses a rate that cannot be used)
        for init in self.inits:
            whole(init.count, values, "the number of polymers")
            init.recipe.length(values)

    def with_values(self, /, **overrides: float) -> "Model":
        """A copy with params or species set, and all that depends on them recomputed."""
        overrides = {name: as_scalar(value) for name, value in overrides.items()}
        merged = {**dict(self.overrides), **overrides}
        if self.rebuild and self.reshaped_by(overrides):
            return self.rebuild(merged)
        return evolve(self, overrides=tuple(merged.items()))

    def reshaped_by(self, overrides: Mapping[str, float]) -> list[str]:
        """The params of `shape` that would change if these were set."""
        declared: dict[str, Param | Species] = {each.name: each for each in self.params}
        declared |= {each.name: each for each in self.species}
        values = evaluate_some(declared, {**dict(self.overrides), **overrides}, self.shape)
        return [name for name in self.shape if values[name] != self._values[name]]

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
        """The rate of each channel as written, before any factor for species.

        If it depends on fields, this is the greatest of its `case_rates`.
        """
        return tuple(max(each.values(), default=0.0) for each in self.case_rates)

    @cached_property
    def case_rates(self) -> tuple[dict[Expression, float], ...]:
        """For each channel, the `rate` of each of its cases -> its value."""
        return tuple(map(self._case_rates, self.channels))

    def _case_rates(self, channel: Channel) -> dict[Expression, float]:
        found, varies = {}, channel.rate_varies
        rates = distinct_rates(self.alphabet, channel) if varies else {channel.rate: {}}
        for rate, binding in rates.items():
            if missing := [use.name for use in rate.names() if use.name not in self._values]:
                fault: str | None = f"needs {missing[0]}, which its table lacks"
            else:
                found[rate] = rate.evaluate(self._values) + 0.0  # the sum turns -0 into 0
                fault = amount_fault(found[rate])
            if fault:
                which = "backward rate" if channel.backward else "rate"
                where = f" where {describe_binding(binding)}" * varies
                message = f"the {which} of rule {channel.name} {fault}{where}"
                raise ModelError(message + given(dict(self.overrides)), channel.rate.place)
        return found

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
        """(polymer, count) for each `init` line. A random one is refused."""
        return tuple((definite(polymer), count) for polymer, count in self._lines)

    @cached_property
    def starts_at_random(self) -> bool:
        return any(isinstance(polymer, RandomPolymer) for polymer, _ in self._lines)

    @cached_property
    def _lines(self) -> tuple[tuple[Polymer | RandomPolymer, int], ...]:
        values = self._values
        return tuple(
            (init.recipe.build(self.alphabet, values), whole(init.count, values, "a count"))
            for init in self.inits
        )

    def population(
        self, molecules: int | None = None, polymer: Polymer | None = None
    ) -> list[tuple[Polymer, int]]:
        """(polymer, count) at time 0: `molecules` in all, split as the `init` lines are.

        With `polymer`, they are all that one. A random polymer is refused.
        """
        return [(definite(each), count) for each, count in self.starts(molecules, polymer)]

    def starts(
        self, molecules: int | None = None, polymer: Polymer | RandomPolymer | None = None
    ) -> list[tuple[Polymer | RandomPolymer, int]]:
        """As `population`, with any random polymers still to be drawn."""
        lines = list(self._lines)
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
        rates = map(_span, self.case_rates)
        for rule in self.rules:
            lines.append(f"  rule {rule} @ {next(rates)}")
            lines[-1] += f", {next(rates)}" if rule.backward else ""
            lines[-1] += f" if {rule.guard}" if rule.guard else ""
        return "\n".join(lines + [f"  init {count} {polymer}" for polymer, count in self._lines])

    _repr_pretty_ = as_printed


def _span(rates: Mapping[Expression, float]) -> str:
    least, most = min(rates.values(), default=0), max(rates.values(), default=0)
    return f"{least:.6g}" + f" to {most:.6g}" * (least < most)


def _apportion(total: int, weights: list[int]) -> list[int]:
    """Whole shares of `total`, by the largest remainders."""
    exact = [divmod(total * weight, sum(weights)) for weight in weights]
    shares = [share for share, _ in exact]
    for at in sorted(range(len(exact)), key=lambda at: -exact[at][1])[: total - sum(shares)]:
        shares[at] += 1
    return shares
