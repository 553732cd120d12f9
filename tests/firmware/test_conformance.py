"""One suite for every board: the virtual one, the C firmware on this computer, and the micro:bit in QEMU."""

import struct
import time

import pytest

from emulator.lab.board import (
    AwaitAck,
    Batch,
    Code,
    Free,
    Listen,
    Produce,
    Refused,
    Send,
    SendPacket,
    Sleep,
    Status,
    Take,
    connect,
)
from emulator.lab.board.frames import Frame, FrameReader
from emulator.lab.board.messages import Command, Node
from emulator.lab.board.probes import PROBE, Seat
from emulator.protocol.setup import Setup
from tests.firmware.boards import BOARDS, PATIENT, board_port
from tests.firmware.transfers import FLOW, scripts


def brisk(*steps, **settings):
    return Batch(steps, **{"gap_us": 0, "quiet_us": 0} | settings)


@pytest.fixture(scope="module", params=BOARDS)
def target(request):
    """The name of a board and a connection to it."""
    with board_port(request.param) as port, connect(port, **PATIENT) as connection:
        yield request.param, connection


@pytest.fixture
def connection(target):
    target[1].request(Command.HELLO)
    return target[1]


def refusal(connection, command, body=b""):
    with pytest.raises(Refused) as caught:
        connection.request(command, body)
    return caught.value.status


def exchange(connection, data, replies):
    """Past the client: send these bytes, and wait for so many frames."""
    connection._wire.write(data)
    reader, frames = FrameReader(), []
    deadline = time.monotonic() + 60
    while len(frames) < replies and time.monotonic() < deadline:
        frames += [frame for frame in reader.feed(connection._wire.read(1)) if frame.sequence == 0x0102]
    return frames


def test_identity(connection):
    board = connection.identity
    assert board.simulated
    assert board.fields == (2, 16, 256)
    assert (board.ram_bytes, board.store_bytes, board.max_packet_bytes) == (16_384, 10_240, 251)
    assert board.airtime_s(251) == pytest.approx(2088e-6)
    assert board.levels_dbm == (4, 0, -4, -8, -12, -16, -20, -30)


def test_sleep_and_gaps_are_timed(connection):
    report = connection.run(Batch([Sleep(3000), Code(256, 8, 100)], repeat=4, gap_us=500, quiet_us=2000))
    assert report.busy_us[0] >= 4 * 3000
    assert report.elapsed_us >= sum(report.busy_us) + 8 * 500 + 2 * 2000


@pytest.mark.parametrize(("step", "bits"), [(Send(251), 2088), (Listen(20), 240), (AwaitAck(), 80)])
@pytest.mark.parametrize("standby", [False, True])
def test_a_radio_step_takes_its_airtime_or_reports_the_missing_radio(target, connection, step, bits, standby):
    batch = brisk(step, repeat=5, level_dbm=-30, standby=standby)
    if target[0] == "qemu":
        with pytest.raises(Refused, match="waited in vain for its radio"):
            connection.run(batch)
        assert connection.run(brisk(Sleep(10))).busy_us[0] >= 10
    else:
        assert connection.run(batch).busy_us == (5 * bits,)


@pytest.mark.parametrize("other", [(Command.HELLO,), (Command.RUN, brisk().encode())], ids=["hello", "run"])
def test_a_survey_lasts_until_another_command_or_reports_the_missing_radio(target, connection, other):
    seat = Seat(2**32 - 1, 2, -30, 251)
    if target[0] == "qemu":
        assert refusal(connection, Command.SURVEY, seat.encode()) == Status.RADIO_TIMEOUT
    else:
        connection.join_survey(seat)
        assert connection.probe(0) == connection.probe(1, sends=False) == []
        connection.request(*other)
    assert refusal(connection, Command.PROBE, PROBE.pack(2, 0)) == Status.NOT_READY


SETUPS = [
    Setup("source", n=5, memory=2, field=256, payload_bytes=31),
    Setup("source", n=9, memory=3, field=2, payload_bytes=6, systematic="source"),
    Setup("both", n=7, memory=7, field=16, payload_bytes=9),
    Setup("both", n=11, memory=20, field=2, payload_bytes=1),
    Setup("both", n=6, memory=6, field=256, payload_bytes=13, systematic="both"),
    Setup("both", n=6, memory=3, field=16, payload_bytes=10, systematic="both"),
    Setup("both", n=9, memory=2, field=2, payload_bytes=5),
    Setup("relay", n=4, memory=4, field=256, payload_bytes=8),
    Setup("relay", n=5, memory=2, field=256, payload_bytes=7),
    Setup("none", n=3, memory=1, field=256, payload_bytes=16),
    Setup("both", n=2, memory=2, field=256, payload_bytes=245),
]


@pytest.mark.parametrize("role", ["source", "relay"])
@pytest.mark.parametrize("setup", SETUPS, ids=lambda s: f"{s.scheme}-n{s.n}-x{s.memory}-q{s.field}")
def test_the_board_makes_the_emulated_nodes_packets_and_the_sink_decodes_them(connection, role, setup):
    connection.configure(role, setup, FLOW)
    for script in scripts(role, setup, seed=setup.n):
        if role == "source":
            connection.load(script.data)
        connection.begin(script.key, script.generation)
        results = [
            result
            for part in connection.split(brisk(*script.steps))
            for result in connection.run(part).results
        ]
        assert script.decode(setup, results) == script.data
        assert results == script.results


def test_the_documented_packet_is_forwarded_as_it_stands(connection):
    packet = bytes.fromhex("00 40 05 00 21 0F AB CD")
    connection.configure("relay", Setup("source", n=3, memory=1, field=16, payload_bytes=2))
    connection.begin(0)
    report = connection.run(brisk(Take(packet), Take(packet), Produce(), Produce(), SendPacket()))
    assert report.results == ("stored", "dropped", packet, None, None)


def test_a_repeated_request_is_answered_but_not_obeyed_again(connection):
    connection.configure("source", Setup("source", n=3, payload_bytes=1, systematic="source"))
    connection.load([b"a", b"b", b"c"])
    connection.begin(0)
    request = Frame(0x0102, Command.RUN, brisk(Produce()).encode()).encode()
    started, first = exchange(connection, request, 2)
    assert (started.code, first.body[-1:]) == (Status.STARTED, b"a")
    assert exchange(connection, request, 1) == [first]
    assert connection.run(brisk(Produce())).packets[0][-1:] == b"b"


def test_damage_is_ignored_and_another_version_is_named(connection):
    hello = Frame(0x0102, Command.HELLO).encode()
    noise = hello[:-3] + b"\xff" * 1100 + hello[:4] + hello[5:] + Frame(0x0102, Status.OK).encode()
    newer = Frame(0x0102, Command.HELLO, version=2).encode()
    assert exchange(connection, noise + newer, 1) == [Frame(0x0102, Status.WRONG_VERSION)]


@pytest.mark.parametrize(
    ("command", "body", "status"),
    [
        (99, b"", Status.UNSUPPORTED),
        (Command.RUN, b"", Status.MALFORMED),
        (Command.RUN, brisk(Sleep(1)).encode()[:-1], Status.MALFORMED),
        (Command.RUN, brisk().encode() + b"\x63", Status.UNSUPPORTED),
        (Command.RUN, brisk(repeat=0).encode(), Status.MALFORMED),
        (Command.RUN, brisk(level_dbm=1).encode(), Status.UNSUPPORTED),
        (Command.RUN, brisk(Send(252)).encode(), Status.TOO_LARGE),
        (Command.RUN, brisk(Code(65536, 1, 2)).encode(), Status.UNSUPPORTED),
        (Command.RUN, brisk(Code(256, 41, 251)).encode(), Status.TOO_LARGE),
        (Command.RUN, brisk(*[AwaitAck()] * 256).encode(), Status.TOO_LARGE),
        (Command.RUN, brisk(Produce()).encode(), Status.NOT_READY),
        (Command.CONFIGURE, Node("source", Setup(n=0)).encode(), Status.MALFORMED),
        (Command.CONFIGURE, Node("source", Setup(field=65536)).encode(), Status.UNSUPPORTED),
        (Command.CONFIGURE, Node("source", Setup(payload_bytes=238)).encode(), Status.TOO_LARGE),
        (Command.CONFIGURE, Node("source", Setup(n=161)).encode(), Status.TOO_LARGE),
        (Command.LOAD, bytes(3), Status.NOT_READY),
        (Command.BEGIN, bytes(10), Status.NOT_READY),
        (Command.SURVEY, Seat(1, 0, 0, 9).encode()[:-1], Status.MALFORMED),
        (Command.SURVEY, Seat(1, 0, 0, 9).encode() + b"\0", Status.MALFORMED),
        (Command.SURVEY, Seat(1, 3, 0, 9).encode(), Status.MALFORMED),
        (Command.SURVEY, Seat(1, 0, 0, 8).encode(), Status.MALFORMED),
        (Command.SURVEY, Seat(1, 0, 1, 9).encode(), Status.UNSUPPORTED),
        (Command.SURVEY, Seat(1, 0, 0, 252).encode(), Status.TOO_LARGE),
        (Command.PROBE, PROBE.pack(0, 2), Status.MALFORMED),
        (Command.PROBE, PROBE.pack(0, 1), Status.NOT_READY),
    ],
    ids=lambda value: value.name if isinstance(value, Status | Command) else "",
)
def test_a_bad_request_is_refused(connection, command, body, status):
    assert refusal(connection, command, body) == status


def test_a_source_must_be_whole_before_it_begins(connection):
    connection.configure("source", Setup(n=2, payload_bytes=3))
    connection.request(Command.LOAD, b"\0\0abc")
    assert refusal(connection, Command.BEGIN, bytes(10)) == Status.NOT_READY
    assert refusal(connection, Command.LOAD, struct.pack("<H", 2) + b"def") == Status.MALFORMED
    connection.request(Command.LOAD, b"\1\0def")
    connection.begin(0)
    assert refusal(connection, Command.RUN, brisk(Free()).encode()) == Status.NOT_READY


@pytest.mark.parametrize(
    "bad",
    [
        "",
        "00 40 05 00 21 0F AB",
        "00 80 05 00 21 0F AB CD",
        "00 40 05 00 21 1F AB CD",
        "00 50 05 00 03 AB CD",
    ],
)
def test_a_batch_with_a_bad_packet_changes_nothing(connection, bad):
    connection.configure("relay", Setup("both", n=3, field=16, payload_bytes=2))
    connection.begin(0)
    good = Take(bytes.fromhex("00 40 05 00 21 0F AB CD"))
    assert (
        refusal(connection, Command.RUN, brisk(good, Take(bytes.fromhex(bad))).encode()) == Status.BAD_PACKET
    )
    assert connection.run(brisk(Produce(), good, good)).results == (None, "innovative", "non-innovative")
