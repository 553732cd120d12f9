"""A capture of version 1 has no trains and no dry batches. It still gives a profile."""

from dataclasses import asdict, replace

import pytest

from emulator.lab.board import AwaitAck, Code, Listen, Send
from emulator.lab.instruments import open_meter
from emulator.lab.measuring.calibration import Point, Procedure, fit_capture, profile_data, save_profile
from emulator.lab.measuring.recording.batches import plain_batch, wrapped
from emulator.lab.measuring.recording.session import session
from firmware_models.bench import Traits
from tests.measure.rig import BARE, bench, named, silent_misses, term_errors

NAME = "nrf52840-ble"
STEPS = {
    Point("sleep"): None,
    Point("idle"): None,
    **{Point("tx", size): Send(size) for size in (8, 170, 251)},
    **{Point("rx", size): Listen(size) for size in (8, 170, 251)},
    Point("ack"): AwaitAck(),
    **{Point("nc", size, rows, 256): Code(256, rows, size) for rows in (8, 32) for size in (60, 120, 240)},
}
_KEYS = ("asked_s", "answered_s", "elapsed_us", "busy_us", "gap_us", "repeat", "standby")


def record_as_version_1(path, traits, gap_s):
    with (
        bench(NAME, traits=traits) as (rig, _),
        open_meter(rig.meter, rig.settings) as meter,
        session(meter, rig.board, path, marker=True) as running,
    ):
        board, batches = running.connection.identity, []
        for point, step in STEPS.items():
            batch = plain_batch([step] * 12 if step else [], gap_s, 0, standby=point.standby)
            logged = running.run(wrapped(batch, board, 0 if step else 0.5), 0)[1]
            batches.append((point, {key: getattr(logged, key) for key in _KEYS}))
        procedure = asdict(Procedure(repeats=10, gap_s=gap_s, level_dbm=0))
        note = {"procedure": procedure, "board": asdict(board), "batches": batches, "version": 1}
        running.recording.add_notes({"calibration": note})
    return path


@pytest.mark.parametrize(
    ("traits", "gap_s"),
    [(replace(BARE, marker_skew_s=0), 0.003), pytest.param(Traits(), 0.002, marks=pytest.mark.thorough)],
)
def test_its_terms_are_right_or_named(tmp_path, traits, gap_s):
    path = record_as_version_1(tmp_path / "old.rjcap", traits, gap_s)
    for method in ("marker", "edges"):
        calibration = fit_capture(path, method)
        errors = term_errors(NAME, calibration)
        assert silent_misses(errors, calibration.warnings) == {}
        assert max(abs(errors["E_tx"]), abs(errors["E_rx"])) < 0.02
        assert named("start-up", calibration.warnings) and named("E_nc, GF(256)", calibration.warnings)
        assert calibration.observations.wake_s == pytest.approx(854e-6, abs=2e-6)  # whatever the ticks
        save_profile(profile_data(calibration), tmp_path / "old.yaml")
