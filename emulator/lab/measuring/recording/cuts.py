"""Cut a capture into the steps of its batches, and give the charge of each.

A step's window opens a quarter of a gap before its edge, and closes where the next one opens. So the
windows hold every ramp and tail, and their sum does not depend on where exactly an edge was seen.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Literal

import numpy as np

from emulator.errors import InputError, RunError
from emulator.inputs.units import format_si
from emulator.lab.captures import Capture
from emulator.lab.instruments.samples import Flags, Floats, MeterInfo, Samples
from emulator.lab.measuring.recording import edges
from emulator.lab.measuring.recording.batches import LAG_S, QUIET_GAPS, REST_GAPS, Logged
from emulator.lab.measuring.recording.floors import Floor, floor_of
from emulator.lab.measuring.recording.trace import Tape, Trace, between, refuse_clipped, spread
from emulator.lab.measuring.recording.trains import Train, train_of, without_waking

Method = Literal["auto", "marker", "edges", "mean"]

LEAST_RATE_HZ = 10_000
"""Two samples in the shortest radio operation, which with its ramp takes about 200 µs."""
FAST_METERS = "a ppk2, a joulescope, or a powershield at --rate 50kHz or more"
LEAD_GAPS = 0.25
_NOISE_MARGIN = 6
_SHARE_OF_BEACON = 0.02
_RISE_SAMPLES = 3
_LAGS_KEPT = 15
_PPK2_TOPS_A = (50e-6, 500e-6, 5e-3, 50e-3)


def can_cut(info: MeterInfo) -> bool:
    fast = info.evenly_spaced and (info.rate_hz or 0) >= LEAST_RATE_HZ
    return fast and not info.settings.get("timing_error_s")


def refuse_method(info: MeterInfo, method: Method, instead: str = "") -> None:
    """Refuse a meter that cannot tell single steps apart. `instead` is what else would work."""
    if error_s := info.settings.get("timing_error_s"):
        raise InputError(
            f"at this rate, the meter ({info.instrument}) moves edges by up to {format_si(error_s, 's')}: "
            f"too slow to tell single operations apart. Use {FAST_METERS}.{instead}"
        )
    if not can_cut(info):
        raise InputError(
            f"this meter ({info.instrument}) gives {info.rate_hz:.3g} samples a second: too slow to tell "
            f"single operations from each other and from serial traffic. Use {FAST_METERS}.{instead}"
        )
    if method == "marker" and not info.logic_inputs:
        raise InputError(f"--cut marker: this meter ({info.instrument}) has no logic input. Use --cut edges.")


def range_tops_a(info: MeterInfo) -> tuple[float, ...]:
    """Where the meter changes range, if that is known."""
    return _PPK2_TOPS_A if "PPK2" in info.instrument else ()


@dataclass(frozen=True)
class Cut:
    """One batch. Arrays are for the steps between its beacons."""

    bounds_s: Floats
    charges_c: Floats
    """The floor included."""
    switching_c: Floats
    """How much of each may be due to the meter's changes of range."""
    sound: Flags
    """False where samples were lost, whether or not the meter noticed."""
    lost_samples: int
    rest_a: float
    """Late in the last rest. NaN if samples were lost there."""
    train: Train | None
    wake_c: float | None
    """The whole charge of starting the oscillator, if the cutter was told how long that takes."""
    late: bool
    """It lies after the board's answer, where the next batch may lie as well."""

    def above_c(self, floor_a: float) -> Floats:
        above_c: Floats = self.charges_c - floor_a * np.diff(self.bounds_s)
        return above_c


class Cutter:
    """Takes the batches of a capture in their order. With `auto`, the first one settles the method."""

    def __init__(self, info: MeterInfo, chunks: Iterator[Samples], method: Method, wake_s: float = 0) -> None:
        assert info.rate_hz
        self.method = method
        self.logic_input: int | None = None
        self.floors: dict[bool, Floor] = {}
        """By `standby`: from the latest batch that was all rest."""
        self._info, self._tape, self._step_s, self._wake_s = info, Tape(chunks), 1 / info.rate_hz, wake_s
        self._done_s = 0.0
        self._sleep_ratio: float | None = None
        self._lags_s: deque[float] = deque(maxlen=_LAGS_KEPT)
        """By how much the latest batches ended after their answers: the least that the samples lagged."""

    def cut(self, batch: Logged) -> Cut:
        ended_s = batch.answered_s + (median(self._lags_s) if self._lags_s else 0)
        try:
            return self._cut(batch, ended_s)
        except RunError:
            # What is left of it must not pass for the next batch.
            self._done_s = max(self._done_s, ended_s - batch.elapsed_us / 2e6)
            raise

    def _cut(self, batch: Logged, ended_s: float) -> Cut:
        """`ended_s` is when the batch was over at the latest, if the samples lagged as they usually do."""
        samples = self._tape.read(max(batch.asked_s, self._done_s), batch.answered_s + LAG_S)
        trace = Trace(samples, self._step_s, range_tops_a(self._info)) if len(samples) else None
        if not (trace and (anchors := self._find(trace, batch))):
            raise self._not_found(batch)
        gap_s = batch.gap_s
        late = anchors.first_s > ended_s
        if _may_be_anothers(trace, batch, anchors, ended_s):
            raise self._not_found(batch)
        rest = between(samples, anchors.last_s - gap_s - batch.busy_s[-2] / 2, anchors.last_s - gap_s / 2)
        high = trace.current_a > _threshold_a(trace, batch, anchors.last_s, rest)
        marker = None if self.logic_input is None else edges.marker_of(trace, self.logic_input)
        blurred = bool(batch.ramp_us) and gap_s < self.floor(batch.standby).settle_s
        if not (
            track := edges.follow(trace, batch, anchors, high, marker, self._sleep_ratio, blurred=blurred)
        ):
            raise self._not_found(batch)
        starts_s, on_time = track
        self._done_s = starts_s[-1] + batch.busy_s[-1] + gap_s
        if not late:
            self._lags_s.append(max(self._done_s - batch.answered_s, 0))
        whole = between(samples, starts_s[0], self._done_s)
        refuse_clipped(whole)
        if batch.is_rest:
            # It ends well short of the board's waking.
            end_s = starts_s[-1] - 2 * gap_s - batch.busy_s[-1]
            self.floors[batch.standby] = floor_of(trace, starts_s[1] + batch.busy_s[1], end_s)
            self._sleep_ratio = edges.clock_ratio(batch, anchors)
        bounds_s = starts_s[batch.inner.start : -1] - LEAD_GAPS * gap_s
        sound = on_time[batch.inner] & trace.whole(bounds_s)
        train = None
        if batch.ramp_us:
            refuse_lossy(sound, bounds_s[0])
            train = train_of(trace, batch, starts_s, bounds_s, sound, self.floor(batch.standby))
            if sound.all() and self._sleep_ratio:  # a loss among steps that leave no edge shows only thus
                share = 2 * edges.missing_s(batch, starts_s, self._sleep_ratio) / float(np.ptp(bounds_s))
                charge_c = train.charge_c.biased("loss", share * abs(train.charge_c.value))
                train = train._replace(charge_c=charge_c)
        # The rest's later half, short of the board's waking at its end.
        rest_s = starts_s[-1] - 1.5 * gap_s - np.array([batch.busy_s[-2] / 2, 0])
        woken = self._wake_s and batch.standby and on_time[0]
        return Cut(
            bounds_s,
            trace.charges_c(bounds_s),
            trace.switching_c(bounds_s),
            sound,
            int(whole.lost.sum()),
            float(trace.charges_c(rest_s)[0] / np.ptp(rest_s)) if trace.whole(rest_s)[0] else np.nan,
            train,
            _wake_c(trace, batch, starts_s, self._wake_s, self.floor(True)) if woken else None,
            late,
        )

    def floor(self, standby: bool) -> Floor:
        if standby not in self.floors:
            raise RunError("its resting current was not found. Measure again on an idle host.")
        return self.floors[standby]

    def _find(self, trace: Trace, batch: Logged) -> edges.Anchors | None:
        if self.method != "edges":
            known = self.logic_input
            for number in range(self._info.logic_inputs) if known is None else [known]:
                if anchors := edges.by_marker(trace, batch, number):
                    self.method, self.logic_input = "marker", number
                    return anchors
        if self.method == "marker":
            return None
        if anchors := edges.by_current(trace, batch):
            self.method = "edges"
        return anchors

    def _not_found(self, batch: Logged) -> RunError:
        causes = "Check that the meter is the board's only supply. Large capacitors need a longer --gap."
        if self.method == "marker":
            causes = "Check the marker's wire and the logic port's VCC, or use --cut edges."
        return RunError(
            f"the {'marker pin' if self.method == 'marker' else 'current'} does not show the steps that the "
            f"board ran after {batch.asked_s:.2f} s. {causes} If samples were lost, measure again on an idle "
            "host."
        )


def cut_all(
    capture: Capture, batches: Sequence[Logged], method: Method, wake_s: float = 0
) -> tuple[Cutter, dict[int, Cut]]:
    """By its place in `batches`, the best attempt at each job, in the order of the jobs."""
    cutter = Cutter(capture.info, capture.chunks(), method, wake_s)
    attempts: dict[int, list[tuple[int, Cut]]] = {}
    last = {place if batch.job is None else batch.job: place for place, batch in enumerate(batches)}
    late_jobs: list[int] = []
    for place, batch in enumerate(batches):
        job = place if batch.job is None else batch.job
        found = attempts.setdefault(job, [])
        try:
            found.append((place, cut := cutter.cut(batch)))
            late_jobs = [*late_jobs, job] if cut.late else []
        except RunError as error:
            # If one batch took the beacons of the next, so did each after it, until this one found none left.
            for shifted in late_jobs:
                attempts[shifted].pop()
            for failed in (job, *late_jobs):
                if not attempts[failed] and place >= last[failed]:
                    raise RunError(f"{capture.path}: {error}") from None
            late_jobs = []
    best = dict(min(found, key=lambda each: _flaws(each[1])) for found in attempts.values())
    naps = [best.pop(place).train for place in list(best) if batches[place].work == "naps"]
    for place, cut in best.items():
        if cut.train and naps and naps[0]:
            best[place] = replace(cut, train=without_waking(cut.train, naps[0]))
    return cutter, best


def _may_be_anothers(trace: Trace, batch: Logged, found: edges.Anchors, ended_s: float) -> bool:
    """Whether the batch may lie before what was found, unseen for lost samples. All beacons are alike."""
    start_s, span_s = trace.samples.time_s[0], found.last_s - found.first_s
    if found.last_s <= ended_s or found.first_s - span_s < start_s:
        return False
    if found.first_s > ended_s:
        return not trace.whole(np.array([start_s, found.first_s]))[0]
    # Its last beacon and the next batch's first pass for it, if its own first is lost.
    reach_s = (REST_GAPS + 1) * batch.gap_s + 2 * edges.CLOCK_ERROR * span_s
    return not trace.whole(found.first_s - span_s + np.array([-reach_s, reach_s]))[0]


def _flaws(cut: Cut) -> tuple[float, int, int]:
    """A loss in a train's rests spoils no step, but can cost more than one that does."""
    unsound = int(np.sum(~cut.sound))
    unknown_c = cut.train.charge_c.biases["loss"] if cut.train and (unsound or cut.lost_samples) else 0
    return unknown_c, unsound, cut.lost_samples


def refuse_lossy(sound: Flags, from_s: float) -> None:
    if sound.sum() < max(3, len(sound) / 2):
        raise RunError(
            f"samples were lost in {np.sum(~sound)} of the {len(sound)} operations from {from_s:.2f} s. "
            "Close other programs, check the meter's cable, and measure again."
        )


def _threshold_a(trace: Trace, batch: Logged, beacon_s: float, rest: Samples) -> float:
    """The current above which a step is under way. The beacon also shows whether the wiring will do."""
    rest_a = rest.current_a[~rest.lost] if not rest.lost.all() else trace.current_a
    # Medians, which refresh spikes do not move.
    floor_a = float(np.median(rest_a))
    noise_a = spread(rest_a - floor_a)
    lasts_s = max(batch.busy_s[-1], trace.step_s)
    bounds_s = beacon_s + np.array([-LEAD_GAPS * batch.gap_s, lasts_s + batch.gap_s / 2])
    beacon_a = float(trace.charges_c(bounds_s)[0] - floor_a * np.ptp(bounds_s)) / lasts_s
    if beacon_a <= _NOISE_MARGIN * noise_a:
        lost = "" if trace.whole(bounds_s).all() else " Samples were lost there, so measure again."
        raise RunError(
            "the current does not rise when the board's receiver is on. Check that the meter is the board's "
            f"only supply, and which way round it is wired.{lost}"
        )
    return floor_a + max(_NOISE_MARGIN * noise_a, _SHARE_OF_BEACON * beacon_a)


def _lag_s(trace: Trace, beacon_s: float, idle_a: float) -> float:
    """From the start of a beacon to a sharp edge of the same charge."""
    bounds_s = beacon_s + trace.step_s * np.array([0, _RISE_SAMPLES, _RISE_SAMPLES + 1])
    rising_a, risen_a = trace.charges_c(bounds_s) / np.diff(bounds_s) - idle_a
    if risen_a <= max(rising_a, 0) or not trace.whole(bounds_s).all():
        return 0.0
    return float(1 - max(rising_a, 0) / risen_a) * _RISE_SAMPLES * trace.step_s


def _wake_c(trace: Trace, batch: Logged, starts_s: Floats, wake_s: float, idle: Floor) -> float | None:
    """From within the first quiet period to within the first rest, less both floors.

    It misses what the supply's capacitors give up, but the earliest captures hold nothing better.
    """
    idle_a = idle.current_a.value
    margin_s, woken_s = QUIET_GAPS / 4 * batch.gap_s, starts_s[0] + _lag_s(trace, starts_s[1], idle_a)
    bounds_s = np.append(woken_s - wake_s - margin_s * np.array([2, 1]), [woken_s + margin_s, starts_s[1]])
    if not trace.whole(bounds_s).all():
        return None
    asleep_c, waking_c, _ = trace.charges_c(bounds_s)
    return float(waking_c - asleep_c - idle_a * margin_s)
