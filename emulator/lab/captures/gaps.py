"""The charge in long runs of lost samples.

A straight line would stake a whole gap on two samples, either of which may lie in a burst. So a long gap
takes the mean of as many valid samples on either side as it has lost.
"""

import numpy as np
from numpy.typing import NDArray

from emulator.lab.instruments.samples import Floats

LONG_GAP_SAMPLES = 10
_MOST_A_SIDE = 100_000
"""Keeps the memory constant."""


class LongGaps:
    """Give `add` all valid samples in order, then call `settle`. The totals are beyond a straight line's."""

    def __init__(self) -> None:
        self.charge_c = 0.0
        self.energy_j = self.priced_c = 0.0
        """Of the gaps whose voltage is known."""
        self._currents_a: list[Floats] = [np.empty(0)]
        self._held = 0
        self._open: list[Floats] = [np.empty((0, 5))]

    def add(self, current_a: Floats) -> None:
        self._currents_a.append(current_a)
        self._held += len(current_a)
        if self._held > 3 * _MOST_A_SIDE:
            self.settle(ended=False)

    def note(
        self, before: NDArray[np.intp], lost: Floats, lasts_s: Floats, line_a: Floats, volts: Floats
    ) -> None:
        """Gaps that come `before` these of the samples to be added next. `line_a` is their line's mean."""
        self._open.append(np.column_stack((self._held + before, lost, lasts_s, line_a, volts)))

    def settle(self, *, ended: bool = True) -> None:
        current_a, gaps = np.concatenate(self._currents_a), np.concatenate(self._open)
        ripe = ended | (gaps[:, 0] + _MOST_A_SIDE <= self._held)
        if ripe.any():
            place, lost, lasts_s, line_a, volts = gaps[ripe].T
            reach = np.minimum(lost, _MOST_A_SIDE)
            first, end = np.clip([place - reach, place + reach], 0, self._held).astype(np.intp)
            sums_a = np.append(0.0, current_a.cumsum(dtype=np.float64))
            extra_c = ((sums_a[end] - sums_a[first]) / (end - first) - line_a) * lasts_s
            self.charge_c += float(extra_c.sum())
            self.energy_j += float(np.nansum(extra_c * volts))
            self.priced_c += float(extra_c[~np.isnan(volts)].sum())
        dropped = max(self._held - 2 * _MOST_A_SIDE, 0)
        self._currents_a, self._held = [current_a[dropped:]], self._held - dropped
        self._open = [gaps[~ripe] - (dropped, 0, 0, 0, 0)]
