"""The Joulescope's driver, and its stand-in against the makers' packages. No test touches USB."""

import inspect
import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.errors import InputError, RunError
from emulator.lab.captures import open_capture, summarise
from emulator.lab.instruments.joulescope_wire import CURRENT, MARKER, VOLTAGE, StreamJoiner
from emulator.lab.instruments.samples import join
from firmware_models.meters import Fault
from firmware_models.meters.joulescope import VirtualJoulescope
from tests.instruments.bench import bench, record_from, samples_of, steady

METHODS = ["device_paths", "open", "close", "finalize", "publish", "query", "subscribe", "unsubscribe"]


@pytest.mark.parametrize("name", METHODS)
def test_the_stand_in_has_the_librarys_signatures(name):
    def arguments(kind):
        return [(p.name, p.default) for p in inspect.signature(getattr(kind, name)).parameters.values()]

    assert arguments(VirtualJoulescope) == arguments(pytest.importorskip("pyjoulescope_driver").Driver)


@pytest.mark.thorough
@pytest.mark.parametrize("model", ["js110", "js220"])
def test_the_makers_client_reads_and_switches_the_stand_in(model):
    module = pytest.importorskip(f"joulescope.v1.{model}")
    with bench("joulescope", steady(0.01), model=model, speed=1) as (device, _):
        client = getattr(module, f"Device{model.title()}")(device, device.path)
        client.parameter_set("buffer_duration", 1)
        client.open()
        for name, value in {"sampling_frequency": 100_000, "v_range": "15V", "i_range": "auto"}.items():
            client.parameter_set(name, value)
        values = client.read(contiguous_duration=0.05)
        client.parameter_set("i_range", "off")
        assert device.output_v == 0
        client.close()
    assert len(values) == 5000
    assert values.mean(axis=0) == pytest.approx([0.01, 3], rel=0.005)


def test_the_marker_frames_each_burst_and_a_loss_keeps_its_time(tmp_path):
    with bench("joulescope", faults=[Fault("drop", 0.02, 37)]) as (_, spec):
        samples = samples_of(record_from(spec, tmp_path / "c.rjcap", 0.2, volts=None, rate_hz=20e3))
    assert (len(samples), samples.lost.sum()) == (4000, 37)
    np.testing.assert_array_equal(samples.logic, samples.current_a > 6e-3)
    assert samples.time_s[np.argmax(samples.logic)] == pytest.approx(0.048)


@given(st.lists(st.integers(1, 6), min_size=3, max_size=3), st.randoms(use_true_random=True))
def test_the_streams_join_however_they_are_cut_and_interleaved(eights, random):
    count, first = 96, 1_000_000
    values = {CURRENT: np.arange(count, dtype=np.float32) / 1e3, VOLTAGE: np.arange(count, dtype=np.float32)}
    values[MARKER] = np.arange(count) % 3 == 0
    queues = {
        signal: [(at, data[at : at + 8 * size]) for at in range(0, count, 8 * size)]
        for (signal, data), size in zip(values.items(), eights, strict=True)
    }
    joiner, chunks = StreamJoiner(1e5), []
    while waiting := [signal for signal, left in queues.items() if left]:
        at, data = queues[signal := random.choice(waiting)].pop(0)
        data = np.packbits(data, bitorder="little") if signal == MARKER else data
        message = {
            "sample_id": first + 20 * at,
            "sample_rate": 2_000_000,
            "decimate_factor": 20,
            "data": data,
        }
        chunks.append(joiner.feed(signal, message))
    samples = join(chunks)
    np.testing.assert_array_equal([samples.current_a, samples.voltage_v, samples.logic], [*values.values()])


@pytest.mark.parametrize("volts", [None, 3.3])
def test_unwired_voltage_inputs(volts, tmp_path):
    with bench("joulescope", voltage_wired=False) as (_, spec):
        summary = summarise(record_from(spec, tmp_path / "c.rjcap", 0.2, volts=volts))
    assert summary.energy_j == (volts and pytest.approx(volts * summary.charge_c))
    assert "Wire its voltage inputs" in summary.warnings[0]


def test_a_rate_that_does_not_take_is_an_error(tmp_path):
    with bench("joulescope", ignored=["h/fs"]) as (device, spec), pytest.raises(RunError, match=r"1e\+06 Hz"):
        record_from(spec, tmp_path / "c.rjcap", 0.1)
    assert device.output_v == 0


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("kind", "message"), [("unplug", "NOT CONFIRMED"), ("stall", "^[^ ]+ no valid sample")]
)
def test_a_joulescope_that_goes_away_leaves_its_samples(kind, message, tmp_path):
    with (
        bench("joulescope", faults=[Fault(kind, 0.2, math.inf)]) as (_, spec),
        pytest.raises(RunError, match=message),
    ):
        record_from(spec, tmp_path / "c.rjcap", 1, timeout_s=0.6)
    assert summarise(open_capture(tmp_path / "c.rjcap")).duration_s > 0.15


def test_one_is_found_and_several_are_listed(monkeypatch, tmp_path):
    with bench("joulescope") as (device, _):
        monkeypatch.setattr("emulator.lab.instruments.joulescope._new_driver", lambda: device)
        assert record_from("joulescope", tmp_path / "c.rjcap", 0.01).info.instrument == "Joulescope JS220"
        monkeypatch.setattr(device, "device_paths", lambda: ["u/js220/000415", "u/js110/001612"])
        with pytest.raises(InputError, match="joulescope:000415 or joulescope:001612"):
            record_from("joulescope", tmp_path / "c.rjcap", 0.01)


def test_without_the_library(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyjoulescope_driver", None)
    with pytest.raises(InputError, match=r"pip install 'relayjoule\[joulescope\]'"):
        record_from("joulescope", tmp_path / "c.rjcap", 1)
