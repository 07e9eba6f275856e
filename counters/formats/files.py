"""Writing a file so that no failure leaves it broken or destroys the one before it."""

import os
import re
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from counters.errors import CountersError
from counters.formats.suffixes import CSV, NETCDF

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """A public function's path argument, in which `~` is the user's home."""
    if not isinstance(path, str | os.PathLike):
        raise CountersError(f"a file is given by its path, not as {path!r}")
    return Path(os.path.expanduser(path))  # noqa: PTH111  (never raises, whatever the name)


def check_writable(path: PathLike, suffixes: Collection[str] = ()) -> None:
    """Refuse a path that cannot be written, or that ends in none of `suffixes`, if any are given.

    Call it before the work whose result goes there.
    """
    if suffixes and as_path(path).suffix.lower() not in suffixes:
        raise CountersError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
    with _temporary(path):
        pass


def wants_netcdf(path: PathLike) -> bool:
    """Whether a result's path is for netCDF, and not CSV. One for neither is refused."""
    check_writable(path, (CSV, NETCDF))
    return Path(path).suffix.lower() == NETCDF


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary file, which takes the place of `path` once it is whole and on disk."""
    with _temporary(path) as (temporary, target):
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _is_stream(path: PathLike) -> bool:
    """To replace the file behind one would lose what it held, and all that is printed after."""
    if re.match(r"/dev/(std|fd/)|/proc/\w+/fd/", str(as_path(path).absolute())):
        return True
    with suppress(OSError):
        return any(os.path.samestat(as_path(path).stat(), os.fstat(each)) for each in (1, 2))
    return False


@contextmanager
def _temporary(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A new file beside the one that `path` leads to, and that one."""
    target = Path(os.path.realpath(as_path(path)))
    temporary = target.parent / f".{target.name[:40]}.{secrets.token_hex(4)}.tmp"
    try:
        if _is_stream(path):
            raise CountersError(f"cannot write {path}: it is an open stream, such as the output")
        if target.exists() and not target.is_file():
            raise CountersError(f"cannot write {path}: it is a folder or a device")
        if target.exists() and not os.access(target, os.W_OK):
            raise CountersError(f"cannot write {path}: it is read-only")
        if not target.parent.is_dir():
            raise CountersError(f"cannot write {path}: there is no folder {target.parent}")
        temporary.touch(exist_ok=False)
        yield temporary, target
    except OSError as error:
        raise CountersError(f"cannot write {str(path)[:200]}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
