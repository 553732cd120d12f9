"""The ways in which a sketch's readings are wrong, from a port and from a log of the same lines."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.errors import InputError
from emulator.lab.captures import ImportOptions, open_capture, summarise
from emulator.lab.instruments.ina_wire import SketchParser
from emulator.lab.instruments.line import Line
from firmware_models.meters import virtual_meter
from firmware_models.meters.ina import VirtualIna
from firmware_models.ports import serve
from tests.instruments.bench import bench, record_from, steady


@pytest.fixture(params=[pytest.param("port", marks=pytest.mark.thorough), "log"])
def read(request, tmp_path):
    def from_port(sketch, current_a, module, **stated):
        with bench(sketch, steady(current_a), **module) as (_, spec):
            return record_from(spec, tmp_path / "c.rjcap", 2, **{"volts": None, **stated})

    def from_log(sketch, current_a, module, **stated):
        device = virtual_meter("ina", steady(current_a), sketch=sketch, speed=math.inf, **module)
        text = b"".join(device.transmit() for _ in range(201))
        (tmp_path / "log.txt").write_bytes(text)
        return open_capture(tmp_path / "log.txt", ImportOptions(sketch=True, **stated))

    return from_port if request.param == "port" else from_log


def test_a_sketch_that_assumes_another_shunt_is_shown_up(read):
    capture = read("tillaart", 0.01, {"assumed_ohm": 0.002})
    summary = summarise(capture)
    assert summary.mean_current_a == pytest.approx(0.5, rel=0.005)
    assert capture.info.settings == {"implied_shunt_ohm": 0.002}
    assert "2 mΩ" in summary.warnings[0]
    assert "50 times too high" in summary.warnings[0]


@pytest.mark.parametrize(
    ("sketch", "shunt_ohm", "assumed_ohm"),
    [("tillaart", 0.1, 0.002), ("adafruit", 1, 0.1), ("ina226_we", 0.5, 0.1)],
)
def test_a_stated_shunt_gives_the_true_current(read, sketch, shunt_ohm, assumed_ohm):
    module = {"shunt_ohm": shunt_ohm, "assumed_ohm": assumed_ohm}
    summary = summarise(read(sketch, 0.01, module, shunt_ohm=shunt_ohm))
    assert (summary.mean_current_a, summary.warnings) == (pytest.approx(0.01, rel=0.005), ())


def test_a_stated_shunt_needs_its_voltage(read):
    with pytest.raises(InputError, match="does not print"):
        summarise(read("millis", 0.01, {}, shunt_ohm=0.1))


def test_a_shunt_voltage_at_full_scale_is_clipped(read):
    summary = summarise(read("tillaart", 1, {}))
    assert summary.clipped_samples == summary.samples


@pytest.mark.parametrize("volts", [None, 3.3])
def test_an_unwired_bus_pin(read, volts):
    summary = summarise(read("ina226_we", 0.01, {"bus_wired": False}, volts=volts))
    assert summary.energy_j == (volts and pytest.approx(volts * summary.charge_c))
    assert "VBUS" in summary.warnings[0]


@pytest.mark.parametrize("sketch", ["adafruit", "millis"])
def test_noise_about_zero_that_wraps(read, sketch):
    summary = summarise(read(sketch, 0, {"unsigned": True}))
    assert -3e-4 < summary.min_current_a < 0 < summary.max_current_a < 3e-4
    assert (summary.lost_samples, "read as negative" in summary.warnings[0]) == (0, True)


@given(st.integers(-31999, 31999), st.booleans())
def test_any_current_of_an_ina219_reads_the_same_signed_or_not(steps, shunt_wraps):
    shunt = (steps % 65536 if shunt_wraps else steps) / 100
    text = f"Shunt Voltage: {shunt:.2f} mV\nCurrent: {steps % 65536 / 10:.2f} mA\n\n"
    assert SketchParser().feed(text)[0].current_a == pytest.approx(steps * 1e-4)


def test_a_true_current_of_some_amperes_is_not_unwrapped():
    assert SketchParser().feed("12.000\t13.000\t6500.000\t78000.000\n")[0].current_a == 6.5


@pytest.mark.parametrize(
    ("volts", "ma", "said"), [("0.00", "2.0", "not wired"), ("3.00", "6553.5", "INA219")]
)
def test_the_same_faults_in_a_table(cli, tmp_path, volts, ma, said):
    rows = "".join(f"{at},{volts},{ma if at == 2 else '1.0'}\n" for at in range(5))
    (tmp_path / "t.csv").write_text("time_s,voltage_V,current_mA\n" + rows)
    result = json.loads(cli("capture", "show", "t.csv", "--json").stdout)
    assert said in " ".join(result["warnings"])
    assert (result["energy_j"] is None) == (said == "not wired")


@pytest.mark.parametrize("stale", [3, 8])
def test_a_log_that_begins_before_the_reset(tmp_path, stale):
    device = VirtualIna(steady(0.01), sketch="millis", speed=math.inf)
    device.reset(stale_readings=stale, boot_s=0)
    (tmp_path / "log.txt").write_bytes(b"".join(device.transmit() for _ in range(12)))
    summary = summarise(open_capture(tmp_path / "log.txt", ImportOptions(sketch=True)))
    assert (summary.samples, summary.lost_samples, summary.duration_s) == (11, 0, pytest.approx(0.1))


@pytest.mark.thorough
def test_an_arduino_that_resets_as_its_port_opens(monkeypatch, tmp_path):
    class Unlabelled(VirtualIna):
        def _record(self):
            return super()._record().partition(b"\n")[2]

    device, open_line = Unlabelled(steady(0.01), sketch="millis"), Line.__init__
    monkeypatch.setattr(
        Line, "__init__", lambda *words: (open_line(*words), device.reset(stale_readings=8))[0]
    )
    with serve(device) as port:
        capture = record_from(f"ina:{port}", tmp_path / "c.rjcap", 0.1)
    assert (capture.info.rate_hz, summarise(capture).warnings) == (pytest.approx(100), ())


def test_the_command_takes_the_shunt_and_shows_the_sketchs(cli):
    words = ("--bench", "virtual", "--meter", "ina", "--seconds", 0.2, "--shunt", "50mohm")
    shown = cli("capture", "record", *words).stdout
    assert "the voltage across 50 mΩ" in shown
    assert "the sketch assumes 100 mΩ" in shown


def printed(form, ma, shunt_ohm=0.1, assumed_ohm=0.1):
    mv = ma * shunt_ohm
    if form == "tabbed":
        return f"3.300\t{mv:.3f}\t{mv / assumed_ohm:.3f}\t{3.3 * mv / assumed_ohm:.3f}\n"
    return f"Shunt Voltage [mV]: {mv:.2f}\nBus Voltage [V]: 3.30\nCurrent[mA]: {mv / assumed_ohm:.2f}\n\n"


def summary_of(path, text, **options):
    (path / "log.txt").write_text(text)
    return summarise(open_capture(path / "log.txt", ImportOptions(sketch=True, **options)))


@pytest.mark.parametrize(
    ("form", "ma", "shunt_ohm", "assumed_ohm"),
    [
        ("labelled", 0.03, 0.1, 0.1),
        ("labelled", 0.13, 0.1, 0.1),
        ("labelled", 12.5, 0.002, 0.1),
        ("labelled", 12.5, 0.002, 0.002),
        ("labelled", -0.013, 1, 0.1),
        ("tabbed", 0.025, 0.1, 0.002),
    ],
)
def test_a_stated_shunt_keeps_the_digits_of_the_printed_current(tmp_path, form, ma, shunt_ohm, assumed_ohm):
    text = printed(form, ma, shunt_ohm, assumed_ohm) * 5
    summary = summary_of(tmp_path, text, rate_hz=1, shunt_ohm=shunt_ohm)
    assert summary.mean_current_a == pytest.approx(ma / 1e3)
    assert "too few digits" not in " ".join(summary.warnings)


@pytest.mark.parametrize(("ma", "assumed_ohm"), [(1.25, 0.1), (12.5, 0.01)])
def test_a_shunt_voltage_of_few_digits_that_nothing_refines_gets_a_warning(tmp_path, ma, assumed_ohm):
    summary = summary_of(
        tmp_path, printed("labelled", ma, 0.002, assumed_ohm) * 5, rate_hz=1, shunt_ohm=0.002
    )
    assert "may be off by 2.5 mA" in summary.warnings[0]


@pytest.mark.parametrize(
    ("form", "banner"),
    [
        ("labelled", "Bus VolHello!\nMeasuring voltage and current with INA219 ...\n"),
        ("labelled", "INA226 Current Sensor Example Sketch - Continuous\n"),
        ("tabbed", "/arduino-1.8/INA226_demo.ino\nINA226_LIB_VERSION: 0.6.0\n\nBUS\tSHUNT\tCURRENT\tPOWER\n"),
    ],
)
@pytest.mark.parametrize(
    ("before", "kept", "said"), [(0, 0, None), (2, 0, "left out"), (20, 0, "left out"), (21, 21, "Resets")]
)
def test_a_banner_shows_a_reset(tmp_path, form, banner, before, kept, said):
    summary = summary_of(tmp_path, printed(form, 77) * before + banner + printed(form, 10) * 7, rate_hz=1)
    assert (summary.samples, summary.lost_samples) == (kept + 7, 0)
    assert summary.mean_current_a == pytest.approx((0.077 * kept + 0.07) / (kept + 7))
    assert said in summary.warnings[0] if said else not summary.warnings


def test_a_repeated_header_is_no_reset(tmp_path):
    text = ("\nBUS\tSHUNT\tCURRENT\tPOWER\n" + printed("tabbed", 10) * 20) * 2
    summary = summary_of(tmp_path, text, rate_hz=1)
    assert (summary.samples, summary.warnings) == (40, ())


def test_a_clock_that_starts_again_late_in_a_log_is_named(tmp_path):
    with pytest.raises(InputError, match="after reading 30: the sketch's clock started again"):
        summary_of(tmp_path, "".join(f"{at * 100},3.30,10.0\n" for at in range(30)) * 2)
