"""The ways in: a model from a name, a path or a string, and a polymer from a string."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from counters import limits
from counters.arguments import as_scalar, whole_number
from counters.errors import CountersError, ModelError, Place, unknown
from counters.formats.files import as_path
from counters.language import library
from counters.language.builder import build_model
from counters.language.conditions import Scope
from counters.language.constants import fill_in_pi
from counters.language.includes import Sources, gather
from counters.language.nodes import parse_line
from counters.language.patterns import build_pattern
from counters.language.recipes import RecipeBuilder
from counters.language.shape import Shape
from counters.language.text import read_text
from counters.model.conditions import Condition
from counters.model.grounding import expansion
from counters.model.model import Model
from counters.model.monomers import Monomer
from counters.model.polymer import Polymer
from counters.model.recipes import RandomPolymer, definite

ModelLike = Model | str | os.PathLike[str]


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


def parse_polymer(model: ModelLike, text: str) -> Polymer:
    """A polymer of `model`, written as in an `init` line."""
    return definite(_parse_start(as_model(model, "parse_polymer"), text))


def _parse_start(model: Model, text: str) -> Polymer | RandomPolymer:
    parsed, drawn = parse_line(text, "polymer"), list[Monomer]()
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
    parsed = parse_line(text, "condition", "until")
    if "pi" not in (*model.values, *model.labels.values()):
        fill_in_pi([parsed])
    patterns = partial(build_pattern, parsed, model.alphabet, _shape(model))
    condition = Scope(model).condition(parsed, parsed.tree, patterns)
    counted = [term.pattern.monomers for term in condition.terms if term.pattern]
    windows = sum(expansion(model.alphabet, monomers) for monomers in counted)
    limits.require(windows, limits.GROUND_PATTERNS, "patterns in the condition")
    return condition


def as_model(model: ModelLike, function_name: str) -> Model:
    """A public function's `model` argument, which may also be a name or a path."""
    if isinstance(model, str | os.PathLike):
        return load(model)
    if not isinstance(model, Model):
        raise CountersError(f"{function_name} takes a model, its name or its path, not {model!r}")
    return model


def require_something_to_act_on(model: Model) -> None:
    acting = [each for each in model.channels if each.reactants.patterns]
    making = any(x.products.patterns and not x.reactants.patterns for x in model.channels)
    if acting and not (model.inits or making):
        message = (
            f"rule {acting[0].name} needs a polymer, but there is none at the start and no rule "
            "makes one; add an init line"
        )
        raise ModelError(message, model.rules[acting[0].rule].place)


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
    if init is None:
        require_something_to_act_on(model)
    return model.starts(molecules, None if init is None else _parse_start(model, str(init)))


def locate(model: str | os.PathLike[str]) -> Path:
    """The file of a shipped model, or else the path given."""
    shipped = library.shipped()
    if isinstance(model, str) and model in shipped:
        return shipped[model]
    if not isinstance(model, str | os.PathLike):
        raise CountersError(f"a model is loaded by its name or its path, not from {model!r}")
    if "\n" in os.fspath(model):
        raise CountersError("this is the text of a model, and not its name or path; use parse")
    path = as_path(model)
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
    if not (statements or sources.restoring):
        raise ModelError("this file holds no statement", Place(file, 1, 1, ""))
    overrides = {key: as_scalar(value) for key, value in overrides.items()}
    return build_model(
        name, text, statements, sources, overrides, partial(_build, name, text, file)
    )
