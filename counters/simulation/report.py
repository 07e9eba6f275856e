"""A run, told briefly for a person."""

from math import isnan
from textwrap import fill, shorten
from typing import Any

from counters.arrays import Floats
from counters.errors import printable
from counters.formats.tables import Written, format_cell, format_table
from counters.model.model import RESTING
from counters.model.values import given
from counters.simulation.answers import Answers
from counters.simulation.averages import Averages
from counters.simulation.inventory import Inventory
from counters.simulation.state import CHECKPOINT, INTERRUPTED, LIMIT, MAX_EVENTS, STANDSTILL, State

_POLYMERS_SHOWN, _RULES_SHOWN, _PLACES_SHOWN, _WIDTH = 5, 40, 10, 96
_STOPS = {
    STANDSTILL: "Came to a standstill: no rule can fire.",
    MAX_EVENTS: "Stopped early, at the limit on events.",
    LIMIT: "Stopped early, at a limit.",
    INTERRUPTED: "Interrupted.",
    CHECKPOINT: "Saved in mid-run.",
}


def describe(state: State, answers: Answers, stop: str) -> str:
    inventory = answers.inventory
    molecules = int(inventory.counts.sum())
    title = f"{state.model.name}{given(dict(state.model.overrides))} at time {state.now:g}"
    title += f": {_some(molecules, 'polymer')}" * bool(state.model.alphabet.size or molecules)
    title += f" in {state.replicates:,} replicates" * (state.replicates > 1)
    notes = [_STOPS[stop]] if stop in _STOPS else []
    if not len(state.times):
        notes.append("No sample has been taken yet.")
    elif state.times[-1] < state.now:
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
        _passage(answers.passage) if answers.passage else "",
        _readings(state) if len(state.times) else "",
        _averages(state, answers.averages) if answers.averages else "",
        _profiles(state, answers.profile),
        _firings(state, answers.averages),
        _doubts(state, answers.averages) if answers.averages else "",
        _commonest(inventory),
        footer,
    ]
    return "\n\n".join(part for part in parts if part)


def _passage(passage: dict[str, Any]) -> str:
    total = len(passage["times"])
    met, noun = round(passage["reached"] * total), passage["of"].replace("population", "replicate")
    heading = f"until {passage['until']}: met by {met:,} of {_some(total, noun)}"
    if met < 2:
        return heading + f", at time {passage['mean']:.6g}" * met
    figures = ", ".join(f"{key} {passage[key]:.6g}" for key in ("mean", "sd", "error"))
    return f"{heading}\ntime{' of those that did' * (met < total)}: {figures}"


def _readings(state: State) -> str:
    """A spread is shown only where there is more than one thing to spread."""
    model, series = state.model, state.series()
    per_polymer = {model.labels["register", name] for name in model.reader.registers}
    per_polymer |= {
        model.labels["derived", each.name] for each in model.derived if each.formula.each
    }
    constant = {model.labels["species", each.name] for each in model.species}
    constant -= {model.labels["species", name] for name in model.changing_species}
    rows = []
    for name in state.shown_names():
        count = len(state.systems.kinds) if name in per_polymer else state.replicates
        spreads = count > 1 and name != RESTING and name not in constant
        sd = float(series[name].sd[-1]) if spreads else Written("")
        rows.append((name, float(series[name].mean[-1]), sd))
    if not rows:
        return ""
    spread = any(isinstance(sd, float) for _, _, sd in rows)
    table = format_table(["", "mean" if spread else "value", "sd" * spread], rows)
    undefined = any(isnan(mean) for _, mean, _ in rows)
    return (
        table + "\nA dash is undefined: no polymer rests, or an expression is like 0/0." * undefined
    )


def _averages(state: State, averages: Averages) -> str:
    rows = [(name, *averages.average[name][:2]) for name in state.shown_names()]
    header = [f"average from {state.questions.average_from:g}", "mean", "error"]
    return format_table(header, rows) if rows else ""


def _profiles(state: State, profiles: dict[str, Floats]) -> str:
    lines = []
    for name, values in profiles.items():
        cells = list(map(format_cell, values.tolist()))
        if len(cells) > _PLACES_SHOWN:
            cells[_PLACES_SHOWN // 2 : -_PLACES_SHOWN // 2] = ["..."]
        when = f", over {len(state.edges):,} moments" * bool(state.edges)
        lines.append(f"profile {name}{when}: {' '.join(cells) or 'no polymer is long enough'}")
    return "\n".join(lines)


def _firings(state: State, averages: Averages | None) -> str:
    firings, rows = state.firings_by_rule(), []
    fired = [rule for rule in state.model.rules if any(firings[rule.name])]
    for rule in fired[:_RULES_SHOWN]:
        forward, backward = firings[rule.name]
        flux = averages.flux[rule.name][:2] if averages else ()
        rows.append((rule.name, forward, backward if rule.backward else Written(""), *flux))
    if not rows:
        return ""
    header = ["rule", "forward", "backward" * any(rule.backward for rule in fired[:_RULES_SHOWN])]
    table = format_table(header + ["net flux", "error"] * bool(averages), rows)
    idle = len(state.model.rules) - len(fired)
    never = f"\n{_some(idle, 'rule')} never fired" * bool(idle)
    return table + _and_more(len(fired) - len(rows), "rule") + never


def _doubts(state: State, averages: Averages) -> str:
    named: dict[str, list[str]] = {}
    for name in state.shown_names():
        named.setdefault(averages.average[name].doubt, []).append(name)
    for name, counts in state.firings_by_rule().items():
        if any(counts):
            named.setdefault(averages.flux[name].doubt, []).append(f"flux of {name}")
    return "\n".join(
        fill(printable(f"{shorten(', '.join(names), 400)}: {doubt}."), _WIDTH)
        for doubt, names in named.items()
        if doubt
    )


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
