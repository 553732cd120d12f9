"""What must still happen when a command is interrupted, and has no time to unwind.

The command line ends a process that is slow to obey Ctrl-C: see `cli/interrupts.py`. In any other program
nothing is cut short, and these blocks unwind as usual.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_lock = threading.RLock()
_actions: dict[object, Callable[[], object]] = {}
_unhurried: set[object] = set()
_last_words: list[str] = []


@contextmanager
def on_interrupt(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` once if the block is interrupted: from another thread, if the block does not end."""
    key = object()
    try:
        with _lock:
            _actions[key] = action
        yield
    except KeyboardInterrupt:
        with _lock:
            _actions.pop(key, None)
            action()
        raise
    finally:
        with _lock:
            _actions.pop(key, None)


@contextmanager
def unhurried() -> Iterator[None]:
    """The block is never cut short, so each wait in it must have a deadline."""
    key = object()
    try:
        with _lock:
            _unhurried.add(key)
        yield
    finally:
        _unhurried.discard(key)


def last_words(*lines: str) -> list[str]:
    """Add to what must be said even if the process is cut short before it reports; return all of it."""
    _last_words.extend(line for line in lines if line not in _last_words)
    return _last_words


def is_unhurried() -> bool:
    return bool(_unhurried)


def cut_short(end_process: Callable[[], object]) -> None:
    """Take the actions of the open blocks, innermost first, and end. Does nothing if one is `unhurried`."""
    with _lock:  # held to the end, so that no block opens after the others were cleared up
        if _unhurried:
            return
        while _actions:
            with suppress(Exception):
                _actions.popitem()[1]()
        end_process()
