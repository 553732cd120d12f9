"""What reaches the board: whatever a last user left, only the stated voltage, and nothing afterwards."""

import math
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from emulator import stopping
from emulator.errors import InputError, RunError
from emulator.lab.captures import open_capture, record, summarise
from emulator.lab.instruments import MeterSettings, endings, open_meter
from firmware_models.meters import PulsedLoad
from tests.instruments.bench import SUPPLIES, bench, record_from, steady

ALARM = "POWER-OFF NOT CONFIRMED"
thorough = pytest.mark.thorough


class Watched(PulsedLoad):
    """Notes each voltage that it is given."""

    def __init__(self):
        super().__init__(floor_a=0.01, pulse_a=0.01)
        self.supplied = []

    def supply(self, volts):
        self.supplied.append(volts)
        super().supply(volts)

    def since_off(self):
        return set(self.supplied[self.supplied.index(0) :])


@pytest.fixture(autouse=True)
def forget_last_words():
    yield
    stopping.last_words().clear()


ON_AT_8_V = {"OUTP": 1.0, "SOUR:VOLT": 8.0}
ASKEW = {"FORM:DATA": "REAL", "SENS:CURR:REL": 0.004, "SENS:CURR:NPLC": 10.0, "SENS:CURR:RANG": 1e-6}
LISTING = {"SOUR:VOLT:MODE": "LIST", "TRIG:COUN": 3.0}
SHIELD = ["htc", "volt 3300m", "trigdelay 30", "acqtime 1m", "pwrend on", "pwr on"]


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("source meter", {"left": LISTING}),
        ("source meter", {"left": {**ON_AT_8_V, **ASKEW, "SOUR:FUNC": "CURR", "SYST:RSEN": 1.0}}),
        ("2450", {"left": {**ON_AT_8_V, **ASKEW, "SENS:CURR:RSEN": 1.0, "SOUR:VOLT:READ:BACK": 0.0}}),
        pytest.param("powershield", {"left": SHIELD}, marks=thorough),
        ("powershield", {"firmware": "1.0.1"}),
        pytest.param("ppk2", {"left_on_v": 5.0, "streaming": True}, marks=thorough),
        ("joulescope", {"model": "js110"}),
    ],
)
def test_only_the_stated_voltage_reaches_the_board(name, state, tmp_path):
    load = Watched()
    with bench(name, load, **state) as (device, spec):
        del load.supplied[:-1]
        summary = summarise(record_from(spec, tmp_path / "c.rjcap", 0.1))
    assert (load.since_off(), device.output_v) == ({0, 3}, 0)
    assert summary.mean_current_a == pytest.approx(0.01, rel=0.005)
    assert summary.warnings == ()


@thorough
def test_a_multimeter_is_reset_too(tmp_path):
    with bench("multimeter", steady(0.01), left={**ASKEW, "TRIG:COUN": 5.0}) as (_, spec):
        summary = summarise(record_from(spec, tmp_path / "c.rjcap", 0.1))
    assert summary.mean_current_a == pytest.approx(0.01, rel=0.005)


@thorough
@pytest.mark.parametrize("name", ["source meter", "2450"])
def test_the_rear_terminals_stay_chosen(name, tmp_path):
    with bench(name, left={"ROUT:TERM": "REAR"}) as (device, spec):
        record_from(spec, tmp_path / "c.rjcap", 0.05)
    assert (device.settings["ROUT:TERM"], device.errors) == ("REAR", [])


@pytest.mark.parametrize(
    ("name", "state", "message"),
    [
        ("source meter", {"left": LISTING, "ignored": ["*RST", "SOUR:VOLT:MODE "]}, "reports LIST"),
        pytest.param("2450", {"ignored": ["SOUR:VOLT:ILIM "]}, "reports 0.000105", marks=thorough),
        pytest.param("powershield", {"ignored": ["volt 3"]}, "reports 3.3 V", marks=thorough),
        pytest.param("powershield", {"refused": ["pwr off"]}, "refused `pwr off`", marks=thorough),
        pytest.param("ppk2", {"error_v": 0.5}, "reports 3.5 V", marks=thorough),
        pytest.param("ppk2", {"ignored": ["11"]}, "source and ampere mode", marks=thorough),
    ],
)
def test_a_setting_that_does_not_take_keeps_the_output_off(name, state, message, tmp_path):
    load = Watched()
    with bench(name, load, **state) as (_, spec), pytest.raises(RunError, match=message):
        record_from(spec, tmp_path / "c.rjcap", 0.1)
    assert set(load.supplied) == {0}


def test_a_2450_that_speaks_tsp_is_left_alone():
    with (
        bench("2450", language="TSP") as (_, spec),
        pytest.raises(InputError, match="Command Set"),
        open_meter(spec, MeterSettings(volts=3)),
    ):
        pass


@pytest.mark.parametrize("error_v", [0.3, pytest.param(-0.3, marks=thorough)])
@pytest.mark.parametrize("name", ["source meter", pytest.param("2450", marks=thorough), "joulescope"])
def test_a_wrong_voltage_is_cut_before_the_caller_hears_of_it(name, error_v):
    with bench(name, error_v=error_v) as (device, spec), open_meter(spec, MeterSettings(volts=3)) as meter:
        with pytest.raises(RunError, match=f"reports {3 + error_v:g}.* V, but --volts is 3 V"):
            meter.start()
            for _ in range(10_000):
                meter.read()
        assert device.output_v == 0


@thorough
def test_a_voltage_that_gives_way_later_is_cut_and_the_samples_are_kept(tmp_path):
    load = PulsedLoad(floor_a=0.01, pulse_a=0.5, pulse_s=0.2, period_s=1)
    with bench("2450", load, sags=True) as (device, spec), pytest.raises(RunError, match=r"0\.6 V.*kept in"):
        record_from(spec, tmp_path / "c.rjcap", 1)
    assert device.output_v == 0
    assert summarise(open_capture(tmp_path / "c.rjcap")).duration_s > 0.3


STUCK = {
    "powershield": {"refused": ("pwr off", "targrst")},
    "powershield-text": {"ignored": ("pwr off",)},
    "source meter": {"ignored": ("OUTP 0",)},
    "2450": {"refused": ("OUTP 0",)},
    "joulescope": {"ignored": ("s/i/range/mode off",)},
}


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("powershield", None),
        ("joulescope", KeyboardInterrupt()),
        pytest.param("powershield-text", KeyboardInterrupt(), marks=thorough),
        pytest.param("source meter", InputError("The board is mute."), marks=thorough),
        pytest.param("2450", ZeroDivisionError(), marks=thorough),
    ],
)
def test_power_that_stays_on_is_the_first_thing_said(name, error, tmp_path):
    path = tmp_path / "c.rjcap"
    with (
        bench(name) as (device, spec),
        pytest.raises(RunError, match=f"^{ALARM}.*kept in") as caught,
        open_meter(spec, MeterSettings(volts=3)) as meter,
        record(meter, path) as recording,
    ):
        recording.wait_until(0.1)
        vars(device).update(STUCK[name])
        if error:
            raise error
    assert device.output_v == 3
    assert ("is mute" in str(caught.value)) == isinstance(error, InputError)
    summary = summarise(open_capture(path))
    assert summary.duration_s >= 0.1
    assert any(ALARM in warning for warning in summary.warnings)
    assert ALARM in stopping.last_words()[0]


@thorough
def test_a_powershield_that_refuses_pwr_off_is_cut_the_other_way():
    with bench("powershield") as (device, spec), open_meter(spec, MeterSettings(volts=3)) as meter:
        meter.start()
        device.refused = ("pwr off",)
    assert device.output_v == 0


@thorough
def test_the_command_exits_with_an_error_if_ctrl_c_cannot_cut_the_power(tmp_path):
    with bench("powershield", speed=1) as (device, spec):
        words = ["capture", "record", "--meter", spec, "--volts", "3", "--out", tmp_path / "c.rjcap"]
        with subprocess.Popen([sys.executable, "-m", "emulator", *words], stderr=subprocess.PIPE) as process:
            assert b"Recording" in process.stderr.readline()
            vars(device).update(STUCK["powershield"])
            process.terminate()
            errors = process.communicate(timeout=60)[1]
    assert (process.returncode, ALARM.encode() in errors) == (1, True)


SCRIPT = """
import signal, sys, time
from emulator import MeterSettings, open_meter
signal.signal(signal.SIGHUP, signal.SIG_DFL)
with open_meter(sys.argv[1], MeterSettings(volts=3)) as meter:
    meter.start()
    print("on", flush=True)
    time.sleep(600)
"""


@thorough
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_a_script_cuts_the_power(number):
    with (
        bench("2450") as (device, spec),
        subprocess.Popen([sys.executable, "-c", SCRIPT, spec], stdout=subprocess.PIPE) as process,
    ):
        process.stdout.readline()
        was_v = device.output_v
        process.send_signal(number)
        assert (was_v, process.wait(60), device.output_v) == (3, 128 + number, 0)


def test_closing_a_windows_console_cuts_the_power_before_its_handler_returns(monkeypatch, tmp_path):
    """Windows calls the handler in a thread of its own, and ends the process when it returns."""
    handlers, at_the_end, path = [], [], tmp_path / "c.rjcap"

    def set_handler(handler, add):
        (handlers.append if add else handlers.remove)(handler)

    def close_console():
        at_the_end.extend([handlers[0](2), device.output_v, open_capture(path).warnings])

    monkeypatch.setattr(endings, "_kernel32", lambda: SimpleNamespace(SetConsoleCtrlHandler=set_handler))
    monkeypatch.setattr(endings, "_CLOSING_S", 60)
    windows, before = threading.Thread(target=close_console), signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with (
        bench("2450") as (device, spec),
        pytest.raises(KeyboardInterrupt),
        open_meter(spec, MeterSettings(volts=3)) as meter,
        record(meter, path) as recording,
    ):
        recording.wait_until(0.1)
        assert not handlers[0](0)  # Ctrl-C
        windows.start()
        for _ in range(6000):
            time.sleep(0.01)
    windows.join()
    signal.signal(signal.SIGINT, before)
    assert (at_the_end, handlers) == ([1, 0, ["The recording stopped early: it was interrupted."]], [])


@thorough
@pytest.mark.parametrize("name", SUPPLIES)
def test_any_thread_can_switch_off_a_meter_that_is_recording(name, tmp_path):
    with (
        bench(name) as (device, spec),
        open_meter(spec, MeterSettings(volts=3)) as meter,
        pytest.raises(RunError, match="is switched off"),
        record(meter, tmp_path / "c.rjcap") as recording,
    ):
        recording.wait_until(0.05)
        meter.stop()
        assert device.output_v == 0
        recording.wait_until(math.inf)


@pytest.mark.parametrize(("left", "is_on"), [(ON_AT_8_V, True), ({}, False)])
def test_a_refusal_tells_of_an_output_that_was_left_on(left, is_on):
    with (
        bench("source meter", steady(0.01), left=left) as (_, spec),
        pytest.raises(InputError, match="supply voltage") as refusal,
        open_meter(spec, MeterSettings()),
    ):
        pass
    assert ("still on" in str(refusal.value)) == is_on
