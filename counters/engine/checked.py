"""The pointer that kernels index when they run as plain Python."""

import operator
from typing import Any

import numpy as np


class CheckedPointer:
    """A contiguous array's items in memory order. An index outside them raises IndexError.

    Compiled code widens an integer to 64 bits before it computes with it, where a numpy scalar
    would wrap. So integers are read as Python's. Unsigned 64-bit words and floats stay numpy's,
    which wrap and divide by zero as compiled ones do.
    """

    __slots__ = ("_as_python", "_items")

    def __init__(self, array: np.ndarray) -> None:
        if not array.flags.c_contiguous:
            raise ValueError("a pointer needs a contiguous array")
        self._items = array.reshape(-1)
        self._as_python = array.dtype.kind in "biu" and array.dtype != np.uint64

    def __getitem__(self, index: int) -> Any:
        index = self._checked(index)
        return self._items.item(index) if self._as_python else self._items[index]

    def __setitem__(self, index: int, value: Any) -> None:
        self._items[self._checked(index)] = value

    def _checked(self, index: int) -> int:
        index = operator.index(index)
        if not 0 <= index < len(self._items):
            raise IndexError(f"index {index} is outside an array of {len(self._items)} items")
        return index
