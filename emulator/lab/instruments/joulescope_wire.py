"""Joins the streams of a Joulescope, which come apart and in pieces, by the number of each sample."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from emulator.lab.instruments.samples import NO_SAMPLES, Floats, Samples, even_times_s, join

CURRENT, VOLTAGE, MARKER = "s/i", "s/v", "s/gpi/0"
SIGNALS = (MARKER, VOLTAGE, CURRENT)
FULL_SCALE_A = 10.0
_LONGEST_WAIT_S = 1.0
_LONGEST_GAP_S = 10.0


class _Piece(NamedTuple):
    first: int
    """On the instrument's own counter, which goes up by `step` from one value to the next."""
    step: int
    values: Floats

    @property
    def end(self) -> int:
        return self.first + self.step * len(self.values)


class StreamJoiner:
    def __init__(self, rate_hz: float) -> None:
        self.fault: str | None = None
        self.unmarked = 0
        """Samples for which the state of the logic input never came."""
        self._rate_hz = rate_hz
        self._pieces: dict[str, list[_Piece]] = {signal: [] for signal in SIGNALS}
        self._next: int | None = None
        self._count = 0

    def feed(self, signal: str, message: Mapping[str, Any]) -> Samples:
        """Takes a value of the topic SIGNAL/!data, as pyjoulescope_driver gives it."""
        data, step = message["data"], int(message["decimate_factor"])
        if signal == CURRENT and (rate_hz := message["sample_rate"] / step) != self._rate_hz:
            self.fault = f"it samples at {rate_hz:g} Hz, not at the {self._rate_hz:g} Hz that it was set to"
        values = np.unpackbits(data, bitorder="little") if signal == MARKER else data
        if len(values):
            self._pieces[signal].append(_Piece(int(message["sample_id"]), step, values.astype(np.float64)))
        ready, currents = [], self._pieces[CURRENT]
        while currents and not self.fault and self._is_complete(currents[0]):
            ready.append(self._samples(currents.pop(0)))
        return join(ready)

    def _is_complete(self, piece: _Piece) -> bool:
        waited_s = (self._pieces[CURRENT][-1].end - piece.end) / piece.step / self._rate_hz
        others = (self._pieces[VOLTAGE], self._pieces[MARKER])
        return waited_s > _LONGEST_WAIT_S or all(pieces and pieces[-1].end >= piece.end for pieces in others)

    def _samples(self, piece: _Piece) -> Samples:
        gap = 0 if self._next is None else round((piece.first - self._next) / piece.step)
        if abs(gap) > _LONGEST_GAP_S * self._rate_hz:
            self.fault = "its count of samples jumped"
            return NO_SAMPLES
        current_a = np.append(np.full(max(gap, 0), math.nan), piece.values[max(-gap, 0) :])
        if not len(current_a):
            return NO_SAMPLES
        numbers = piece.end - piece.step * np.arange(len(current_a), 0, -1)
        marker = self._take(MARKER, numbers)
        self.unmarked += int((np.isnan(marker) & ~np.isnan(current_a)).sum())
        time_s = even_times_s(self._count, len(current_a), self._rate_hz)
        self._next, self._count = piece.end, self._count + len(current_a)
        clipped = abs(current_a) >= FULL_SCALE_A
        return Samples(
            time_s, current_a, clipped, (marker == 1).astype(np.uint8), self._take(VOLTAGE, numbers)
        )

    def _take(self, signal: str, numbers: np.ndarray[Any, Any]) -> Floats:
        """The signal's value at each of the rising `numbers`, or NaN. What lies before the last is let go."""
        values = np.full(len(numbers), math.nan)
        for piece in self._pieces[signal]:
            start, end = numbers.searchsorted([piece.first, piece.end])
            values[start:end] = piece.values[(numbers[start:end] - piece.first) // piece.step]
        self._pieces[signal] = [piece for piece in self._pieces[signal] if piece.end > numbers[-1]]
        return values
