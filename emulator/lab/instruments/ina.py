"""Driver for an Arduino that prints readings of an INA219 or INA226. It only listens."""

import math
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from emulator.errors import InputError, RunError
from emulator.lab.instruments.base import Meter, MeterSettings
from emulator.lab.instruments.ina_checks import Checks, Record
from emulator.lab.instruments.ina_wire import SketchParser
from emulator.lab.instruments.line import Line
from emulator.lab.instruments.samples import NO_SAMPLES, Floats, MeterInfo, Samples

INSTRUMENT = "INA219 or INA226 sketch"
NO_SHUNT_VOLTS = (
    "--shunt needs the shunt's voltage, which this sketch does not print. Leave --shunt out, and set the "
    "shunt in the sketch."
)
# Opening its port resets an Arduino. Lines from before that come first, and then its boot loader is silent.
_STALE_S, _RESET_S = 0.1, 1.0
_PACE_READINGS = 200


def to_samples(records: Sequence[Record], time_s: Floats) -> Samples:
    return Samples(
        time_s,
        np.array([record.current_a for record in records]),
        np.array([record.clipped for record in records], np.bool_),
        voltage_v=np.array([record.volts for record in records]),
    )


class InaSketch(Meter):
    optional_settings = frozenset({"baud", "shunt_ohm"})
    _line: Line

    @classmethod
    def open_line(cls, port: str, settings: MeterSettings) -> Line:
        return Line(port, settings.baud or 115200, settings.timeout_s)

    def identify(self, settings: MeterSettings) -> None:
        advice = "Check that a supported sketch is running, and --baud (INA226_WE's example uses 9600)."
        self._line.expect(rb"\n", advice)  # The port may have opened in the middle of a line.
        self._new_checks = partial(Checks, settings.shunt_ohm, settings.volts)
        self._parser = SketchParser(self._new_checks(), stale_readings=math.inf)
        opened_s = self._heard_at_s = time.monotonic()
        times_s: list[float] = []
        while True:
            records, listened_s = self._records(), self._heard_at_s - opened_s
            if self._parser.checks.lacks_shunt_volts and len(records) and self._is_past_reset(listened_s):
                raise InputError(f"{self._line.port}: {NO_SHUNT_VOLTS}")
            valid = [
                record for record in records if not math.isnan(record.current_a) and listened_s > _STALE_S
            ]
            for record in valid:
                times_s = [*([] if record.after_reset else times_s[-_PACE_READINGS:]), record.time_s or 0]
            # The first record may be partial, and lack its time. Two more give the pace.
            if valid and len(times_s) >= 3 and times_s[-1] > times_s[1] and self._is_past_reset(listened_s):
                break
            if listened_s > 2 * settings.timeout_s + _RESET_S:
                raise RunError(f"{self._line.port}: no readings in {listened_s:.3g} s. {advice}")
        self._parser.stale_readings, self._early = 0, self._parser.checks.shunt_warnings()
        steps_s = np.diff(times_s[1:])
        steps_s = steps_s[
            steps_s <= 5 * np.percentile(steps_s[steps_s > 0], 50, method="lower")
        ]  # not the boot
        self.info = MeterInfo(
            INSTRUMENT,
            float(1 / steps_s.mean()),
            volts=settings.volts,
            simulated=self._parser.simulated,
            settings=self.findings(),
        )

    def _is_past_reset(self, listened_s: float) -> bool:
        return listened_s > (_STALE_S if self._parser.simulated else _RESET_S)

    def _records(self) -> list[Record]:
        records = self._parser.feed(self._line.read().decode("utf-8", "replace"))
        if self._parser.fault:
            raise RunError(f"{self._line.port}: {self._parser.fault}")
        before_s, self._heard_at_s = self._heard_at_s, time.monotonic()
        # Records without a time came at some point since the last look.
        for record, time_s in zip(
            records, np.linspace(before_s, self._heard_at_s, len(records) + 1)[1:], strict=True
        ):
            if record.time_s is None:
                record.time_s = float(time_s)
        return records

    def _start(self) -> None:
        self._records()  # These are from before the start.
        self._parser.checks = self._new_checks()
        self._first_s: float | None = None

    def _read(self) -> Samples:
        if not (records := self._records()):
            return NO_SAMPLES
        time_s = np.array([record.time_s for record in records], np.float64)
        if self._first_s is None:
            self._first_s = float(time_s[0])
        return to_samples(records, time_s - self._first_s)

    def _stop(self) -> None:
        """The sketch takes no commands."""

    def warnings(self) -> list[str]:
        return self._parser.warnings()

    def early_warnings(self) -> list[str]:
        return self._early

    def findings(self) -> dict[str, Any]:
        return self._parser.checks.findings()
