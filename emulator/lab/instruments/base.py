"""The interface that every meter has."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from emulator.errors import InputError, RunError
from emulator.lab.instruments.line import Cable
from emulator.lab.instruments.samples import MeterInfo, Samples

POWER_ALARM = "POWER-OFF NOT CONFIRMED: the board may still have power. Disconnect it from the meter now."
# A PPK2's stream starts up to 0.18 s late (rdagher/ppk2-lib), and no two clocks run alike.
_LAG_ALLOWED_S = 0.3
_DRIFT_ALLOWED = 0.002
_LAG_WINDOW_S = 0.5
# Assumed. The loosest supply that reads back, a PowerShield, is within 1 % (UM2269).
_VOLTS_SHARE, _VOLTS_MARGIN_V = 0.03, 0.01
_INTERRUPTS_OUTLASTED = 3


class WrongVolts(RunError):
    """The voltage that was read back is not the stated one."""


@dataclass(frozen=True)
class MeterSettings:
    """What the user asked for. None leaves the choice to the driver; `volts` is never chosen for them."""

    volts: float | None = None
    rate_hz: float | None = None
    external_supply: bool = False
    spike_filter: bool = False
    max_current_a: float | None = None
    baud: int | None = None
    frame: str | None = None
    terminator: str | None = None
    timeout_s: float = 10.0
    shunt_ohm: float | None = None


class Meter(ABC):
    """An open meter that has said what it is. Get one from `open_meter`, which also stops it."""

    optional_settings: ClassVar[frozenset[str]] = frozenset()
    info: MeterInfo

    def __init__(self, line: Cable) -> None:
        self.recorded_to: Path | None = None
        """Where its samples are, for the message if the power cannot be cut."""
        self._line = line
        self._lock = threading.RLock()  # Any thread may switch off, and must get the meter's answer.
        self._running = False
        self._started_s = self._heard_s = 0.0
        self._lags_s = [math.inf, math.inf]
        self._lag_window = 0

    def start(self) -> None:
        """Power the board, if this meter supplies it, and begin to sample. Time starts again at 0."""
        with self._lock, self._off_on_error():
            self._lags_s = [math.inf, math.inf]
            self._running = True
            self._start()
            self._started_s = self._heard_s = time.monotonic()

    def read(self) -> Samples:
        """The samples that have come, perhaps none, after a short wait. A silent meter is a RunError."""
        with self._lock:
            if not self._running:
                raise RunError(f"{self._line.port}: the meter is switched off.")
            with self._off_on_error():
                samples = self._read()
        now_s = time.monotonic()
        if not samples.lost.all():
            self._heard_s = now_s
            self._note_lag(now_s - self._started_s, float(samples.time_s[-1]))
        elif now_s - self._heard_s > self._line.timeout_s:
            raise RunError(
                f"{self._line.port}: no valid sample for {self._line.timeout_s:g} s. Check the meter and "
                "its cable, or allow more time with --timeout."
            )
        return samples

    def stop(self) -> None:
        """Stop sampling and switch the power off; a RunError if the meter does not confirm that.

        Does nothing if the meter is not running.
        """
        interrupts: list[BaseException] = []
        while self._running and len(interrupts) < _INTERRUPTS_OUTLASTED:
            try:
                with self._lock:
                    if self._running:
                        self._stop()
                    self._running = False
            except (KeyboardInterrupt, SystemExit) as interrupt:  # A second signal must not leave it on.
                interrupts.append(interrupt)
        if interrupts:
            raise interrupts[0]

    @contextmanager
    def _off_on_error(self) -> Iterator[None]:
        """A wrong voltage must not stay on for as long as the caller takes to react."""
        try:
            yield
        except WrongVolts:
            with suppress(RunError):  # `open_meter` tries again, and reports it.
                self.stop()
            raise

    @property
    def powering(self) -> bool:
        """Whether the meter may be feeding the board."""
        return self._running and bool(self.info.settings.get("switches_power"))

    def warnings(self) -> list[str]:
        """Doubts about the samples so far, beyond those that are marked lost or clipped."""
        lag_s = min(self._lags_s)
        allowed_s = _LAG_ALLOWED_S + _DRIFT_ALLOWED * (self._heard_s - self._started_s)
        # A virtual meter waits for the host, so the wall clock says nothing about it.
        if self.info.simulated or not self.info.evenly_spaced or not allowed_s < lag_s < math.inf:
            return []
        return [
            f"The capture is {lag_s:.2f} s shorter than the time that it took: samples were lost that the "
            "meter's own count does not show. Duration and charge are too low. Record again on an idle host."
        ]

    def note_capture(self, path: Path) -> None:
        self.recorded_to = path

    def early_warnings(self) -> list[str]:
        """Those of the `warnings` that are known before the start, and would spoil a long recording."""
        return []

    def findings(self) -> dict[str, Any]:
        """What the samples have shown that belongs with `info.settings`."""
        return {}

    def _fits(self, read_v: float) -> bool:
        stated_v = self.info.volts
        return stated_v is None or abs(read_v - stated_v) <= _VOLTS_SHARE * stated_v + _VOLTS_MARGIN_V

    def _check_volts(self, read_v: float, remedy: str) -> None:
        if not self._fits(read_v):
            raise WrongVolts(
                f"{self._line.port}: the meter reports {read_v:.4g} V, but --volts is {self.info.volts:g} V. "
                f"It was told to switch off. {remedy}"
            )

    def _note_lag(self, elapsed_s: float, sampled_s: float) -> None:
        # The least lag of late is loss; anything above it is only data waiting in buffers.
        if (window := int(elapsed_s / _LAG_WINDOW_S)) != self._lag_window:
            self._lags_s = [self._lags_s[1] if window == self._lag_window + 1 else math.inf, math.inf]
            self._lag_window = window
        self._lags_s[1] = min(self._lags_s[1], elapsed_s - sampled_s)

    @classmethod
    @abstractmethod
    def open_line(cls, port: str, settings: MeterSettings) -> Cable:
        """Check the settings, and open the port as this kind of meter needs it."""

    @abstractmethod
    def identify(self, settings: MeterSettings) -> None:
        """Set `info` from the meter's answers, without powering anything."""

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _read(self) -> Samples: ...

    @abstractmethod
    def _stop(self) -> None:
        """Switch off, from any state. A RunError says why the meter did not confirm it."""


def stated_volts(settings: MeterSettings, meter: str, low_v: float, high_v: float) -> float:
    if settings.volts is None:
        raise InputError(f"The {meter} needs the board's supply voltage. State it, as in --volts 3.0.")
    if not low_v <= settings.volts <= high_v:
        raise InputError(
            f"--volts: the {meter} is used from {low_v:g} to {high_v:g} V, not at {settings.volts:g} V."
        )
    return round(settings.volts, 3)
