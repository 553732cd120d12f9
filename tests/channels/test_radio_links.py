import json
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from emulator import InputError, Scenario
from emulator.channels.base import Independent
from emulator.channels.error_rates import (
    gfsk_bit_error,
    lora_blocks,
    lora_delivery,
    lora_symbol_error,
    oqpsk_delivery,
)
from emulator.scenarios.link_model import Frame, Sender
from emulator.scenarios.links import dump_link, is_memoryless, make_channel
from tests.oracles import ns3, pamoja

OQPSK = Frame(26, 17, "oqpsk", -95)
BLE = Frame(46, 10, "gfsk", -95)
LORA = Frame(64, 13, "lora", -124)


def parsed(**keys):
    return Scenario.parse({"link_sd": keys}).link_sd


def delivery(frame, output_dbm=0, **keys):
    return make_channel(parsed(**keys), Sender(output_dbm, 1e-3, frame)).long_run_delivery()


def delivery_at(level_dbm, frame, **keys):
    return delivery(frame, level_dbm + 100, model="distance", distance="1 m", loss_at_1m=100, **keys)


def level_dbm_for(share, frame):
    return optimize.brentq(lambda level_dbm: delivery_at(level_dbm, frame) - share, -160, -60)


def assert_share(hits, expected):
    assert 0.02 < expected < 0.98
    assert abs(hits.mean() - expected) < 4 * math.sqrt(expected * (1 - expected) / len(hits))


def noise(random, *shape):
    """Complex, of power 1."""
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / math.sqrt(2)


@pytest.mark.thorough
def test_oqpsk_agrees_with_ns3():
    cases = [(snr_db, size) for snr_db in np.arange(-8, 6, 0.5) for size in (5, 11, 20, 67, 127, 133)]
    theirs = ns3.oqpsk_success((snr_db, 8 * size) for snr_db, size in cases)
    assert [oqpsk_delivery(*case) for case in cases] == pytest.approx(theirs, rel=1e-9, abs=0)
    linked = [delivery(OQPSK._replace(total_bytes=size), model="snr", snr=snr_db) for snr_db, size in cases]
    assert linked == pytest.approx(theirs, abs=1e-11)


@pytest.mark.parametrize("snr_db", [2, 7])
def test_gfsk_agrees_with_a_simulated_detector_of_two_tones(snr_db):
    tones = noise(np.random.default_rng(1), 100_000, 2) + np.array([10 ** (snr_db / 20), 0])
    assert_share(abs(tones[:, 1]) > abs(tones[:, 0]), gfsk_bit_error(snr_db))


@pytest.mark.parametrize(
    ("factor", "snr_db", "error"), [(7, -10, 0.0380), (7, -7.5, 5.22e-4), (12, -23, 0.0144)]
)
def test_lora_symbol_errors_have_their_known_values(factor, snr_db, error):
    assert float(f"{lora_symbol_error(snr_db, factor):.3g}") == error


@pytest.mark.parametrize("snr_db", [-40, -15, -9, -6, -2])
def test_lora_symbol_errors_agree_with_the_closed_form_in_long_decimals(snr_db):
    with localcontext(prec=80):
        energy = 128 * Decimal(10) ** (Decimal(snr_db) / 10)
        terms = [
            -((-1) ** k) * math.comb(127, k) * (-energy * k / (k + 1)).exp() / (k + 1) for k in range(1, 128)
        ]
        exact = float(sum(terms))
    assert lora_symbol_error(snr_db, 7) == pytest.approx(exact, rel=1e-8, abs=0)


def test_lora_frames_agree_with_simulated_chirps():
    """Five bytes at SF7: the header's 5 code words at 4/8, then two blocks of 7 at 4/5, with the CRC."""
    random, frames, snr_db = np.random.default_rng(2), 2000, -10.5
    chips = np.arange(128)
    chirp = np.exp(1j * np.pi * chips**2 / 128)

    def through_the_air(symbols):
        air = chirp[(chips + symbols[..., None]) % 128] * 10 ** (snr_db / 20) + noise(
            random, *symbols.shape, 128
        )
        return abs(np.fft.fft(air * chirp.conj())).argmax(axis=-1)

    sent = random.integers(128, size=(frames, 18))
    wrong = through_the_air(sent) != sent
    assert_share(wrong.ravel(), lora_symbol_error(snr_db, 7))
    data_symbols = wrong[:, 8:].reshape(frames, 2, 5)[..., :4]
    assert_share((wrong[:, :8].sum(axis=1) <= 1) & ~data_symbols.any(axis=(1, 2)), lora_delivery(snr_db, 5))


@given(st.integers(0, 255), st.integers(7, 12), st.sampled_from([125e3, 250e3, 500e3]))
def test_lora_frames_have_the_symbols_that_pamoja_times(size, factor, bandwidth_hz):
    symbols = pamoja.lora_airtime_s(size, factor, bandwidth_hz) * bandwidth_hz / 2**factor
    assert 12.25 + 8 + 5 * lora_blocks(size, factor, bandwidth_hz) == pytest.approx(symbols)


@pytest.mark.parametrize(
    ("factor", "level_dbm", "lost", "offset_db"),
    [
        (7, -125, 0.03, 0.6),
        (7, -126, 0.2, 0.7),
        (7, -127, 0.78, 0.5),
        (12, -138, 0.07, 0.8),
        (12, -139, 0.8, 0.2),
    ],
)
def test_the_offset_from_a_rak4260_is_as_documented(factor, level_dbm, lost, offset_db):
    """The losses are RAKwireless's, from the datasheet of the RAK4260 evaluation board."""
    needed_dbm = level_dbm_for(1 - lost, LORA._replace(spreading_factor=factor))
    assert needed_dbm - level_dbm == pytest.approx(offset_db, abs=0.05)


def test_at_its_sensitivity_a_radio_does_what_its_standard_says():
    assert delivery_at(-95, OQPSK) == pytest.approx(0.99)
    assert 1 - delivery_at(-95, BLE) == pytest.approx(0.308, abs=5e-4)  # Bluetooth's test limit, for 368 bits
    assert delivery_at(-124, LORA) == pytest.approx(0.99)
    assert delivery_at(-88, OQPSK, sensitivity="-88 dBm") == pytest.approx(0.99)


@pytest.mark.parametrize(("phy", "shift_db"), [("2M", 3.01), ("coded-s2", -4), ("coded-s8", -9)])
def test_a_phy_moves_the_sensitivity(phy, shift_db):
    assert level_dbm_for(0.999**368, BLE._replace(phy=phy)) == pytest.approx(-95 + shift_db, abs=1e-3)
    assert delivery_at(-95, OQPSK._replace(phy=phy)) == pytest.approx(0.99)


@pytest.mark.parametrize(("factor", "hertz"), [(8, 125_000), (12, 125_000), (7, 500_000), (10, 250_000)])
def test_lora_settings_move_the_sensitivity_as_in_pamoja(factor, hertz):
    lora = pamoja.lora()
    shift_db = lora.demodulator_snr_db(factor) - lora.demodulator_snr_db(7)
    shift_db += lora.noise_floor_dbm(hertz) - lora.noise_floor_dbm(125_000)
    frame = LORA._replace(spreading_factor=factor, bandwidth_hz=hertz)
    assert level_dbm_for(0.99, frame) == pytest.approx(-124 + shift_db, abs=0.02)


@pytest.mark.parametrize(
    ("modulation", "keys", "hertz"),
    [("lora", {}, 868e6), ("gfsk", {}, 2440e6), ("lora", {"frequency": "433 MHz"}, 433e6)],
)
def test_free_space_loss_agrees_with_pamoja(modulation, keys, hertz):
    link = parsed(model="distance", distance="5 km", exponent=2, **keys)
    theirs = pamoja.lora().free_space_loss_db(5000, int(hertz))
    assert link.path_loss_db(modulation) == pytest.approx(theirs, abs=0.02)


def test_ten_times_the_distance_takes_ten_decibels_for_each_unit_of_the_exponent():
    keys = {"model": "distance", "loss_at_1m": "40 dB", "exponent": 3.5}
    assert delivery(OQPSK, -20, distance="10 m", **keys) == pytest.approx(0.99)
    assert delivery(OQPSK, 15, distance="100 m", **keys) == pytest.approx(0.99)


@pytest.mark.parametrize("shadowing_db", [0.01, 0.3, 4, 30])
@pytest.mark.parametrize(
    ("frame", "snr_db"), [(OQPSK, -1), (BLE, 11), (LORA._replace(spreading_factor=12), -23)]
)
def test_shadowing_agrees_with_adaptive_integration(frame, snr_db, shadowing_db):
    def weighted(z):
        return delivery(frame, model="snr", snr=snr_db + z * shadowing_db) * math.exp(-z * z / 2)

    area, _ = integrate.quad(weighted, -8, 8, points=[-0.3, 0, 0.3], epsabs=1e-7, epsrel=0)
    found = delivery(frame, model="snr", snr=snr_db, shadowing=shadowing_db)
    assert found == pytest.approx(area / math.sqrt(2 * math.pi), abs=1e-7)


def test_under_wide_shadowing_a_distance_acts_as_a_budget():
    threshold_dbm = level_dbm_for(0.5, OQPSK)
    assert delivery_at(-90, OQPSK, shadowing="10 dB") == pytest.approx(
        stats.norm.sf(threshold_dbm, -90, 10), abs=0.005
    )


@given(
    st.sampled_from([OQPSK, BLE, BLE._replace(phy="coded-s8"), LORA, LORA._replace(spreading_factor=12)]),
    st.floats(-30, 15) | st.floats(-1e9, 1e9),
    st.floats(0, 3),
    st.integers(1, 255),
    st.integers(0, 100),
    st.sampled_from([0, 2]),
)
def test_longer_frames_and_weaker_signals_never_do_better(frame, snr_db, less_db, size, more, shadowing_db):
    keys = {"model": "snr", "shadowing": shadowing_db}
    better = delivery(frame._replace(total_bytes=size), snr=snr_db, **keys)
    worse = delivery(frame._replace(total_bytes=size + more), snr=snr_db - less_db, **keys)
    assert 0 <= worse <= better + 1e-12
    assert better <= 1


def test_a_hopeless_link_is_dead_and_a_strong_one_is_perfect():
    for frame in (OQPSK, BLE, LORA):
        assert delivery(frame, model="distance", distance="1000 km") == 0
        assert delivery(frame, model="distance", distance="1 mm", shadowing=3) == 1


def test_a_stated_delivery_holds_at_its_length_and_follows_the_bytes_on_the_air():
    keys = {"model": "length", "delivery": 0.9, "at": "50 B"}
    assert delivery(Frame(67, 17, None, None), **keys) == pytest.approx(0.9)
    assert delivery(Frame(134, 17, None, None), **keys) == pytest.approx(0.81)
    assert delivery(Frame(11, 17, None, None), **keys) == pytest.approx(0.98285, abs=1e-5)


def test_a_stated_delivery_extends_to_what_its_snr_gives():
    stated = delivery(OQPSK._replace(total_bytes=37), model="snr", snr=-1)
    long = OQPSK._replace(total_bytes=133)
    assert delivery(long, model="length", delivery=stated, at=20) == pytest.approx(
        delivery(long, model="snr", snr=-1)
    )


def test_the_links_modulation_overrides_the_frames():
    expected = delivery(BLE, model="snr", snr=11)
    for modulation in ("oqpsk", None):
        assert (
            delivery(BLE._replace(modulation=modulation), model="snr", snr=11, modulation="GFSK") == expected
        )


@pytest.mark.parametrize("typed", [1500, "1500m", "1.5 km", "1,5 KM", "150000 cm", "1.5e6 mm", "1500\u00a0m"])
def test_a_distance_is_read_as_people_type_it(typed):
    assert parsed(model="distance", distance=typed).distance_m == pytest.approx(1500)


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "snr", "snr": "-1 dB", "shadowing": "2 dB", "modulation": "oqpsk"},
        {"model": "distance", "distance": "0.1 km", "frequency": "2.4 GHz", "sensitivity": "-99 dBm"},
        {"model": "distance", "distance": "30 m", "loss_at_1m": "50 dB", "exponent": 3.1},
        {"model": "length", "delivery": 0.9, "at": "400 bit"},
    ],
)
def test_a_link_reads_back_and_says_what_it_depends_on(keys):
    link = parsed(**keys)
    assert parsed(**json.loads(json.dumps(dump_link(link)))) == link
    assert is_memoryless(link)
    assert type(make_channel(link, Sender(0, 1e-3, OQPSK))) is Independent
    assert link.depends_on_length
    assert delivery(OQPSK, **keys) > delivery(OQPSK._replace(total_bytes=100), **keys)
    assert link.depends_on_output_power == (delivery(OQPSK, 0, **keys) != delivery(OQPSK, -3, **keys))


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        ("snr", {}, "snr: this key is needed"),
        ("snr", {"snr": "3 dBm"}, "snr: dBm is a unit of level"),
        ("snr", {"snr": 3, "shadowing": -1}, "shadowing: this is a standard deviation"),
        ("snr", {"snr": 3, "shadowing": 1e9}, "Write 0 to 30 dB"),
        ("snr", {"snr": 3, "modulation": "o-qpsk"}, "Did you mean oqpsk"),
        ("distance", {"distance": "0 m"}, "distance: 0 m is out of range"),
        ("distance", {"distance": "30 ft"}, "Write a distance such as 30 m"),
        ("distance", {"distance": None}, "Write a distance such as 30 m"),
        ("distance", {"distance": "1,500 m"}, "can be read two ways"),
        ("distance", {"distance": 3, "exponent": 0}, "exponent: write a number from 1 to 10"),
        ("distance", {"distance": 3, "frequency": 868}, "frequency: 868 has no unit"),
        ("distance", {"distance": 3, "frequency": "125 kHz"}, "the carrier's frequency"),
        ("distance", {"distance": 3, "frequency": "1 GHz", "loss_at_1m": 40}, "Keep one of them"),
        ("distance", {"distance": 3, "loss_at_1m": -40}, "Write 40 dB"),
        ("distance", {"distance": 3, "sensitivity": 95}, "Write -95 dBm"),
        ("length", {"delivery": 90, "at": 50}, "write 0.9"),
        ("length", {"delivery": 0.9, "at": "0 B"}, "at: 0 B is out of range"),
        ("length", {"delivery": 0.9}, "at: this key is needed"),
    ],
)
def test_a_bad_key_is_named_with_its_remedy(model, keys, message):
    with pytest.raises(InputError, match=message):
        parsed(model=model, **keys)


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (None, {"model": "length", "delivery": 0.9, "at": 50}, "Use a profile with a radio"),
        (BLE._replace(modulation=None), {"model": "snr", "snr": 3}, "Add `modulation` to the link"),
        (BLE._replace(sensitivity_dbm=None), {"model": "distance", "distance": 3}, "no `radio.sensitivity`"),
        (LORA, {"model": "distance", "distance": 3, "sensitivity": -137}, "at SF7 and 125 kHz"),
    ],
)
def test_what_a_profile_lacks_is_named_with_its_remedy(frame, keys, message):
    with pytest.raises(InputError, match=message):
        delivery(frame, **keys)
