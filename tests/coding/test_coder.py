import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator import Decoder, Encoder, InputError, Packet, Recoder
from emulator.coding import fields
from emulator.coding.coder import Accumulator
from emulator.coding.streams import Stream
from tests.coding.oracle import FIELDS, combination, gf, rank, symbols


def generation(n, size, seed=0):
    source = random.Random(seed)
    return [source.randbytes(size) for _ in range(n)]


@pytest.mark.parametrize("order", FIELDS)
def test_encoding_matches_galois_at_every_length(order):
    longest = generation(3, 300)
    coefficients = b"\x05" if order == 2 else Stream(7).bits(3 * (order.bit_length() - 1))
    expected = combination(coefficients, longest, order)
    for size in range(2, 301, 2) if order == 65536 else range(1, 301):
        (payload,) = Encoder([packet[:size] for packet in longest], order).combine(coefficients)
        got = symbols(payload, order)
        assert np.array_equal(got, expected[: len(got)]), size


@pytest.mark.parametrize("order", (16, 256))
def test_every_product_matches_galois(order):
    row = bytes(range(256))
    products = Encoder([row], order).combine(bytes(range(order)))
    for factor in range(order):
        assert np.array_equal(symbols(products[factor], order), combination([factor], [row], order))


@pytest.mark.parametrize("order", FIELDS)
def test_the_powers_and_logarithms_are_those_of_galois(order):
    logarithms, powers = np.split(fields.get_field(order).tables[fields.LOG_START :], [order])
    assert powers[0] == 1
    assert np.array_equal(gf(order)(powers[:-1]) * gf(order)(min(2, order - 1)), powers[1:])
    assert np.array_equal(powers[logarithms[1:]], np.arange(1, order))


@pytest.mark.parametrize("order", FIELDS)
def test_a_recoder_that_holds_nothing_sends_zeros(order):
    assert not any(b"".join(Recoder(3, 300, order).recode()[:2]))


@pytest.mark.parametrize("claimed", [1, 7, -1])
def test_the_coefficients_count_where_a_packet_claims_another_index(claimed):
    packets, decoder = generation(3, 4), Decoder(3, 4)
    encoder = Encoder(packets, seed=1)
    for packet in (encoder.uncoded(0)._replace(source_index=claimed), encoder.encode(), encoder.encode()):
        decoder.add(packet)
    assert decoder.decode() == packets


def test_a_recoder_takes_the_rows_that_combine_gives():
    packets, vectors = generation(2, 4), np.array([[1, 2], [3, 4]], np.uint8)
    recoder, decoder = Recoder(2, 4, seed=1), Decoder(2, 4)
    for vector, payload in zip(vectors, Encoder(packets).combine(vectors), strict=True):
        assert recoder.add(Packet(vector, payload))
    for _ in range(4):
        decoder.add(recoder.recode())
    assert decoder.decode() == packets


def test_a_decoder_keeps_its_own_copy_of_any_kind_of_buffer():
    packets, decoder = generation(4, 6), Decoder(4, 6)
    encoder, space = Encoder(packets, systematic=True, seed=1), np.zeros(20, np.uint8)
    for packet in (encoder.encode(), *(encoder.mixture() for _ in range(3))):
        space[::2] = list(packet.coefficients + packet.payload)
        assert decoder.add(Packet(space[:8:2], space[8::2], packet.source_index)) is True
    space[:] = 0
    assert decoder.decode() == packets


@pytest.mark.parametrize("order", FIELDS)
def test_innovation_is_a_rise_in_the_rank_that_galois_finds(order):
    packets = generation(5, 4)
    encoder, narrow = Encoder(packets, order, seed=1), Recoder(5, 4, order, seed=2)
    for _ in range(2):
        narrow.add(encoder.encode())
    decoder, vectors, verdicts = Decoder(5, 4, order), [], []
    while not decoder.complete:
        packet = narrow.recode() if len(vectors) < 5 else encoder.encode()
        assert np.array_equal(
            symbols(packet.payload, order), combination(packet.coefficients, packets, order)
        )
        vectors.append(packet.coefficients)
        verdicts.append(decoder.add(packet))
        assert decoder.rank == sum(verdicts) == rank(vectors, order, 5)
    assert False in verdicts
    assert decoder.decode() == packets


@given(
    order=st.sampled_from(FIELDS),
    n=st.integers(1, 70) | st.sampled_from([256, 257, 300]),
    pairs=st.integers(1, 80),
    systematic=st.booleans(),
    seed=st.integers(0, 2**32),
)
def test_any_generation_survives_losses_and_recoding(order, n, pairs, systematic, seed):
    packets, chance = generation(n, 2 * pairs, seed), random.Random(seed)
    encoder = Encoder(packets, order, systematic=systematic, seed=seed)
    recoder, decoder = Recoder(n, 2 * pairs, order, seed=seed + 1), Decoder(n, 2 * pairs, order)
    while not decoder.complete:
        packet = encoder.encode()
        recoder.add(packet)
        decoder.add(packet if chance.random() < 0.5 else recoder.recode())
    assert decoder.decode() == packets


def test_a_systematic_encoder_starts_with_the_packets_in_order():
    packets = generation(4, 8)
    encoder = Encoder(packets, systematic=True, seed=1)
    assert [encoder.encode()[1:] for _ in range(4)] == list(zip(packets, range(4), strict=True))
    assert encoder.encode().source_index is None


def test_an_accumulator_sends_true_mixtures_of_no_more_rank_than_its_units():
    packets = generation(6, 8)
    encoder, accumulator = Encoder(packets, seed=1), Accumulator(6, 8, 256, 2, seed=2)
    assert all(accumulator.add(encoder.uncoded(index)) for index in range(6))
    sent = [accumulator.recode() for _ in range(12)]
    assert rank([packet.coefficients for packet in sent], 256, 6) == 2
    assert not accumulator.add(sent[0])
    for packet in sent:
        assert np.array_equal(symbols(packet.payload, 256), combination(packet.coefficients, packets, 256))


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda: Encoder([b"ab", b"abc"]), "Pad them"),
        (lambda: Encoder([]), "empty"),
        (lambda: Encoder([b"abc"], 65536), "2-byte symbols"),
        (lambda: Encoder([b"ab"], 7), "Choose 2, 16"),
        (lambda: Decoder(2, 2).add(Packet(b"\1\2\3", b"ab")), "same n"),
        (lambda: Decoder(3, 2, 2).add(Packet(b"\x08", b"ab")), "more than 3"),
        (lambda: Encoder([b"ab"]).combine([b"\1", b"\2"]), "Join the vectors"),
        (lambda: Encoder([b"ab"]).combine(np.array([1, 2])), "as bytes"),
        (lambda: Decoder(2, 2).decode(), "rank is 0 of 2"),
    ],
)
def test_misuse_is_explained(misuse, words):
    with pytest.raises(InputError, match=words):
        misuse()


def test_streams_are_splitmix64():
    # The first outputs of Vigna's splitmix64.c for the seed 1234567.
    stream = Stream(1234567)
    words = [int.from_bytes(stream.bits(64), "little") for _ in range(3)]
    assert words == [6457827717110365317, 3203168211198807973, 9817491932198370423]
