"""Measure everything, and write a table and a plot."""

import os
import platform
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

import numba
import typer
from llvmlite.binding import get_host_cpu_name

from benchmarks import check_scale, networks, polymers, processes, scaling, solve_scale, throughput
from benchmarks.measures import Measure
from counters.formats.figures import BLUE, ORANGE, panels, save_figure


def main(
    only: Annotated[list[str] | None, typer.Argument(help="Parts to run; by default all.")] = None,
    peers: bool = True,
    out: Path = Path("benchmarks/results"),
) -> None:
    """Parts: throughput, networks, polymers, scaling, processes, check, solve. A miss exits 1."""
    speeds: throughput.Speeds = {}
    parts: dict[str, Callable[[], Iterable[Measure]]] = {
        "throughput": lambda: throughput.measure(speeds, peers),
        "networks": lambda: networks.measure(peers),
        "polymers": lambda: polymers.measure(peers),
        "scaling": scaling.measure,
        "processes": processes.measure,
        "check": check_scale.measure,
        "solve": solve_scale.measure,
    }
    if unknown := set(only or ()) - set(parts):
        raise typer.BadParameter(f"no such part: {', '.join(unknown)}")
    out.mkdir(parents=True, exist_ok=True)
    lines = [_machine(), "", "| what | measured | target | from |", "| --- | --- | --- | --- |"]
    print(*lines, sep="\n")
    missed = False
    for part in only or parts:
        for measure in parts[part]():
            lines.append(f"| {' | '.join(measure.row())} |")
            print(lines[-1], flush=True)
            missed |= not measure.met
    (out / "table.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    if speeds:
        _plot(speeds, out / "throughput.png")
    print(f"\nwritten to {out}")
    raise typer.Exit(missed)


def _machine() -> str:
    processor = get_host_cpu_name()
    software = f"Python {platform.python_version()}, numba {numba.__version__}"
    return f"{os.cpu_count()} processors ({processor}), {platform.system()}, {software}"


def _plot(speeds: throughput.Speeds, path: Path) -> None:
    figure, axes = panels(len(speeds), title="1,000 counters, b = 0.1, n0 = 10, one thread")
    for panel, (name, rates) in zip(axes, speeds.items(), strict=True):
        labels = sorted(rates, key=rates.__getitem__)
        colours = [BLUE if label.endswith("engine") else ORANGE for label in labels]
        bars = panel.barh(labels, [rates[label] for label in labels], color=colours, log=True)
        panel.bar_label(bars, [f"{rates[label] / 1e6:.3g} M" for label in labels], padding=3)
        panel.set(title=name, xlabel="events per second", xlim=(1e4, 5e9))
    save_figure(figure, path)


if __name__ == "__main__":
    typer.run(main)
