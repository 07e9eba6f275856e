"""The ways in: a model from a name, a path or a string, and a polymer from a string."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from counters import limits
from counters.arguments import whole_number
from counters.errors import CountersError, unknown
from counters.language import library
from counters.language.builder import build_model
from counters.language.conditions import Scope
from counters.language.includes import Sources, gather
from counters.language.nodes import Parsed
from counters.language.patterns import build_pattern
from counters.language.recipes import RecipeBuilder
from counters.language.shape import Shape
from counters.language.syntax import parse_statement
from counters.language.text import Statement, normalise, read_text
from counters.model.conditions import Condition
from counters.model.grounding import expansion
from counters.model.model import Model
from counters.model.monomers import Monomer
from counters.model.polymer import Polymer
from counters.model.recipes import RandomPolymer, definite


def load(model: str | os.PathLike[str], /, **overrides: float) -> Model:
    """The shipped model of that name, or the rule file at that path.

    Keyword arguments set params and species: `load("binary", b=0.05)`.
    """
    path = locate(model)
    file = path.name if path.parent == library.FOLDER else str(path)
    return _build(path.stem, read_text(path), file, Sources(path.parent), overrides)


def parse(text: str, /, **overrides: float) -> Model:
    """The model that `text` describes. Keyword arguments set params and species."""
    return _build("model", text, "<string>", Sources(Path()), overrides)


def restore(
    name: str, text: str, included: Mapping[str, str], overrides: Mapping[str, float]
) -> Model:
    """A model from its stored fields, without reading any file."""
    return _build(name, text, name + library.SUFFIX, Sources(Path(), included), overrides)


def parse_polymer(model: Model, text: str) -> Polymer:
    """A polymer of `model`, written as in an `init` line."""
    return definite(_parse_start(model, text))


def _parse_start(model: Model, text: str) -> Polymer | RandomPolymer:
    parsed, drawn = _parse_line(text, "polymer"), list[Monomer]()
    builder = RecipeBuilder(parsed, model.alphabet, _shape(model), None, drawn.extend)
    recipe = builder.recipe(parsed.parts[0])
    choices = sum(expansion(model.alphabet, [each]) for each in drawn)
    limits.require(choices, limits.GROUND_PATTERNS, "monomers to choose from")
    return recipe.build(model.alphabet, model.values)


def _shape(model: Model) -> Shape:
    return Shape([*model.params, *model.species], dict(model.overrides))


def parse_until(model: Model, text: object) -> Condition:
    """A public function's `until` argument."""
    if not isinstance(text, str):
        raise CountersError(f'until takes a condition as text, such as "n >= 10", not {text!r}')
    parsed = _parse_line(text, "condition", "until")
    patterns = partial(build_pattern, parsed, model.alphabet, _shape(model))
    condition = Scope(model).condition(parsed, parsed.tree, patterns)
    counted = [term.pattern.monomers for term in condition.terms if term.pattern]
    windows = sum(expansion(model.alphabet, monomers) for monomers in counted)
    limits.require(windows, limits.GROUND_PATTERNS, "patterns in the condition")
    return condition


def _parse_line(text: str, start: str, source: str = "") -> Parsed:
    line = " ".join(text.splitlines())
    statement = Statement(source or start, [1], [line], [normalise(line)])
    return Parsed(statement, parse_statement(statement, start))


def require_model(model: object, function_name: str) -> None:
    """Refuse anything but a model, such as its name, as the argument of a public function."""
    if not isinstance(model, Model):
        raise CountersError(f"{function_name} takes a model from load or parse, not {model!r}")


def initial_population(
    model: Model, molecules: int | None, init: str | Polymer | None
) -> list[tuple[Polymer, int]]:
    """(polymer, count) at time 0, from a public function's `molecules` and `init` arguments."""
    return [(definite(each), count) for each, count in initial_starts(model, molecules, init)]


def initial_starts(
    model: Model, molecules: int | None, init: str | Polymer | None
) -> list[tuple[Polymer | RandomPolymer, int]]:
    """As `initial_population`, with any random polymers still to be drawn."""
    if molecules is not None:
        molecules = whole_number(molecules, "molecules", limit=limits.MOLECULES)
    return model.starts(molecules, None if init is None else _parse_start(model, str(init)))


def locate(model: str | os.PathLike[str]) -> Path:
    """The file of a shipped model, or else the path given."""
    shipped = library.shipped()
    if isinstance(model, str) and model in shipped:
        return shipped[model]
    path = Path(model)
    if os.path.exists(path):  # noqa: PTH110  (never raises, whatever the name)
        return path
    if path.suffix or len(path.parts) > 1:
        raise CountersError(f"there is no file {str(path)!r}")
    nearby = [file.name for file in Path().glob(f"*{library.SUFFIX}")]
    raise CountersError(unknown("model", os.fspath(model), [*shipped, *nearby]))


def _build(
    name: str, text: str, file: str, sources: Sources, overrides: Mapping[str, float]
) -> Model:
    statements = gather(text, file, sources)
    return build_model(
        name, text, statements, sources, overrides, partial(_build, name, text, file)
    )
