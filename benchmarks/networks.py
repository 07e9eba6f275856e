"""Reaction networks with no polymer, against the simulators that are made for them."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import counters
from benchmarks.measures import Measure, bests, millions, timed
from benchmarks.models import ring, vilar
from benchmarks.peers import bngsim, rebop

_EVENTS = 8e6


def measure(peers: bool) -> Iterator[Measure]:
    works = [(f"a ring of {n:,} reactions", ring(n), _EVENTS / 150 / n) for n in (100, 1000, 9000)]
    for what, network, time in [*works, ("the Vilar oscillator", vilar(), 3000)]:
        model = network.model()
        rivals: dict[str, Callable[[], float]] = {}
        if peers and find_spec(bngsim.PACKAGE):
            rivals[bngsim.NAME] = partial(_speed, bngsim.runner(network), time)
        if peers and find_spec(rebop.PACKAGE) and len(network.reactions) < 100:
            # It counts no events, so it is credited with as many as we fire.
            events = counters.simulate(model, time=time, samples=2, seed=1).events
            for sparse in (False, True):
                run = rebop.runner(network, events, sparse=sparse)
                rivals[rebop.NAME + ", sparse" * sparse] = partial(_speed, run, time)
        ours, *theirs = bests(timed(model, time=time), *rivals.values())
        if not rivals:
            yield Measure(what, ours / 1e6, "M events/s")
            continue
        best, name = max(zip(theirs, rivals, strict=True))
        yield Measure(f"{what} / {name}", ours / best, least=1.5, detail=millions(ours, best))


def _speed(run: bngsim.Runner, time: float) -> float:
    timing, _ = run(time)
    return timing.events / timing.seconds
