"""The C core under the sanitizers, fed through a pipe. The virtual board says what it should answer."""

import random
import subprocess
from dataclasses import replace

import pytest

from emulator.lab.board import AwaitAck, Batch, Code, Listen, Produce, Send, SendPacket, Sleep, Status, Take
from emulator.lab.board.frames import Frame, FrameReader
from emulator.lab.board.messages import BEGIN, LOAD, Command, Node
from emulator.lab.board.probes import PROBE, Seat
from emulator.protocol.setup import Setup
from firmware_models.board import DEFAULT_IDENTITY, VirtualBoard
from tests.firmware.boards import host_program
from tests.firmware.transfers import FLOW, scripts

IDENTITY = replace(DEFAULT_IDENTITY, name="host port")


def feed(data):
    """The replies, which must be the virtual board's, and the hardware's events."""
    # The firmware has no heap, and the leak checker cannot run in every container.
    options = {"ASAN_OPTIONS": "detect_leaks=0"}
    done = subprocess.run(
        [host_program(), "--stdio"], input=data, capture_output=True, env=options, timeout=300
    )
    assert done.returncode == 0, done.stderr[-3000:].decode()
    twin = VirtualBoard(identity=IDENTITY)
    twin.receive(data)
    replies = FrameReader().feed(done.stdout)
    assert replies == FrameReader().feed(twin.transmit())
    return replies, done.stderr.decode().splitlines()


def wire(requests):
    return b"".join(Frame(number % 2**16, *request).encode() for number, request in enumerate(requests))


def session(role, setup, seed, generations=2):
    """The requests of whole transfers."""
    node = Node(role, setup, FLOW)
    yield Command.CONFIGURE, node.encode()
    for script in scripts(role, setup, seed, generations):
        if role == "source":
            for first in range(0, setup.n, 4):
                yield Command.LOAD, LOAD.pack(first) + b"".join(script.data[first : first + 4])
        yield Command.BEGIN, BEGIN.pack(script.generation, script.key)
        for part in Batch(script.steps).split(IDENTITY.max_body_bytes, node.packet_bytes):
            yield Command.RUN, part.encode()


def random_session(chance):
    setup = Setup(
        scheme=chance.choice(["none", "source", "relay", "both"]),
        n=chance.randint(1, 12),
        memory=chance.randint(1, 12),
        field=chance.choice([2, 16, 256]),
        payload_bytes=chance.randint(1, 40),
        systematic=chance.choice(["none", "source", "both"]),
    )
    return session(chance.choice(["source", "relay", "relay"]), setup, chance.random())


def garbage(chance):
    frame = Frame(0xFFFF, Command.HELLO, chance.randbytes(chance.randrange(600))).encode()
    at = chance.randrange(1, len(frame) - 1)
    return chance.choice(
        [
            chance.randbytes(chance.randrange(300)),
            bytes(chance.choices(b"\x01\x02\xfe\xff", k=chance.randrange(2500))),
            frame[:at],
            frame[:at] + bytes([frame[at] ^ 1 << chance.randrange(8)]) + frame[at + 1 :],
            Frame(0xFFFF, Command.HELLO, bytes([chance.randrange(2)]) * chance.randint(1025, 1030)).encode(),
        ]
    )


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(2))
def test_the_parser_always_finds_the_next_frame(seed):
    chance = random.Random(seed)
    sizes = [*range(244, 260), *range(500, 512), 1023, 1024, *(chance.randrange(1025) for _ in range(1500))]
    sound = [Frame(n, Command.HELLO, bytes([n % 3]) * size).encode() for n, size in enumerate(sizes)]
    replies, _ = feed(b"".join(garbage(chance) + frame for frame in sound))
    assert [reply.sequence for reply in replies] == list(range(len(sizes)))


def test_random_transfers_match_the_emulator():
    chance = random.Random(1)
    requests = [(Command.HELLO,), *(request for _ in range(150) for request in random_session(chance))]
    replies, _ = feed(wire(requests))
    assert [reply.code for reply in replies if reply.code != Status.STARTED] == [Status.OK] * len(requests)


@pytest.mark.parametrize(
    ("role", "setup"),
    [
        ("source", Setup("source", n=160, payload_bytes=64)),
        ("source", Setup("source", n=300, field=2, payload_bytes=3, systematic="source")),
        ("relay", Setup("source", n=300, memory=232, field=2, payload_bytes=2, systematic="source")),
        ("relay", Setup("both", n=40, memory=40, payload_bytes=168)),
        ("relay", Setup("both", n=300, memory=4, field=2, payload_bytes=2, systematic="source")),
    ],
)
def test_a_full_store_and_two_byte_indices(role, setup):
    replies, _ = feed(wire([(Command.HELLO,), *session(role, setup, 0, generations=1)]))
    assert {reply.code for reply in replies} == {Status.OK, Status.STARTED}


def test_sound_frames_with_damaged_contents_get_the_virtual_boards_answers():
    chance = random.Random(2)
    bench = Batch([Sleep(9), Send(200), Listen(7), AwaitAck(), Code(16, 40, 250), Code(2, 2000, 4)]).encode()
    requests = [(Command.RUN, bench), (Command.HELLO,)]
    for _ in range(120):
        for command, body in [*random_session(chance), *[(Command.RUN, bench)] * 3]:
            damaged = bytearray(body)
            at = chance.randrange(len(body))
            if chance.random() < 0.2:
                del damaged[at:]
            elif (command, at) not in [(Command.RUN, 8), (Command.RUN, 9)]:  # many repeats would be slow
                damaged[at] = chance.choice([0, 1, 16, 255, damaged[at] ^ 1 << chance.randrange(8)])
            requests += [(command, bytes(damaged)), (command, body)][: chance.choice([1, 2, 2, 2])]
    replies, _ = feed(wire(requests))
    assert {reply.code for reply in replies} == set(Status) - {Status.WRONG_VERSION, Status.RADIO_TIMEOUT}


def test_random_survey_requests_get_the_virtual_boards_answers_and_send_its_probes():
    chance = random.Random(3)
    requests = []
    for _ in range(1500):
        sizes = [8, 9, 251, 252, chance.randrange(300)]
        seat = Seat(
            chance.getrandbits(32), chance.randrange(4), chance.choice([0, -30, 1]), chance.choice(sizes)
        )
        probe = PROBE.pack(chance.getrandbits(32), chance.choice([0, 1, 1, 1, 2]))
        choices = [(Command.SURVEY, seat.encode()), (Command.PROBE, probe), (Command.HELLO, b""), (99, b"")]
        ((command, body),) = chance.choices(choices, [10, 20, 1, 1])
        requests.append((command, body[: chance.randrange(50)]))
    twin, sent = VirtualBoard(), []
    twin.surveyor.radiate = lambda packet, level_dbm: sent.append(f"send {level_dbm} {packet.hex()}")
    twin.receive(wire(requests))
    _, events = feed(wire(requests))
    assert [event for event in events if event.startswith("send")] == sent
    assert len(sent) > 50


@pytest.mark.parametrize("marker", [True, False])
def test_the_uart_is_off_and_the_marker_frames_each_step(marker):
    packet = bytes.fromhex("00 40 05 00 21 0F AB CD")
    node = Node("relay", Setup("source", n=3, field=16, payload_bytes=2))
    steps = [Listen(8), Take(packet), Produce(), SendPacket(), Sleep(33)]
    batch = Batch(steps, gap_us=50, quiet_us=700, level_dbm=-4, marker=marker, standby=True)
    requests = [(Command.CONFIGURE, node.encode()), (Command.BEGIN, bytes(10)), (Command.RUN, batch.encode())]
    _, events = feed(wire([(Command.HELLO,), *requests]))
    expected = ["uart 1", "uart 0", "sleep 700", "standby 1"]
    for inside in [["listen 144"], [], [], [f"send -4 {packet.hex()}"], ["sleep 33"]]:
        expected += [f"marker {marker:d}", *inside, "marker 0", "sleep 50"]
    assert events == [*expected, "standby 0", "sleep 700", "uart 1"]
