"""The examples in the README and the manual are run, a page at a time, in an empty folder.

A `console` block has `$ counters ...` lines, each followed by its output, in which `...` stands for
anything. A `python` block is a doctest or a script. A block after `<!-- file: NAME -->` is saved as
that file.
"""

import doctest
import re
import shlex

import pytest

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def has_examples(page):
    return any(kind in ("console", "python") for _, kind, _ in BLOCK.findall(page.read_text()))


def marked(page):
    slow = page.name != "README.md"
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] * slow)


def run_session(session, cli, folder):
    for entry in re.split(r"^\$ ", session.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, expected = entry.partition("\n")
        status = re.search(r"# exits (\d+)", line)
        program, *arguments = shlex.split(line, comments=True)
        assert program == "counters"
        target = None
        if ">" in arguments:
            *arguments, _, target = arguments
        done = cli(*arguments, status=int(status[1]) if status else 0)
        if target:
            (folder / target).write_text(done.stdout)
        printed = done.stdout + re.sub(r"compiling kernels.*\n", "", done.stderr)
        if expected.strip():
            assert doctest.OutputChecker().check_output(expected, printed, FLAGS), (
                f"{line}\n{printed}"
            )


@pytest.mark.parametrize("page", [marked(page) for page in PAGES if has_examples(page)])
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for file, kind, text in BLOCK.findall(page.read_text()):
        if file:
            (tmp_path / file).write_text(text)
        elif kind == "console":
            run_session(text, cli, tmp_path)
        elif kind == "python" and ">>>" in text:
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=FLAGS).run(examples, clear_globs=False).failed
            )
            names = examples.globs
        elif kind == "python":
            exec(text, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", page.read_text()))
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()
