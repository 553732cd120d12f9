"""The charge of one step, from a train of like steps between two rests.

All that the board takes passes the meter in the end. So the charge from a settled rest to a settled rest is
right whatever the capacitors, the gap and the marker's skew are. The window opens and closes gradually, so
that it does not matter where the regulator's refresh spikes fall.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emulator.lab.instruments.samples import Flags, Floats
from emulator.lab.measuring.recording.batches import Logged
from emulator.lab.measuring.recording.findings import ERRORS, Finding
from emulator.lab.measuring.recording.floors import Floor
from emulator.lab.measuring.recording.trace import Trace, hump_sums, rising, spread

_TIMER_VARIANCE_S2 = 0.25e-12
"""The most that a timer adds by counting whole microseconds."""
_CURRENT_SCATTER = 0.01
"""Assumed: the most that a step's current varies from one to the next, where that cannot be seen."""
_EMPTY_FROM_CODE, _EMPTY_FROM_OTHERS = 0.5, 3.0
"""How far an empty Code step may be from the bookkeeping of a Code step, and of others, as a share. The
reference firmware works out a listening window by a long division, and copies what Produce made."""


class Train(NamedTuple):
    charge_c: Finding
    """Of one step, above the floor."""
    busy_s: float
    used: int
    discarded: int
    bounds_s: Floats
    """Of the steps in its first batch."""

    @property
    def steps(self) -> int:
        return self.used + self.discarded


def train_of(
    trace: Trace, batch: Logged, starts_s: Floats, bounds_s: Floats, sound: Flags, floor: Floor
) -> Train:
    """`starts_s` are of all the batch's steps; `bounds_s` and `sound` are of the train's."""
    floor_a, ramp_s, step_s = floor.current_a, batch.ramp_us / 1e6, trace.step_s
    # Each ramp ends with its rest, a gap before what follows.
    ends_s = starts_s[[batch.inner.start, -1]] - batch.gap_s - np.array([ramp_s, 0])
    first, last = trace.samples.time_s.searchsorted(ends_s)
    ramp, window_s = round(ramp_s / step_s), (last - first) * step_s - ramp_s
    weights = np.ones(last - first)
    weights[:ramp], weights[-ramp:] = rising(ramp), rising(ramp)[::-1]
    excess_c = (trace.current_a[first:last] - floor_a.value) * step_s

    # A step that lost samples is counted as its nearest sound neighbour.
    steps_c = trace.charges_c(bounds_s) - floor_a.value * np.diff(bounds_s)
    good, flawed = np.flatnonzero(sound), np.flatnonzero(~sound)
    mended_c = steps_c[good[np.abs(good - flawed[:, None]).argmin(axis=1)]] - steps_c[flawed]
    changes_c = np.diff(steps_c[good])
    busy_s, count = batch.busy_s[batch.inner], len(sound)
    # A capacitor smooths the steps' charges, but not the board's timing of them.
    timed = math.sqrt(max(busy_s.var(ddof=1) - _TIMER_VARIANCE_S2, 0)) / (busy_s.mean() or 1)
    own_c2 = _roughness(steps_c[good]) ** 2 - _roughness(floor.windows_c(np.diff(bounds_s).mean())) ** 2
    scatter_c, mean_c = math.sqrt(max(own_c2, 0)), abs(steps_c[good].mean())
    if (
        batch.gap_s < floor.settle_s
    ):  # then the windows show how the capacitor is refilled, more than the steps
        scatter_c = min(scatter_c, _CURRENT_SCATTER * mean_c)
    scatter_c = max(scatter_c, timed * mean_c)
    noise_c = floor.jitter_c(ramp_s) * math.sqrt(window_s / ramp_s)

    # Both ramps should lie on the floor. What is not noise may have lasted the whole window.
    humps_c = np.abs([hump_sums(part, ramp // 2)[0] for part in (excess_c[:ramp], excess_c[-ramp:])])
    off_a = np.maximum(humps_c - (ERRORS + 1) * floor.jitter_c(ramp_s / 2), 0).mean() / (ramp_s / 2)
    rests_s = np.array([ends_s[0], bounds_s[0], bounds_s[-1], ends_s[1]])
    total_c = Finding(
        float(weights @ excess_c + mended_c.sum()),
        math.hypot(scatter_c * math.sqrt(count + 2 * len(flawed)), noise_c),
        {
            "settling": float(off_a * window_s),
            "switching": float(trace.switching_c(ends_s + np.array([ramp_s, -ramp_s]) / 2)[0]),
            "loss": float(trace.unknown_c(rests_s)[::2].sum() + len(flawed) * np.abs(changes_c).max()),
        },
    )
    total_c -= Finding(0, floor_a.stderr, floor_a.biases).times(window_s)
    return Train(total_c.times(1 / count), float(busy_s.mean()), len(good), len(flawed), bounds_s)


def _roughness(values: Floats) -> float:
    """Their scatter, whatever their trend is while a capacitor fills."""
    return spread(np.diff(values, 2)) / math.sqrt(6)


def without_waking(train: Train, naps: Train) -> Train:
    """A train's window also holds the board's waking from the rest before it. `naps` holds nothing else."""
    waking_c = naps.charge_c.times(naps.steps / (naps.steps + 1))
    return train._replace(charge_c=train.charge_c - waking_c.times(1 / train.steps))


def pooled(trains: Sequence[Train]) -> Train:
    used, discarded = sum(each.used for each in trains), sum(each.discarded for each in trains)
    shares = [each.steps / (used + discarded) for each in trains]
    charge_c = sum(
        (each.charge_c.times(share) for each, share in zip(trains, shares, strict=True)), Finding(0)
    )
    busy_s = float(np.dot(shares, [each.busy_s for each in trains]))
    return Train(charge_c, busy_s, used, discarded, trains[0].bounds_s)


def bookkeeping_c(train: Train, batch: Logged, *, of_code: bool) -> Finding:
    """What the firmware spends around one step, from a train that left out the steps' work."""
    if batch.work == "dry":
        return train.charge_c
    share = _EMPTY_FROM_CODE if of_code else _EMPTY_FROM_OTHERS
    return train.charge_c.biased("bookkeeping", share * abs(train.charge_c.value))


def startup_of(cold: Train, warm: Train, sleep_a: Finding, idle_a: Finding) -> tuple[Finding, float]:
    """The whole charge of starting the radio's oscillator, and its time.

    It is what a radio step takes from sleep, beyond what it takes with the oscillator running.
    """
    wake_s = max(cold.busy_s - warm.busy_s, 0)
    floors_c = sleep_a.times(cold.busy_s) - idle_a.times(warm.busy_s)
    return cold.charge_c - warm.charge_c + floors_c, wake_s
