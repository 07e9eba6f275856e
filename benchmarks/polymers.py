"""Polymer models from outside the paper: many rates, a long lattice, and joining and splitting."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from benchmarks import bare_loop
from benchmarks.measures import Measure, Speed, bests, cost, millions, timed
from benchmarks.models import clocks, half_full
from benchmarks.peers import nfsim
from counters import load

_CHAINS = 951  # the mean number at equilibrium, of 10,000 monomers that join at 0.01 and split at 1
_CUT = "rule cut: [... c(0) c(0) ...] -> [... c(0)] + [c(0) ...] @ 0.001"


def measure(peers: bool) -> Iterator[Measure]:
    for length, time in (1, 3e5), (5, 1e4), (100, 300):
        many, few = (timed(clocks(rates, length), time=time) for rates in (1000, 10))
        yield cost(f"1,000 rates / 10, on polymers of {length}", many, few, 2)
    for length, time in (5, 2e3), (100, 100), (10_000, 3):
        many, few = (timed(clocks(rates, length, _CUT), time=time) for rates in (1000, 10))
        yield cost(f"1,000 rates / 10, on polymers of {length:,} that can split", many, few)
    ours, bare = bests(timed(half_full(10_000), time=4000), bare_loop.hops_per_second)
    what = "exclusion on 10,000 sites / bare lattice loop"
    yield Measure(what, ours / bare, least=0.4, detail=millions(ours, bare))

    growth = timed(load("step-growth"), time=200)
    if peers and find_spec(nfsim.PACKAGE):
        ours, theirs = bests(growth, _nfsim_growth)
        yield Measure("step growth / NFsim", ours / theirs, least=3, detail=millions(ours, theirs))
    for what, chains in ("100 chains", (100, 100)), ("a million monomers", (100, 100_000)):
        long, short = (_chains(*each) for each in zip(chains, (10_000, 10), strict=True))
        yield cost(f"step growth of {what}, mean length 10,000 / 10", long, short, 3)


def _chains(count: int, length: int) -> Speed:
    """At these rates that many chains of that mean length are in equilibrium."""
    model = load("step-growth", join=(length - 1) / count)
    return timed(model, molecules=count, init=f"[A*{length}]", time=1e6 / count / length)


def _nfsim_growth() -> float:
    """With `-utl 1` NFsim misses the far end of a new bond, and gets five times the chains."""
    text = (Path(nfsim.__file__).parent / "models" / "step-growth.bngl").read_text()
    mixture = nfsim.simulate(text, 15, options=["-utl", "2", "-bscb"], final=False)
    right = abs(mixture.observed["chains"][-1] - _CHAINS) < 100
    return mixture.timing.events / mixture.timing.seconds if right else float("nan")
