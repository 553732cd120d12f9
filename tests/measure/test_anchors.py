"""A batch is cut where it ran, or not at all, though the batches around it look just like it."""

from dataclasses import replace

import numpy as np
import pytest

from emulator.errors import RunError
from emulator.lab.captures import open_capture
from emulator.lab.captures.store import CaptureWriter
from emulator.lab.instruments.samples import MeterInfo, Samples, even_times_s
from emulator.lab.measuring.recording import edges
from emulator.lab.measuring.recording.batches import Logged
from emulator.lab.measuring.recording.cuts import cut_all
from emulator.lab.measuring.recording.trace import Trace

RATE_HZ, STEP_US, GAP_US, QUIET_US, SERIAL_S = 100_000, 10, 2000, 20_000, 0.03
REST_US, BEACON_US = 12_000, 2000
IDLE = (REST_US, BEACON_US, 500_000, BEACON_US)
WORK = (REST_US, BEACON_US, *[500] * 10, REST_US, BEACON_US)


def drawn(batches_us, lag_s=0.0):
    """The samples, the log, and when each step began. The host sees the samples `lag_s` late."""
    log, starts_s, now_s = [], [], 0.3
    count = round(RATE_HZ * (1 + sum(sum(each) / 1e6 + 0.3 for each in batches_us)))
    current_a, logic = np.full(count, 1e-3), np.zeros(count, np.uint8)
    for job, busy_us in enumerate(batches_us):
        offsets_us = QUIET_US + np.append(0, np.cumsum(np.add(busy_us, GAP_US)))
        starts_s.append(now_s + SERIAL_S + offsets_us[:-1] / 1e6)
        for start_s, lasts_us in zip(starts_s[-1], busy_us, strict=True):
            step = slice(first := round(start_s * RATE_HZ), first + lasts_us // STEP_US)
            current_a[step], logic[step] = 1e-3 if lasts_us >= REST_US else 6e-3, 1
        elapsed_us = int(offsets_us[-1]) + QUIET_US
        asked_s, now_s = now_s, now_s + 2 * SERIAL_S + elapsed_us / 1e6
        log.append(Logged(asked_s - lag_s, now_s - lag_s, elapsed_us, busy_us, GAP_US, 1, True, job))
    return (
        Samples(even_times_s(0, count, RATE_HZ), current_a, np.zeros(count, np.bool_), logic),
        log,
        starts_s,
    )


def first_steps_s(path, samples, log, method):
    """By its place in the log, where the work of each batch that counts was found to begin."""
    writer = CaptureWriter(path, MeterInfo("drawn", RATE_HZ, evenly_spaced=True, logic_inputs=1))
    writer.write(samples)
    writer.close([])
    cuts = cut_all(open_capture(path), log, method)[1]
    return {place: cut.bounds_s[0] + GAP_US / 4e6 for place, cut in cuts.items() if place}


def spoil(samples, starts_s, current_a):
    """Take away a batch's last rest and beacon."""
    gone = (samples.time_s > starts_s[-2] - 0.001) & (samples.time_s < starts_s[-1] + 0.004)
    samples.current_a[gone], samples.logic[gone] = current_a, 0


@pytest.mark.parametrize("method", ["edges", "marker"])
@pytest.mark.parametrize("lag_s", [0, 0.18])
def test_a_batch_that_lost_a_beacon_does_not_take_those_of_its_neighbours(tmp_path, method, lag_s):
    samples, log, starts_s = drawn([IDLE, *[WORK] * 6], lag_s)
    spoil(samples, starts_s[2], np.nan)
    log[5:] = replace(log[5], job=2), replace(log[6], job=4)
    found_s = first_steps_s(tmp_path / "c.rjcap", samples, log, method)
    assert found_s == pytest.approx({place: starts_s[place][2] for place in (1, 3, 4, 5)}, abs=1e-4)


@pytest.mark.parametrize("method", ["edges", "marker"])
def test_a_shift_that_no_lost_sample_gave_away_is_refused(tmp_path, method):
    """The batch that is left without beacons was run again, so nothing else would show it."""
    samples, log, starts_s = drawn([IDLE, *[WORK] * 3, IDLE, WORK])
    spoil(samples, starts_s[1], 1e-3)
    log[-1] = replace(log[-1], job=3)
    with pytest.raises(RunError, match="measure again"):
        first_steps_s(tmp_path / "c.rjcap", samples, log, method)


def test_a_step_between_two_samples_does_not_take_the_edge_of_the_rest_after_it():
    samples, (batch,), (starts_s,) = drawn([(REST_US, BEACON_US, 336_000, *[0] * 100, 336_000, BEACON_US)])
    trace, batch = Trace(samples, 1 / RATE_HZ), replace(batch, ramp_us=80_000)
    anchors, marker = edges.by_marker(trace, batch, 0), edges.marker_of(trace, 0)
    found_s, on_time = edges.follow(trace, batch, anchors, trace.current_a > 2e-3, marker, 1.0, blurred=True)
    assert found_s == pytest.approx(starts_s, abs=2e-5)
    assert on_time.all()


def test_the_last_beacon_of_a_batch_and_the_first_of_the_next_do_not_pass_for_a_batch(tmp_path):
    """From one to the other is as long as this batch is, and its steps leave no edge that would tell."""
    brief = (REST_US, BEACON_US, 20_000, *[0] * 39, REST_US, BEACON_US)
    samples, log, starts_s = drawn([IDLE, brief, WORK, brief])
    samples.current_a[abs(samples.time_s - starts_s[1][1]) < 0.003] = np.nan
    log[3] = replace(log[3], job=1)
    found_s = first_steps_s(tmp_path / "c.rjcap", samples, log, "edges")
    assert found_s == pytest.approx({place: starts_s[place][2] for place in (2, 3)}, abs=1e-4)


def test_of_two_flawed_trains_the_one_with_less_charge_in_doubt_counts(tmp_path):
    """The first is lost from within its beacon, whose current is then held far into the rest."""
    train = (REST_US, BEACON_US, 20_000, *[500] * 10, 20_000, BEACON_US)
    samples, log, starts_s = drawn([IDLE, train, train])
    for from_s, lasts_s in ((starts_s[1][1] + 0.0019, 0.015), (starts_s[2][6] + 0.001, 0.0005)):
        samples.current_a[(samples.time_s > from_s) & (samples.time_s < from_s + lasts_s)] = np.nan
    log[1:] = [replace(batch, job=1, ramp_us=10_000) for batch in log[1:]]
    assert list(first_steps_s(tmp_path / "c.rjcap", samples, log, "marker")) == [2]
