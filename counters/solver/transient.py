"""The distribution at a time, by finite state projection.

Whatever leaves the explored states falls into a sink. Every other probability is then too small, by
no more in all than the sink holds (Munsky and Khammash, J. Chem. Phys. 124, 2006).
"""

import numpy as np
from scipy.sparse import block_array, csr_array

from counters.markov.accuracy import LOOSE_TOLERANCE, TOLERANCE
from counters.markov.propagation import KRYLOV, propagate
from counters.solver.projection import Answer, Projection, SearchSpent


class Transient:
    def __init__(self, projection: Projection, time: float) -> None:
        self.projection, self._time = projection, time

    def answer(self, *, grow: bool = True, precise: bool = False) -> Answer:
        """Explore until little is lost; without `grow`, first try the states explored so far."""
        projection, search, lost = self.projection, self.projection.search, 1.0
        while True:
            if grow:
                projection.grow(lost)
            chain, grow = projection.chain, True
            to_sink = csr_array(chain.exits[:, None])
            rates = block_array([[chain.rates, to_sink], [None, csr_array((1, 1))]], format="csr")
            result = propagate(rates, np.append(chain.initial, 0), self._time, search.tick, precise)
            lost = abs(float(result.probability[-1]))
            with np.errstate(divide="ignore"):
                projection.aim(np.log(result.occupancy[:-1]), by_flow=True)
            noise = result.residual if result.method == KRYLOV and search.open else 0.0
            if lost < TOLERANCE + noise or not search.open:
                break
        if not lost < LOOSE_TOLERANCE:
            raise SearchSpent(search)
        with np.errstate(divide="ignore"):
            logs = np.log(result.probability[:-1].clip(0, 1))
        accuracy = result.accuracy
        if accuracy.each is not None:
            accuracy = accuracy._replace(each=accuracy.each[:-1])
        checked = result.method, accuracy, result.residual
        return Answer(projection.graph, logs, *checked, lost + noise, lost=max(0, lost - noise))
