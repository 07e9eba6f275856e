"""Solving by iteration, for a chain with too many dimensions to eliminate.

A small residual alone proves nothing: a chain with two wells has one however they are weighed. So
an answer is given only with a bound on its error. With P the jump chain less one state, the *root*,
(1 - P)^-1 has no negative entry. So any w with (1 - P) w >= c is at least the true solution, and a
residual r changes the mean time of a cycle through the root by at most abs(r) . w, where c is the
mean length of a visit. The iteration is BiCGSTAB (van der Vorst, SIAM J. Sci. Stat. Comput. 13,
1992), preconditioned by a sweep of Gauss and Seidel each way. States are numbered as they were
found, so most jumps lead onward, and one sweep carries probability through many of them.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import LinearOperator, bicgstab

from counters.arrays import Floats, Ints
from counters.engine.jit import kernel, raw, short_loop
from counters.markov.accuracy import EPSILON, LOOSE_TOLERANCE
from counters.markov.factors import level_widths

_WORTH_ITERATING = 500  # operations of elimination for each transition
_DEEP = 50  # levels of a breadth-first search
_SWEEPS, _ITERATIONS, _RESTARTS = 60, 400, 5
_MEMORY = 1e4  # jumps, over which a start anywhere is followed to find a probable state

Tick = Callable[[], None]


def worth_iterating(rates: csr_array) -> bool:
    """Elimination costs about the cube of the graph's width, and iteration grows with its depth."""
    widths = level_widths(rates)
    return float(widths.max()) ** 3 > _WORTH_ITERATING * max(1, len(widths) / _DEEP) * rates.nnz


def probable_state(jumps: csr_array, tick: Tick) -> int:
    """One that the jump chain visits often."""
    system = (eye_array(jumps.shape[0]) - (1 - 1 / _MEMORY) * jumps.T).tocsr()
    start = np.ones(jumps.shape[0])
    return int(np.nan_to_num(_refine(system, start, _MEMORY * start, 1e-6, tick)).argmax())


def visits_between(
    jumps: csr_array, holding: Floats, root: int, tick: Tick
) -> tuple[Floats, float] | None:
    """The mean visits to each state for one to `root`, or None if their accuracy cannot be shown.

    With them comes a bound on the summed error of the distribution. `jumps` is the jump chain, in
    which whatever leaks returns to `root`. `holding` is the mean length of a visit.
    """
    others = np.flatnonzero(np.arange(len(holding)) != root)
    system = eye_array(len(others), format="csr") - jumps[others][:, others]
    if (waits := upper_bound(system, holding[others], tick)) is None:
        return None
    system, entries = system.T.tocsr(), jumps[[root]].toarray()[0, others]
    visits = _refine(system, entries, entries, 1e-15, tick).clip(0)
    for _ in range(_SWEEPS):  # which mend the least probable states
        visits += 0.75 * (entries - system @ visits)
        tick()
    error = 2 * np.abs(entries - system @ visits) @ waits
    visits = np.insert(visits.clip(0), root, 1)
    error /= visits @ holding
    return (visits, float(error)) if error < LOOSE_TOLERANCE else None


def upper_bound(system: csr_array, costs: Floats, tick: Tick) -> Floats | None:
    """A little more than x with `system @ x == costs`, for `system` 1 - P and positive costs."""
    bound = 1.1 * _refine(system, costs, costs, 1e-7, tick)
    return bound if (system @ bound >= costs + 8 * EPSILON * np.abs(bound)).all() else None


def _refine(
    system: csr_array, target: Floats, guess: Floats, tolerance: float, tick: Tick
) -> Floats:
    """BiCGSTAB, begun afresh from the true residual a few times."""
    system.sort_indices()
    rows = system.indptr.astype(np.int64), system.indices.astype(np.int32), system.data
    sweeps = LinearOperator(system.shape, lambda x: _swept(*rows, x.ravel()), dtype=float)
    for _ in range(_RESTARTS):
        residual = target - system @ guess
        size = np.linalg.norm(residual)
        wanted = max(tolerance * np.linalg.norm(target), EPSILON * np.linalg.norm(guess))
        if not size > wanted:
            break
        with np.errstate(all="ignore"):
            step, _ = bicgstab(
                system,
                residual / size,
                rtol=max(1e-8, wanted / size / 2),
                maxiter=_ITERATIONS,
                M=sweeps,
                callback=lambda _: tick(),
            )
            guess = guess + size * step
    return guess


@kernel
def _swept(starts: Ints, columns: Ints, values: Floats, vector: Floats) -> Floats:
    """Solve with the lower triangle of a matrix and then the upper, each with ones between."""
    result = vector.copy()
    out, at, value = raw(result), raw(columns), raw(values)
    for row in range(len(result)):
        entry, total = raw(starts)[row], out[row]
        while entry < raw(starts)[row + 1] and at[entry] < row:
            short_loop()
            total -= value[entry] * out[at[entry]]
            entry += 1
        out[row] = total
    for row in range(len(result) - 1, -1, -1):
        entry, total = raw(starts)[row + 1] - 1, out[row]
        while entry >= raw(starts)[row] and at[entry] > row:
            short_loop()
            total -= value[entry] * out[at[entry]]
            entry -= 1
        out[row] = total
    return result
