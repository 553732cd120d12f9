"""A virtual Arduino that prints like one of the INA219 or INA226 example sketches.

Each reading is the mean over the whole period, where a real chip converts for only part of it. A line with
the bench's clock comes before each, to stand in for the time of arrival.
"""

import time
from typing import Any

from firmware_models.meters.base import VirtualMeter
from firmware_models.meters.load import Load

_USUAL_OHM = 0.1
_REGISTER_STEPS = 1 << 16
# Name -> (mA in one step, full scale in mA, one record).
SKETCHES = {
    "adafruit": (
        0.1,
        3200,
        "Bus Voltage:   {bus:.2f} V\nShunt Voltage: {shunt:.2f} mV\nLoad Voltage:  {supply:.2f} V\n"
        "Current:       {ma:.2f} mA\nPower:         {mw:.2f} mW\n\n",
    ),
    "ina226_we": (
        0.025,
        819.2,
        "Shunt Voltage [mV]: {shunt:.2f}\nBus Voltage [V]: {bus:.2f}\nLoad Voltage [V]: {supply:.2f}\n"
        "Current[mA]: {ma:.2f}\nBus Power [mW]: {mw:.2f}\n{status}\n\n",
    ),
    "tillaart": (0.025, 819.2, "{bus:.3f}\t{shunt:.3f}\t{ma:.3f}\t{mw:.3f}\n"),
    "millis": (0.1, 3200, "{millis},{supply:.2f},{ma:.2f}\n"),
}


class VirtualIna(VirtualMeter):
    def __init__(
        self,
        load: Load,
        *,
        sketch: str = "adafruit",
        period_s: float = 0.01,
        volts: float = 3.0,
        shunt_ohm: float = _USUAL_OHM,
        assumed_ohm: float = _USUAL_OHM,
        bus_wired: bool = True,
        unsigned: bool = False,
        **options: Any,
    ) -> None:
        """The sketch has `assumed_ohm` in its code. An `unsigned` library prints negative values wrapped."""
        super().__init__(load, **options)
        self._step_ma, self._full_scale_ma, self._form = SKETCHES[sketch]
        self._period_s = period_s
        self._volts = volts
        self._shunt_ohm, self._assumed_ohm = shunt_ohm, assumed_ohm
        self._bus_wired, self._unsigned = bus_wired, unsigned
        self._booted_s = 0.0
        self._reset: tuple[int, float] | None = None

    def reset(self, *, stale_readings: int = 5, boot_s: float = 0.3) -> None:
        """As when its port is opened: what its USB bridge still holds, a silence, and a clock from 0."""
        self._reset = (stale_readings, boot_s)

    def _obey(self, commands: bytes) -> bytes:
        return b""

    def _produce(self) -> bytes:
        if self._reset is None:
            return self._record()
        (count, boot_s), self._reset = self._reset, None
        self._booted_s -= 3600  # It has been running for a while.
        stale = b"".join(self._record() for _ in range(count))
        self._booted_s, self._due_s = self.time_s, time.monotonic() + boot_s
        return stale[:-4] + b"\xf8\x00Hello!\r\n"

    def _record(self) -> bytes:
        # The chip's steps are of the shunt's voltage, so they are given here as currents through 100 mΩ.
        true_ma = 1e3 * self._sample(1, self._period_s)[0][0] * self._shunt_ohm / _USUAL_OHM
        steps = round(self._random.normal(true_ma / self._step_ma, 0.5))
        usual_ma = min(steps * self._step_ma, self._full_scale_ma)
        bus = self._volts - usual_ma * _USUAL_OHM / 1e3 if self._bus_wired else 0.0
        mw = abs(usual_ma) * _USUAL_OHM / self._assumed_ohm * bus
        if self._unsigned and steps < 0:
            usual_ma += _REGISTER_STEPS * self._step_ma
        record = self._form.format(
            ma=usual_ma * _USUAL_OHM / self._assumed_ohm,
            bus=bus,
            supply=self._volts * self._bus_wired,
            shunt=usual_ma * _USUAL_OHM,
            mw=mw,
            millis=round((self.time_s - self._booted_s) * 1e3),
            status="Overflow! Choose a higher range"
            if usual_ma == self._full_scale_ma
            else "OK - no overflow",
        )
        return f"SIMULATED t={self.time_s:.6f}\n{record}".replace("\n", "\r\n").encode()
