"""Cut the power when the system ends the program, which by default it does without unwinding.

The command line turns signals into Ctrl-C by itself. This covers scripts too, and the closing of a console
on Windows, where the process dies as soon as the handlers of that event return.
"""

import ctypes
import signal
import sys
import threading
from _thread import interrupt_main
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_CLOSING_EVENTS = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT, CTRL_SHUTDOWN_EVENT
_CLOSING_S = 4.0  # Windows waits 5 s for a handler.
_Handler = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_uint32)
_handlers: list[object] = []
"""Never freed, as Windows may still be inside one."""


def _kernel32() -> Any:
    if sys.platform == "win32":
        return ctypes.WinDLL("kernel32")
    return None


def _unwind(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # A closing terminal sends two.
    raise SystemExit(128 + number)


@contextmanager
def before_the_end(switch_off: Callable[[], None]) -> Iterator[None]:
    """Make the block unwind on SIGTERM, SIGHUP and a closed console. `switch_off` must suit any thread."""
    unwound = threading.Event()

    def on_console_event(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False  # Ctrl-C is Python's.
        interrupt_main()
        with suppress(Exception):  # The main thread may be stuck in a long call, so do not leave it to that.
            switch_off()
        unwound.wait(_CLOSING_S)  # for the capture to be closed
        return True

    with ExitStack() as stack:
        stack.callback(unwound.set)
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            is_main = threading.current_thread() is threading.main_thread()
            if number and is_main and signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, _unwind))
        if kernel32 := _kernel32():
            _handlers.append(handler := _Handler(on_console_event))
            kernel32.SetConsoleCtrlHandler(handler, True)
            stack.callback(kernel32.SetConsoleCtrlHandler, handler, False)
        yield
