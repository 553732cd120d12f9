"""Find the bursts of a capture: the stretches in which the current is above a threshold.

The floor is the mean current outside them. So floor × duration, plus the charge of all bursts above the
floor, is the charge of the capture. That does not hold for a floor that the user states, nor where the
current dips far below zero, since the floor leaves dips out, nor for what is estimated in a long gap.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.lab.captures.capture import Capture
from emulator.lab.captures.integral import Integral, Stretch
from emulator.lab.captures.levels import Levels
from emulator.lab.instruments.samples import Floats

MIN_GAP_S = 200e-6
LISTED_LIMIT = 10_000
# The columns of a table of runs. "Before" and "after" are the samples next to a run, which hold its edges.
_START, _BEFORE_S, _BEFORE_C, _BEFORE_FLAWED, _END, _AFTER_S, _AFTER_C, _AFTER_FLAWED, _PEAK = range(9)


class Burst(NamedTuple):
    start_s: float
    end_s: float
    charge_c: float
    """Above the floor."""
    peak_a: float
    whole: bool
    """False if the capture starts or ends within it, or if any of its samples is lost or clipped."""


@dataclass(frozen=True)
class Bursts:
    threshold_a: float
    floor_a: float | None
    """None if the current never falls to the threshold. Charges are then above 0 A."""
    count: int
    listed: list[Burst]
    """The first ones, in order of time."""


def find_bursts(
    capture: Capture, threshold_a: float, *, min_gap_s: float = MIN_GAP_S, limit: int = LISTED_LIMIT
) -> Bursts:
    """`Summary.threshold_a` suits most captures. Bursts no more than `min_gap_s` apart are one."""
    kept: Floats = np.empty((0, 9))
    newest, sums, count, first_s, stretch = kept, np.zeros(9), 0, None, None
    levels = Levels()
    for stretch in Integral(capture):
        levels.add(stretch.current_a)
        first_s = float(stretch.time_s[0]) if first_s is None else first_s
        runs = _merged(np.vstack((newest, _runs(stretch, threshold_a))), min_gap_s)
        closed, newest = runs[:-1], runs[-1:]  # The newest may go on in the next stretch.
        sums, count = sums + closed.sum(axis=0), count + len(closed)
        kept = np.vstack((kept, closed[: limit - len(kept)]))
    if stretch is None or first_s is None:
        return Bursts(threshold_a, None, 0, [])
    sums, last_s = sums + newest.sum(axis=0), float(stretch.time_s[-1])
    quiet_s = last_s - first_s - (sums[_AFTER_S] - sums[_BEFORE_S])
    quiet_c = stretch.charge_c[-1] - (sums[_AFTER_C] - sums[_BEFORE_C])
    if abs(quiet_c) < 1e-12 * abs(stretch.charge_c[-1]):  # only the rounding of that difference
        quiet_c = 0.0
    found_a = float(quiet_c / quiet_s) if quiet_s > 1e-9 * (last_s - first_s) else None
    if found_a is not None and (bands := levels.bands()).dip_share:
        found_a = _mean_between_a(capture, bands.dip_a, threshold_a)
    floor_a = found_a if capture.stated_floor_a is None else capture.stated_floor_a
    # The samples beside a burst lie on the floor that was found, so a stated one counts only within it.
    lift_a = (found_a or 0) - (floor_a or 0)
    listed = [
        Burst(
            run[_START],
            run[_END],
            run[_AFTER_C]
            - run[_BEFORE_C]
            - (found_a or 0) * (run[_AFTER_S] - run[_BEFORE_S])
            + lift_a * (run[_END] - run[_START]),
            run[_PEAK],
            run[_AFTER_FLAWED] == run[_BEFORE_FLAWED] and first_s < run[_START] and run[_END] < last_s,
        )
        for run in np.vstack((kept, newest))[:limit].tolist()
    ]
    return Bursts(threshold_a, floor_a, count + len(newest), listed)


def _mean_between_a(capture: Capture, low_a: float, high_a: float) -> float | None:
    """Over the steps that start and end between two levels."""
    time_s = charge_c = 0.0
    for stretch in Integral(capture):
        within = (stretch.current_a >= low_a) & (stretch.current_a <= high_a)
        steps = within[1:] & within[:-1]
        time_s += float(np.diff(stretch.time_s)[steps].sum())
        charge_c += float(np.diff(stretch.charge_c)[steps].sum())
    return charge_c / time_s if time_s else None


def _runs(stretch: Stretch, threshold_a: float) -> Floats:
    time_s, current_a, charge_c, flawed = stretch
    edges = np.flatnonzero(np.diff(current_a > threshold_a, prepend=False, append=False))
    if not len(edges):
        return np.empty((0, 9))
    first, last = edges[::2], edges[1::2] - 1
    before, after = np.maximum(first - 1, 0), np.minimum(last + 1, len(time_s) - 1)
    return np.column_stack(
        (
            *((time_s[before] + time_s[first]) / 2, time_s[before], charge_c[before], flawed[before]),
            *((time_s[last] + time_s[after]) / 2, time_s[after], charge_c[after], flawed[after]),
            np.maximum.reduceat(current_a, first),
        )
    )


def _merged(runs: Floats, min_gap_s: float) -> Floats:
    if not len(runs):
        return runs
    # The nanosecond keeps rounding from deciding a gap of exactly `min_gap_s`.
    apart = runs[1:, _START] - runs[:-1, _END] > min_gap_s + 1e-9
    first, last = np.flatnonzero(np.append(True, apart)), np.flatnonzero(np.append(apart, True))
    peaks_a = np.maximum.reduceat(runs[:, _PEAK], first)
    return np.column_stack((runs[first, :_END], runs[last, _END:_PEAK], peaks_a))
