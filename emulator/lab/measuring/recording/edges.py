"""Find a wrapped batch in a trace, by the marker pin or by the current, and then each of its steps."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.lab.instruments.samples import Flags, Floats
from emulator.lab.measuring.recording.batches import QUIET_GAPS, REST_GAPS, TICK_S, Logged
from emulator.lab.measuring.recording.trace import Trace

CLOCK_ERROR = 0.03
"""How far a board's clock may be off. An RC oscillator is within about 2 %."""
_DRIFT = 0.002
"""How much that error may change from one batch to the next."""
_UNTIMED_S = 400e-6
"""The most that a board spends on a step without timing it."""
_SLIP_S = 250e-6
"""Under the 640 µs that a PPK2 can lose unnoticed, and over the 31 µs tick of a sleep timer."""
_THRESHOLDS = 0.7 ** np.arange(1, 20)
_BEACONS_ALIKE = 0.25
_PLAIN_TO_SEE_S = 200e-6
_SPIKE_S, _SPIKE_C = 60e-6, 200e-9
"""A sleeping chip's regulator tops up its capacitor in spikes, which must not break a rest."""
_LEAST_BEACON_C = 400e-9
_LEAST_BEACON_SHARE = 0.1
"""Of its time. From sleep, most of it may be the oscillator's start, at a low current."""


class Anchors(NamedTuple):
    """When an early step of a batch began, and when its last did."""

    first_step: int
    first_s: float
    last_s: float


class Pulses(NamedTuple):
    """Indices of the first sample in each pulse, and of the first after it."""

    rises: NDArray[np.int64]
    falls: NDArray[np.int64]

    @classmethod
    def of(cls, high: Flags) -> "Pulses":
        edges = np.flatnonzero(np.diff(high, prepend=False, append=False))
        return cls(edges[::2], edges[1::2])

    def charges_c(self, trace: Trace) -> Floats:
        """Above the current just before each."""
        before_a = trace.current_a[np.maximum(self.rises - 1, 0)]
        ends_c = trace.charge_before_c[self.falls] - trace.charge_before_c[self.rises]
        charges_c: Floats = ends_c - before_a * (self.falls - self.rises) * trace.step_s
        return charges_c

    def without_spikes(self, trace: Trace) -> "Pulses":
        kept = ((self.falls - self.rises) * trace.step_s > _SPIKE_S) & (self.charges_c(trace) > _SPIKE_C)
        return Pulses(self.rises[kept], self.falls[kept])

    def calm_s(self, trace: Trace) -> Floats:
        """Before each pulse, and after the last. Lost samples do not count as calm."""
        valid = trace.valid_before
        calm_s: Floats = (valid[np.append(self.rises, -1)] - valid[np.append(0, self.falls)]) * trace.step_s
        return calm_s


def marker_of(trace: Trace, logic_input: int) -> Flags:
    assert trace.samples.logic is not None
    high: Flags = trace.samples.logic[trace.held] >> logic_input & 1 == 1
    return high


def _periods_s(batch: Logged) -> Floats:
    """From the start of each step to that of the next."""
    return batch.busy_s[:-1] + batch.gap_s


def _fits_span(batch: Logged, first_step: int, spans_s: Floats) -> Flags:
    periods_s = _periods_s(batch)[first_step:]
    excess_s, slack_s = spans_s - periods_s.sum(), CLOCK_ERROR * periods_s.sum()
    fits: Flags = (-slack_s < excess_s) & (excess_s < slack_s + _UNTIMED_S * len(periods_s))
    return fits


def by_marker(trace: Trace, batch: Logged, logic_input: int) -> Anchors | None:
    """The marker is high in every step, rests included, so the quiet periods keep it low for long."""
    pulses = Pulses.of(marker_of(trace, logic_input))
    quiet = np.flatnonzero(pulses.calm_s(trace) > QUIET_GAPS / 2 * batch.gap_s)
    firsts, lasts = quiet[quiet < len(pulses.rises)], quiet[quiet > 0] - 1
    # So does a train of steps that are briefer than a sample, but no such step passes for a beacon.
    lasts = lasts[(pulses.falls - pulses.rises)[lasts] * trace.step_s > _PLAIN_TO_SEE_S / 2]
    times_s = trace.samples.time_s[pulses.rises]
    pairs = np.argwhere(_fits_span(batch, 0, times_s[lasts] - times_s[firsts][:, None]))
    return Anchors(0, times_s[firsts[pairs[0, 0]]], times_s[lasts[pairs[0, 1]]]) if len(pairs) else None


def by_current(trace: Trace, batch: Logged) -> Anchors | None:
    """No level is known beforehand, so thresholds are tried from the peak down. The earliest find wins."""
    # A dip below zero is no floor, and would take the finest thresholds down with it.
    low_a, high_a = max(trace.current_a.min(), min(np.median(trace.current_a), 0)), trace.current_a.max()
    found: list[Anchors] = []
    for threshold_a in low_a + _THRESHOLDS * (high_a - low_a):
        pulses = Pulses.of(trace.current_a > threshold_a).without_spikes(trace)
        found += _beacons(trace, batch, pulses)
    # The last batch's report can pass for a beacon, but comes before this one's quiet and rest are over.
    earliest_s = trace.samples.time_s[0] + (QUIET_GAPS + REST_GAPS - 1) * batch.gap_s
    found = [anchors for anchors in found if anchors.first_s > earliest_s]
    # The exchanges on the serial line before and after a long batch can look like its beacons.
    inmost = (outer for outer in found if not any(_holds(batch, outer, inner) for inner in found))
    return min(inmost, key=lambda anchors: anchors.first_s, default=None)


def _holds(batch: Logged, outer: Anchors, inner: Anchors) -> bool:
    rest_s = REST_GAPS * batch.gap_s
    return outer.first_s + rest_s < inner.first_s and inner.last_s < outer.last_s + rest_s


def _beacons(trace: Trace, batch: Logged, pulses: Pulses) -> Iterator[Anchors]:
    """Two pulses like the beacon and like each other, each after a rest, with the steps between them."""
    busy_s, rest_s = batch.busy_s[-1], REST_GAPS * batch.gap_s
    rested, widths_s = (
        pulses.calm_s(trace) > rest_s - batch.gap_s,
        (pulses.falls - pulses.rises) * trace.step_s,
    )
    like = rested[:-1] & (widths_s > _LEAST_BEACON_SHARE * busy_s) & (widths_s < busy_s + rest_s / 2)
    like &= pulses.charges_c(trace) > _LEAST_BEACON_C
    # A rest follows the last beacon, and the first too unless the steps begin at once.
    lasts = np.flatnonzero(like & rested[1:])
    firsts = lasts if batch.ramp_us or batch.is_rest else np.flatnonzero(like)
    times_s = trace.samples.time_s[pulses.rises]
    for first, last in np.argwhere(_fits_span(batch, 1, times_s[lasts] - times_s[firsts][:, None])):
        pair = [firsts[first], lasts[last]]
        ends = zip(pulses.rises[pair], pulses.falls[pair], strict=True)
        heights_a = np.array([trace.current_a[rise:fall].mean() for rise, fall in ends])
        if all(np.ptp(sizes) < _BEACONS_ALIKE * sizes.max() for sizes in (heights_a, widths_s[pair])):
            yield Anchors(1, *times_s[pair])


def clock_ratio(batch: Logged, anchors: Anchors) -> float:
    """Seconds of the meter in one of the board."""
    return float((anchors.last_s - anchors.first_s) / _periods_s(batch)[anchors.first_step :].sum())


def _rises_s(trace: Trace, pulses: Pulses) -> Floats:
    rises = pulses.rises[~trace.lost[pulses.rises - 1]]
    return np.concatenate(([-np.inf], trace.samples.time_s[rises], [np.inf]))


def _late_s(rises_s: Floats, due_s: float) -> float:
    """How late the nearest of `rises_s` is."""
    after = rises_s.searchsorted(due_s)
    return float(min(rises_s[after - 1 : after + 1] - due_s, key=abs))


def _beacon_start_s(trace: Trace, batch: Logged, rises_s: Floats, found_s: float) -> float:
    """A beacon may begin with a current too low to be found. Its end is plain, and its length known."""
    busy_s = batch.busy_s[-1]
    first, last = trace.samples.time_s.searchsorted([found_s, found_s + busy_s + batch.gap_s / 2])
    charge_c = np.cumsum(trace.current_a[first:last] - trace.current_a[first:last].mean() / 2)
    due_s = trace.samples.time_s[first + charge_c.argmax()] - busy_s
    due_s = min(float(due_s), found_s)
    late_s = _late_s(rises_s, due_s)
    return due_s + late_s if abs(late_s) < batch.gap_s / 2 else due_s


def _counted_s(batch: Logged, sleep_ratio: float) -> Floats:
    """The periods as the board counts them, with its sleeps on the meter's clock."""
    periods_s = _periods_s(batch)
    asleep = np.ones(len(periods_s), np.bool_)
    asleep[batch.inner.start : -1] = asleep[1] = False
    counted_s: Floats = periods_s + (sleep_ratio - 1) * np.where(asleep, periods_s, batch.gap_s)
    return counted_s


def _expected_s(batch: Logged, anchors: Anchors, sleep_ratio: float | None) -> Floats:
    """The periods on the meter's clock. What the sleep clock leaves over passed uncounted at each step."""
    if sleep_ratio is None or batch.is_rest:
        return _periods_s(batch) * clock_ratio(batch, anchors)
    periods_s = _counted_s(batch, sleep_ratio)
    spanned_s = periods_s[anchors.first_step :]
    expected_s: Floats = periods_s + (anchors.last_s - anchors.first_s - spanned_s.sum()) / len(spanned_s)
    return expected_s


def missing_s(batch: Logged, starts_s: Floats, sleep_ratio: float) -> float:
    """By how much a batch is too short, though each sleep may be so by a tick. Samples went unnoticed."""
    shortest_s = (_counted_s(batch, sleep_ratio)[1:] - TICK_S).sum()
    return max(float(shortest_s - (starts_s[-1] - starts_s[1])), 0)


def follow(
    trace: Trace,
    batch: Logged,
    anchors: Anchors,
    high: Flags,
    marker: Flags | None,
    sleep_ratio: float | None,
    *,
    blurred: bool,
) -> tuple[Floats, Flags] | None:
    """When each step began, and whether it lasted as long as the board says. None if the track is lost.

    A step starts at the rising edge, of `marker` or else of the current's `high`, that is nearest to where it
    is due. One that leaves no edge starts when it is due, and is vouched for by the next edge. In a `blurred`
    train the steps' tails run together, and the current's edges would mislead.
    """
    # Capacitors hide the edge of a brief step, and a refresh spike can pass for it.
    current_s = _rises_s(trace, Pulses.of(high).without_spikes(trace))
    rises_s = current_s if marker is None else _rises_s(trace, Pulses.of(marker))
    shows = (batch.busy_s > _PLAIN_TO_SEE_S) & (not blurred) | (marker is not None)
    if marker is None:
        shows[[0, batch.inner.start - 1, -2]], shows[-1] = False, True  # a rest has no edge
        anchors = Anchors(1, *(_beacon_start_s(trace, batch, current_s, at_s) for at_s in anchors[1:]))
    periods_s = _expected_s(batch, anchors, sleep_ratio)
    starts_s = [anchors.first_s - periods_s[0]] * anchors.first_step + [anchors.first_s]
    slips_s, sure_s = dict.fromkeys(range(anchors.first_step + 1), 0.0), anchors.first_s
    for step in range(anchors.first_step + 1, len(shows)):
        due_s, last = starts_s[-1] + periods_s[step - 1], step == len(shows) - 1
        late_s = anchors.last_s - due_s if last else _late_s(rises_s, due_s)
        drift_s = _DRIFT * (due_s - sure_s)
        # A step can fall between two samples. After a long rest, the drift would give it the next edge.
        anothers = not last and batch.busy_s[step] < trace.step_s and late_s > periods_s[step] / 2
        if seen := shows[step] and not anothers and abs(late_s) <= batch.gap_s / 2 + drift_s:
            slips_s[step], sure_s = late_s * (abs(late_s) > _SLIP_S + drift_s), due_s + late_s
        elif last and batch.ramp_us and marker is None:
            # A train is counted whole, so the board's clock will do to place its steps.
            return anchors.first_s + np.append(0, periods_s.cumsum()) - periods_s[0], np.ones_like(shows)
        elif last:
            return None
        starts_s.append(sure_s if seen else due_s)
    # A marker that comes late must not cut into the steps.
    skew_s = 0.0 if marker is None else -_late_s(current_s, starts_s[-1])
    skew_s *= 0 < skew_s < batch.gap_s
    return np.array(starts_s) - skew_s, _on_time(slips_s, len(starts_s))


def _on_time(slips_s: dict[int, float], steps: int) -> Flags:
    """Lost samples bring an edge forward for good. One that a spike or a tail moved is made up for later."""
    on_time, unpaired = np.ones(steps, np.bool_), list[tuple[slice, float]]()
    for before, step in pairwise(slips_s):
        if unpaired and slips_s[step] and abs(unpaired[-1][1] + slips_s[step]) < _SLIP_S:
            unpaired.pop()
        elif slips_s[step]:
            unpaired.append((slice(before, step), slips_s[step]))
    for between, slip_s in unpaired:
        on_time[between] = slip_s > 0
    return on_time
