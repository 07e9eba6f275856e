"""Imports point one way, and the command starts without the heavy libraries."""

import ast
import inspect
import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import pytest

import counters
from counters import limits
from tests.conftest import ENVIRONMENT, ROOT

# Each may import from the lines above its own.
LAYERS = [
    {"errors", "arrays", "printing", "version"},
    {"limits"},
    {"arguments"},
    {"formats", "theory"},
    {"model"},
    {"language", "verifier"},
    {"engine"},
    {"statespace", "markov"},
    {"machines", "analysis"},
    {"solver", "simulation", "proof"},
    {"export", "studies", "sweeps", "testing"},
    {"cli", "__init__"},
    {"__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def test_imports_point_one_way():
    backwards = []
    for file in (ROOT / "counters").rglob("*.py"):
        part = file.relative_to(ROOT / "counters").parts[0].removesuffix(".py")
        for name in imported(file):
            package, other, *_ = f"{name}.__init__".split(".")
            if package == "counters" and other != part and LEVEL[other] >= LEVEL[part]:
                backwards.append((str(file.relative_to(ROOT)), name))
    assert backwards == []


def import_cycle(package):
    """Modules that import each other in a ring, even inside a function or for types; or None."""
    files = {
        ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): file
        for file in package.rglob("*.py")
    }
    needs = {
        module: {name if name in files else name.rpartition(".")[0] for name in imported(file)}
        for module, file in files.items()
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return sorted(set(error.args[1]))
    return None


def test_no_modules_import_each_other():
    assert import_cycle(ROOT / "counters") is None


@pytest.mark.parametrize(
    "back",
    ["if TYPE_CHECKING:\n    from p.a import A", "def f():\n    from p import a", "import p.a"],
)
def test_a_hidden_cycle_is_found(back, tmp_path):
    (tmp_path / "p").mkdir()
    (tmp_path / "p/a.py").write_text("from p.b import B")
    (tmp_path / "p/b.py").write_text(back)
    assert import_cycle(tmp_path / "p") == ["p.a", "p.b"]


def test_the_command_line_imports_nothing_heavy():
    heavy = "{'numpy', 'numba', 'scipy', 'matplotlib', 'xarray', 'lark'}"
    script = f"import sys, counters.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT) == b"set()\n"


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs/api.md").read_text()
    assert [
        name for name in counters.__all__ if not getattr(counters, name) or f"`{name}" not in manual
    ] == []


def test_every_limit_is_in_the_manual():
    manual = (ROOT / "docs/limits.md").read_text()
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    shown = {
        name: f"{value:,}" if isinstance(value, int) else f"{value:g}"
        for name, value in values.items()
    }
    assert [name for name, text in shown.items() if f"| {text} | `{name}` |" not in manual] == []


def signature(name, function):
    """As the manual writes it: with defaults, and without types."""
    full = inspect.signature(function)
    bare = [x.replace(annotation=x.empty) for x in full.parameters.values() if x.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def public_signatures():
    for name in counters.__all__:
        member = getattr(counters, name)
        if inspect.isfunction(member):
            yield signature(name, member)
    for name in ("Run", "Solution", "Sweep", "Study", "Proof"):
        for method, member in vars(getattr(counters, name)).items():
            if inspect.isfunction(member) and not method.startswith("_"):
                yield signature(f"{name}.{method}", member)


def test_the_manual_gives_every_signature_in_full():
    manual = (ROOT / "docs/api.md").read_text()
    block = manual.partition("## Signatures")[2].split("```")[1].removeprefix("text\n")
    assert sorted(block.replace("\n    ", " ").splitlines()) == sorted(public_signatures())


def test_every_page_explains_mona_and_klona_where_it_first_says_them():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for word in ("mon(a|on)", "klona"):
            if first := re.search(rf"(.?)\b{word}\b", page.read_text(), re.IGNORECASE):
                assert first[1] == "*", (page.name, first[0])
