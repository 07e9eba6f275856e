"""The key under which a kernel is cached.

numba notices a change to a kernel's own file only, and not to the helpers and constants compiled
into it. So the key covers every module of this package that the kernel's module imports.
"""

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from counters((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Module(NamedTuple):
    source: bytes
    imported: set[Path]  # the files of this package that it imports


@cache
def source_digest(file: Path) -> str:
    """A digest of a module's source, and of all that it imports, however indirectly."""
    files, pending = {file}, [file]
    while pending:
        new = _read(pending.pop()).imported - files
        files |= new
        pending += new
    sources = sorted(_read(each).source for each in files)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:10]


@cache
def _read(file: Path) -> _Module:
    source, imported = file.read_bytes(), set()
    for module, names in _IMPORT.findall(source):
        path = _PACKAGE.joinpath(*module.decode().split("."))
        if path.is_dir():
            imported |= {path / f"{name}.py" for name in re.findall(r"\w+", names.decode())}
        else:
            imported.add(path.with_suffix(".py"))
    return _Module(source, {each for each in imported if each.is_file()})
