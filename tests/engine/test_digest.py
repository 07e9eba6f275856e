"""A cached kernel goes stale when anything that is compiled into it changes."""

import shutil

import pytest

from counters.engine import digest
from tests.conftest import ROOT
from tests.project.test_structure import imported


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the package, which the digest now reads."""
    copy = tmp_path / "counters"
    shutil.copytree(ROOT / "counters", copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(digest, "_PACKAGE", copy)
    return copy


def afresh(file):
    digest.source_digest.cache_clear()
    digest._read.cache_clear()
    return digest.source_digest(file)


@pytest.mark.parametrize(
    ("kernel", "edited", "stale"),
    [
        ("inspection", "engine/inspection.py", True),
        ("inspection", "model/readings.py", True),
        ("rewrite_general", "limits.py", True),  # imported as a module
        ("table_coupled", "engine/vectors.py", True),  # by way of another
        ("table_independent", "engine/table.py", True),  # over several lines
        ("table_independent", "engine/tape.py", False),
        ("inspection", "simulation/plots.py", False),
    ],
)
def test_the_digest_follows_imports(package, kernel, edited, stale):
    before = afresh(package / f"engine/{kernel}.py")
    with (package / edited).open("a") as file:
        file.write("EDITED = 1\n")
    assert (afresh(package / f"engine/{kernel}.py") != before) == stale


def test_the_digest_sees_every_import_that_python_does():
    for file in (ROOT / "counters/engine").glob("*.py"):
        paths = [ROOT.joinpath(*name.split(".")) for name in imported(file)]
        candidates = {each.with_suffix(".py") for path in paths for each in (path, path.parent)}
        modules = {each for each in candidates if each.is_file()}
        assert digest._read(file).imported == modules, file
