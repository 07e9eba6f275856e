"""The distribution at a time, by finite state projection.

Whatever leaves the explored states falls into a sink. Every other probability is then too small, by
no more in all than the sink holds (Munsky and Khammash, J. Chem. Phys. 124, 2006).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import block_array, csr_array

from counters.arrays import Floats
from counters.markov.accuracy import LOOSE_TOLERANCE, TOLERANCE
from counters.markov.propagation import KRYLOV, Propagated, propagate, propagate_through
from counters.solver.projection import Answer, Projection, SearchSpent


class Transient:
    """`times` ascend. What is lost only grows, so the states that serve the last serve them all."""

    def __init__(self, projection: Projection, times: Sequence[float]) -> None:
        self.projection, self.times = projection, times

    def answer(self, *, grow: bool = True, precise: bool = False) -> Answer:
        """Explore until little is lost; without `grow`, first try the states explored so far."""
        projection, search, lost = self.projection, self.projection.search, 1.0
        while True:
            if grow:
                projection.grow(lost)
            result, grow = propagate(*self._with_sink(), self.times[-1], search.tick, precise), True
            lost = abs(float(result.probability[-1]))
            with np.errstate(divide="ignore"):
                projection.aim(np.log(result.occupancy[:-1]), by_flow=True)
            if lost < TOLERANCE + self._noise(result) or not search.open:
                break
        if not lost < LOOSE_TOLERANCE:
            raise SearchSpent(search)
        return self._answer(result, self.times[-1])

    def earlier(self, precise: bool) -> Iterator[Answer]:
        """The answer at each time but the last, on the states explored."""
        if times := self.times[:-1]:
            steps = propagate_through(
                *self._with_sink(), times, self.projection.search.tick, precise
            )
            yield from map(self._answer, steps, times)

    def _with_sink(self) -> tuple[csr_array, Floats]:
        chain = self.projection.chain
        to_sink = csr_array(chain.exits[:, None])
        rates = block_array([[chain.rates, to_sink], [None, csr_array((1, 1))]], format="csr")
        return rates, np.append(chain.initial, 0)

    def _noise(self, result: Propagated) -> float:
        return result.residual if result.method == KRYLOV and self.projection.search.open else 0.0

    def _answer(self, result: Propagated, time: float) -> Answer:
        lost, noise = abs(float(result.probability[-1])), self._noise(result)
        with np.errstate(divide="ignore"):
            logs = np.log(result.probability[:-1].clip(0, 1))
        accuracy = result.accuracy
        if accuracy.each is not None:
            accuracy = accuracy._replace(each=accuracy.each[:-1])
        return Answer(
            self.projection.graph,
            logs,
            *(result.method, accuracy, result.residual, lost + noise),
            lost=max(0, lost - noise),
            time=time,
            stopped=bool(self.projection.search.until),
        )
