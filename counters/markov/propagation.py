"""Carrying a distribution forward in time, on a finite chain whose last state is a sink.

`uniformisation` takes a step for each jump of the fastest state, and never subtracts.

Where that is too many steps, a small chain's matrix for a short time is squared again and again,
which never subtracts either. For a large one exp(t Q) is projected on a Krylov space of the
resolvent (1 - h Q)^-1 (van den Eshof and Hochbruck, SIAM J. Sci. Comput. 27, 2006), which takes
long steps whatever the stiffness. Its errors are absolute, so they are estimated by state.

The work stops short once the sink holds too much for the answer to be of use.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from math import ceil, comb, log2, perm, sqrt
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from counters import limits
from counters.arrays import Floats
from counters.errors import LimitError, OutOfBudget
from counters.markov.accuracy import LOOSE_TOLERANCE, ROUNDING, Accuracy
from counters.markov.factors import Factors, Pattern, plan, rough_operations
from counters.markov.uniformisation import HOPELESS, Uniformised, uniformised

UNIFORMISATION, SQUARING, KRYLOV = "uniformisation", "squaring", "rational Krylov"

_AFFORDABLE = 5_000_000_000  # operations, for small relative errors
_MOST_JUMPS = 1e305
_MOST_SQUARINGS = 800  # beyond which what underflows in the first step would matter
_CALL = 5_000  # the cost of a call into NumPy, in arithmetic operations
_CHEAP = 30_000_000  # so few operations that no other method is worth planning
_FIRST_JUMPS = 300  # tried before any costly method, in case the sink fills at once
_WIDE = 2_000  # states, of which a window may hold few
_WIDENING = 3  # how far off a guess at its width from the first jumps may be

_DENSE_SPEED = 10  # operations in a product of dense matrices, for the cost of one elsewhere
_TERMS, _STEPS_A_JUMP = 8, 64  # so that the terms left out of a short step are under 1e-20 of it
_SCALE = 1e150  # of a dense matrix, so that products of its entries are never subnormal

_LEAST_DIMENSION, _DIMENSION = 18, 60
_RECOVERY = 64  # how much longer later steps may hope to be than the first, from a sharp start
_SHIFT = 20  # the length of a step, in mean waiting times of its resolvent
_STEP_ERROR = 2e-12
_CANCELLATION = 1e-13  # of the largest term, in a sum over the basis
_FADED = 32  # a mode that decays by exp(-32) is gone
_PADE_DEGREE, _SQUARINGS = 7, 7


class Propagated(NamedTuple):
    """`occupancy` is roughly in proportion to the time spent in each state."""

    probability: Floats
    occupancy: Floats
    method: str
    residual: float = 0.0
    accuracy: Accuracy = Accuracy()


def propagate(
    rates: csr_array, start: Floats, time: float, tick: Callable[[], None], precise: bool = False
) -> Propagated:
    """The distribution at a time. `precise` asks for small relative errors, even at some cost."""
    jumps = float(rates.sum(axis=1).max()) * time
    if jumps > _MOST_JUMPS:
        raise LimitError(f"the time, multiplied by the fastest rate, passes {_MOST_JUMPS:g}")
    cost = jumps * _jump_cost(rates)
    enough = _AFFORDABLE if precise else _CHEAP
    squarings = ceil(log2(_STEPS_A_JUMP * (jumps + len(start) + 1000)))
    dense_cost = squarings * len(start) ** 3 / _DENSE_SPEED
    if cost > _CHEAP and dense_cost < min(cost, enough) and squarings < _MOST_SQUARINGS:
        return _by_squaring(rates, start, time, squarings, tick)
    if cost > enough and (result := _by_shortcut(rates, start, time, jumps, tick, precise)):
        return result
    if cost > limits.SOLVER_OPERATIONS:
        raise OutOfBudget(
            f"following {len(start) - 1:,} states through {jumps:.2g} jumps of the fastest takes "
            f"over {limits.SOLVER_OPERATIONS:.0e} operations"
        )
    return _propagated(uniformised(rates, start, time, tick, precise=precise))


def propagate_through(
    rates: csr_array, start: Floats, times: Sequence[float], tick: Callable[[], None], precise: bool
) -> Iterator[Propagated]:
    """The distribution at each of some ascending times, each from the one before.

    The errors add up, and those that are known by state move with the chain.
    """
    now, residual, (relative, each, total) = 0.0, 0.0, Accuracy(0.0)
    for time in times:
        step = propagate(rates, start, time - now, tick, precise)
        if each is not None and (size := each.sum()):
            each = size * np.abs(propagate(rates, each / size, time - now, tick).probability)
        if step.accuracy.each is not None:
            each = step.accuracy.each + (0 if each is None else each)
        relative, total = relative + step.accuracy.relative, total + step.accuracy.total
        now, start, residual = time, step.probability.clip(0), residual + step.residual
        method = step.method if each is None else KRYLOV
        yield Propagated(start, step.occupancy, method, residual, Accuracy(relative, each, total))


def _jump_cost(rates: csr_array) -> int:
    """The operations in one step of uniformisation over all the states."""
    return int(rates.nnz + 3 * rates.shape[0] + _CALL)


def _by_shortcut(
    rates: csr_array,
    start: Floats,
    time: float,
    jumps: float,
    tick: Callable[[], None],
    precise: bool,
) -> Propagated | None:
    """By a sink that fills at once, a narrow window, or Krylov steps, if one saves any work."""
    cost, factor_cost = jumps * _jump_cost(rates), rough_operations(rates)
    most, narrow_cost = min(cost, limits.SOLVER_OPERATIONS), cost
    dear = min(cost, factor_cost) > _FIRST_JUMPS * _jump_cost(rates)
    if dear or (jumps > _FIRST_JUMPS and len(start) > _WIDE):
        early = uniformised(rates, start, time * _FIRST_JUMPS / jumps, tick)
        if early.probability[-1] > LOOSE_TOLERANCE and dear:
            return _propagated(early)
        narrow_cost = jumps * (early.operations * sqrt(jumps / _FIRST_JUMPS) + _CALL / 10)
    pattern = plan(rates) if cost > min(factor_cost, limits.SOLVER_OPERATIONS) else None

    def by_krylov(allowed: float) -> Propagated | None:
        return _by_krylov(rates, start, time, pattern, allowed, tick) if pattern else None

    # If the window may stay narrow, Krylov steps first get only what that would cost.
    if _WIDENING * narrow_cost < most:
        if result := by_krylov(narrow_cost):
            return result
        allowed = min(_WIDENING**2 * narrow_cost, limits.SOLVER_OPERATIONS)
        with suppress(OutOfBudget):
            narrow = uniformised(rates, start, time, tick, precise=precise, allowed=allowed)
            return _propagated(narrow)
    return by_krylov(most)


def _propagated(result: Uniformised) -> Propagated:
    return Propagated(*result[:2], UNIFORMISATION, result.residual, result.accuracy)


def _by_squaring(
    rates: csr_array, start: Floats, time: float, squarings: int, tick: Callable[[], None]
) -> Propagated:
    """Each row is scaled to sum to 1 every time, or its rounding error would double."""
    totals, span = rates.sum(axis=1), time * 2.0**-squarings
    jump = (rates + diags_array(totals.max() - totals)) * span
    matrix = identity = _SCALE * np.eye(len(start))
    for term in range(_TERMS, 0, -1):  # Horner's rule
        matrix = identity + jump @ matrix / term
    occupancy = start
    for done in range(squarings + 1):
        matrix *= _SCALE / matrix.sum(axis=1, keepdims=True)
        matrix[matrix < 1 / _SCALE] = 0
        if done < squarings:
            occupancy = (occupancy + occupancy @ matrix / _SCALE) / 2
            matrix = matrix @ matrix
            tick()
    probability = start @ matrix / _SCALE
    dropped = 2.0**squarings / _SCALE**2 * 2 * len(start)
    accuracy = Accuracy(relative=ROUNDING * (squarings + len(start)), total=dropped)
    return Propagated(probability, occupancy, SQUARING, abs(1 - probability.sum()), accuracy)


def _by_krylov(
    rates: csr_array,
    start: Floats,
    time: float,
    pattern: Pattern,
    allowed: float,
    tick: Callable[[], None],
) -> Propagated | None:
    """Steps are halved when they fail, and doubled when they are easy.

    None if that takes over `allowed` operations, or would at the present length of step.
    """
    step_cost = _DIMENSION * (2 * len(pattern.later) + _DIMENSION * len(start) + 50 * _CALL)
    probability, occupancy, error = start, np.zeros(len(start)), 0.0
    errors = np.zeros(len(start))
    span, steps, resolve = time, 1, None
    while allowed > step_cost * max(1, steps / _RECOVERY) + pattern.operations:
        if resolve is None:
            # In units of the resolvent's waiting time, so that it leaks at rate 1.
            resolve = Factors(rates * (span / _SHIFT), np.ones(len(start)), pattern, tick).times
            allowed -= pattern.operations
        allowed -= step_cost
        blurred, visited = _blurred_step(resolve, probability)
        if blurred[-1] > HOPELESS:
            return Propagated(blurred, occupancy + span / time * visited, KRYLOV)
        if not (step := _krylov_step(resolve, probability, tick)):
            span, steps, resolve = span / 2, 2 * steps, None
            continue
        occupancy += span / time * visited
        errors = step.errors + (_blurred_step(resolve, errors)[0] if errors.any() else 0)
        probability, error, steps = step.probability, error + step.error, steps - 1
        if not steps:
            return Propagated(probability, occupancy, KRYLOV, error, Accuracy(each=errors))
        if step.dimension <= _DIMENSION * 2 / 3 and steps % 2 == 0:
            span, steps, resolve = 2 * span, steps // 2, None
    return None


class _Step(NamedTuple):
    """`errors` is by state: the change over the last few dimensions, and the rounding."""

    probability: Floats
    errors: Floats
    error: float
    dimension: int


def _krylov_step(
    resolve: Callable[[Floats], Floats], start: Floats, tick: Callable[[], None]
) -> _Step | None:
    """One step, or None if it does not converge."""
    basis = np.empty((_DIMENSION + 1, len(start)))
    projected = np.zeros((_DIMENSION + 1, _DIMENSION))
    scale = np.linalg.norm(start)
    basis[0], previous = start / scale, start
    for size in range(1, _DIMENSION + 1):
        tick()
        vector = resolve(basis[size - 1])
        for _ in range(2):
            overlaps = basis[:size] @ vector
            vector -= overlaps @ basis[:size]
            projected[:size, size - 1] += overlaps
        projected[size, size - 1] = rest = np.linalg.norm(vector)
        exhausted = rest < 1e-15 or size == len(start)
        if exhausted or (size % 3 == 0 and size >= _LEAST_DIMENSION):
            with np.errstate(all="ignore"):
                weights = scale * _exponential(projected[:size, :size])
                result = weights @ basis[:size]
                change = np.abs(result - previous) * (not exhausted)
                error = change.sum() + abs(result.sum() - start.sum()) - result[result < 0].sum()
            if error < _STEP_ERROR and not _rings(projected[:size, :size]):
                rounding = _CANCELLATION * np.abs(weights).max() * np.abs(basis[:size]).max(axis=0)
                rounding += exhausted * _SHIFT * scale * np.abs(vector)
                return _Step(result, change + rounding - result.clip(max=0), float(error), size)
            if exhausted:
                break
            previous = result
        basis[size] = vector / rest
    return None


def _rings(resolvent: Floats) -> bool:
    """Whether a mode outlives the step, and turns too fast for `_exponential` to follow."""
    with np.errstate(all="ignore"):
        exponents = _SHIFT * (1 - 1 / np.linalg.eigvals(resolvent))
    return bool(((abs(exponents.real) < _FADED) & (abs(exponents.imag) > 2**_SQUARINGS)).any())


def _blurred_step(resolve: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    """The distribution after a time that is a step's only on average, and the occupancy till then.

    That time is more often short than long, so if the sink is half full, a step leaves much in it.
    """
    vector, total = start.clip(0), np.zeros(len(start))
    for _ in range(_SHIFT):
        vector = resolve(vector)
        total += vector
    return vector, total


def _exponential(resolvent: Floats) -> Floats:
    """The first column of exp(_SHIFT * (1 - 1 / resolvent)).

    A stiff chain's resolvent is nearly singular, so the Padé approximant is written as a product
    of factors in the resolvent itself, and its inverse is never formed.
    """
    identity = np.eye(len(resolvent))

    def factor(root: complex) -> Floats:
        share = _SHIFT / 2**_SQUARINGS / root
        return (1 - share) * resolvent + share * identity

    zeros, poles = _pade_roots()
    step = np.linalg.solve(factor(poles[0]), resolvent)
    for zero, pole in zip(zeros, poles[1:], strict=True):
        step = np.linalg.solve(factor(pole), factor(zero) @ step)
    return np.linalg.matrix_power(step.real, 2**_SQUARINGS)[:, 0]


@cache
def _pade_roots() -> tuple[list[complex], list[complex]]:
    """The zeros and poles of the approximant to exp that has one more pole than zeros."""

    def roots(degree: int) -> list[complex]:
        terms = [comb(degree, j) / perm(2 * _PADE_DEGREE - 1, j) for j in range(degree + 1)]
        return np.sort_complex(np.roots(terms[::-1])).tolist()

    return roots(_PADE_DEGREE - 1), [-each for each in roots(_PADE_DEGREE)]
