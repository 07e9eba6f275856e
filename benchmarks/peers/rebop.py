"""rebop, on an enumerated network. It counts no events, so their expectation stands in."""

from collections.abc import Sequence
from time import process_time

from benchmarks.models import Network
from benchmarks.peers.bngsim import Runner
from benchmarks.peers.outcome import Outcome, Timing
from benchmarks.peers.work import Work

NAME, PACKAGE, METHOD, EVENTS = "rebop", "rebop", "enumerates", 500_000


def measure(work: Work) -> Outcome:
    chain = work.network()
    run = runner(chain.as_reactions(), chain.expected_events(work.time), sparse=True)
    timing, final = run(work.time)
    return Outcome(timing, zip(chain.readings, final, strict=True))


def runner(network: Network, events: float, *, sparse: bool) -> Runner:
    import rebop

    begun, system = process_time(), rebop.Gillespie()
    for taken, given, rate in network.reactions:
        system.add_reaction(rate, list(taken), list(given))

    def clocked(time: float) -> tuple[float, list[float]]:
        started = process_time()
        result = system.run(network.initial, time, 1, rng=1, sparse=sparse)
        seconds = process_time() - started
        return seconds, [result.variables[name].values[-1] for name in network.initial]

    adding = process_time() - begun
    clocked(1e-12)

    def run(time: float) -> tuple[Timing, Sequence[float]]:
        overhead, _ = clocked(1e-12)
        seconds, final = clocked(time)
        return Timing(adding + overhead, seconds - overhead, events), final

    return run
