import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator import load_profile
from emulator.energy.library import profile_names
from emulator.energy.plausibility import implausible

CHIPS = ["cc2420", "cc2650", "nrf24l01p", "nrf52840-802154", "nrf52840-ble", "nrf54l15-ble", "sx1262"]


def warnings_of(text, tmp_path):
    (tmp_path / "mine.yaml").write_text(text)
    return implausible(load_profile(tmp_path / "mine.yaml"))


@pytest.mark.parametrize("name", profile_names())
def test_no_shipped_profile_is_doubted(name):
    assert implausible(load_profile(name)) == []


@given(st.sampled_from(CHIPS), st.data())
def test_a_figure_at_the_end_of_its_range_is_not_doubted(name, data):
    profile = load_profile(name)
    place, figure = data.draw(st.sampled_from(list(profile.figures().items())))
    if place != "radio.sensitivity":
        assert implausible(profile.scaled(place, data.draw(st.sampled_from(figure.factors)))) == []


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_slip_by_a_thousand_is_noticed(name, factor):
    profile = load_profile(name)
    places = ["supply", "radio.receive", "radio.bit_rate", "radio.turnaround.time", "mcu.clock", "mcu.active"]
    places += [f"radio.transmit.{profile.radio.output_power:g} dBm", "radio.startup.time"]
    for place in places:
        assert implausible(profile.scaled(place, factor)), place


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("sleep: 20 mA", "sleep is 20 mA, more than radio.transmit.0 dBm (17.4 mA)"),
        ("sleep: 60 mW", "sleep is 60 mW, more than radio.transmit.0 dBm"),
        ("sleep: 1 mA", "more than radio.idle (426 µA)"),
        ("sleep: 6.1 mA\nradio: {idle: null}", "over a fifth"),
        ("sleep: 6.1 nA", "too little to keep a timer"),
        ("radio: {idle: 426 mA}", "radio.idle is 426 mA, more than"),
        ("radio: {transmit: {20 dBm: 20 mA}}", "less than the 100 mW it radiates"),
        ("radio: {transmit: {-5 dBm: 139 mA}}", "more than at -3 dBm"),
        ("radio: {sensitivity: -130 dBm}", "thermal noise allows -122 dBm"),
        ("radio: {gap: 192 ms}", "far too much for 802.15.4"),
        ("radio: {startup: {draw: 640 mA}}", "radio.startup.draw is 640 mA, over ten times"),
        ("mcu: {per_operation: 250 ms}", "mcu.per_operation is 250 ms, far too much"),
        ("terms: {tx: {fixed: 80 mJ}}", "32 B on the air take 82 µJ"),
        ("terms: {rx: {fixed: 80 nJ}}", "terms.rx.fixed is 80 nJ"),
        ("terms: {tx: {fixed: 80 uJ, per_byte: 1.7 mJ}}", "terms.tx.per_byte"),
        ("sleep: {value: 6 uA, uncertainty: 1 mA}", "over ten times that"),
        ("sleep: {value: 6 uA, uncertainty: 1 uW}", "of another kind"),
    ],
)
def test_one_warning_names_the_figure_and_the_reason(change, words, tmp_path):
    (warning,) = warnings_of(f"extends: cc2420\n{change}", tmp_path)
    assert warning.startswith("profile mine: ") and words in warning


@pytest.mark.parametrize(
    "text",
    [
        "supply: 3.3 V\nsleep: 10 uA\nmcu: {clock: 240 MHz, active: 50 mA}\nradio: {bit_rate: 1 Mbit/s, "
        "framing: 43 B, output_power: 19.5, transmit: 240 mA, receive: 100 mA, "
        "startup: {time: 3 s, draw: 90 mA}}",
        "standard: LoRa\nsupply: 5 V\nsleep: 35 nA\nmcu: {clock: 16 MHz, active: 20 mA}\n"
        "radio: {bit_rate: 293 bit/s, framing: 13 B, output_power: 30, transmit: 650 mA, receive: 5 mA}",
    ],
)
def test_unusual_but_real_devices_pass(text, tmp_path):
    assert warnings_of(text, tmp_path) == []


def test_the_profile_commands_warn(cli):
    Path("mine.yaml").write_text("extends: cc2420\nsleep: 20 mA")
    for command in ("show", "validate"):
        result = cli("profile", command, "mine.yaml")
        assert result.exit_code == 0 and "Warning: profile mine: sleep is 20 mA" in result.stderr
    assert len(json.loads(cli("profile", "show", "mine.yaml", "--json").stdout)["warnings"]) == 1
    assert not cli("profile", "show", "cc2420").stderr


def test_show_gives_ranges_and_the_processors_work(cli):
    shown = json.loads(cli("profile", "show", "nrf52840-ble", "--json").stdout)
    assert shown["processing_j"] == pytest.approx(250e-6 * 3.3e-3 * 3)
    assert shown["ranges"]["mcu.per_operation"] == pytest.approx({"low": 50e-6, "high": 450e-6, "unit": "s"})
    assert shown["ranges"]["radio.receive"]["high"] == pytest.approx(6.26e-3 * 1.25)
    assert "supply" not in shown["ranges"]
    text = cli("profile", "show", "nrf52840-ble").stdout
    assert "50 to 450 µs" in text and "processing" in text


def test_the_processors_work_is_shown_once(cli):
    lines = cli("profile", "show", "cc2420").stdout.splitlines()
    assert [line.split()[1:3] for line in lines if line.startswith("processing")] == [["9.358", "µJ"]]
