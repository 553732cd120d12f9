"""A capacitor behind a meter's shunt: the meter sees each change of the board's current late."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from emulator.lab.instruments.samples import Flags, Floats

_AT_ONCE_S = 1e-12
_HYSTERESIS = 0.8
"""Assumed: a meter returns to a lower range at this share of that range's top."""


class Shunts(NamedTuple):
    """A meter's ranges, from the lowest."""

    ohms: tuple[float, ...]
    tops_a: tuple[float, ...] = ()


SHUNTS = {
    # The nominal values of the constants R0 to R4 that a PPK2 reports. Each range ends at 50 mV.
    "ppk2": Shunts((1000, 100, 10, 1, 0.05), (50e-6, 500e-6, 5e-3, 50e-3)),
    # Assumed, after the decades of a Joulescope's ranges: each ends at 20 mV.
    "joulescope": Shunts((1111, 111, 11, 1, 0.1), (18e-6, 180e-6, 1.8e-3, 20e-3)),
    "ina": Shunts((0.1,)),  # that of the common modules
}
OTHER_SHUNTS = Shunts((10,))
"""Assumed for every other meter."""


class _Stretch(NamedTuple):
    """The meter's current is `load_a + excess_a × exp(−t / tau_s)`."""

    start_s: float
    charge_c: float
    load_a: float
    excess_a: float
    tau_s: float
    marker: bool


class Supply:
    """The exact response to a load that changes in steps. All that the load takes passes the meter."""

    def __init__(self, shunts: Shunts, capacitor_f: float, *, inrush: bool) -> None:
        self.end_s = 0.0
        self._shunts, self._capacitor_f, self._inrush = shunts, capacitor_f, inrush
        self._charge_c = self._current_a = 0.0
        self._range = 0
        self._stretches = [_Stretch(-1.0, 0.0, 0.0, 0.0, 1.0, False)]

    def draw(self, duration_s: float, load_a: float, marker: bool) -> None:
        while duration_s > 0:
            ohms = self._shunts.ohms[self._range]
            tau_s, excess_a = max(ohms * self._capacitor_f, _AT_ONCE_S), self._current_a - load_a
            way, edge_a = self._way_out(load_a)
            out_s = tau_s * math.log(max(excess_a / (edge_a - load_a), 1)) if way else math.inf
            lasts_s = min(out_s, duration_s)
            self._stretches.append(_Stretch(self.end_s, self._charge_c, load_a, excess_a, tau_s, marker))
            settled = -math.expm1(-lasts_s / tau_s)
            self.end_s += lasts_s
            self._charge_c += load_a * lasts_s + excess_a * tau_s * settled
            self._current_a -= excess_a * settled
            duration_s -= lasts_s
            if lasts_s == out_s:
                self._range += way
                self._current_a = edge_a * (ohms / self._shunts.ohms[self._range] if self._inrush else 1)

    def _way_out(self, load_a: float) -> tuple[int, float]:
        """Whether this load takes the meter a range up or down, and at what current."""
        tops_a, at = self._shunts.tops_a, self._range
        if self._capacitor_f and at < len(tops_a) and load_a > tops_a[at]:
            return 1, tops_a[at]
        # Without the inrush, a loop up and down two different slopes would not conserve charge.
        if at and load_a < (bottom_a := tops_a[at - 1] * (_HYSTERESIS if self._inrush else 1)):
            return -1, bottom_a
        return 0, 0.0

    def take(self, start_s: float, end_s: float) -> "Drawn":
        """What was drawn between two times. All that is earlier is forgotten."""
        first = bisect_right(self._stretches, start_s, key=lambda each: each.start_s) - 1
        del self._stretches[: max(first, 0)]
        last = bisect_left(self._stretches, end_s, key=lambda each: each.start_s)
        return Drawn(*np.array(self._stretches[: last + 1]).T)


class Drawn(NamedTuple):
    start_s: Floats
    charge_c: Floats
    load_a: Floats
    excess_a: Floats
    tau_s: Floats
    marker: Floats

    def _index(self, times_s: Floats) -> np.typing.NDArray[np.intp]:
        return np.maximum(self.start_s.searchsorted(times_s, "right") - 1, 0)

    def charge_until_c(self, times_s: Floats) -> Floats:
        at = self._index(times_s)
        into_s, tau_s = times_s - self.start_s[at], self.tau_s[at]
        tail_c = self.excess_a[at] * tau_s * np.expm1(-np.minimum(into_s / tau_s, 40))
        charge_c: Floats = self.charge_c[at] + self.load_a[at] * into_s - tail_c
        return charge_c

    def marker_at(self, times_s: Floats) -> Flags:
        high: Flags = (self.marker[self._index(times_s)] > 0) & (times_s >= 0)
        return high
