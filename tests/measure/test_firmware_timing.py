"""Calibration from the real firmware's instructions, ticks and bookkeeping, which no fitted model made."""

from statistics import fmean

import pytest

from emulator.lab.board.messages import field_bits
from emulator.lab.measuring.calibration import Procedure, calibrate, profile_data
from emulator.lab.measuring.calibration.result import term_label
from emulator.lab.measuring.runs import emulate_for_board, measured_run
from emulator.scenarios.scenario import Scenario
from firmware_models.bench import Traits
from tests.firmware.boards import hex_file, need_unicorn
from tests.measure.rig import silent_misses

pytestmark = pytest.mark.thorough


@pytest.fixture(scope="module")
def model():
    need_unicorn()
    from tests.measure import firmware_bench

    return firmware_bench


def true_c(chip, board, point):
    if point.term == "nc":
        wanted = field_bits(point.field), point.rows, point.size_bytes
        return fmean(
            charge_c for arguments, charge_c in chip.above_c("nc", warm=False) if arguments == wanted
        )
    calls = chip.above_c("tx" if point.term == "tx" else "rx", warm=True)
    if point.term == "tx":
        return fmean(charge_c for arguments, charge_c in calls if arguments[1] == point.size_bytes)
    window_us = board.ack_bits if point.term == "ack" else 8 * point.size_bytes + board.overhead_bits
    return fmean(charge_c for arguments, charge_c in calls if arguments[0] == window_us)


def true_startup_c(chip):
    return fmean(charge_c for arguments, _, charge_c, _ in chip.calls["hal_radio_standby"] if arguments[0])


def calibration_errors(chip, calibration):
    errors = {"start-up": calibration.observations.wake_c.value / true_startup_c(chip) - 1}
    for key, term in calibration.terms_j.items():
        each = (
            term.at(seen.point).value / (3 * true_c(chip, calibration.record.board, seen.point)) - 1
            for seen in calibration.operations(key)
        )
        errors[term_label(*key)] = max(each, key=abs)
    return errors


@pytest.mark.parametrize(
    ("board", "gap_s", "marker"), [("nrf52840dk", 0.003, True), ("microbit", None, False)]
)
def test_the_terms_are_what_the_firmwares_functions_take(tmp_path, model, board, gap_s, marker):
    with model.firmware_bench(hex_file(board), traits=Traits(marker_wired=marker)) as (rig, chip):
        calibration = calibrate(rig, tmp_path / "c.rjcap", Procedure(repeats=20, fields=(2,), gap_s=gap_s))
    errors = calibration_errors(chip, calibration)
    assert silent_misses(errors, calibration.warnings) == {}
    # The coefficients make GF(2) scatter, which is warned of. The mean of these very steps is still right.
    for seen in calibration.observations.operations:
        truth_c = true_c(chip, calibration.record.board, seen.point)
        assert seen.charge_c.value == pytest.approx(truth_c, rel=0.02), seen.point
    assert abs(errors["start-up"]) < 0.02
    assert all(warning.startswith(("E_nc, GF(2)", "--gap 3 ms")) for warning in calibration.warnings)
    true_s = fmean(lasts_s for arguments, *_, lasts_s in chip.calls["hal_radio_standby"] if arguments[0])
    assert calibration.observations.wake_s == pytest.approx(true_s, rel=0.02)
    assert "startup" in profile_data(calibration)["radio"]


def run_errors(chip, result):
    return {
        f"E_{term}": result.trials_j[term].sum() / (3 * sum(c for _, c in chip.above_c(term, warm=True))) - 1
        for term in ("tx", "nc")
    }


def test_a_measured_run_bills_the_nodes_work_alone(tmp_path, model):
    scenario, role = Scenario(profile="nrf52840-ble", scheme="both", field=16, trials=3), "relay"
    with model.firmware_bench(hex_file("nrf52840dk")) as (rig, chip):
        result = measured_run(emulate_for_board(scenario, role), role, rig, tmp_path / "run.rjcap")
    assert run_errors(chip, result) == pytest.approx({"E_tx": 0, "E_nc": 0}, abs=0.02)
