"""Stretches of a capture, read once from front to back, so that its length does not matter."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.errors import RunError
from emulator.lab.instruments.samples import NO_SAMPLES, Flags, Floats, Samples, join

_BLOCKS = 10
_SWITCHING_ERROR = 0.1
"""Assumed: how wrong a meter's first sample in a higher range may be."""


class Reading(NamedTuple):
    value: float
    stderr: float

    def times(self, factor: float) -> "Reading":
        return Reading(self.value * factor, self.stderr * factor)


def mean_of(values: Floats) -> Reading:
    """Of two or more independent values."""
    return Reading(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def spread(deviations: Floats) -> float:
    """A standard deviation that a few outliers do not move."""
    return 1.4826 * float(np.median(np.abs(deviations)))


def rising(count: int) -> Floats:
    """Weights that go smoothly from 0 to 1."""
    return np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2


def hump_sums(values: Floats, hop: int) -> Floats:
    """Sums under Hann windows of two hops, one at each hop. Regular spikes count evenly in them."""
    blocks, up = values[: len(values) // hop * hop].reshape(-1, hop), rising(hop)
    sums: Floats = np.einsum("ij,j", blocks[:-1], up) + np.einsum("ij,j", blocks[1:], 1 - up)
    return sums


def level_of(samples: Samples) -> Reading:
    """The mean current. Neighbouring samples are not independent, so its error is that of whole blocks."""
    refuse_clipped(samples)
    current_a = samples.current_a[~samples.lost]
    if len(current_a) < max(_BLOCKS, len(samples) / 2):
        raise RunError(
            "the meter gave too few samples while the board held steady. Close other programs, check the "
            "meter's cable, and measure again."
        )
    hop = len(current_a) // _BLOCKS
    mean_a = mean_of(hump_sums(current_a, hop) / hop)
    return Reading(mean_a.value, 1.25 * mean_a.stderr)  # the humps overlap, and so scatter less


def refuse_clipped(samples: Samples) -> None:
    if samples.clipped.any():
        raise RunError(
            f"at {samples.time_s[samples.clipped][0]:.3f} s the board drew more than the meter's range. "
            "Lower --output-power, or use a higher range (scpi: --max-current) or another meter."
        )


def between(samples: Samples, start_s: float, end_s: float) -> Samples:
    first, last = samples.time_s.searchsorted([start_s, end_s])
    return samples[int(first) : int(last)]


class Tape:
    def __init__(self, chunks: Iterator[Samples]) -> None:
        self._chunks = chunks
        self._held = NO_SAMPLES

    def read(self, start_s: float, end_s: float) -> Samples:
        """`start_s` must not fall from one call to the next."""
        parts = [self._held]
        while not (len(parts[-1]) and parts[-1].time_s[-1] >= end_s) and (chunk := next(self._chunks, None)):
            parts.append(between(chunk, start_s, np.inf))
        self._held = between(join(parts), start_s, np.inf)
        return between(self._held, start_s, end_s)


class Trace:
    """Evenly spaced samples, each the mean of the step that starts at its time."""

    def __init__(self, samples: Samples, step_s: float, range_tops_a: tuple[float, ...] = ()) -> None:
        self.samples, self.step_s, self.lost = samples, step_s, samples.lost
        self.held = np.maximum.accumulate(np.where(self.lost, 0, np.arange(len(samples))))
        """For each sample, the newest one that is not lost."""
        self.current_a: Floats = np.nan_to_num(samples.current_a)[self.held]
        self._edges_s = np.append(samples.time_s, samples.time_s[-1] + step_s)
        self.charge_before_c = np.append(0.0, self.current_a.cumsum() * step_s)
        self.valid_before = np.append(0, (~self.lost).cumsum())
        self._range_tops_a = range_tops_a

    def charges_c(self, bounds_s: Floats) -> Floats:
        """From each bound to the next."""
        charges_c: Floats = np.diff(np.interp(bounds_s, self._edges_s, self.charge_before_c))
        return charges_c

    def switching_c(self, bounds_s: Floats) -> Floats:
        """From each bound to the next: what may be an error of the meter's changes of range."""
        up = np.zeros(len(self.current_a) - 1, np.bool_)
        for top_a in self._range_tops_a:
            over = self.current_a > top_a
            up |= over[1:] > over[:-1]
        at = np.flatnonzero(up) + 1
        return self._within(bounds_s, at, _SWITCHING_ERROR * self.step_s * self.current_a[at])

    def unknown_c(self, bounds_s: Floats) -> Floats:
        """From each bound to the next: by how much the newest sample may miss those lost after it."""
        at = np.flatnonzero(self.lost[:-1] > self.lost[1:]) + 1
        held = self.held[at - 1]
        jumps_a = np.abs(self.current_a[at] - self.current_a[held])
        return self._within(bounds_s, at, jumps_a * (at - held).astype(np.float64) * self.step_s)

    def _within(self, bounds_s: Floats, at: NDArray[np.intp], charges_c: Floats) -> Floats:
        sums_c: Floats = np.diff(np.append(0, charges_c.cumsum())[self._edges_s[at].searchsorted(bounds_s)])
        return sums_c

    def whole(self, bounds_s: Floats) -> Flags:
        """Whether no sample is lost, from each bound to the next."""
        at = self.samples.time_s.searchsorted(bounds_s)
        whole: Flags = np.diff(at - self.valid_before[at]) == 0
        return whole
