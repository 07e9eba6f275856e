"""Working out the numbers of a model from its params, its species and the user's overrides."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from math import isfinite, isnan
from numbers import Real

from counters import limits
from counters.errors import CountersError, ModelError, unknown
from counters.model.declarations import Param, Species, nearest_whole, shown


def evaluate_all(
    declarations: Sequence[Param | Species], overrides: Mapping[str, float]
) -> dict[str, float]:
    """Name -> value, for every param and species, in the order given."""
    declared = {each.name: each for each in declarations}
    for name, value in overrides.items():
        if name not in declared:
            raise CountersError(unknown("param or species", name, declared))
        if not isinstance(value, Real):
            raise CountersError(f"cannot set {name} to {value!r}: it is not a number")
        if fault := _fault(declared[name], value):
            raise CountersError(f"cannot set {name}: it {fault}")

    needs = {name: [use.name for use in each.value.names()] for name, each in declared.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = f"{cycle[0]} depends on itself: {' -> '.join(cycle[:12])}"
        raise ModelError(message, declared[cycle[0]].place) from None

    values: dict[str, float] = {}
    for name in order:
        each = declared[name]
        value = float(overrides[name]) if name in overrides else each.value.evaluate(values)
        if fault := _fault(each, value):
            raise ModelError(f"{name} {fault}{given(overrides)}", each.value.place)
        finite = isinstance(each, Species) and not each.fixed
        values[name] = float(round(value)) if finite else value
    return {name: values[name] for name in declared}


def evaluate_some(
    declared: Mapping[str, Param | Species], overrides: Mapping[str, float], names: Iterable[str]
) -> dict[str, float]:
    """Name -> value, for `names` and all that they depend on."""
    needed = {name: declared[name] for name in names}
    pending = list(needed.values())
    for each in pending:
        for use in each.value.names():
            if use.name not in declared:
                raise ModelError(unknown("param or species", use.name, declared), use.place)
            if use.name not in needed:
                needed[use.name] = declared[use.name]
                pending.append(declared[use.name])
    return evaluate_all(pending, {name: overrides[name] for name in overrides if name in needed})


def given(overrides: Mapping[str, float]) -> str:
    """A clause for messages, since the fault may lie in an override and not in the file."""
    settings = ", ".join(f"{name}={float(value):g}" for name, value in overrides.items())
    return f" with {settings}" if settings else ""


def amount_fault(value: float) -> str | None:
    """What is wrong with `value` as a rate or a level, if anything."""
    return _number_fault(value) or (f"is negative ({value:g})" if value < 0 else None)


def _number_fault(value: float) -> str | None:
    try:
        return "is undefined" if isnan(value) else None if isfinite(value) else "is infinite"
    except OverflowError:
        return "is too large"


def _fault(declaration: Param | Species, value: float) -> str | None:
    if isinstance(declaration, Param):
        return _number_fault(value)
    fault = amount_fault(value)
    if fault or declaration.fixed:
        return fault
    if nearest_whole(value) is None:
        digits = shown(float(value))
        return f"is not a whole number ({digits}), and only a fixed species may have a fraction"
    if value > limits.SPECIES_COUNT:
        return f"is past the limit of {limits.SPECIES_COUNT:,} for a species"
    return None
