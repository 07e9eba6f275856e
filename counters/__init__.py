"""Simulate, solve and verify local rewrite rules on polymers.

The names below are the public interface. They load on first use, so that the command line can
answer without importing numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from counters.errors import CountersError, Interrupted, LimitError, ModelError, UnsavedError
from counters.version import __version__

if TYPE_CHECKING:
    from counters.analysis.check import check
    from counters.analysis.findings import Check, Finding
    from counters.analysis.steps import Step
    from counters.analysis.trace import Trace, trace
    from counters.export import export_model
    from counters.language.loading import load, parse, parse_polymer
    from counters.model.model import Model
    from counters.model.polymer import Polymer
    from counters.proof.proving import prove
    from counters.proof.result import Proof
    from counters.simulation.run import Run
    from counters.simulation.simulate import load_run, resume, simulate
    from counters.simulation.throughput import bench
    from counters.solver.solution import Solution
    from counters.solver.solving import solve
    from counters.studies.catalogue import study
    from counters.studies.result import Study
    from counters.sweeps.result import Sweep
    from counters.sweeps.sweep import sweep

_HOMES = {
    "Check": "analysis.findings",
    "Finding": "analysis.findings",
    "Step": "analysis.steps",
    "Trace": "analysis.trace",
    "check": "analysis.check",
    "trace": "analysis.trace",
    "Proof": "proof.result",
    "prove": "proof.proving",
    "bench": "simulation.throughput",
    "Sweep": "sweeps.result",
    "sweep": "sweeps.sweep",
    "Run": "simulation.run",
    "load_run": "simulation.simulate",
    "resume": "simulation.simulate",
    "simulate": "simulation.simulate",
    "Solution": "solver.solution",
    "solve": "solver.solving",
    "Study": "studies.result",
    "study": "studies.catalogue",
    "Model": "model.model",
    "Polymer": "model.polymer",
    "export_model": "export",
    "load": "language.loading",
    "parse": "language.loading",
    "parse_polymer": "language.loading",
}

__all__ = [
    "Check",
    "CountersError",
    "Finding",
    "Interrupted",
    "LimitError",
    "Model",
    "ModelError",
    "Polymer",
    "Proof",
    "Run",
    "Solution",
    "Step",
    "Study",
    "Sweep",
    "Trace",
    "UnsavedError",
    "__version__",
    "bench",
    "check",
    "export_model",
    "load",
    "load_run",
    "parse",
    "parse_polymer",
    "prove",
    "resume",
    "simulate",
    "solve",
    "study",
    "sweep",
    "trace",
]


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("counters.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'counters' has no attribute {name!r}")
    return getattr(import_module(f"counters.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
