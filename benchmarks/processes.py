"""Start-up time and memory, of whole processes."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks.child import run_command
from benchmarks.measures import Measure

_TINY = "run binary --time 10"


def measure() -> Iterator[Measure]:
    with TemporaryDirectory() as empty:
        cold = run_command(_TINY, NUMBA_CACHE_DIR=empty)
    yield Measure("a tiny run, the first time", cold.seconds, "s", most=30)
    for what, line, most in [("a tiny run, warm", _TINY, 2), ("--help", "--help", 0.4)]:
        yield Measure(what, min(run_command(line).seconds for _ in range(4)), "s", most=most)

    for name, engine, time in [
        ("unary", "table", 100),
        ("unary", "rewrite", 100),
        ("coupled-binary", "auto", 10),
    ]:
        line = f"run {name} --engine {engine} --seed 1"
        run_command(f"{line} --time 1")  # compiling takes memory too
        many, few = (
            run_command(f"{line} --time {time} --molecules {n}") for n in (1_001_000, 1000)
        )
        each = (many.peak_bytes - few.peak_bytes) / 1e6
        yield Measure(f"memory a polymer, {name}, {engine}", each, "bytes", most=200)
        long, short = (run_command(f"{line} --time {end}").peak_bytes for end in (3e4, 3e2))
        detail = f"{long / 1e6:.0f} and {short / 1e6:.0f} MB"
        yield Measure(
            f"memory at 100 times the time, {name}, {engine}", long / short, most=1.1, detail=detail
        )
