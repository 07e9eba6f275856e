"""From a file's parsed statements to a `Model`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from attrs import evolve

from counters import limits
from counters.errors import ModelError, Place, unknown
from counters.language.arithmetic import (
    flatten,
    integer_expression,
    real_expression,
    require_constants,
)
from counters.language.conditions import PatternBuilder, Scope, written_formula
from counters.language.constants import fill_in_pi
from counters.language.includes import Sources
from counters.language.nodes import Parsed
from counters.language.patterns import (
    build_kind,
    build_monomer,
    build_pattern,
    check_variables,
)
from counters.language.recipes import RecipeBuilder
from counters.language.rules import build_rule, check_cases
from counters.language.shape import Shape
from counters.language.slips import review
from counters.language.syntax import comma_hint
from counters.language.tables import is_table, table_axes, table_entries
from counters.model.conditions import Claim, Derived
from counters.model.declarations import CounterClaim, Observable, Param, Species
from counters.model.expressions import Expression, Number
from counters.model.grounding import domains, expansion
from counters.model.model import Model
from counters.model.monomers import Alphabet, Monomer, is_integer
from counters.model.readings import Read, Reader
from counters.model.recipes import Init
from counters.model.rules import Computed, Pattern, Rule


def build_model(
    name: str,
    text: str,
    statements: list[Parsed],
    sources: Sources,
    overrides: Mapping[str, float],
    rebuild: Callable[[Sources, Mapping[str, float]], Model],
) -> Model:
    """`rebuild` builds the same text again, for when a param that fixes its shape is set."""
    fill_in_pi(statements)
    builder = _Builder(statements, sources, overrides)
    model = Model(
        name=name,
        text=text,
        params=builder.params,
        species=builder.species,
        alphabet=builder.alphabet,
        rules=tuple(builder.rules()),
        inits=tuple(map(builder.init, builder.all("init"))),
        observables=tuple(builder.observables("count")),
        profiles=tuple(builder.observables("profile")),
        derived=(),
        reader=Reader(builder.alphabet, tuple(builder.reads())),
        claim=next(map(builder.counter_claim, builder.all("implements")), None),
        claims=(),
        included=tuple(sources.texts.items()),
        overrides=tuple(overrides.items()),
    )
    if derived := list(builder.derived()):
        model = evolve(model, derived=tuple(Scope(model, derived).derived()))
    claims = tuple(builder.claim(each, model) for each in builder.all("claim"))
    if shape := tuple(builder.shape.used):
        return evolve(model, claims=claims, shape=shape, rebuild=partial(rebuild, sources))
    return evolve(model, claims=claims) if claims else model


class _Builder:
    """Gathers the declared names first, so that statements may come in any order."""

    def __init__(
        self, statements: list[Parsed], sources: Sources, overrides: Mapping[str, float]
    ) -> None:
        self._statements, self._sources = statements, sources
        self.species = tuple(map(_species, self.all("species")))
        plain = {each.parts[0]: _param(each) for each in self.all("param") if not is_table(each)}
        self.shape = Shape([*plain.values(), *self.species], overrides)
        self._names = self.shape.declared
        self._registers = {
            str(action.children[0]): None
            for each in self.all("read")
            for action in each.parts[1:]
            if len(action.children) == 2
        }
        self._refuse_readings_in_rates()
        for parsed in () if sources.restoring else statements:
            review(parsed, self._names)
        kinds = tuple(build_kind(each, self.shape) for each in self.all("monomer"))
        self.alphabet = Alphabet(kinds, achiral=bool(self.all("achiral")))
        self.alphabet.size  # noqa: B018  (refuses an alphabet past the limit)
        self._tables: dict[str, list[dict[str, None]]] = {}
        self.params = tuple(self._with_tables(plain))
        for each in self._names.values():
            counted = each.name in self.shape.finite
            require_constants(each.value.names(), self._names, () if counted else self.shape.finite)
        self._windows = self._monomers = 0

    def all(self, keyword: str) -> list[Parsed]:
        return [each for each in self._statements if each.keyword == keyword]

    def _refuse_readings_in_rates(self) -> None:
        kinds = dict.fromkeys(self._registers, "a register")
        kinds |= {each.parts[0]: "an observable" for each in self.all("observe")}
        kinds = {name: kind for name, kind in kinds.items() if name not in self._names}
        for parsed in self.all("rule") + self.all("param") if kinds else ():
            trees = (x for x in parsed.parts if getattr(x, "data", None) == "expression")
            for [name] in (node.children for each in trees for node in each.find_data("name")):
                if name in kinds:
                    message = (
                        f"{name} is {kinds[name]}, which changes as rules fire, and a rate is a "
                        "constant of one local match. Match what it counts, or use a field or a "
                        "reactant"
                    )
                    raise parsed.error(name, message)

    def _with_tables(self, plain: Mapping[str, Param]) -> Iterator[Param]:
        """The params in file order. A table's entries are known only once the ranges are."""
        most = len(self._names) + limits.TABLE_ENTRIES
        for parsed in self.all("param"):
            name = parsed.parts[0]
            if name in plain:
                yield plain[name]
                continue
            self._tables[str(name)] = table_axes(parsed, self.alphabet)
            for entry in table_entries(parsed, self.alphabet, most - len(self._names)):
                if self._names.setdefault(entry.name, entry) is not entry:
                    raise parsed.error(name, f"its entry {entry.name} is declared twice")
                yield entry

    def _spend(self, windows: int, width: int, place: Place) -> None:
        """Count the expansion of variables before anything is expanded."""
        self._windows += windows
        self._monomers += windows * width
        if self._windows > limits.GROUND_PATTERNS or self._monomers > limits.GROUND_MONOMERS:
            message = (
                "the variables here expand the model past the limit of "
                f"{limits.GROUND_PATTERNS:,} patterns or {limits.GROUND_MONOMERS:,} monomers in all"
            )
            raise ModelError(message, place)

    def _spend_on(
        self,
        place: Place,
        monomers: Sequence[Monomer],
        made: Sequence[Monomer] = (),
        steps: int = 0,
    ) -> None:
        """An operation that is worked out for each case counts as a monomer."""
        values = (value for each in (*monomers, *made) for value in each.values)
        steps += sum(len(x.expression.steps) // 2 for x in values if isinstance(x, Computed))
        width = max(len(monomers), len(made)) + steps
        self._spend(expansion(self.alphabet, monomers, made), width, place)

    def rules(self) -> Iterator[Rule]:
        species = {each.name: None for each in self.species}
        for index, parsed in enumerate(self.all("rule")):
            if index == limits.RULES:
                message = f"too many rules: the limit is {limits.RULES:,}"
                raise ModelError(message, parsed.statement.start)
            rule = build_rule(parsed, self.alphabet, self.shape, species, self._tables)
            for channel in rule.channels(index):
                steps = len(channel.rate.steps) * channel.rate_varies
                steps += len(rule.guard.steps) if rule.guard else 0
                sides = channel.reactants.monomers, channel.products.monomers
                self._spend_on(rule.place, *sides, steps // 2)
                if rule.guard or channel.computed:
                    check_cases(parsed, self.alphabet, channel)
            yield rule

    def init(self, parsed: Parsed) -> Init:
        count, polymer = parsed.parts
        spend = partial(self._spend_on, parsed.place(polymer))
        builder = RecipeBuilder(parsed, self.alphabet, self.shape, self._sources, spend)
        recipe = builder.recipe(polymer)
        if count is None:
            return Init(Expression((Number(1, recipe.place),), recipe.place), recipe)
        return Init(real_expression(parsed, count, self._names), recipe)

    def _patterns(self, parsed: Parsed) -> PatternBuilder:
        def build(tree: Any) -> Pattern:
            pattern = build_pattern(parsed, self.alphabet, self.shape, tree)
            self._spend_on(parsed.place(tree), pattern.monomers)
            return pattern

        return build

    def observables(self, sort: str) -> Iterator[Observable]:
        for parsed in self.all("observe"):
            found, tree = _observed(parsed)
            if found == sort:
                name, pattern = parsed.parts[0], self._patterns(parsed)(tree)
                if sort == "profile" and not pattern.monomers:
                    raise parsed.error(tree, "a profile needs a monomer, to have a position")
                yield Observable(str(name), pattern, parsed.place(name))

    def derived(self) -> Iterator[Derived]:
        for parsed in self.all("observe"):
            found, tree = _observed(parsed)
            if found == "formula":
                name = parsed.parts[0]
                formula = written_formula(parsed, tree, self._patterns(parsed))
                yield Derived(str(name), formula, parsed.place(name))

    def reads(self) -> Iterator[Read]:
        for parsed in self.all("read"):
            unit, *actions = parsed.parts
            monomer = build_monomer(parsed, self.alphabet, self.shape, unit, need_direction=False)
            check_variables(parsed, self.alphabet, [monomer], unit)
            choices = domains(self.alphabet, [monomer])
            variables = {name: all(map(is_integer, values)) for name, values in choices.items()}
            assigned = [action.children for action in actions if len(action.children) == 2]
            assignments = tuple(
                (str(name), integer_expression(parsed, tree, self._registers, variables))
                for name, tree in assigned
            )
            steps = sum(len(value.steps) for _, value in assignments)
            self._spend_on(parsed.place(unit), [monomer], steps=steps - 1)
            either = self.alphabet.kind[monomer.kind].directions
            for direction in [monomer.direction] if monomer.direction else either:
                pointed = evolve(monomer, direction=direction)
                yield Read(pointed, assignments, none=len(assigned) < len(actions))

    def claim(self, parsed: Parsed, model: Model) -> Claim:
        name, mode, tree = parsed.parts
        condition = Scope(model).condition(parsed, tree, self._patterns(parsed))
        return Claim(str(name), str(mode), condition, parsed.place(name))

    def counter_claim(self, parsed: Parsed) -> CounterClaim:
        chain, *rates, lowest = parsed.parts
        if chain != "counter":
            raise parsed.error(chain, unknown("claim", str(chain), ["counter"]))
        if len(rates) != 4:
            hint = comma_hint(parsed.statement) if len(rates) > 4 else ""
            raise parsed.error(chain, f"counter takes four rates: p, q, alpha and beta{hint}")
        if lowest is not None and lowest != "0":
            raise parsed.error(lowest, "a claim covers all n, or with 'from 0' those from 0 up")
        for register in ("n", "k"):
            if register not in self._registers:
                raise parsed.error(chain, f"a counter needs a read line that sets {register}")
        built = tuple(real_expression(parsed, tree, self._names) for tree in rates)
        return CounterClaim(built, None if lowest is None else 0, parsed.place(chain))


def _param(parsed: Parsed) -> Param:
    name, tree = parsed.parts
    return Param(str(name), flatten(parsed, tree), parsed.place(name))


def _species(parsed: Parsed) -> Species:
    name, tree, fixed = parsed.parts
    return Species(str(name), flatten(parsed, tree), fixed is not None, parsed.place(name))


def _observed(parsed: Parsed) -> tuple[str, Any]:
    """Whether an `observe` line is a count, a profile or a formula, and the tree of that."""
    tree = parsed.parts[-1]
    if tree.data == "pattern":
        return "profile", tree
    [body] = tree.children
    return ("count", body.children[1]) if body.data == "count" else ("formula", tree)
