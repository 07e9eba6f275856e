"""The key under which a kernel is cached.

numba notices a change to a kernel's own file only, and not to the helpers and constants compiled
into it. So the key covers every module of this package that the kernel's module imports.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from counters((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(file: Path) -> str:
    """A digest of a module's source, and of all that it imports, however indirectly."""
    files, pending = {file}, [file]
    while pending:
        new = _read(pending.pop())[1] - files
        files |= new
        pending += new
    return hashlib.sha256(b"".join(sorted(_read(each)[0] for each in files))).hexdigest()[:10]


@cache
def _read(file: Path) -> tuple[bytes, set[Path]]:
    """A module's source, and the files of this package that it imports."""
    source, imported = file.read_bytes(), set()
    for module, names in _IMPORT.findall(source):
        path = _PACKAGE.joinpath(*module.decode().split("."))
        if path.is_dir():
            imported |= {path / f"{name}.py" for name in re.findall(r"\w+", names.decode())}
        else:
            imported.add(path.with_suffix(".py"))
    return source, {each for each in imported if each.is_file()}
