"""Running charge and energy of a capture, by the trapezoid rule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.lab.captures.capture import Capture
from emulator.lab.captures.gaps import LONG_GAP_SAMPLES, LongGaps
from emulator.lab.instruments.samples import Floats, Samples

PAUSE_STEPS = 10
SHORTEST_S = 1e-12
"""Times closer than this count as the same."""


class Stretch(NamedTuple):
    """Valid samples, with totals since the first. All but the first stretch begin with the last one's end."""

    time_s: Floats
    current_a: Floats
    charge_c: Floats
    """With a straight line over every gap, so that the bursts beside a long one do not lift the floor."""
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
        self.gaps = LongGaps()
        self._lost_by_last = 0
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
            lost_so_far = self.lost + missing.cumsum() if missing.any() else None
            lost_before = self.lost
            self.lost += int(missing.sum())
            self.clipped += int(samples.clipped.sum())
            self.end_s = float(samples.time_s[-1])
            if lost.any():
                samples, flawed = samples[~lost], flawed[~lost]
                if not len(samples):
                    continue
            if lost_so_far is not None:
                self._note_gaps(samples, lost_so_far[~lost], last)
            elif lost_before > self._lost_by_last:
                self._note_gaps(samples[:1], np.array([lost_before]), last)
            self.gaps.add(samples.current_a)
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
        if last and (at_end := self.lost - self._lost_by_last) >= LONG_GAP_SAMPLES:
            lasts_s, unknown_v = self.end_s - last.time_s[-1:], np.array([np.nan])
            self.gaps.note(np.array([0]), np.array([at_end]), lasts_s, last.current_a[-1:], unknown_v)
        self.gaps.settle()

    def _note_gaps(self, valid: Samples, lost_so_far: NDArray[np.int64], last: Stretch | None) -> None:
        lost = np.diff(lost_so_far, prepend=self._lost_by_last).astype(np.float64)
        self._lost_by_last = int(lost_so_far[-1])
        if not len(at := np.flatnonzero(lost >= LONG_GAP_SAMPLES)):
            return
        steps_s = np.diff(valid.time_s, prepend=last.time_s[-1] if last else 0.0)
        line_a = self._heights(np.append(last.current_a[-1] if last else valid.current_a[0], valid.current_a))
        # One step of a gap belongs to the valid samples at its ends, unless it opens the capture.
        lasts_s = steps_s[at] * lost[at] / (lost[at] + ((at > 0) | (last is not None)))
        volts = np.full(len(at), np.nan) if valid.voltage_v is None else valid.voltage_v[at]
        self.gaps.note(at, lost[at], lasts_s, line_a[at], volts)

    @property
    def mean_v(self) -> float | None:
        """Of the sizes of the measured voltages, if there are any."""
        return self._sum_v / self._voltages if self._voltages else None

    def energy_j(self, charge_c: float) -> float | None:
        """From measured voltages, if there are any. The last one stands in where there were none."""
        if self._last_power is None:
            return None
        unpriced_c = charge_c - self._priced_c - self.gaps.priced_c
        return self._energy_j + self.gaps.energy_j + unpriced_c * float(self._last_power[2])

    def _heights(self, values: Floats) -> Floats:
        return values[1:] if self._capture.interval_means else (values[1:] + values[:-1]) / 2

    def _areas(self, time_s: Floats, values: Floats) -> Floats:
        return self._heights(values) * np.diff(time_s)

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
