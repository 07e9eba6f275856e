"""A run, told briefly for a person."""

from textwrap import shorten

from counters.formats.tables import format_table
from counters.model.model import RESTING
from counters.model.values import given
from counters.simulation.inventory import Inventory
from counters.simulation.state import CHECKPOINT, INTERRUPTED, LIMIT, MAX_EVENTS, STANDSTILL, State

_POLYMERS_SHOWN, _RULES_SHOWN = 5, 40
_STOPS = {
    STANDSTILL: "Came to a standstill: no rule can fire.",
    MAX_EVENTS: "Stopped early, at the limit on events.",
    LIMIT: "Stopped early, at a limit.",
    INTERRUPTED: "Interrupted.",
    CHECKPOINT: "Saved in mid-run.",
}


def describe(state: State, inventory: Inventory, stop: str) -> str:
    molecules = int(inventory.counts.sum())
    title = f"{state.model.name}{given(dict(state.model.overrides))} at time {state.now:g}"
    title += f": {_some(molecules, 'polymer')}" * bool(state.model.alphabet.size or molecules)
    title += f" in {state.replicates:,} replicates" * (state.replicates > 1)
    notes = [_STOPS[stop]] if stop in _STOPS else []
    if state.times[-1] < state.now:
        notes.append(f"The means are those of the last sample, at time {state.times[-1]:g}.")
    if pending := state.schedule.changes[state.applied :]:
        notes.append(f"Changes from time {pending[0].time:g} on have not been made yet.")
    speed = (
        f" ({state.events / state.seconds:,.0f} events/s)" if state.events and state.seconds else ""
    )
    footer = (
        f"{_some(state.events, 'event')} in {state.seconds:.3g} s{speed}, "
        f"{state.engine_used} engine, seed {state.seed}"
    )
    parts = [
        "\n".join([title, *notes]),
        _readings(state),
        _firings(state),
        _commonest(inventory),
        footer,
    ]
    return "\n\n".join(part for part in parts if part)


def _readings(state: State) -> str:
    rows = [
        (name, float(mean[-1]), None if name == RESTING else float(sd[-1]))
        for name, (mean, sd) in state.series().items()
        if name != RESTING or state.model.reader.lines
    ]
    return format_table(["", "mean", "sd"], rows) if rows else ""


def _firings(state: State) -> str:
    firings, rows = state.firings_by_rule(), []
    for rule in state.model.rules[:_RULES_SHOWN]:
        forward, backward = firings[rule.name]
        rows.append((rule.name, forward, backward if rule.backward else None))
    table = format_table(["rule", "forward", "backward"], rows) if rows else ""
    return table + _and_more(len(state.model.rules) - len(rows), "rule")


def _commonest(inventory: Inventory) -> str:
    rows = []
    for row, count in enumerate(inventory.counts[:_POLYMERS_SHOWN].tolist()):
        reading = ", ".join(
            f"{key}={value}" for key, value in (inventory.reading(row) or {}).items()
        )
        polymer = shorten(str(inventory.polymer(row))[:200], 76, placeholder=" ...")
        rows.append((count, reading if len(reading) < 40 else f"{reading[:36]} ...", polymer))
    if not rows:
        return ""
    table = format_table(["count", "reading" * any(row[1] for row in rows), "polymer"], rows)
    return table + _and_more(len(inventory.counts) - len(rows), "polymer")


def _and_more(count: int, noun: str) -> str:
    return f"\nand {_some(count, f'other {noun}')}" if count else ""


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
