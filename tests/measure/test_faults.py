"""Whatever happens to the meter or its samples, the result is right or the error is clear."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from emulator.errors import RunError
from emulator.lab.board import Send
from emulator.lab.captures import open_capture, summarise
from emulator.lab.measuring.calibration import Point, Procedure, calibrate, fit_capture
from emulator.lab.measuring.recording.session import Session
from firmware_models.bench import Traits
from firmware_models.meters import Fault
from tests.measure.rig import (
    BARE,
    bench,
    copy_with,
    losing,
    measure,
    named,
    silent_misses,
    term_errors,
    worst_error,
)

NAME = "nrf52840-ble"
METHODS = ["marker", "edges"]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return measure(tmp_path_factory.mktemp("clean") / "c.rjcap", NAME, traits=BARE)


@pytest.fixture
def refit(clean, tmp_path):
    return lambda change, method: fit_capture(copy_with(clean.capture, tmp_path / "c.rjcap", change), method)


@pytest.mark.parametrize(("kind", "fault", "size"), [("ppk2", "drop", 259), ("powershield", "garbage", 41)])
def test_a_batch_that_lost_samples_is_run_again(tmp_path, monkeypatch, kind, fault, size):
    def run(session, batch, job, run=Session.run, **options):
        if batch.steps[3:4] == (Send(251),) and not batch.dry and not struck:
            struck.append(job)
            meter._faults.append(Fault(fault, meter.time_s + 0.12, size, 333))
        return run(session, batch, job, **options)

    struck = []
    monkeypatch.setattr(Session, "run", run)
    with bench(NAME, kind, traits=BARE) as (rig, meter):
        calibration = calibrate(rig, tmp_path / "c.rjcap", Procedure(repeats=30, fields=(256,)))
    assert [batch.job for _, batch in calibration.record.batches].count(struck[0]) == 2
    assert {each.discarded for each in calibration.observations.operations} == {0}
    assert named("run again because the meter lost samples", calibration.warnings)
    assert worst_error(NAME, calibration) < 0.02


@pytest.mark.thorough
def test_a_short_stall_does_no_harm(tmp_path):
    calibration = measure(tmp_path / "c.rjcap", NAME, faults=[Fault("stall", 2.0, 0.3, 5)], traits=BARE)
    assert worst_error(NAME, calibration) < 0.02


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault("unplug", 2.0), "connection to the meter was lost"),
        (Fault("stall", 2.0, math.inf), "no valid sample"),
    ],
)
def test_a_meter_that_goes_is_blamed_and_its_samples_are_kept(tmp_path, fault, message):
    with pytest.raises(RunError, match=f"{message}.*kept in"):
        measure(tmp_path / "c.rjcap", NAME, faults=[fault], settings={"timeout_s": 1.0})
    assert summarise(open_capture(tmp_path / "c.unfinished.rjcap")).duration_s == pytest.approx(2, abs=0.1)


@pytest.mark.thorough
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noticed", [True, False])
def test_an_operation_that_lost_samples_is_left_out(clean, refit, method, noticed):
    bounds_s = clean.operations(("tx", 0))[-1].bounds_s
    calibration = refit(losing(bounds_s[5] + 0.001, 64, noticed=noticed), method)
    flawed = {each.point: each.discarded for each in calibration.observations.operations if each.discarded}
    assert flawed == {Point("tx", 251): 1}
    assert "Operations left out because samples were lost in them: 1." in calibration.warnings
    assert worst_error(NAME, calibration) < 0.02


def test_an_unnoticed_loss_among_steps_without_edges_is_warned_of(clean, refit):
    bounds_s = clean.operations(("nc", 256))[0].bounds_s
    calibration = refit(losing(bounds_s[5], 128, noticed=False), "edges")
    assert any(each.startswith("E_nc, GF(256)") and "were lost" in each for each in calibration.warnings)


@pytest.mark.thorough
@settings(max_examples=8)
@given(st.floats(0, 1), st.sampled_from([64, 128, 320, 6400]), st.booleans(), st.sampled_from(METHODS))
def test_a_loss_anywhere(clean, refit, share, count, noticed, method):
    at_s = 0.4 + share * (clean.record.batches[-1][1].answered_s - 0.4)
    try:
        calibration = refit(losing(at_s, count, noticed=noticed), method)
    except RunError as error:
        assert "measure again" in str(error)
    else:
        assert silent_misses(term_errors(NAME, calibration), calibration.warnings) == {}


def test_sharp_refresh_spikes_pass_for_neither_noise_nor_steps(tmp_path):
    calibration = measure(tmp_path / "c.rjcap", NAME, "powershield", traits=Traits(capacitor_f=0))
    errors = term_errors(NAME, calibration)
    assert errors == pytest.approx(dict.fromkeys(errors, 0), abs=0.02)


def smoothed(time_constant_s):
    weight = 1e-5 / time_constant_s
    return lambda samples: replace(samples, current_a=lfilter([weight], [1, weight - 1], samples.current_a))


@pytest.mark.thorough
@pytest.mark.parametrize("method", METHODS)
def test_capacitors_that_the_rests_were_not_made_for_are_harmless_or_warned_of(refit, method):
    for time_constant_s in (0.3e-3, 1e-3):
        assert worst_error(NAME, refit(smoothed(time_constant_s), method)) < 0.02
    slow = refit(smoothed(3e-3), "marker")
    assert silent_misses(term_errors(NAME, slow), slow.warnings) == {}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gain", [0, -1])
def test_a_meter_that_is_bypassed_or_reversed(refit, method, gain):
    with pytest.raises(RunError, match="only supply"):
        refit(lambda samples: replace(samples, current_a=gain * samples.current_a), method)


def test_the_marker_is_found_on_any_input(refit):
    calibration = refit(lambda samples: replace(samples, logic=samples.logic << 5 | 0b1001), "auto")
    assert (calibration.observations.method, calibration.observations.logic_input) == ("marker", 5)
