"""Ctrl-C, SIGTERM and a closed terminal end any command promptly, and in the same way.

A signal raises KeyboardInterrupt, and the command unwinds. But Python raises it only between its own
instructions, and only in the main thread: a kernel, LLVM or a pool that waits for its workers can put it off
for minutes. So a watchdog thread hears of the signal through a socket, and ends the process if unwinding has
not. `emulator.stopping` knows what must be done first, and when the watchdog must wait.
"""

import math
import os
import signal
import socket
import sys
import threading
import time
from _thread import interrupt_main
from collections.abc import Callable
from contextlib import suppress

from emulator import stopping

EXIT_INTERRUPTED = 130
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
_GRACE_S = 0.75
_POLL_S = 0.05


class _Watchdog:
    def __init__(self) -> None:
        # Counts and not flags, since the two threads learn of a signal in either order.
        self._heard = self._handled = self.dismissed = 0
        self._raised_s = -math.inf
        self._swallowed = self._ending = False

    @property
    def asked(self) -> bool:
        return max(self._heard, self._handled) > self.dismissed

    def start(self) -> None:
        # Windows takes only a socket as the wake-up descriptor.
        self._listener, self._sender = socket.socketpair()
        self._sender.setblocking(False)
        signal.set_wakeup_fd(self._sender.fileno(), warn_on_full_buffer=False)
        self._usual_hook, sys.unraisablehook = sys.unraisablehook, self._note_unraisable
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup, or in a background job
                signal.signal(number, self._raise)

    def end(self) -> None:
        self._ending = True
        stopping.cut_short(_exit)
        self._ending = False

    def _raise(self, number: int, frame: object) -> None:
        self._handled += 1
        if self._ending or time.monotonic() - self._raised_s < _GRACE_S:
            self.dismissed += 1  # a double press is one request, and must not break into the clearing up
            return
        self._raised_s = time.monotonic()
        raise KeyboardInterrupt

    def _note_unraisable(self, unraisable: "sys.UnraisableHookArgs") -> None:
        """In a finaliser, or a callback from LLVM, Python would print the exception and carry on."""
        if issubclass(unraisable.exc_type, KeyboardInterrupt):
            self._swallowed, self._raised_s = True, -math.inf
        elif not self.asked:
            self._usual_hook(unraisable)

    def _watch(self) -> None:
        while received := self._listener.recv(64):
            numbers = [number for number in received if number in _SIGNALS]
            self._heard += len(numbers)
            deadline_s = time.monotonic() + _GRACE_S
            while numbers and self.asked:
                time.sleep(_POLL_S)
                if stopping.is_unhurried():
                    deadline_s = time.monotonic() + _GRACE_S
                    if self._swallowed:  # only unwinding switches a meter off, so raise it again
                        self._swallowed = False
                        self.dismissed += 1
                        interrupt_main(signal.Signals(numbers[-1]))
                        break
                elif self.asked and time.monotonic() > deadline_s:
                    self.end()


_watchdog = _Watchdog()


def run_interruptibly(command: Callable[[], object]) -> None:
    """For the main thread of a process that ends with `command`."""
    try:
        _watchdog.start()
        command()
    except SystemExit as ending:
        # An error keeps its own code: it may have said that a board still has power.
        if ending.code != EXIT_INTERRUPTED and (ending.code or not _watchdog.asked):
            raise
    except BaseException as error:
        # Imports and numba turn an interrupt into errors of other classes.
        if not (_watchdog.asked or isinstance(error, KeyboardInterrupt)):
            raise
    else:
        return
    _watchdog.end()
    _exit()


def dismiss_interrupt() -> None:
    """For a command that has caught an interrupt as its normal end, and goes on to report."""
    _watchdog.dismissed += 1


def _exit() -> None:
    # Past Python's buffers and its wait for threads: either may block.
    with suppress(OSError):
        os.write(2, "\n".join([*stopping.last_words(), "Interrupted.\n"]).encode())
    os._exit(EXIT_INTERRUPTED)
