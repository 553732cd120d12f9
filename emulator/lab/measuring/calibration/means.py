"""Charges from a meter that is too slow for single steps: (mean current − floor) × period."""

from itertools import groupby

import numpy as np

from emulator.errors import RunError
from emulator.lab.captures import Capture
from emulator.lab.measuring.calibration.record import MEAN_QUIET_US, Point, Record
from emulator.lab.measuring.recording.batches import QUIET_GAPS, TICK_S, Logged
from emulator.lab.measuring.recording.cuts import range_tops_a
from emulator.lab.measuring.recording.findings import Finding
from emulator.lab.measuring.recording.trace import Tape, Trace, level_of
from emulator.lab.measuring.recording.trains import Train

# A mean is taken late in its batch, so that a meter's lag cannot put what came before into it.
_FROM, _TO = 0.35, 0.95
_HALF_TICK_S = TICK_S / 2
_CLOCK_ERROR = 0.003
"""Assumed for the clock that times the gaps: a crystal, or an RC oscillator that is calibrated."""


def read_means(
    capture: Capture, record: Record
) -> tuple[dict[bool, Finding], list[tuple[Point, Logged, Train]]]:
    """The floors by `standby`, and each other batch as a train."""
    tape, floors_a, levels = Tape(capture.chunks()), {}, []
    for point, batch in _promptest(record):
        quiet_s = (MEAN_QUIET_US if record.version > 1 else QUIET_GAPS * batch.gap_us) / 1e6
        steps_s = batch.elapsed_us / 1e6 - 2 * quiet_s
        span_s = batch.answered_s - quiet_s - (1 - _FROM) * steps_s, batch.asked_s + quiet_s + _TO * steps_s
        level_a = _level_a(capture, tape, span_s)
        if point.term not in ("sleep", "idle"):
            levels.append((point, batch, level_a, steps_s / (batch.repeat * len(batch.busy_us)), span_s))
        elif record.version > 1:
            floors_a[batch.standby] = level_a
        else:  # the board woke between many short sleeps
            floors_a[batch.standby] = level_a.biased("release", floors_a.get(False, level_a).value)
    if len(floors_a) < 2:
        return floors_a, []

    trains = []
    for point, batch, level_a, period_s, span_s in levels:
        charge_c = (level_a - floors_a[batch.standby]).times(period_s)
        busy_s, count = float(batch.busy_s.mean()) / batch.repeat, round((span_s[1] - span_s[0]) / period_s)
        trains.append((point, batch, Train(charge_c, busy_s, count, 0, np.array(span_s))))
    untimed_s = _untimed_s(trains)
    return floors_a, [
        (point, batch, _retimed(train, batch, untimed_s.get(point.term, 0))) for point, batch, train in trains
    ]


def _promptest(record: Record) -> list[tuple[Point, Logged]]:
    """Of each job, the attempt that the host's times place best."""
    jobs = groupby(
        enumerate(record.batches), lambda each: each[0] if each[1][1].job is None else each[1][1].job
    )
    return [
        min((entry for _, entry in attempts), key=lambda entry: entry[1].answered_s - entry[1].asked_s)
        for _, attempts in jobs
    ]


def _level_a(capture: Capture, tape: Tape, span_s: tuple[float, float]) -> Finding:
    samples = tape.read(*span_s)
    try:
        level_a = Finding(*level_of(samples))
    except RunError as error:
        raise RunError(f"{capture.path}: {error}") from None
    if not (tops_a := range_tops_a(capture.info)):
        return level_a
    lasts_s = span_s[1] - span_s[0]
    switching_c = Trace(samples, lasts_s / len(samples), tops_a).switching_c(np.array(span_s))[0]
    return level_a.biased("switching", float(switching_c) / lasts_s)


def _untimed_s(trains: list[tuple[Point, Logged, Train]]) -> dict[str, float]:
    """By term: the bookkeeping, which the board does not time. It draws what coding does."""
    coded = [train for point, batch, train in trains if point.term == "nc" and batch.work == "done"]
    longest = max(coded, key=lambda train: train.busy_s, default=None)
    if not (longest and longest.charge_c.doubt < 0.5):
        return {}
    return {
        point.term: max(train.charge_c.value * longest.busy_s / longest.charge_c.value - train.busy_s, 0)
        for point, batch, train in trains
        if batch.work != "done"
    }


def _retimed(train: Train, batch: Logged, untimed_s: float) -> Train:
    period_s = train.busy_s + batch.gap_s
    charge_c = train.charge_c.times(1 + (untimed_s - _HALF_TICK_S) / period_s)
    share = _HALF_TICK_S / period_s + _CLOCK_ERROR * batch.gap_s / period_s
    return train._replace(charge_c=charge_c.biased("timing", share * abs(charge_c.value)))
