"""Every fault on every meter, over pseudo-terminals: a right result or a clear error, and the power off."""

import json
import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from emulator.errors import RunError
from emulator.lab.captures import open_capture, record, summarise
from emulator.lab.instruments import MeterSettings, open_meter
from firmware_models.meters import Fault, PulsedLoad
from tests.instruments.bench import METERS, SUPPLIES, bench, record_from, samples_of

STEADY_A = 0.012


def strike(name, kind, size=1, offset=0):
    """A bench whose fault comes half a second into the recording."""
    load = PulsedLoad(floor_a=STEADY_A, pulse_a=STEADY_A)
    # A sketch prints from the moment it has power, and must not run ahead while the port is opened.
    options = {"speed": 1} if METERS[name][0] == "ina" else {}
    return bench(name, load, faults=[Fault(kind, 0.55, size, offset)], **options)


def assert_right(capture):
    summary = summarise(capture)
    assert summary.charge_c == pytest.approx(STEADY_A * summary.duration_s, rel=0.005)
    assert summary.energy_j == pytest.approx(3 * summary.charge_c, rel=0.002)
    assert summary.max_current_a < 1.15 * STEADY_A  # The virtual PPK2 overshoots by 10 % once.
    return summary


@pytest.mark.parametrize(("kind", "size"), [("drop", 1), ("drop", 6), ("garbage", 7)])
@pytest.mark.parametrize("name", METERS)
@pytest.mark.thorough
def test_damaged_bytes_are_counted_and_cost_no_time(name, kind, size, tmp_path):
    # In the text streams, the offset is that of the current's decimal point.
    offset = {"adafruit": 110, "ina226_we": 108, "tillaart": 36, "millis": 33}.get(name, 2)
    with strike(name, kind, size, offset) as (device, spec):
        summary = assert_right(record_from(spec, tmp_path / "c.rjcap", 0.8))
    assert summary.duration_s == pytest.approx(0.8, abs=2.1e-4)
    assert summary.lost_samples > 0
    assert any("Lost samples" in warning for warning in summary.warnings)
    assert device.output_v == 0


@pytest.mark.parametrize("kind", ["drop", "garbage"])
@pytest.mark.parametrize("name", ["ppk2", "powershield", "powershield-text"])
def test_pulses_after_damage_are_on_time(name, kind, tmp_path):
    with bench(name, faults=[Fault(kind, 0.01, 101, 50)]) as (_, spec):
        samples = samples_of(record_from(spec, tmp_path / "c.rjcap", 0.4))
    late = samples[samples.time_s > 0.3]
    assert late.time_s[np.argmax(late.current_a > 6e-3)] == pytest.approx(0.348, abs=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("name", METERS)
def test_a_short_stall_changes_nothing(name, tmp_path):
    with strike(name, "stall", 0.15, 5) as (_, spec):
        summary = assert_right(record_from(spec, tmp_path / "c.rjcap", 0.7))
    assert (summary.lost_samples, summary.warnings) == (0, ())


@pytest.mark.parametrize(
    ("kind", "size", "message"),
    [
        ("stall", math.inf, "no valid sample for 0.6 s"),
        ("unplug", 1, "connection to the meter was lost"),
    ],
    ids=["stall", "unplug"],
)
@pytest.mark.parametrize("name", METERS)
@pytest.mark.thorough
def test_a_meter_that_goes_away_leaves_its_samples(name, kind, size, message, tmp_path):
    path = tmp_path / "c.rjcap"
    load = PulsedLoad(floor_a=STEADY_A, pulse_a=STEADY_A)
    with (
        bench(name, load, faults=[Fault(kind, 0.55, size, 5)], speed=1) as (device, spec),
        pytest.raises(RunError, match=f"{message}.* are kept in") as caught,
    ):
        record_from(spec, path, 5, timeout_s=0.6)
    summary = assert_right(open_capture(path))
    assert summary.duration_s > 0.15
    assert "stopped early" in summary.warnings[0]
    assert device.output_v == 0
    assert ("may still have power" in str(caught.value)) == (name in SUPPLIES)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("name", SUPPLIES)
def test_power_is_off_after_an_error_in_the_caller(name, error, tmp_path):
    with (
        bench(name) as (device, spec),
        pytest.raises(error),
        open_meter(spec, MeterSettings(volts=2.5)) as meter,
        record(meter, tmp_path / "c.rjcap") as recording,
    ):
        recording.wait_until(0.1)
        assert device.output_v == 2.5
        raise error
    assert device.output_v == 0
    assert summarise(open_capture(tmp_path / "c.rjcap")).duration_s >= 0.1


def test_a_second_ctrl_c_does_not_leave_the_power_on(monkeypatch):
    with (
        bench("ppk2") as (device, spec),
        pytest.raises(KeyboardInterrupt),
        open_meter(spec, MeterSettings(volts=3)) as meter,
    ):
        meter.start()

        def interrupt_once(data):
            monkeypatch.undo()
            raise KeyboardInterrupt

        monkeypatch.setattr(meter._line, "write", interrupt_once)
    assert device.output_v == 0


@pytest.mark.parametrize(
    ("number", "seconds", "code"),
    [(signal.SIGINT, [], 0), (signal.SIGTERM, ["--seconds", "60"], 130), (signal.SIGHUP, [], 0)],
)
def test_a_signal_to_the_command_switches_off_and_keeps_the_samples(number, seconds, code, tmp_path):
    path = tmp_path / "c.rjcap"
    with bench("ppk2", speed=1) as (device, spec):
        words = ["capture", "record", "--meter", spec, "--volts", "3", "--out", path, "--json", *seconds]
        with subprocess.Popen(
            [sys.executable, "-m", "emulator", *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            # A shell's background job starts with Ctrl-C ignored, and nohup with the hang-up.
            preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
        ) as process:
            assert b"Recording" in process.stderr.readline()
            while device.time_s < 0.3 and process.poll() is None:
                time.sleep(0.02)
            assert device.output_v == 3
            process.send_signal(number)
            output, errors = process.communicate(timeout=60)
    assert (process.returncode, device.output_v) == (code, 0), errors
    samples = summarise(open_capture(path)).samples
    assert samples > 10_000
    assert code or json.loads(output)["samples"] == samples
