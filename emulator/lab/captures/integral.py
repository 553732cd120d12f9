"""Running charge and energy of a capture, by the trapezoid rule. A gap is bridged by a straight line."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.lab.captures.capture import Capture
from emulator.lab.instruments.samples import Floats

PAUSE_STEPS = 10
SHORTEST_S = 1e-12
"""Times closer than this count as the same."""


class Stretch(NamedTuple):
    """Valid samples, with totals since the first. All but the first stretch begin with the last one's end."""

    time_s: Floats
    current_a: Floats
    charge_c: Floats
    flawed: NDArray[np.int64]
    """Samples lost or clipped so far."""


class Integral:
    """Iterate once for the stretches; the attributes then hold the totals of the capture."""

    def __init__(self, capture: Capture) -> None:
        self.samples = self.lost = self.clipped = 0
        self.sum_a = self.end_s = 0.0
        self.pauses = 0
        self.paused_s = 0.0
        """Steps far longer than usual, in a capture that is not evenly spaced."""
        self._capture = capture
        self._energy_j = self._priced_c = 0.0
        self._sum_v, self._voltages = 0.0, 0
        self._last_power: tuple[float, float, float] | None = None

    def __iter__(self) -> Iterator[Stretch]:
        info, last = self._capture.info, None
        for samples in filter(len, self._capture.chunks()):
            lost = samples.lost
            missing = lost.astype(np.int64)
            steps_s = np.diff(samples.time_s, prepend=self.end_s)
            if info.rate_hz and steps_s.max() * info.rate_hz > 1.5:
                if info.evenly_spaced:  # Exports leave lost rows out.
                    missing += np.clip(np.rint(steps_s * info.rate_hz) - 1, 0, 2**40).astype(np.int64)
                else:
                    long_s = steps_s[steps_s * info.rate_hz > PAUSE_STEPS]
                    self.pauses, self.paused_s = self.pauses + len(long_s), self.paused_s + long_s.sum()
            flawed = self.lost + self.clipped + (missing + samples.clipped).cumsum()
            self.lost += int(missing.sum())
            self.clipped += int(samples.clipped.sum())
            self.end_s = float(samples.time_s[-1])
            if lost.any():
                samples, flawed = samples[~lost], flawed[~lost]
                if not len(samples):
                    continue
            self.samples += len(samples)
            self.sum_a += float(samples.current_a.sum())
            if samples.voltage_v is not None:
                self._add_energy(samples.time_s, samples.current_a, samples.voltage_v)
            time_s, current_a, before_c = samples.time_s, samples.current_a, 0.0
            if last:
                time_s, current_a = (
                    np.append(last.time_s[-1], time_s),
                    np.append(last.current_a[-1], current_a),
                )
                flawed, before_c = np.append(last.flawed[-1], flawed), last.charge_c[-1]
            charge_c = before_c + np.append(0.0, self._areas(time_s, current_a).cumsum())
            yield (last := Stretch(time_s, current_a, charge_c, flawed))

    @property
    def mean_v(self) -> float | None:
        """Of the sizes of the measured voltages, if there are any."""
        return self._sum_v / self._voltages if self._voltages else None

    def energy_j(self, charge_c: float) -> float | None:
        """From measured voltages, if there are any. The last one stands in where there were none."""
        if self._last_power is None:
            return None
        return self._energy_j + (charge_c - self._priced_c) * float(self._last_power[2])

    def _areas(self, time_s: Floats, values: Floats) -> Floats:
        heights = values[1:] if self._capture.interval_means else (values[1:] + values[:-1]) / 2
        return heights * np.diff(time_s)

    def _add_energy(self, time_s: Floats, current_a: Floats, voltage_v: Floats) -> None:
        if self._last_power:
            last_s, last_a, last_v = self._last_power
            time_s, current_a = np.append(last_s, time_s), np.append(last_a, current_a)
            voltage_v = np.append(last_v, voltage_v)
        if not (known := ~np.isnan(voltage_v)).all():
            if not known.any():
                return
            voltage_v = np.interp(time_s, time_s[known], voltage_v[known])
        self._sum_v, self._voltages = (
            self._sum_v + float(abs(voltage_v).sum()),
            self._voltages + len(voltage_v),
        )
        self._energy_j += float(self._areas(time_s, voltage_v * current_a).sum())
        self._priced_c += float(self._areas(time_s, current_a).sum())
        self._last_power = (time_s[-1], current_a[-1], voltage_v[-1])
