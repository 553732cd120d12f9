"""Both .hex files: their layout, and their clock and radio drivers against modelled peripherals."""

import shutil
import struct
import subprocess

import pytest

from emulator.lab.board import AwaitAck, Batch, Connection, Listen, Produce, Refused, Send, SendPacket, Sleep
from emulator.lab.board.probes import Seat
from emulator.protocol.setup import Setup
from firmware_models.board import VirtualBoard
from tests.board.wire import Wire
from tests.firmware.boards import hex_file, make, need_unicorn
from tests.firmware.transfers import FLOW, scripts

RAM = 0x2000_0000
BOARDS = [("microbit", 16 * 1024, b"micro:bit v1"), ("nrf52840dk", 256 * 1024, b"nRF52840 DK")]


def flash(path):
    """The bytes of an Intel HEX file that starts at address 0 and has no holes."""
    image = b""
    for line in path.read_text().split():
        record = bytes.fromhex(line.removeprefix(":"))
        assert sum(record) % 256 == 0
        if record[3] == 0:
            assert int.from_bytes(record[1:3], "big") == len(image)
            image += record[4:-1]
    return image


@pytest.mark.parametrize(("board", "ram_bytes", "name"), BOARDS, ids=[board[0] for board in BOARDS])
def test_an_image_starts_with_vectors_fits_its_ram_and_has_no_heap(board, ram_bytes, name):
    image = flash(hex_file(board))
    stack, reset = struct.unpack_from("<II", image)
    listing = subprocess.check_output(["arm-none-eabi-nm", hex_file(board).with_suffix(".elf")], text=True)
    symbols = {line.split()[2]: int(line.split()[0], 16) for line in listing.splitlines()}
    assert name in image
    assert reset == symbols["reset"] | 1
    assert RAM < stack <= symbols["bss_start"] < symbols["bss_end"] <= RAM + ram_bytes
    assert not {"malloc", "_sbrk"} & set(symbols)


def boot(image, **marks):
    need_unicorn()
    from tests.firmware import nrf5_model

    chip = nrf5_model.Chip(flash(image), "M0" if image.stem == "microbit" else "M4", **marks)
    return Connection(chip, timeout_s=0, attempts=1), chip, nrf5_model


@pytest.fixture(params=["microbit", "nrf52840dk"])
def bench(request):
    return boot(hex_file(request.param))


def test_the_radio_sends_the_coded_packets_and_the_sink_decodes_them(bench):
    connection, chip, _ = bench
    setup = Setup("source", n=5, payload_bytes=242)
    (script,) = scripts("source", setup, seed=1, generations=1)
    connection.configure("source", setup, FLOW)
    connection.load(script.data)
    connection.begin(script.key, script.generation)
    weakest_dbm = min(connection.identity.levels_dbm)
    for part in connection.split(Batch([Produce(), SendPacket()] * len(script.steps), level_dbm=weakest_dbm)):
        connection.run(part)
    assert {(power, marker) for power, marker, _ in chip.sent} == {(0xD8, True)}
    assert script.decode(setup, [frame for *_, frame in chip.sent]) == script.data


@pytest.mark.parametrize("standby", [False, True])
def test_radio_steps_take_their_time_and_leave_everything_off(bench, standby):
    connection, chip, model = bench
    report = connection.run(Batch([Send(100), Listen(20), AwaitAck()], standby=standby))
    start_us = model.RAMP_US + (0 if standby else model.CRYSTAL_US)
    assert report.busy_us == pytest.approx([start_us + bits for bits in (880, 240, 80)], abs=8)
    gap = {"crystal"} if standby else set()
    assert chip.rests[-5:] == [set(), gap, gap, gap, set()]


@pytest.mark.parametrize("duration_us", [0, 31, 61, 92, 5_000, 600_000_000])
def test_sleep_lasts_as_long_as_it_reports_even_past_the_counters_wrap(bench, duration_us):
    connection, chip, model = bench
    start_us = chip.now_us
    (busy_us,) = connection.run(Batch([Sleep(duration_us)], gap_us=0, quiet_us=0)).busy_us
    assert busy_us == pytest.approx(duration_us, abs=model.TICK_US)
    # Besides: 200 us for the last stop bit, the crystal's start, and the serial bytes.
    assert chip.now_us - start_us - busy_us == pytest.approx(200 + model.CRYSTAL_US, abs=3 * model.TICK_US)


@pytest.mark.parametrize(
    ("event", "step", "standby"),
    [
        ("CRYSTAL_STARTED", Send(251), False),
        ("CRYSTAL_STARTED", Listen(251), False),
        ("CRYSTAL_STARTED", Sleep(1), True),
        ("RADIO_READY", AwaitAck(), False),
        ("RADIO_DISABLED", Send(251), True),
        ("RADIO_DISABLED", Listen(251), False),
    ],
)
def test_every_wait_on_the_radio_has_a_deadline(bench, event, step, standby):
    connection, chip, model = bench
    chip.dead.add(getattr(model, event))
    start_us = chip.now_us
    with pytest.raises(Refused, match="waited in vain for its radio"):
        connection.run(Batch([step], repeat=1000, quiet_us=500, standby=standby))
    assert chip.now_us - start_us < 15_000
    assert chip.rests[-1] == set()
    chip.dead.clear()
    assert connection.run(Batch([step], standby=standby)).elapsed_us > 0


def test_the_cpu_still_sleeps_if_the_crystal_says_twice_that_it_started():
    connection, chip, _ = boot(hex_file("nrf52840dk"), revision=2)
    outcomes = []
    for chip.crystal_starts_twice in (False, True):
        chip.wakings = 0
        outcomes.append((connection.run(Batch([Send(251), Listen(251)])).busy_us, chip.wakings))
    assert outcomes[1] == outcomes[0]


@pytest.mark.parametrize(
    ("revision", "before", "after", "unlock"),
    [(3, 0xFFFFFFFF, 0xFFFFFFFF, None), (5, 0xFFFFFFFF, 0x5A, 0x5A), (6, 0x5A, 0x5A, 0x5A), (5, 0, 0, 0)],
    ids=["open by default", "erased", "unlocked", "locked on purpose"],
)
def test_an_nrf52840_stays_open_to_the_debugger_and_gets_workaround_246(revision, before, after, unlock):
    connection, chip, model = boot(hex_file("nrf52840dk"), revision=revision, approtect=before)
    assert (chip.approtect, chip.register(0x40000558)) == (after, unlock)
    assert not chip.register(model.NVMC_CONFIG)
    assert chip.register(0x4007AC84) == 2
    assert not connection.identity.simulated


def probe(token=7, place=2, number=1000, size=20):
    return struct.pack("<IBI", token, place, number).ljust(size, b"\0")


@pytest.mark.parametrize("board", ["microbit", "nrf52840dk", "virtual"])
def test_a_board_reports_each_probe_of_its_own_survey_once(board):
    if board == "virtual":
        device = VirtualBoard()
        connection, hear = Connection(Wire(device), timeout_s=0, attempts=1), device.surveyor.hear
    else:
        connection, chip, _ = boot(hex_file(board))
        hear = chip.hear
    hear(probe(), -50)
    connection.join_survey(Seat(7, 1, -4, 20))
    for stranger in (probe(token=8), probe(place=1), probe(place=3), probe(size=21), probe(size=255), b""):
        hear(stranger, -50)
    assert connection.probe(5) == []
    hear(probe(number=999), -60)
    hear(probe(), -91)
    hear(probe(token=8), -30)
    hear(probe(place=0, number=2**32 - 1), -40)
    assert connection.probe(6, sends=False) == [(0, 2**32 - 1, -40), (2, 1000, -91)]
    assert connection.probe(7) == []
    hear(probe(), -50)
    connection.join_survey(Seat(7, 1, -4, 20))
    assert connection.probe(8) == []


def test_a_survey_drops_a_bad_crc_listens_on_and_leaves_the_radio_off(bench):
    connection, chip, _ = bench
    connection.join_survey(Seat(7, 1, -4, 20))
    assert connection.probe(5) == []
    assert chip.sent == [(0xFC, False, probe(place=1, number=5))]
    chip.hear(probe(), -50, crc_is_right=False)
    chip.hear(probe(place=0), -60)
    assert connection.probe(6) == [(0, 1000, -60)]
    assert chip.on == {"uart", "crystal", "radio"}
    connection.run(Batch([Send(10)]))
    assert chip.rests[-3:] == [set()] * 3
    assert chip.on == {"uart", "crystal"}


@pytest.mark.parametrize("event", ["CRYSTAL_STARTED", "RADIO_READY", "RADIO_DISABLED"])
def test_a_failed_radio_ends_a_survey_and_reports_no_silence(event):
    connection, chip, model = boot(hex_file("microbit"))
    chip.dead.add(getattr(model, event))
    connection.run(Batch([]))  # which starts the crystal anew
    with pytest.raises(Refused, match="waited in vain for its radio"):
        connection.join_survey(Seat(7, 1, 0, 20))
        connection.probe(0)
    with pytest.raises(Refused):
        connection.probe(1, sends=False)
    assert "radio" not in chip.on


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("board", "options", "pins", "ramp_us"),
    [
        ("microbit", ["MICROBIT_TX=2", "MICROBIT_RX=1", "FAST_RAMP=1"], [2, 1], 140),
        ("nrf52840dk", ["DK_TX=27", "DK_RX=26", "FAST_RAMP=1"], [27, 26], 40),
    ],
)
def test_options_take_effect_over_an_earlier_build(tmp_path, board, options, pins, ramp_us):
    shutil.copytree(hex_file(board).parent, tmp_path, dirs_exist_ok=True)
    image = tmp_path / f"{board}.hex"
    assert make(tmp_path, image, *options).returncode == 0
    connection, chip, _ = boot(image)
    assert [chip.register(0x4000250C), chip.register(0x40002514)] == pins
    assert chip.register(0x50000700 + 4 * pins[0]) == 3
    report = connection.run(Batch([Send(100), Listen(20)], standby=True))
    assert report.busy_us == pytest.approx([ramp_us + 880, ramp_us + 240], abs=8)
    assert ("fast ramp" in connection.identity.name) == (ramp_us == 40)


@pytest.mark.parametrize(
    "option",
    [
        *("MICROBIT_TX=3", "MICROBIT_TX=31", "MICROBIT_RX=24", "MICROBIT_RX=P0.01", "MICROBIT_RX=1 2"),
        *("DK_TX=0", "DK_TX=08", "DK_TX=", "DK_RX=18", "DK_RX=-1", "DK_RX=%", "FAST_RAMP=yes"),
    ],
)
def test_a_bad_option_stops_the_build(tmp_path, option):
    done = make(tmp_path, "firmware", option)
    assert done.returncode and option.partition("=")[0] in done.stderr and "Choose" in done.stderr
    assert not list(tmp_path.iterdir())
