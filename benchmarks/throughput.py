"""Events per second on the counters at b = 0.1, n0 = 10, against the bare loop and the peers."""

from collections.abc import Iterator
from functools import partial

from benchmarks import bare_loop
from benchmarks.measures import Measure, bests, millions, timed
from benchmarks.peers import PEERS, measure_peer, peer_speed
from counters import load

Speeds = dict[str, dict[str, float]]  # counter -> simulator -> events per second


def measure(speeds: Speeds, peers: bool) -> Iterator[Measure]:
    """It also fills in `speeds`, for the plot."""
    for name in ("unary", "binary"):
        runs = {
            "bare loop": bare_loop.events_per_second,
            "rewrite engine": timed(load(name), time=2e4, engine="rewrite"),
            "table engine": timed(load(name), time=2e5, engine="table"),
            "coupled": timed(load(f"coupled-{name}", monons=1000), time=3000, molecules=1000),
        }
        rivals = [measure_peer(peer, name, 1000) for peer in PEERS] if peers else []
        for result, peer in zip(rivals, PEERS, strict=False):
            if result.installed:
                runs[f"{result.peer} ({result.method})"] = partial(peer_speed, peer, name, 1000)
            else:
                print(result)
        found = dict(zip(runs, bests(*runs.values(), rounds=4), strict=True))
        coupled, bare, speeds[name] = found.pop("coupled"), found["bare loop"], found
        for what, rate, least in [
            (f"{name}, rewrite engine", found["rewrite engine"], 1 / 3),
            (f"{name}, table engine", found["table engine"], 7),
            (f"coupled-{name}", coupled, 0.3),
        ]:
            yield Measure(
                f"{what} / bare loop", rate / bare, least=least, detail=millions(rate, bare)
            )
        for result in (each for each in rivals if each.installed):
            engine = "rewrite engine" if result.method == "rewrites" else "table engine"
            theirs = max(found[f"{result.peer} ({result.method})"], result.events_per_second)
            yield Measure(
                f"{name}, {engine} / {result.peer}",
                found[engine] / theirs if result.agrees else float("nan"),
                detail=f"{millions(found[engine], theirs)}; first run of {result}",
            )
