"""Answering Ctrl-C at once, in work that has nothing to save.

Python runs a signal's handler only between its own steps, and some of SciPy's routines take many
seconds over one. So once the work has gone on for a while, a handler in machine code takes over.
"""

import ctypes
import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from counters.cli.console import INTERRUPTED

T = TypeVar("T")

_BRIEF_SECONDS = 1
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def interruptibly(work: Callable[[], T]) -> T:
    """It runs on another thread, so that this one is free while the compiler is busy too."""
    job = ThreadPoolExecutor(1).submit(work)
    if wait([job], _BRIEF_SECONDS).done or os.name != "posix":
        return job.result()
    libc = ctypes.CDLL(None)
    libc.signal.argtypes, libc.signal.restype = (ctypes.c_int, ctypes.c_void_p), ctypes.c_void_p
    handler, earlier = _exiting(libc), {each: signal.getsignal(each) for each in _SIGNALS}
    try:
        for each in (x for x in _SIGNALS if earlier[x] is not signal.SIG_IGN):
            libc.signal(each, handler.address)
        return job.result()
    finally:
        for each, restored in earlier.items():
            signal.signal(each, restored)


def _exiting(libc: ctypes.CDLL) -> Any:
    import numba

    leave = libc._exit
    leave.argtypes, leave.restype = (ctypes.c_int,), None
    return numba.cfunc(numba.void(numba.intc))(lambda _: leave(INTERRUPTED))
