"""How the cost of an event depends on size, sampling, threads, and the choice of engine."""

from collections.abc import Iterator

from benchmarks.measures import Measure, bests, cost, millions, timed
from counters import load, parse

_FLIPPING = """
param length = 1
monomer a
monomer b
rule flip: [... a ...] <-> [... b ...] @ 1, 1
init [a*length]
"""
_WRITING = """
monomer a
monomer b
rule write_a: [... ] -> [... a] @ 1
rule write_b: [... ] -> [... b] @ 1
init 100 []
"""


def measure() -> Iterator[Measure]:
    yield from _sizes()
    yield from _samples_and_threads()
    yield from _auto()
    yield from _questions()


def _sizes() -> Iterator[Measure]:
    long, short = (
        timed(
            load("unary", n0=n), init=f"[mark(pos)> S*{n}]", molecules=1, time=3e7, engine="rewrite"
        )
        for n in (10**6, 10)
    )
    yield cost("unary, n = 1,000,000 / n = 10", long, short, 2)
    many, few = (
        timed(parse(_FLIPPING, length=length), time=5e6 / length, engine="rewrite")
        for length in (500_000, 500)
    )
    yield cost("500,000 matches on a polymer / 500", many, few)
    for name in ("unary", "binary"):
        for engine, events in (("table", 3e8), ("rewrite", 1e8)):
            many, few = (
                timed(load(name), molecules=count, time=events / count, engine=engine)
                for count in (10**6, 1000)
            )
            yield cost(f"{name}, {engine}, 1,000,000 molecules / 1,000", many, few, 1.5)
        # The levels keep each counter's rates the same, however many mona it can meet.
        model = load(f"coupled-{name}")
        many, few = (
            timed(model.with_values(monons=count, A=1 / count, B=1 / count), time=1e7 / count)
            for count in (10**6, 1000)
        )
        yield cost(f"coupled-{name}, 1,000,000 molecules / 1,000", many, few, 4)


def _samples_and_threads() -> Iterator[Measure]:
    for name in ("unary", "binary"):
        often, seldom = (
            timed(load(name), molecules=100_000, time=10_000, samples=samples)
            for samples in (101, 2)
        )
        yield cost(f"{name}, 101 samples / 2", often, seldom, 1.3)
        for engine, time in (("table", 5e5), ("rewrite", 4e4)):
            runs = (timed(load(name), time=time, engine=engine, threads=n) for n in (2, 1))
            two, one = bests(*runs, rounds=7)
            what = f"{name}, {engine}, two threads / one"
            yield Measure(what, two / one, least=1.8, detail=millions(two, one))


def _questions() -> Iterator[Measure]:
    options = {"molecules": 200_000, "engine": "table"}
    watched, plain = (
        timed(load("unary"), **options, **more) for more in ({"until": "n >= 10"}, {"time": 1400})
    )
    yield cost("unary, table, until n >= 10 / for as long", watched, plain, 2)


def _auto() -> Iterator[Measure]:
    small_bias = {"b": 0.001, "n0": 700}
    cases = {
        "binary, dwell = 0.01": (load("binary", dwell=0.01), {"time": 300}),
        "binary, b = 0.001, n0 = 700": (load("binary", **small_bias), {"time": 3e4}),
        "unary, b = 0.001, n0 = 700": (load("unary", **small_bias), {"time": 5e4}),
        "the same from n = 700": (
            load("unary", **small_bias),
            {"time": 5e4, "init": "[mark(pos)> S*700]"},
        ),
        "states that never recur": (parse(_WRITING), {"time": 1e5}),
    }
    for what, (model, options) in cases.items():
        rivals = ["rewrite"] + ["table"] * (model.name != "model")
        auto, *others = bests(
            *(timed(model, engine=each, **options) for each in ["auto", *rivals]), rounds=3
        )
        detail = millions(auto, max(others))
        yield Measure(
            f"cost: auto / the better engine, {what}", max(others) / auto, most=1.5, detail=detail
        )
