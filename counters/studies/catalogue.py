"""The studies on offer, and `counters.study`."""

import secrets
from collections.abc import Callable

from counters.arguments import whole_number
from counters.errors import CountersError, unknown
from counters.studies import (
    adaptation,
    equilibrium,
    fixed_chain,
    geared,
    overhead,
    resources,
    sustained,
)
from counters.studies.design import Design
from counters.studies.lab import Lab
from counters.studies.result import Study

DESIGNS = {
    "equilibrium": equilibrium.DESIGN,
    "adaptation": adaptation.DESIGN,
    "overhead": overhead.DESIGN,
    "fixed-chain": fixed_chain.DESIGN,
    "sustained": sustained.DESIGN,
    "geared": geared.DESIGN,
    "resources": resources.DESIGN,
}


def find(name: str) -> Design:
    if not isinstance(name, str) or name not in DESIGNS:
        raise CountersError(unknown("study", str(name), DESIGNS))
    return DESIGNS[name]


def study(
    name: str,
    /,
    *,
    seed: int | None = None,
    progress: Callable[[float], None] | None = None,
    **settings: float,
) -> Study:
    """Show one of the paper's results, or the geared counter, by theory, solution and simulation.

    `counters study` lists the names and their settings. Without a `seed` one is drawn and
    reported. `progress` is called with the fraction done.
    """
    design = find(name)
    values = design.accept(settings)
    seed = secrets.randbits(32) if seed is None else whole_number(seed, "seed")
    tables = design.measure(Lab(seed, progress), **values)
    return Study(name, values, seed, {table.name: table for table in tables})
