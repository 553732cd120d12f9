"""The SCPI driver through the real pyvisa and pyvisa-py, to virtual meters that the tests serve."""

import math
import sys
from contextlib import contextmanager

import pytest

from emulator.errors import InputError, RunError
from emulator.lab.captures import open_capture, summarise
from firmware_models.meters import Fault, virtual_meter
from firmware_models.ports import serve
from tests.instruments.bench import record_from, steady

pytest.importorskip("pyvisa_py")


@pytest.fixture(autouse=True)
def pure_python_visa(monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")


@contextmanager
def resource(way, **options):
    device = virtual_meter("scpi", steady(0.01), speed=math.inf, **options)
    with serve(device, loopback=way == "socket") as port:
        number = port.rpartition(":")[2]
        yield (
            device,
            f"scpi:TCPIP::127.0.0.1::{number}::SOCKET" if way == "socket" else f"scpi:ASRL{port}::INSTR",
        )


@pytest.mark.thorough
@pytest.mark.parametrize(("way", "model"), [("socket", 2450), ("serial", 2400), ("socket", 2000)])
def test_a_meter_on_visa(way, model, tmp_path):
    with resource(way, model=model, left={"FORM:DATA": "REAL"}, flow_control=way == "serial") as (
        device,
        spec,
    ):
        summary = summarise(record_from(spec, tmp_path / "c.rjcap", 0.2))
    assert summary.energy_j == pytest.approx(3 * 0.01 * 0.2, rel=0.005)
    assert (summary.warnings, device.output_v, device.errors) == ((), 0, [])


@pytest.mark.thorough
def test_a_lost_connection_is_an_alarm_and_keeps_the_samples(tmp_path):
    with (
        resource("socket", model=2450, faults=[Fault("unplug", 0.3)]) as (_, spec),
        pytest.raises(RunError, match=r"^POWER-OFF NOT CONFIRMED.*kept in"),
    ):
        record_from(spec, tmp_path / "c.rjcap", 1, timeout_s=1)
    assert summarise(open_capture(tmp_path / "c.rjcap")).duration_s > 0.2


def test_serial_options_are_refused_on_a_socket(tmp_path):
    with resource("socket") as (_, spec), pytest.raises(InputError, match="for serial ports"):
        record_from(spec, tmp_path / "c.rjcap", 1, baud=4800)


def test_a_resource_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match="cannot open this VISA resource"):
        record_from(f"scpi:ASRL{tmp_path}/none::INSTR", tmp_path / "c.rjcap", 1)


def test_without_pyvisa(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    with pytest.raises(InputError, match=r"pip install 'relayjoule\[visa\]'"):
        record_from(f"scpi:ASRL{tmp_path}/none::INSTR", tmp_path / "c.rjcap", 1)
