"""Hypothesis strategies and assertions for testing your own counters.

`counters.check` covers every state up to a small bound. These go on to states far too large to
enumerate, by testing the steps around one state at a time.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

from counters.analysis.check import check
from counters.analysis.conformance import Conformance
from counters.analysis.coverage import LEAST_STATES, starting_state
from counters.analysis.findings import HOLDS, format_state
from counters.analysis.passages import Passages, passages_around
from counters.analysis.supply import Supply, held_stages
from counters.arguments import whole_number
from counters.errors import CountersError, LimitError
from counters.language.loading import ModelLike, as_model, parse_polymer
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.proof.proving import prove
from counters.proof.result import PROVED
from counters.statespace.molecules import require_lone_molecules
from counters.theory.chain import State, neighbours

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = [
    "assert_claims",
    "assert_implements",
    "assert_proved",
    "assert_steps",
    "chain_states",
    "naturals",
    "next_resting",
]

_MAX_STATES = 1_000_000  # around one state of the chain


def naturals(max_value: int = 2**256 - 1) -> "SearchStrategy[int]":
    """Integers from 0 to `max_value`, with many powers of two, long carries and long borrows."""
    try:
        from hypothesis import strategies as st
    except ImportError:
        raise ImportError("the strategies need Hypothesis: pip install hypothesis") from None

    top = whole_number(max_value, "max_value")
    widths = st.integers(0, top.bit_length())
    sized = widths.flatmap(lambda width: st.integers((1 << width) >> 1, (1 << width) - 1))
    near_powers = st.builds(lambda width, by: (1 << width) + by, widths, st.integers(-2, 1))
    carries = st.builds(lambda value, run: value | ((1 << run) - 1), sized, widths)
    borrows = st.builds(lambda value, run: value >> run << run, sized, widths)
    return st.one_of(sized, near_powers, carries, borrows).map(lambda value: value % (top + 1))


def chain_states(max_n: int = 2**256 - 1, *, from_zero: bool = False) -> "SearchStrategy[State]":
    """States (n, k) with abs(n) <= `max_n`. k is often at an end, or about to carry."""
    sizes = naturals(max_n)
    from hypothesis import strategies as st

    def with_size(n: int) -> "SearchStrategy[State]":
        ks = st.sampled_from([0, n, min(1, n), max(n - 1, 0)]) | naturals(n)
        signs = st.sampled_from([1] if from_zero else [1, -1])
        # Below zero, k - n is the number that counts up.
        return st.builds(lambda sign, k: (n, k) if sign > 0 else (-n, k - n), signs, ks)

    return sizes.flatmap(with_size)


def assert_implements(
    model: ModelLike, *, max_n: int | None = None, max_states: int | None = None
) -> None:
    """Fail, with the report, unless the model has an `implements` line and `check` passes it."""
    model = as_model(model, "assert_implements")
    __tracebackhide__ = True
    if model.claim is None:
        raise AssertionError(f"{model.name} has no implements line")
    if not (result := check(model, max_n=max_n, max_states=max_states)).ok:
        raise AssertionError(str(result))


def assert_claims(
    model: ModelLike, *, max_n: int | None = None, max_states: int | None = None
) -> None:
    """Fail, with the report, unless the model has `claim` lines and `check` finds that all hold."""
    model = as_model(model, "assert_claims")
    __tracebackhide__ = True
    if not model.claims:
        raise AssertionError(f"{model.name} has no claim line")
    if set((result := check(model, max_n=max_n, max_states=max_states)).claims.values()) != {HOLDS}:
        raise AssertionError(str(result))


def assert_proved(model: ModelLike) -> None:
    """Fail, with the report, unless `prove` proves all that the model claims."""
    model = as_model(model, "assert_proved")
    __tracebackhide__ = True
    if (result := prove(model)).verdict != PROVED:
        raise AssertionError(str(result))


def assert_steps(
    model: ModelLike, *, state: State, encode: Callable[[int, int], Polymer | str]
) -> None:
    """Fail, with the paths drawn, unless the rules are right around one state of the chain.

    `encode(n, k)` gives the polymer, or its text, that you mean to stand for a state. The rules
    must take it to the polymers of its neighbours and back, to nothing else, without a stall, and
    with rates in the claimed ratios. The neighbours' other steps are tested too.
    """
    model = as_model(model, "assert_steps")
    __tracebackhide__ = True
    if model.claim is None:
        raise AssertionError(f"{model.name} has no implements line")
    from_zero = model.claim.lowest == 0
    roots = []
    for each in [state, *neighbours(state, from_zero=from_zero)]:
        roots.append(_polymer(model, encode(*each)))
        reading = model.read(roots[-1])
        if reading is None or (reading["n"], reading["k"]) != tuple(each):
            found = format_state((reading["n"], reading["k"])) if reading else "an intermediate"
            raise AssertionError(f"{roots[-1]} encodes {format_state(each)}, but reads as {found}")
    held = _supply(model).counts
    findings, _ = Conformance(_around(model, roots), model.claim, held, max_n=None).judge()
    if faults := [str(each) for each in findings if each.fault]:
        raise AssertionError("\n\n".join([f"{model.name} around {format_state(state)}:", *faults]))


def next_resting(model: ModelLike, *, polymer: Polymer | str) -> dict[Polymer, float]:
    """The resting polymers that one leads to through intermediates, and the effective rates."""
    model = as_model(model, "next_resting")
    start = _polymer(model, polymer)
    if model.read(start) is None:
        raise CountersError(f"{start} is an intermediate, so it has no effective rates")
    passages = _around(model, [start])
    polymers, rates = passages.tagged.graph.polymers, passages.effective
    steps = zip(rates.col.tolist(), rates.data.tolist(), strict=True)
    return {polymers[number]: rate for number, rate in steps if number < len(polymers)}


def _polymer(model: Model, polymer: Polymer | str) -> Polymer:
    return parse_polymer(model, polymer) if isinstance(polymer, str) else polymer


@lru_cache(maxsize=8)
def _supply(model: Model) -> Supply:
    """The species, held as `check` holds them around one molecule."""
    require_lone_molecules(model, "a test of effective rates")
    start = starting_state(model)
    roots = list(start.polymers) if model.changing_species else []
    return list(held_stages(model, start, roots, max_states=LEAST_STATES))[-1][1]


def _around(model: Model, roots: list[Polymer]) -> Passages:
    passages = passages_around(model, roots, max_states=_MAX_STATES, held=_supply(model).rates)
    if not (graph := passages.tagged.graph).complete:
        raise LimitError(f"too many intermediates around {roots[0]}: {len(graph):,} and more")
    return passages
