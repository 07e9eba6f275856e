"""What every exporter is given, and what it gives back."""

from collections.abc import Collection
from typing import NamedTuple

from counters.export.names import NOTHING, Names, to_ascii
from counters.model.model import Model
from counters.model.rules import Channel
from counters.model.values import given
from counters.version import __version__


class Request(NamedTuple):
    model: Model
    max_n: int | None
    molecules: int | None


class Document(NamedTuple):
    """An exported model. `notes` say where it is truncated, and stand in its heading too."""

    text: str
    notes: tuple[str, ...] = ()


def omissions(model: Model) -> tuple[str, ...]:
    """A note on the `observe` lines that no export holds, if there are any."""
    names = [each.name for each in model.derived] + [each.name for each in model.profiles]
    return (f"Left out: the observed expressions and profiles ({', '.join(names)}).",) * bool(names)


def heading(model: Model, *remarks: str) -> list[str]:
    """The lines of a file's opening comment, in ASCII."""
    origin = f"{model.name}{given(dict(model.overrides))}, from polymer-counters {__version__}."
    return [to_ascii(line) for line in (f"The model {origin}", *remarks, *omissions(model))]


def model_names(model: Model, reserved: Collection[str], misread: str = NOTHING) -> Names:
    """A name space in which the params and species have first choice."""
    names = Names(reserved, model.values, misread)
    for name in model.values:
        names(name)
    return names


def channel_name(channel: Channel) -> str:
    return f"{channel.name}_back" if channel.backward else channel.name
