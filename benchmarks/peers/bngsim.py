"""bngsim's stochastic simulator, on an enumerated network."""

from collections.abc import Callable, Sequence
from time import process_time

from benchmarks.models import Network
from benchmarks.peers.outcome import Outcome, Timing
from benchmarks.peers.work import Work

NAME, PACKAGE, METHOD, EVENTS = "bngsim", "bngsim", "enumerates", 8_000_000

# From a time to the timing of a run to it, and the final count of each species.
Runner = Callable[[float], tuple[Timing, Sequence[float]]]


def measure(work: Work) -> Outcome:
    chain = work.network()
    timing, final = runner(chain.as_reactions())(work.time)
    return Outcome(timing, zip(chain.readings, final, strict=True))


def runner(network: Network) -> Runner:
    import bngsim

    begun, builder = process_time(), bngsim.ModelBuilder()
    for name, count in network.initial.items():
        builder.add_species(name, count)
    # A rate given as a number, not as a parameter, makes it a hundred times slower.
    constants = {rate: f"k{at}" for at, (_, _, rate) in enumerate(network.reactions)}
    for rate, constant in constants.items():
        builder.add_parameter(constant, rate)
    for taken, given, rate in network.reactions:
        builder.add_reaction(list(taken), list(given), rate=constants[rate])
    simulator = bngsim.Simulator(builder.build(), method="ssa")

    def clocked(time: float) -> tuple[float, "bngsim.Result"]:
        started = process_time()
        result = simulator.run((0, time), 2, seed=1, start="initial")
        return process_time() - started, result

    clocked(1e-12)  # whatever it prepares on first use is set-up
    setup = process_time() - begun

    def run(time: float) -> tuple[Timing, Sequence[float]]:
        overhead, _ = clocked(1e-12)
        seconds, result = clocked(time)
        return Timing(setup, seconds - overhead, result.solver_stats["n_steps"]), result.species[-1]

    return run
