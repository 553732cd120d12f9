"""Calibration over pseudo-terminals, against terms that were worked out by hand."""

from dataclasses import replace

import pytest

from emulator.energy.library import load_profile
from emulator.errors import InputError, RunError
from emulator.lab.board.messages import require
from emulator.lab.measuring.calibration import Procedure, calibrate, fit_capture, profile_data, save_profile
from emulator.runs.result import PACKET_COUNTS
from emulator.runs.run import run
from emulator.scenarios.scenario import Scenario
from firmware_models.bench import Traits
from firmware_models.board import VirtualBoard
from tests.measure.benches import measure_errors
from tests.measure.rig import (
    BARE,
    JOULES,
    bench,
    measure,
    named,
    silent_misses,
    term_errors,
    true_parts_j,
    worst_error,
)

thorough = pytest.mark.thorough


@pytest.mark.parametrize(
    ("name", "kind", "traits"),
    [
        ("nrf52840-ble", "ppk2", Traits(capacitor_f=20e-6, marker_skew_s=200e-6)),
        ("cc2420", "ppk2", Traits(capacitor_f=6e-6, marker_wired=False)),
        pytest.param("nrf24l01p", "powershield", Traits(), marks=thorough),
    ],
)
def test_hidden_profiles_are_recovered_within_2_percent_and_unwarned(tmp_path, name, kind, traits):
    calibration = measure(tmp_path / "c.rjcap", name, kind, {"fields": (2,), "repeats": 60}, traits=traits)
    seen = calibration.observations
    assert seen.method == ("marker" if traits.marker_wired and kind == "ppk2" else "edges")
    errors = term_errors(name, calibration)
    assert errors == pytest.approx(dict.fromkeys(errors, 0), abs=0.02)
    for (term, field), fit in calibration.terms_j.items():
        parts = slice(2, 3) if field else slice(None)
        assert fit.values[parts] == pytest.approx(true_parts_j(name, term, field)[parts], rel=0.02)
    # Gaps are rounded to ticks, which must not show in it.
    assert seen.wake_s == pytest.approx(load_profile(name).radio.startup.time.si, abs=1e-6)
    assert [warning for warning in calibration.warnings if "PowerShield" not in warning] == []
    assert (calibration.settings["gap_s"] > 0.002) == (kind == "ppk2")


@thorough
@pytest.mark.parametrize("seed", [0, 12])
def test_any_bench_gives_each_term_within_2_percent_or_names_it(tmp_path, seed):
    assert silent_misses(*measure_errors(tmp_path, seed)) == {}


def test_a_gap_that_is_too_short_is_kept_and_warned_of(tmp_path):
    traits = Traits(shunt_ohm=100, refresh_c=0, marker_wired=False)
    calibration = measure(tmp_path / "c.rjcap", "nrf52840-ble", procedure={"gap_s": 0.001}, traits=traits)
    assert {batch.gap_us for _, batch in calibration.record.batches} == {1000}
    assert named("--gap 1 ms is too short", calibration.warnings)
    save_profile(profile_data(calibration), tmp_path / "short.yaml")
    result = run(Scenario(profile=str(tmp_path / "short.yaml"), trials=2))
    assert named("the calibration of short gave warnings", result.warnings)
    assert max(map(abs, term_errors("nrf52840-ble", calibration).values())) < 0.02


def test_firmware_without_dry_batches_still_gives_a_profile(tmp_path, monkeypatch):
    def check(board, batch, check=VirtualBoard._check):
        require(not batch.dry)
        check(board, batch)

    monkeypatch.setattr(VirtualBoard, "_check", check)
    calibration = measure(tmp_path / "c.rjcap", "nrf52840-ble", procedure={"fields": (2,)}, traits=BARE)
    assert silent_misses(term_errors("nrf52840-ble", calibration), calibration.warnings) == {}
    assert any(each.startswith("E_nc, GF(2) may") and "Flash" in each for each in calibration.warnings)


@pytest.mark.parametrize(
    ("method", "clock_error", "uart_a"),
    [
        pytest.param("marker", -0.02, 0, marks=thorough),
        pytest.param("edges", 0.02, 0, marks=thorough),
        ("edges", -0.02, 0.01),
    ],
)
def test_a_rough_board(tmp_path, method, clock_error, uart_a):
    traits = replace(
        BARE, ramp_s=400e-6, noise=0.03, sleep_clock_error=clock_error, untimed_s=80e-6, uart_a=uart_a
    )
    calibration = measure(tmp_path / "c.rjcap", "nrf52840-ble", procedure={"method": method}, traits=traits)
    assert worst_error("nrf52840-ble", calibration) < 0.02


def test_the_profile_gives_the_joules_and_times_of_the_hidden_one(tmp_path):
    """A board handles a frame and then sends it, so its slots match only if the handling takes no time."""
    hidden = tmp_path / "hidden.yaml"
    hidden.write_text("extends: cc2420\nmcu: {per_operation: null}")
    calibration = measure(tmp_path / "c.rjcap", hidden, procedure={"level_dbm": -10}, traits=BARE)
    save_profile(profile_data(calibration), tmp_path / "my.yaml")
    mine = load_profile(tmp_path / "my.yaml")
    assert {figure.kind for place, figure in mine.figures().items() if "terms" in place} == {"simulated"}
    assert mine.measurement["instrument"] == "Nordic PPK2"
    assert mine.measurement["date"] == calibration.capture.date
    for settings in ({"scheme": "none", "payload": 20}, {"scheme": "both", "n": 30}):
        ours, theirs = (
            run(Scenario(profile=profile, output_power=-10, trials=50, **settings), check=False)
            for profile in (tmp_path / "my.yaml", hidden)
        )
        # A meter sees each operation alone, so its terms cannot hold what coding beside the radio saves.
        counts, frame_us = theirs.tally.means, 192 + 32 * (17 + theirs.plan.setup.source_packet_bytes)
        frames = theirs.estimate(PACKET_COUNTS["sent"]).mean + counts.relay_listened
        awake_us = frames * frame_us + (counts.ack_windows + counts.relay_ack_windows) * (192 + 32 * 11)
        saved_j = JOULES * 1.8 * awake_us - sum(theirs.terms_j(role)["mcu"] for role in ("source", "relay"))
        assert (saved_j > 1e-12) == theirs.plan.setup.codes
        assert ours.energy_j.mean == pytest.approx(theirs.energy_j.mean + saved_j, rel=0.02)
        assert ours.duration_s.mean == pytest.approx(theirs.duration_s.mean, rel=0.02)


@thorough
def test_more_repeats_than_fit_one_message(tmp_path):
    calibration = measure(
        tmp_path / "c.rjcap", "nrf24l01p", procedure={"repeats": 301, "gap_s": 0.001}, traits=BARE
    )
    assert {each.used for each in calibration.observations.operations} == {301}
    assert worst_error("nrf24l01p", calibration) < 0.02


@pytest.mark.thorough
def test_a_slow_meter_gives_means(tmp_path):
    calibration = measure(tmp_path / "c.rjcap", "cc2420", "scpi", {"seconds": 2}, source_meter=True)
    assert calibration.observations.method == "mean"
    assert worst_error("cc2420", calibration) < 0.02
    assert silent_misses(term_errors("cc2420", calibration), calibration.warnings) == {}
    with pytest.raises(InputError, match="not made for --cut edges"):
        fit_capture(tmp_path / "c.rjcap", "edges")


@pytest.mark.parametrize(
    ("kind", "options", "method", "advice"),
    [
        ("scpi", {"source_meter": True}, "edges", "50 samples a second: too slow.*ppk2.*--cut mean"),
        ("powershield", {"settings": {"rate_hz": 5000}}, "edges", "too slow.*50kHz or more"),
        ("powershield", {}, "marker", "no logic input. Use --cut edges"),
        ("ina", {"period_s": 2}, "auto", "0.5 readings a second: too slow.*--seconds 80"),
    ],
)
def test_a_meter_that_will_not_do_is_refused_before_it_gives_power(tmp_path, kind, options, method, advice):
    with bench("cc2420", kind, **options) as (rig, meter), pytest.raises(InputError, match=advice):
        calibrate(rig, tmp_path / "c.rjcap", Procedure(method))
    assert kind == "ina" or meter.time_s == 0
    assert not list(tmp_path.iterdir())


def test_a_missing_marker_fails_when_asked_for_and_spares_the_last_capture(tmp_path):
    (tmp_path / "c.rjcap").write_text("the last one")
    with pytest.raises(RunError, match=r"c.unfinished.rjcap: the marker pin does not show.*--cut edges"):
        measure(
            tmp_path / "c.rjcap",
            "cc2420",
            "ppk2",
            {"method": "marker"},
            traits=replace(BARE, marker_wired=False),
        )
    assert (tmp_path / "c.rjcap").read_text() == "the last one"
    assert worst_error("cc2420", fit_capture(tmp_path / "c.unfinished.rjcap", "edges")) < 0.02


def test_a_board_beyond_the_range_is_an_error(tmp_path):
    (tmp_path / "loud.yaml").write_text("extends: cc2420\nradio: {transmit: {0 dBm: 80 mA}}")
    with pytest.raises(RunError, match="more than the meter's range"):
        measure(tmp_path / "c.rjcap", tmp_path / "loud.yaml", "powershield", traits=BARE)


def test_a_wrong_port_switches_the_power_off_and_leaves_nothing(tmp_path):
    with bench("cc2420") as (rig, meter), pytest.raises(InputError, match="none: cannot open"):
        calibrate(replace(rig, board=str(tmp_path / "none")), tmp_path / "c.rjcap")
    assert meter.time_s > 0 and meter.output_v == 0
    assert not list(tmp_path.iterdir())


def test_ctrl_c_switches_the_power_off(tmp_path):
    powered = []

    def interrupt(done, total):
        powered.append(meter.output_v)
        raise KeyboardInterrupt

    with bench("cc2420") as (rig, meter), pytest.raises(KeyboardInterrupt):
        calibrate(rig, tmp_path / "c.rjcap", progress=interrupt)
    assert [*powered, meter.output_v] == [3, 0]
