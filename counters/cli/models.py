"""`counters list` and `counters show`."""

from counters.cli.console import print_file
from counters.cli.options import Json, ModelName
from counters.formats.tables import format_table, to_json
from counters.language import library


def list_models(json: Json = False) -> None:
    """Name the shipped models."""
    rows = [(name, library.summary(file)) for name, file in library.shipped().items()]
    models = [{"name": name, "summary": summary} for name, summary in rows]
    print(to_json({"models": models}) if json else format_table([], rows))


def show(model: ModelName, json: Json = False) -> None:
    """Print a model's rule file, to start your own from."""
    from counters.language.loading import locate
    from counters.language.text import read_text

    path = library.shipped(parts=True).get(model) or locate(model)
    text = read_text(path)
    print_file(to_json({"name": path.stem, "text": text}) if json else text)
