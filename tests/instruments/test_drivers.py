"""Each driver against its virtual meter, through pyserial."""

import math
import socket
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
import serial.rfc2217
from ppk2_api.ppk2_api import PPK2_API

from emulator.errors import InputError, RunError
from emulator.lab.captures import find_bursts, record, summarise
from emulator.lab.instruments import MeterSettings, connect, open_meter
from emulator.lab.instruments.line import Line
from firmware_models.meters import Fault, PulsedLoad, virtual_meter
from firmware_models.meters.ppk2 import VirtualPpk2
from firmware_models.ports import serve
from tests.instruments.bench import METERS, SUPPLIES, bench, record_from, samples_of, steady


class Silent:
    def __init__(self):
        self.heard = b""

    def receive(self, data):
        self.heard += data

    def transmit(self):
        return b""


class UnlabelledPpk2(VirtualPpk2):
    """Does not say that it is simulated, and notes what it is sent."""

    heard = b""

    def receive(self, data):
        self.heard += data
        super().receive(data)

    def _metadata(self):
        return super()._metadata().replace(b"Simulated: 1\n", b"")


@pytest.mark.parametrize("name", [*METERS, "joulescope"])
def test_every_meter_reads_a_pulsed_load(name, tmp_path):
    load = PulsedLoad(floor_a=2e-3, pulse_s=0.04)
    with bench(name, load) as (device, spec):
        capture = record_from(spec, tmp_path / "c.rjcap", 1)
    summary = summarise(capture)
    assert summary.charge_c == pytest.approx(load.mean_a, rel=0.005)
    assert summary.energy_j == pytest.approx(3 * load.mean_a, rel=0.005)
    assert (summary.lost_samples, summary.clipped_samples, device.output_v) == (0, 0, 0)
    assert capture.info.simulated


@pytest.mark.parametrize("current_a", [10e-6, 200e-6, 2e-3, 20e-3, 0.3])
def test_ppk2_api_reads_the_virtual_ppk2(current_a):
    with bench("ppk2", steady(current_a)) as (device, spec):
        client = PPK2_API(spec.partition(":")[2], timeout=10)
        assert client.get_modifiers()
        client.use_source_meter()
        client.set_source_voltage(3300)
        client.toggle_DUT_power("ON")
        client.start_measuring()
        microamperes, _ = client.get_samples(client.ser.read(4 * 3000))
        assert device.output_v == 3.3
        client.ser.close()
    values_a = np.array(microamperes[100:]) * 1e-6
    assert abs(values_a.mean() - current_a) < 4 * values_a.std() / math.sqrt(len(values_a)) < 1e-3 * current_a


def test_the_marker_pin_frames_each_burst(tmp_path):
    with bench("ppk2") as (_, spec):
        capture = record_from(spec, tmp_path / "c.rjcap", 0.3)
    samples = samples_of(capture)
    assert len(samples) == 30_000
    np.testing.assert_array_equal(samples.logic & 1, samples.current_a > 6e-3)
    bursts = find_bursts(capture, 1e-3).listed
    np.testing.assert_allclose([burst.charge_c for burst in bursts], [11.995e-3 * 0.004] * 3, rtol=2e-3)


@pytest.mark.parametrize(("external", "mode"), [(False, "02"), (True, "01")])
def test_the_bytes_that_a_ppk2_is_sent(tmp_path, external, mode):
    device = UnlabelledPpk2(PulsedLoad())
    with serve(device) as port:
        record_from(f"ppk2:{port}", tmp_path / "c.rjcap", 0.01, volts=3.3, external_supply=external)
    assert device.heard == bytes.fromhex(f"07 19 0C00 11{mode} 0D0CE4 19 0C01 06 07 0C00 19")


def test_stale_bytes_of_a_ppk2_are_not_recorded(tmp_path):
    with bench("ppk2", steady(1e-3), streaming=True) as (device, spec):
        while not device.time_s:
            time.sleep(0.01)
        samples = samples_of(record_from(spec, tmp_path / "c.rjcap", 0.05))
    np.testing.assert_allclose(samples.current_a[1:], 1e-3, rtol=0.05)


def test_loss_that_the_counter_cannot_show_is_found_by_the_clock(tmp_path):
    device = UnlabelledPpk2(PulsedLoad(), faults=[Fault("drop", 0.02, 256 * 1000)])
    with serve(device) as port:
        capture = record_from(f"ppk2:{port}", tmp_path / "c.rjcap", 1.1)
    assert "shorter than the time that it took" in capture.warnings[0]


def test_the_data_port_of_a_ppk2_is_found(monkeypatch):
    monkeypatch.setattr(connect, "_PROBE_S", 0.5)
    with serve(Silent()) as shell, bench("ppk2") as (_, spec):
        ports = [connect.Port(name, "PPK2", "A1", ("ppk2",)) for name in (shell, spec.partition(":")[2])]
        monkeypatch.setattr(connect, "likely_ports", lambda: ports)
        with open_meter("ppk2", MeterSettings(volts=3)) as meter:
            assert meter.info.instrument == "Nordic PPK2"


def test_ports_are_told_by_their_usb_identity(monkeypatch):
    identities = [("a", None, None), ("b", 0x1915, 0xC00A), ("c", 0x0483, 0x5740), ("d", 0x0483, 0x374B)]
    found = [
        SimpleNamespace(device=d, description="", serial_number="", vid=v, pid=p) for d, v, p in identities
    ]
    monkeypatch.setattr(connect.list_ports, "comports", lambda: found)
    assert [port.kinds for port in connect.likely_ports()] == [("ppk2",), ("powershield",), (), ()]


@pytest.mark.parametrize(
    "name", ["ppk2", "powershield", "multimeter", "source meter", "ina226_we", "adafruit"]
)
def test_currents_past_the_range_are_counted(name, tmp_path):
    with bench(name, steady(4.0)) as (_, spec):
        summary = summarise(record_from(spec, tmp_path / "c.rjcap", 0.1))
    assert summary.clipped_samples == summary.samples
    assert any("true charge is higher" in warning for warning in summary.warnings)


@pytest.mark.parametrize("name", ["ppk2", "powershield", "source meter", "millis", "joulescope"])
def test_one_meter_records_twice(name, tmp_path):
    with bench(name, steady(5e-3)) as (device, spec), open_meter(spec, MeterSettings(volts=3)) as meter:
        for _ in range(2):
            with record(meter, tmp_path / "c.rjcap", seconds=0.1) as recording:
                assert recording.wait_until(0.05)
                assert not recording.wait_until(0.13)
            assert not meter.powering
    assert device.output_v == 0


@pytest.mark.parametrize("volts", [None, 50])
@pytest.mark.parametrize("name", SUPPLIES)
def test_no_power_without_a_fit_voltage(name, volts, tmp_path):
    supplied = []
    load = PulsedLoad()
    load.supply = supplied.append
    with bench(name, load) as (_, spec), pytest.raises(InputError, match="--volts"):
        record_from(spec, tmp_path / "c.rjcap", 1, volts=volts)
    assert not any(supplied)


def test_a_refused_setting_stops_before_power(tmp_path):
    with bench("source meter") as (device, spec), pytest.raises(RunError, match="out of range"):
        record_from(spec, tmp_path / "c.rjcap", 1, max_current_a=5)
    assert device.output_v == 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", sorted(connect.DRIVERS.keys() - {"joulescope"}))
def test_a_silent_port_is_an_error(kind, tmp_path):
    with serve(Silent()) as port, pytest.raises(RunError, match="no valid answer"):
        record_from(f"{kind}:{port}", tmp_path / "c.rjcap", 1, timeout_s=0.1)


def test_a_socket_url(tmp_path):
    with serve(virtual_meter("ppk2", steady(1e-3)), loopback=True) as url:
        summary = summarise(record_from(f"ppk2:{url}", tmp_path / "c.rjcap", 0.05))
    assert summary.mean_current_a == pytest.approx(1e-3, rel=1e-3)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_rfc2217_url():
    def echo(listener):
        with listener.accept()[0] as connection:
            manager = serial.rfc2217.PortManager(
                serial.serial_for_url("loop://"), SimpleNamespace(write=connection.sendall)
            )
            while data := connection.recv(100):
                connection.sendall(b"".join(manager.filter(data)))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=echo, args=(listener,), daemon=True).start()
        line = Line(f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", 9600, 10)
        line.write(b"hello\n")
        assert line.expect(rb"(\w+)\n", "")[1] == b"hello"
        line.close()
