"""What a long rest shows: the resting current, its noise, and how long the current takes to settle."""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from emulator.lab.instruments.samples import Floats
from emulator.lab.measuring.recording.findings import ERRORS, Finding
from emulator.lab.measuring.recording.trace import Trace, between, hump_sums, level_of

_WAITS_S = 0.25e-3 * 2 ** (np.arange(40) / 2)
_CALM_WAITS = 4
"""In a row, since a tail can pass through the floor when the meter changes range."""
_NOISE_MARGIN = 5
_NO_CHARGE_C = 0.2e-9
"""Half a per cent of the least that coding takes on a Cortex-M4."""
_NO_SHARE = 5e-4
_RAMPS_S = 0.005 * 2.0 ** np.arange(7)
_SMOOTH_C = 1e-9
_LEAST_WINDOWS = 6


@dataclass(frozen=True)
class Floor:
    current_a: Finding
    settle_s: float
    """From the end of a radio operation until its tail is too small to matter."""
    settled: bool
    """If not, the rest was too short to tell, and `settle_s` is too low."""
    excess_c: Floats
    """Above the floor, in each sample from the beacon's end."""
    step_s: float

    @property
    def _calm_c(self) -> Floats:
        return self.excess_c[len(self.excess_c) // 2 :]

    def jitter_c(self, ramp_s: float) -> float:
        """The noise in the charge of a window that opens over `ramp_s`, and at once closes as slowly."""
        hop = max(min(round(ramp_s / self.step_s), len(self._calm_c) // _LEAST_WINDOWS), 1)
        return _rms(hump_sums(self._calm_c, hop)) * math.sqrt(max(ramp_s / self.step_s / hop, 1))

    def windows_c(self, window_s: float) -> Floats:
        """The noise in successive windows with sharp ends, which may or may not catch a refresh spike."""
        size = max(min(round(window_s / self.step_s), len(self._calm_c) // _LEAST_WINDOWS), 1)
        sums_c: Floats = np.diff(self._calm_c.cumsum()[::size])
        return sums_c * math.sqrt(max(window_s / self.step_s / size, 1))

    def window_noise_c(self, window_s: float) -> float:
        return _rms(self.windows_c(window_s))

    @property
    def ramp_s(self) -> float:
        """How slowly a window must open and close for the refresh spikes to average out."""
        fitting_s = [float(s) for s in _RAMPS_S if s * _LEAST_WINDOWS <= len(self._calm_c) * self.step_s]
        return min(fitting_s or _RAMPS_S[:1], key=lambda ramp_s: max(self.jitter_c(ramp_s), _SMOOTH_C))

    def tail_c(self, after_s: float) -> float:
        """A bound on the charge of a radio operation that reaches the meter over `after_s` past its end."""
        if after_s >= self.settle_s and self.settled:
            return 0.0
        first, last = (round(s / self.step_s) for s in (after_s, max(self.settle_s, 2 * after_s)))
        left_c = self.excess_c[first:last][::-1].cumsum()
        return float(np.abs(left_c).max(initial=0)) + self.window_noise_c((last - first) * self.step_s)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def floor_of(trace: Trace, start_s: float, end_s: float) -> Floor:
    """Of the rest from a beacon's end at `start_s`."""
    rest_s, step_s = end_s - start_s, trace.step_s
    current_a = between(trace.samples, start_s, end_s).current_a

    def above(from_s: float) -> tuple[Finding, Floats]:
        level_a = Finding(*level_of(between(trace.samples, from_s, end_s)))
        return level_a, np.nan_to_num(current_a - level_a.value) * step_s

    late_a, excess_c = above(start_s + rest_s / 2)
    waits_s = list(takewhile(lambda wait_s: 2 * _LEAST_WINDOWS * wait_s <= rest_s, _WAITS_S))
    calm = [_is_calm(excess_c, max(round(s / step_s), 1), late_a.value * s) for s in waits_s]
    wait_s = next((s for at, s in enumerate(waits_s) if all(calm[at : at + _CALM_WAITS])), None)
    # A tail falls exponentially, so in twice the time it is as far under the noise as it began over it.
    settle_s = 2 * float(wait_s or rest_s / _LEAST_WINDOWS)
    from_s = start_s + min(max(rest_s / 8, 2 * settle_s), rest_s / 2)
    level_a, excess_c = above(from_s)
    last_a = above(end_s - rest_s / 4)[0]
    drift_a = abs(last_a.value - level_a.value) - ERRORS * last_a.stderr
    switching_a = trace.switching_c(np.array([from_s, end_s]))[0] / (end_s - from_s)
    level_a = level_a.biased("settling", max(drift_a, 0)).biased("switching", float(switching_a))
    return Floor(level_a, settle_s, wait_s is not None, excess_c, step_s)


def _is_calm(excess_c: Floats, wait: int, floor_c: float) -> bool:
    """Whether the samples from `wait` to three times that look like those of the rest's later half."""
    noise_c = _rms(hump_sums(excess_c[len(excess_c) // 2 :], wait))
    tail_c = hump_sums(excess_c[wait : 3 * wait], wait)[0]
    return bool(abs(tail_c) <= max(_NOISE_MARGIN * noise_c, _NO_CHARGE_C, _NO_SHARE * floor_c))
