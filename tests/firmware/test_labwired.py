"""The nRF52840 DK's image, as it ships, in labwired: a simulator that others wrote, with a radio.

Its clocks and its RSSI are not true, so only logic is checked.
"""

import struct

import pytest

from emulator.lab.board import Batch, Connection, Produce, SendPacket, Take
from emulator.lab.board.probes import Seat
from emulator.lab.survey.files import write_survey
from emulator.lab.survey.result import SurveyResult
from emulator.lab.survey.rounds import Gathering, Settings
from emulator.protocol.setup import Setup
from tests.firmware.boards import PATIENT, hex_file, need_package
from tests.firmware.transfers import FLOW, scripts

pytestmark = pytest.mark.thorough

UART_ENABLE, TXEN, SHORTS, PACKETPTR = 0x40002500, 0x40001000, 0x40001200, 0x40001504
STEP_S = 100e-6


def run_until_set(sim, register):
    while not sim.read_u32(register):
        assert sim.time < 1, "the image does not boot"
        sim.run_for(1e-3)


class Chip:
    """As a serial port. It runs while the host reads."""

    port, in_waiting = "labwired", 0

    def __init__(self, sim):
        self.sim = sim
        run_until_set(sim, UART_ENABLE)

    def write(self, data):
        self.sim.send_bytes(data)

    def read(self, size):
        if size:
            self.sim.run_for(STEP_S)
        return self.sim.read_uart_bytes()


@pytest.fixture(scope="module")
def start():
    """A function that starts a simulator. All of them share the air."""
    need_package("labwired")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LABWIRED_WIFI_NO_INTERNET", "1")  # only its Wi-Fi models would go out
        import labwired

        yield lambda: labwired.Sim(hex_file("nrf52840dk").with_suffix(".elf"), chip="nrf52840")


def test_two_simulated_kits_exchange_packets_and_survey_their_links(start, tmp_path):
    """One test, since a kit takes seconds to boot."""
    chips = {role: Chip(start()) for role in ("source", "sink")}
    boards = {role: Connection(chip, **PATIENT) for role, chip in chips.items()}
    for board in boards.values():
        assert (board.identity.name, board.identity.simulated) == ("nRF52840 DK", True)
    code_a_generation(boards["source"])
    exchange_a_packet(boards["source"], boards["sink"], chips["sink"])

    repeater = start()
    run_until_set(repeater, PACKETPTR)
    transmit(repeater)  # labwired 0.25.0 delivers this radio's first frame to nobody
    for role, other in (("source", "sink"), ("sink", "source")):
        pass_probes_on(boards[role], chips[role], repeater, chips[other], lost={"source": 2, "sink": 4}[role])
    gathering = Gathering(boards, Settings(frames=6, packet_bytes=40, interval_s=0.001, level_dbm=0))
    gathering.run()
    result = SurveyResult(gathering.survey, tmp_path / "kits.csv")
    assert [link.fit.trace.received.tolist() for link in result.links] == [
        [1, 1, 0, 1, 1, 1],
        [1, 1, 1, 1, 0, 1],
    ]
    assert all((link.rssi_dbm < 0).all() for link in result.links)
    write_survey(result)
    assert result.to_dict()["simulated"]
    assert result.path.read_text().startswith("# relayjoule survey, version 1, simulated\n")


def code_a_generation(board):
    setup = Setup("source", n=4, payload_bytes=8)
    (script,) = scripts("source", setup, seed=1, generations=1)
    board.configure("source", setup, FLOW)
    board.load(script.data)
    board.begin(script.key, script.generation)
    assert list(board.run(Batch(script.steps, gap_us=0, quiet_us=0)).results) == script.results


def exchange_a_packet(sender, receiver, receivers_chip):
    """From radio to radio, untouched: a relay forwards a packet that also reads as a probe."""
    packet = bytes.fromhex("00 40 05 00 01 0F AB CD EF")
    token, place, number = struct.unpack("<IBI", packet)
    receiver.join_survey(Seat(token, 0, 0, len(packet)))
    sender.configure("relay", Setup("source", n=3, memory=1, field=16, payload_bytes=3))
    sender.begin(0)
    sender.run(Batch([Take(packet), Produce(), SendPacket()], gap_us=0, quiet_us=0))
    receivers_chip.sim.run_for(STEP_S)
    assert [arrival[:2] for arrival in receiver.probe(0, sends=False)] == [(place, number)]


def transmit(sim):
    sim.write_u32(SHORTS, 3)
    sim.write_u32(TXEN, 1)
    sim.run_for(STEP_S)


def pass_probes_on(board, chip, repeater, receivers_chip, lost):
    """In labwired a frame has one receiver, and a radio that has listened goes on doing so while it sends.
    So a board takes its own probe off the air. A third radio sends it again, unless its number is `lost`."""
    probe = board.probe

    def probe_and_repeat(number, *, sends):
        arrivals = probe(number, sends=sends)
        if sends and number != lost:
            own, repeated = chip.sim.read_u32(PACKETPTR), repeater.read_u32(PACKETPTR)
            for offset in range(0, 256, 4):
                repeater.write_u32(repeated + offset, chip.sim.read_u32(own + offset))
            transmit(repeater)
            receivers_chip.sim.run_for(STEP_S)
        return arrivals

    board.probe = probe_and_repeat
