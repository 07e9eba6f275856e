"""The chain X(n,k) and the closed forms of Earley's *Engines of Parsimony: Part III*.

Nothing here imports the engine, so these results are an independent test of it.
"""

from counters.theory.chain import ChainSteadyState, neighbours, steady_state
from counters.theory.driving import (
    active_fraction,
    active_fraction_limits,
    best_chain_length,
    fixed_chain_current,
    geared_active_fraction_limit,
    monon_phases,
    reaction_cost,
    sustained_current_scale,
)
from counters.theory.resources import (
    bounded_fraction,
    free_fraction,
    isobaric_fraction,
    isobaric_steady_state,
    least_load,
    time_penalty,
    unbounded_fraction,
)
from counters.theory.sphere import irreversible_rate, reversible_rate

__all__ = [
    "ChainSteadyState",
    "active_fraction",
    "active_fraction_limits",
    "best_chain_length",
    "bounded_fraction",
    "fixed_chain_current",
    "free_fraction",
    "geared_active_fraction_limit",
    "irreversible_rate",
    "isobaric_fraction",
    "isobaric_steady_state",
    "least_load",
    "monon_phases",
    "neighbours",
    "reaction_cost",
    "reversible_rate",
    "steady_state",
    "sustained_current_scale",
    "time_penalty",
    "unbounded_fraction",
]
