"""Other simulators on the same work, one file a peer, each checked against the exact mean n."""

from importlib.util import find_spec
from math import nan, sqrt
from types import ModuleType

from attrs import frozen

import counters
from benchmarks.peers import bngsim, kasim, nfsim, rebop
from benchmarks.peers.work import CHECKED_TIME, START, Work

PEERS = (nfsim, kasim, bngsim, rebop)

_EVENT_RATE = {"unary": 1, "binary": 2}  # of one counter, roughly
_CHECKED_MOLECULES = 500
_STANDARD_ERRORS = 4


@frozen
class PeerResult:
    """`method` is "rewrites" or "enumerates". A peer that is not `installed` has NaN for numbers.

    `mean_n` is over the resting polymers at `time`, and `error` is its standard error. If the
    timed run is too short for n to change, they come from a longer one with fewer molecules.
    """

    peer: str
    method: str
    installed: bool
    setup_seconds: float = nan
    seconds: float = nan
    events: float = nan
    time: float = nan
    mean_n: float = nan
    exact_mean_n: float = nan
    error: float = nan

    @property
    def events_per_second(self) -> float:
        return self.events / self.seconds

    @property
    def agrees(self) -> bool:
        """Whether its mean n is within four standard errors of the exact one."""
        return abs(self.mean_n - self.exact_mean_n) <= _STANDARD_ERRORS * self.error

    def __str__(self) -> str:
        if not self.installed:
            return f"{self.peer}: not installed"
        return (
            f"{self.peer} ({self.method}): {self.events_per_second:,.0f} events/s after "
            f"{self.setup_seconds:.2f} s of set-up; mean n {self.mean_n:.3f} ± {self.error:.3f} "
            f"at time {self.time:g}, {'as' if self.agrees else 'NOT'} {self.exact_mean_n:.3f}"
        )


def peer_speed(peer: ModuleType, name: str, molecules: int) -> float:
    """Events per second in one more run of `measure_peer`'s work."""
    timing, _ = peer.measure(_work(peer, name, molecules))
    return float(timing.events / timing.seconds)


def _work(peer: ModuleType, name: str, molecules: int) -> Work:
    return Work(name, molecules, time=peer.EVENTS / molecules / _EVENT_RATE[name])


def measure_peer(peer: ModuleType, name: str, molecules: int) -> PeerResult:
    """Run it on `molecules` counters, "unary" or "binary", for a few seconds."""
    if find_spec(peer.PACKAGE) is None:
        return PeerResult(peer.NAME, peer.METHOD, installed=False)
    work = _work(peer, name, molecules)
    timing, counts = peer.measure(work)
    if not work.checked:
        work = Work(name, _CHECKED_MOLECULES, CHECKED_TIME)
        _, counts = peer.measure(work)
    resting = [(n, count) for n, count in counts if n is not None]
    total = sum(count for _, count in resting)
    exact = counters.solve(work.model, time=work.time, init=START[name])
    return PeerResult(
        peer.NAME,
        peer.METHOD,
        installed=True,
        **timing._asdict(),
        time=work.time,
        mean_n=sum(n * count for n, count in resting) / total,
        exact_mean_n=exact.mean["n"],
        error=exact.sd["n"] / sqrt(total),
    )
