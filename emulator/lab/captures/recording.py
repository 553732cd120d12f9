"""Stream a meter to a capture file in the background, so that the caller is free to drive a board."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from emulator.errors import RelayjouleError, RunError
from emulator.lab.captures.store import CaptureWriter
from emulator.lab.instruments.base import POWER_ALARM, Meter

_WAKE_S = 0.1


class Recording:
    """A running recording. Get one from `record`."""

    def __init__(self, meter: Meter, writer: CaptureWriter, seconds: float) -> None:
        self.time_s = 0.0
        """The time of the newest sample on disk. It lags the bench by what is still in buffers."""
        self._meter = meter
        self._writer = writer
        # On an even grid, N steps' worth of time is N samples, the last of them one step short of the end.
        # Other meters are read until the time is covered, so that a pause cannot shorten the capture.
        step_s = 1 / meter.info.rate_hz if meter.info.evenly_spaced and meter.info.rate_hz else 0.0
        self._last_s = seconds - 1.5 * step_s - 1e-9
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        self._done = False
        self._failure: Exception | None = None

    def wait_until(self, time_s: float) -> bool:
        """Wait until the capture reaches `time_s`; False if it ended first. Raises what stopped the meter."""
        with self._changed:
            while self.time_s < time_s and not self._done:
                self._changed.wait(_WAKE_S)
        self.check()
        return self.time_s >= time_s

    def check(self) -> None:
        """Raise the error that stopped the meter, if one has."""
        if self._failure:
            raise self._failure

    def add_notes(self, notes: dict[str, Any]) -> None:
        """Store JSON values in the capture, at once. A key that is given again replaces its earlier value."""
        with self._changed:
            self._writer.add_notes(notes)

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                samples = self._meter.read()
                last = int(samples.time_s.searchsorted(self._last_s))
                wanted = samples[: last + 1]
                if last < len(samples):
                    self._stopping.set()
                if len(wanted):
                    with self._changed:
                        self._writer.write(wanted)
                        self.time_s = float(wanted.time_s[-1])
                        self._changed.notify_all()
        except Exception as error:
            self._failure = error
            _switch_off(self._meter)  # At once: the caller may be busy.
        finally:
            with self._changed:
                self._done = True
                self._changed.notify_all()


def _switch_off(meter: Meter) -> None:
    with suppress(Exception):  # `open_meter` tries again, and reports it.
        meter.stop()


def _close(writer: CaptureWriter, meter: Meter, early: list[str]) -> None:
    if not writer.count:
        writer.close([])
        return
    meter.note_capture(writer.path)
    alarm = [f"As the recording ended: {POWER_ALARM}"] if meter.powering else []
    writer.close([*early, *alarm, *meter.warnings()], meter.findings())


@contextmanager
def record(meter: Meter, path: Path, *, seconds: float = math.inf) -> Iterator[Recording]:
    """Start `meter`, and record until the block ends or `seconds` of samples are in.

    However the block ends, the meter is stopped, the samples so far are kept, and the file says why it
    stopped early. Samples still on their way are not waited for: see `Recording.wait_until`.
    """
    writer = CaptureWriter(path, meter.info)
    recording = Recording(meter, writer, seconds)
    thread = threading.Thread(target=recording._run, name="recording", daemon=True)
    early: list[str] = []
    try:
        meter.start()
        thread.start()
        try:
            yield recording
        finally:
            recording._stopping.set()
            thread.join()
        recording.check()
    except BaseException as error:
        reason = error if isinstance(error, RelayjouleError) else "it was interrupted."
        early.append(f"The recording stopped early: {reason}")
        if isinstance(error, RunError) and writer.count:
            raise RunError(f"{error} The first {recording.time_s:.3f} s are kept in {path}.") from error
        raise
    finally:
        try:
            try:
                if not recording._failure:  # If so, the thread has seen to it.
                    _switch_off(meter)
            finally:
                with recording._changed:
                    _close(writer, meter, early)
        except RunError:
            if not early:
                raise
