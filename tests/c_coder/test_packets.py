"""The C coder under the sanitizers: against the Python nodes, against galois, and on bad input."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from emulator.coding.coder import Packet
from emulator.coding.streams import Stream
from emulator.errors import InputError
from emulator.protocol.nodes import Relay, Sink, Source
from emulator.protocol.packets import PacketFormat
from emulator.protocol.round_frames import RoundFormat
from emulator.protocol.rounds import RoundRelay, RoundSink, RoundSource
from emulator.protocol.setup import Setup
from tests.c_coder.library import (
    BAD_ARGUMENT,
    BAD_PACKET,
    CODED,
    NOT_INNOVATIVE,
    NOT_READY,
    OK,
    OTHER_GENERATION,
    TOO_LITTLE_MEMORY,
)
from tests.coding.oracle import combination, gf, symbols

FIELDS = (2, 16, 256)
SEEDS = st.integers(0, 2**64 - 1)
ADDRESSES = st.tuples(st.integers(0, 4095), st.integers(0, 65535))
STATUS = {"innovative": OK, "non-innovative": NOT_INNOVATIVE}


def coding(n, field, payload_bytes, systematic="none", schedule="random", memory=None):
    return Setup("both", n, memory or n, field, payload_bytes, systematic, schedule=schedule)


@st.composite
def setups(draw):
    n = draw(st.integers(1, 12) | st.integers(1, 40))
    schedule = draw(st.sampled_from(["random", "rounds"]))
    return coding(
        n,
        draw(st.sampled_from(FIELDS)),
        draw(st.integers(1, 50)),
        draw(st.sampled_from(["none", "source", "both"])),
        schedule,
        draw(st.just(n) | st.integers(1, min(n, 6))) if schedule == "random" else n,
    )


def random_payloads(setup, seed):
    chance = random.Random(seed)
    return [chance.randbytes(setup.payload_bytes) for _ in range(setup.n)]


class PythonNodes:
    """A source, a relay and a sink, of either version of the format."""

    def __init__(self, setup, payloads, seed, address):
        flow, generation = address
        kinds = (RoundSource, RoundRelay, RoundSink) if setup.in_rounds else (Source, Relay, Sink)
        self.source, self.relay, self.sink = kinds[0](setup, flow), kinds[1](setup), kinds[2](setup)
        self.source.begin(payloads, Stream(seed))
        self.source.generation = generation
        self.relay.begin(setup, Stream(seed ^ 1))
        self.sink.begin(setup, flow, generation)
        self.encode = self.source.transmit
        if setup.in_rounds:
            self.source.open(0, [1])
            self.relay.open(flow, generation, 0, [1])
            self.sink.open(flow, generation, 0)
            self.encode = lambda: self.source.send(None)


@given(setups(), SEEDS, ADDRESSES)
@example(coding(1, 2, 1), 0, (0, 0))
@example(coding(70, 256, 17), 1, (4095, 65535))  # three batches of rows
@example(coding(133, 16, 7, schedule="rounds"), 2, (1, 300))
@example(coding(260, 2, 3, "both"), 3, (0, 1))  # an index of two bytes
def test_each_c_node_does_what_the_python_node_does_and_both_sinks_decode(c, setup, seed, address):
    """Packets are equal byte for byte, so any node of either kind can stand in the path."""
    payloads, chance = random_payloads(setup, seed), random.Random(seed)
    python = PythonNodes(setup, payloads, seed, address)
    c.start_encoder(setup, payloads, seed, address)
    c.start_recoder(setup, seed ^ 1)
    c.start_decoder(setup, address)

    def arrive(packet):
        assert c.number("decoder_take", data=packet) == STATUS[python.sink.listen(packet, from_source=True)]
        assert c.number("decoder_lacking") == setup.n - python.sink.rank

    while python.sink.decoded is None:
        assert c.ok("decoder_payload", 0) == b""
        packet = c.ok("encode")
        assert packet == python.encode()
        if chance.random() < 0.8:
            assert c.number("recoder_take", data=packet) == STATUS[python.relay.listen(packet)]
        if chance.random() < 0.3:
            arrive(packet)
        if chance.random() < 0.7:
            status, mixture = c.call("recode")
            assert (status, mixture) == (
                (OK, made) if (made := python.relay.transmit()) else (NOT_READY, b"")
            )
            if mixture and chance.random() < 0.8:
                arrive(mixture)
    arrive(c.ok("encode"))
    assert c.decoded(setup.n + 1) == [*payloads, b""]
    assert python.sink.decoded == payloads


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("n", [1, 3, 4, 9])
def test_a_payload_is_the_combination_that_galois_computes(c, field, n):
    setup = coding(n, field, 19)
    payloads = random_payloads(setup, n)
    c.start_encoder(setup, payloads)
    c.start_recoder(setup)
    for _ in range(3):
        packet = c.ok("encode")
        c.number("recoder_take", data=packet)
        for made in filter(None, (packet, c.call("recode")[1])):
            assert np.array_equal(symbols(made[-19:], field), combination(made[4:-19], payloads, field))


@pytest.mark.parametrize("field", [16, 256])
def test_every_quotient_is_that_of_galois(c, field):
    """A decoder of one packet divides its payload by its coefficient."""
    every_byte = bytes(range(256))
    c.start_decoder(coding(1, field, 256))
    for divisor in range(1, field):
        c.ok("decoder_begin")
        c.ok("decoder_take", data=bytes([0, 0x40, 0, 0, divisor]) + every_byte)
        expected = symbols(every_byte, field) * gf(field)(divisor) ** -1
        assert np.array_equal(symbols(c.decoded(1)[0], field), expected)


def python_accepts(setup, frame):
    try:
        packet = (RoundFormat if setup.in_rounds else PacketFormat)(setup).unpack(frame)[2]
    except InputError:
        return False
    return not int.from_bytes(packet.coefficients, "little") >> setup.n * (setup.field.bit_length() - 1)


@settings(max_examples=30)
@given(setups(), SEEDS)
def test_a_damaged_packet_is_refused_just_when_python_refuses_it_and_then_does_no_harm(c, setup, seed):
    payloads, chance = random_payloads(setup, seed), random.Random(seed)
    c.start_encoder(setup, payloads, seed)
    c.start_recoder(setup)
    c.start_decoder(setup)
    while c.number("decoder_lacking"):
        packet = c.ok("encode")
        flipped = bytearray(packet)
        flipped[chance.choice([1, 1, 4, len(packet) - setup.payload_bytes - 1])] ^= 1 << chance.randrange(8)
        cut = packet[: chance.choice([0, 3, 4, chance.randrange(len(packet))])]
        for frame in (bytes(flipped), cut, packet + b"\0", chance.randbytes(len(packet))):
            if python_accepts(setup, frame):
                assert c.number("recoder_take", data=frame) in (OK, NOT_INNOVATIVE)
                c.call("recode")
            else:
                rank = c.number("recoder_rank")
                for call in ("read_header", "recoder_take", "decoder_take"):
                    assert c.number(call, data=frame) == BAD_PACKET
                assert c.number("recoder_rank") == rank
        assert c.number("decoder_take", data=packet) in (OK, NOT_INNOVATIVE)
    assert c.decoded(setup.n) == payloads


def test_the_example_of_the_packet_format_is_read(c):
    c.format(coding(3, 16, 2))
    assert c.header(bytes.fromhex("0040 0500 210F ABCD")) == (0, 5, 0, CODED)
    assert c.header(bytes.fromhex("235A 0501 02 ABCD")) == (0xA23, 0x105, 0, 2)


def test_a_round_counts_down_to_its_pause(c):
    setup = coding(5, 256, 9, "source", "rounds")
    payloads = random_payloads(setup, 0)
    python = PythonNodes(setup, payloads, 1, (7, 258))
    c.start_encoder(setup, payloads, 1, (7, 258))
    c.start_recoder(setup)
    assert [c.number("encoder_start_round", packets) for packets in (0, 257, 7)] == [BAD_ARGUMENT] * 2 + [OK]
    for left in (6, 5, 4, 3, 2, 1, 0, 0):
        packet = c.ok("encode")
        assert packet == python.source.frames.announcing(python.encode(), left)
        c.number("recoder_take", data=packet)
    c.ok("recoder_start_round", 256)
    assert [c.header(c.ok("recode")) for _ in range(2)] == [(7, 2, 255, CODED), (7, 2, 254, CODED)]
    for control in (python.source.poll(), python.sink.report(coded=True)):
        assert c.number("recoder_take", data=control) == BAD_PACKET


@pytest.mark.parametrize("other", [(1, 0), (0, 1)])
def test_another_generation_displaces_a_recoders_and_is_passed_over_by_a_decoder(c, other):
    setup = coding(3, 256, 5, "source")
    payloads = random_payloads(setup, 0)
    c.start_encoder(setup, payloads)
    c.start_recoder(setup)
    c.start_decoder(setup)
    stranger = PacketFormat(setup).pack(*other, Packet(b"\1\2\3", b"other"))
    for index in (2, 0, 1):
        packet = c.ok("encode_uncoded", index)
        assert c.number("decoder_take", data=stranger) == OTHER_GENERATION
        c.ok("decoder_take", data=packet)
        c.ok("recoder_take", data=packet)
    assert (c.decoded(3), c.number("recoder_rank")) == (payloads, 3)
    c.ok("recoder_take", data=stranger)
    assert (c.number("recoder_rank"), c.header(c.ok("recode"))[:2]) == (1, other)
    assert (c.number("recoder_clear"), c.call("recode")) == (0, (NOT_READY, b""))
    c.ok("decoder_begin", *other)
    assert (c.number("decoder_lacking"), c.decoded(1)) == (3, [b""])


def test_coders_are_used_again_for_generation_after_generation(c):
    setup = coding(9, 16, 13)
    c.start_encoder(setup, random_payloads(setup, 0))
    c.start_recoder(setup)
    c.start_decoder(setup)
    for generation in range(1, 4):
        payloads = random_payloads(setup, generation)
        c.ok("encoder_load", data=b"".join(payloads))
        c.ok("encoder_begin", 0, generation)
        c.ok("decoder_begin", 0, generation)
        for _ in range(30):
            c.number("recoder_take", data=c.ok("encode"))
            c.number("decoder_take", data=c.ok("recode"))
        assert c.decoded(9) == payloads


@pytest.mark.parametrize(
    ("changes", "words_short", "status"),
    [
        ({}, 1, TOO_LITTLE_MEMORY),
        *(({"field": field}, 0, BAD_ARGUMENT) for field in (0, 8, 65536)),
        *(({name: size}, 0, BAD_ARGUMENT) for name in ("n", "payload_bytes") for size in (0, 65536)),
    ],
)
def test_a_coder_that_did_not_start_refuses_every_call(c, changes, words_short, status):
    c.format(replace(coding(2, 2, 1), **changes))
    coders = ["encoder", "recoder"] + ["decoder"] * (changes != {"n": 65536})  # the driver would need 0.5 GB
    assert [c.number(f"{coder}_init", words_short, 0, 1) for coder in coders] == [status] * len(coders)
    calls = ["encoder_load", "encoder_begin", "encoder_start_round", "encode", "encode_uncoded"]
    calls += ["recoder_take", "recoder_start_round", "recode", "decoder_begin", "decoder_take"]
    for call in calls:
        assert c.call(call, data=bytes.fromhex("0040 0000 01 AB")) == (NOT_READY, b"")
    assert c.number("decoder_lacking") and c.decoded(1) == [b""]


def test_calls_out_of_order_or_range_are_refused(c):
    c.format(coding(3, 256, 4))
    assert [c.number("recoder_init", 0, 0, capacity) for capacity in (0, 4)] == [BAD_ARGUMENT] * 2
    c.ok("encoder_init")
    c.ok("decoder_init")
    for status, call, numbers, size in [
        (BAD_ARGUMENT, "encoder_load", [1], 4),  # it would leave a gap
        (BAD_ARGUMENT, "encoder_load", [0], 5),
        (BAD_ARGUMENT, "encoder_load", [0], 16),
        (OK, "encoder_load", [0], 8),
        (NOT_READY, "encoder_begin", [], 0),
        (OK, "encoder_load", [2], 4),
        (NOT_READY, "encode", [], 0),
        (BAD_ARGUMENT, "encoder_begin", [4096], 0),
        (OK, "encoder_begin", [], 0),
        (BAD_ARGUMENT, "encode_uncoded", [3], 0),
        (BAD_ARGUMENT, "encoder_start_round", [1], 0),  # version 1 has none
        (OK, "encoder_load", [0], 12),
        (NOT_READY, "encode", [], 0),  # new payloads must not go out under the old number
        (NOT_READY, "decoder_take", [], 11),
        (BAD_ARGUMENT, "decoder_begin", [4096], 0),
    ]:
        assert c.number(call, *numbers, data=bytes(size)) == status, (call, numbers, size)
