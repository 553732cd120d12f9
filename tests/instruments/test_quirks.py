"""Sound instruments that behave in ways that are easy to take for a fault."""

import errno
from contextlib import closing

import numpy as np
import pytest
import serial

from emulator.errors import InputError
from emulator.lab.captures import find_bursts, summarise
from emulator.lab.instruments import MeterSettings, connect, open_meter
from emulator.lab.instruments.line import open_port
from emulator.lab.instruments.powershield_wire import parse_volts
from emulator.lab.instruments.scpi_wire import ReplyParser
from firmware_models.meters import PulsedLoad
from tests.instruments.bench import bench, record_from, steady


@pytest.mark.thorough
def test_text_stamps_wrap_at_1000_s(tmp_path):
    with bench("powershield-text", steady(1e-3), first_stamp_s=999.6) as (_, spec):
        summary = summarise(record_from(spec, tmp_path / "c.rjcap", 1))
    assert (summary.samples, summary.warnings) == (5000, ())


@pytest.mark.parametrize("reply", ["3292-03", ": 3292 m", "3292m", "3.292"])
def test_a_powershields_voltage(reply):
    assert parse_volts(reply) == 3.292


@pytest.mark.thorough
@pytest.mark.parametrize(("rate_hz", "length_s"), [(20e3, 0.002), (50e3, 0.004)])
def test_bursts_that_optim_mode_misplaces_get_a_warning(rate_hz, length_s, tmp_path):
    with bench("powershield", artefact_s=0.002) as (_, spec):
        capture = record_from(spec, tmp_path / "c.rjcap", 0.1, rate_hz=rate_hz)
    burst = find_bursts(capture, 1e-3).listed[0]
    assert burst.end_s - burst.start_s == pytest.approx(length_s, abs=2 / rate_hz)
    assert any("few milliseconds" in warning for warning in capture.warnings) == (length_s < 0.004)


def test_replies_in_xon_and_xoff(tmp_path):
    with bench("source meter", steady(0.01), flow_control=True) as (_, spec):
        summary = summarise(record_from(spec, tmp_path / "c.rjcap", 0.1))
    assert (summary.mean_current_a, summary.warnings) == (pytest.approx(0.01, rel=0.005), ())


def test_a_2450_prints_a_sign_only_before_a_negative_reading():
    replies = b"3.000000E+00,1.000000E-09\n" * 2 + b"3.000000E+00,-2.000000E-09\n3.000000E+00,-2.00000E-09\n"
    currents_a = [reading.current_a for reading in ReplyParser(with_voltage=True).feed(replies)]
    np.testing.assert_equal(currents_a[1:], [1e-9, -2e-9, np.nan])


def test_a_pseudo_terminal_that_refuses_odd_rates_as_on_macos(monkeypatch):
    def refuse(self, baud):
        raise OSError(errno.ENOTTY, "Inappropriate ioctl for device")

    monkeypatch.setattr(serial.Serial, "_set_special_baudrate", refuse)
    with bench("powershield") as (_, spec), open_meter(spec, MeterSettings(volts=3)) as meter:
        assert meter.info.settings["firmware"] == "1.0.6"


@pytest.mark.parametrize("order", [1, -1])
def test_a_ppk2_whose_shell_port_is_busy(monkeypatch, order):
    with bench("multimeter") as (_, shell), bench("ppk2", PulsedLoad()) as (_, data):
        names = [spec.partition(":")[2] for spec in (shell, data)]
        ports = [connect.Port(name, "PPK2", "A1", ("ppk2",)) for name in names[::order]]
        monkeypatch.setattr(connect, "likely_ports", lambda: ports)
        with closing(open_port(names[0], 9600, 1, 1)), open_meter("ppk2", MeterSettings(volts=3)) as meter:
            assert meter.info.instrument == "Nordic PPK2"
        with (
            closing(open_port(names[1], 9600, 1, 1)),
            pytest.raises(InputError, match=f"{names[1]}: this port is in use"),
            open_meter("ppk2", MeterSettings(volts=3, timeout_s=0.01)),
        ):
            pass
