"""The time left of long work, on stderr: a bar on a terminal, and elsewhere a plain line now and then."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import NamedTuple

from emulator.outputs import printable
from emulator.progress import Listener, listening
from emulator.report.compile_clock import compiling_s
from emulator.stopping import on_interrupt

_FIRST_LINE_S = 5
_NEXT_LINE_S = 30
_WORTH_A_LINE_S = 3
_LEAST_BASIS_S = 0.5
"""Workers that finish together say nothing about the pace."""


def _working_s() -> float:
    """A clock that stands still during compiling, which any piece of work may be the first to need."""
    return monotonic() - compiling_s()


class _Mark(NamedTuple):
    time_s: float
    done: float


class _Forecast:
    """From the mean pace since the first update. Rich's own forgets updates that are far apart."""

    def __init__(self) -> None:
        self._label: str | None = None
        self._basis = self._last = _Mark(0, 0)
        self._end_s: float | None = None
        self._compiled_s = 0.0

    def add(self, label: str, done: float, total: float) -> None:
        now, compiled_s = _Mark(_working_s(), done), compiling_s()
        if label != self._label or done < self._last.done:
            self._label, self._basis, self._end_s = label, now, None
        elif self._basis.done == 0 < self._last.done:
            self._basis = self._last  # the first piece of work may have included imports
        elif compiled_s - self._compiled_s > _LEAST_BASIS_S:  # what had to compile had to import, too
            skipped_s, skipped = now.time_s - self._last.time_s, done - self._last.done
            self._basis = _Mark(self._basis.time_s + skipped_s, self._basis.done + skipped)
        self._last, self._compiled_s = now, compiled_s
        taken_s, gained = now.time_s - self._basis.time_s, done - self._basis.done
        if gained > 0 and taken_s >= _LEAST_BASIS_S:
            self._end_s = now.time_s + (total - done) * taken_s / gained

    @property
    def left_s(self) -> float | None:
        """None before the pace is known, and once the forecast has run out."""
        left_s = (self._end_s or -math.inf) - _working_s()
        return left_s if left_s > 0 else None


def _in_words(left_s: float) -> str:
    if left_s < 100:
        return f"about {math.ceil(left_s)} s left"
    return f"about {left_s / 60:.0f} min left" if left_s < 6000 else f"about {left_s / 3600:,.1f} h left"


@contextmanager
def _lines() -> Iterator[Listener]:
    forecast, due_s = _Forecast(), None

    def show(label: str, done: float, total: float) -> None:
        nonlocal due_s
        forecast.add(label, done, total)
        due_s = due_s or monotonic() + _FIRST_LINE_S
        if monotonic() >= due_s and (left_s := forecast.left_s or 0) >= _WORTH_A_LINE_S:
            due_s = monotonic() + _NEXT_LINE_S
            line = f"{printable(label)}: {int(100 * done / total)}%, {_in_words(left_s)}."
            with suppress(OSError):  # the work matters more than its log
                print(line, file=sys.stderr, flush=True)

    yield show


@contextmanager
def _bar(first_label: str) -> Iterator[Listener]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, ProgressColumn, Task, TaskProgressColumn, TextColumn
    from rich.text import Text

    forecast = _Forecast()

    class TimeLeft(ProgressColumn):
        def render(self, task: Task) -> Text:
            return Text(_in_words(left_s) if (left_s := forecast.left_s) else "", "progress.remaining")

    def show(label: str, done: float, total: float) -> None:
        forecast.add(label, done, total)
        bar.update(task, completed=done, total=total, description=printable(label))

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeLeft()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(printable(first_label), total=None)
    with on_interrupt(bar.stop), bar:  # stopping gives the cursor back
        yield show


@contextmanager
def progress_bar(label: str, *, compiles: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yield `update(done, total)`. Before and after the work that calls it, `report_progress` is shown."""
    first_label = f"{label} (a first run also compiles)" if compiles else label
    under_way = False

    def update(done: int, total: int) -> None:
        nonlocal under_way
        under_way = done < total
        show(label, done, total)

    def overhear(inner_label: str, done: float, total: float) -> None:
        if not under_way:
            show(inner_label, done, total)

    with _bar(first_label) if sys.stderr.isatty() else _lines() as show, listening(overhear):
        yield update
