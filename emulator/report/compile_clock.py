"""How long this process has spent compiling, which says nothing about the pace of its work."""

import sys
import threading
from functools import cache
from time import monotonic
from typing import Any


class _Stopwatch:
    """A listener to numba. It runs while any thread holds the compiler's lock or waits for it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._depth = 0
        self._past_s = self._since_s = 0.0

    def notify(self, event: Any) -> None:
        with self._lock:
            self._past_s, self._since_s = self.read_s(), monotonic()
            self._depth = max(self._depth + (1 if event.is_start else -1), 0)

    def read_s(self) -> float:
        with self._lock:
            return self._past_s + (monotonic() - self._since_s) * bool(self._depth)


@cache
def _stopwatch() -> _Stopwatch:
    from numba.core import event

    event.Listener.register(_Stopwatch)
    stopwatch = _Stopwatch()
    event.register("numba:compiler_lock", stopwatch)
    return stopwatch


def compiling_s() -> float:
    """Counted from the first call that finds numba loaded. Work that needs no numba does not load it."""
    return _stopwatch().read_s() if "numba.core.event" in sys.modules else 0.0
