"""Keeping compiled kernels on disk, so that no fault of the cache costs more than a compilation.

numba trusts its files: a truncated one raises, and altered machine code would run. So each gets a
checksum beside it, and a kernel whose files are damaged loses them.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from pathlib import Path
from typing import Any

import numba


class CachedKernel:
    """`compile` makes a numba dispatcher of `function`. Only Python can call this."""

    def __init__(self, function: Callable[..., Any], compile: Callable[[Any], Any]) -> None:
        self._function, self._compile, self._compiled = function, compile, compile(function)
        self._folder: Path | None = None
        self._signatures = -1  # how many were in use when the checksums were last seen to
        # If neither the code's folder nor the user's cache can be written, compile each time.
        with suppress(RuntimeError):
            self._compiled.enable_caching()
            self._folder = Path(self._compiled.stats.cache_path)
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if self._signatures < 0:
            self._signatures = 0
            if not all(map(_is_intact, self._files(".nbc"))):
                self._discard()
        result = self._run(arguments)
        if self._signatures != len(self._compiled.overloads):
            self._signatures = len(self._compiled.overloads)
            for file in self._files(".nbc") if self._compiled.stats.cache_misses else ():
                with suppress(OSError):
                    _checksum_file(file).write_text(_checksum(file))
        return result

    def _run(self, arguments: tuple[Any, ...]) -> Any:
        for remedy in (self._discard, self._give_up):
            try:
                return self._compiled(*arguments)
            except OSError:  # which no kernel raises
                if not self._is_compiled_for(arguments):
                    remedy()
            except Exception as error:
                if isinstance(error, numba.TypingError) or self._is_compiled_for(arguments):
                    raise
                remedy()
        return self._compiled(*arguments)

    def _is_compiled_for(self, arguments: tuple[Any, ...]) -> bool:
        return tuple(map(numba.typeof, arguments)) in self._compiled.signatures

    def _files(self, suffix: str) -> list[Path]:
        with suppress(OSError):
            if self._folder:
                return list(self._folder.glob(f"*.{self._function.__qualname__}-*{suffix}"))
        return []

    def _discard(self) -> None:
        try:
            for file in self._files(".nbi") + self._files(".nbc") + self._files(".crc"):
                file.unlink(missing_ok=True)
        except OSError:
            self._give_up()

    def _give_up(self) -> None:
        self._compiled, self._folder = self._compile(self._function), None


def _checksum(file: Path) -> str:
    return f"{zlib.crc32(file.read_bytes()):08x}"


def _checksum_file(file: Path) -> Path:
    return file.with_suffix(".crc")


def _is_intact(file: Path) -> bool:
    """Another process may not have written the checksum yet."""
    with suppress(OSError):
        return _checksum_file(file).read_bytes() in (b"", _checksum(file).encode())
    return True
