"""From a file's parsed statements to a `Model`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve

from counters import limits
from counters.errors import ModelError, Place, unknown
from counters.language.arithmetic import integer_expression, real_expression
from counters.language.conditions import PatternBuilder, Scope, written_formula
from counters.language.includes import Sources
from counters.language.nodes import Parsed
from counters.language.patterns import (
    build_kind,
    build_monomer,
    build_pattern,
    build_recipe,
    check_variables,
    is_integer,
)
from counters.language.rules import build_rule
from counters.language.syntax import comma_hint
from counters.model.conditions import Claim, Derived
from counters.model.declarations import CounterClaim, Init, Observable, Param, Species
from counters.model.expressions import Expression, Number
from counters.model.grounding import domains, expansion
from counters.model.model import Model
from counters.model.monomers import Alphabet, Monomer
from counters.model.readings import Read, Reader
from counters.model.rules import Pattern, Rule


def build_model(
    name: str, text: str, statements: list[Parsed], sources: Sources, overrides: Mapping[str, float]
) -> Model:
    builder = _Builder(statements)
    model = Model(
        name=name,
        text=text,
        params=tuple(map(builder.param, builder.all("param"))),
        species=tuple(map(builder.species, builder.all("species"))),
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
    return evolve(model, claims=claims) if claims else model


class _Builder:
    """Gathers the declared names first, so that statements may come in any order."""

    def __init__(self, statements: list[Parsed]) -> None:
        self._statements = statements
        kinds = tuple(map(build_kind, self.all("monomer")))
        self.alphabet = Alphabet(kinds, achiral=bool(self.all("achiral")))
        self.alphabet.size  # noqa: B018  (refuses an alphabet past the limit)
        self._species = {str(each.parts[0]): each.parts[2] for each in self.all("species")}
        self._finite = {name for name, fixed in self._species.items() if not fixed}
        self._names = {str(each.parts[0]): None for each in self.all("param")} | self._species
        self._registers = {
            str(action.children[0]): None
            for each in self.all("read")
            for action in each.parts[1:]
            if len(action.children) == 2
        }
        self._windows = self._monomers = 0

    def all(self, keyword: str) -> list[Parsed]:
        return [each for each in self._statements if each.keyword == keyword]

    def _constant(self, parsed: Parsed, tree: Any) -> Expression:
        return real_expression(parsed, tree, self._names, self._finite)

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

    def _spend_on(self, monomers: Sequence[Monomer], made: int, place: Place) -> None:
        self._spend(expansion(self.alphabet, monomers), max(len(monomers), made), place)

    def param(self, parsed: Parsed) -> Param:
        name, value = parsed.parts
        return Param(str(name), self._constant(parsed, value), parsed.place(name))

    def species(self, parsed: Parsed) -> Species:
        name, tree, fixed = parsed.parts
        value = real_expression(parsed, tree, self._names, self._finite if fixed else ())
        return Species(str(name), value, fixed is not None, parsed.place(name))

    def rules(self) -> Iterator[Rule]:
        for index, parsed in enumerate(self.all("rule")):
            if index == limits.RULES:
                message = f"too many rules: the limit is {limits.RULES:,}"
                raise ModelError(message, parsed.statement.start)
            rule = build_rule(parsed, self.alphabet, self._species, self._constant)
            for channel in rule.channels(index):
                made = len(channel.products.monomers)
                self._spend_on(channel.reactants.monomers, made, rule.place)
            yield rule

    def init(self, parsed: Parsed) -> Init:
        count, polymer = parsed.parts
        recipe = build_recipe(parsed, self.alphabet, polymer, self._names)
        if count is None:
            return Init(Expression((Number(1, recipe.place),), recipe.place), recipe)
        return Init(real_expression(parsed, count, self._names), recipe)

    def _patterns(self, parsed: Parsed) -> PatternBuilder:
        def build(tree: Any) -> Pattern:
            pattern = build_pattern(parsed, self.alphabet, tree)
            self._spend_on(pattern.monomers, 0, parsed.place(tree))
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
            monomer = build_monomer(parsed, self.alphabet, unit, need_direction=False)
            check_variables(parsed, self.alphabet, [monomer], unit)
            choices = domains(self.alphabet, [monomer])
            variables = {name: all(map(is_integer, values)) for name, values in choices.items()}
            assigned = [action.children for action in actions if len(action.children) == 2]
            assignments = tuple(
                (str(name), integer_expression(parsed, tree, self._registers, variables))
                for name, tree in assigned
            )
            steps = sum(len(value.steps) for _, value in assignments)
            self._spend(expansion(self.alphabet, [monomer]), steps, parsed.place(unit))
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


def _observed(parsed: Parsed) -> tuple[str, Any]:
    """Whether an `observe` line is a count, a profile or a formula, and the tree of that."""
    tree = parsed.parts[-1]
    if tree.data == "pattern":
        return "profile", tree
    [body] = tree.children
    return ("count", body.children[1]) if body.data == "count" else ("formula", tree)
