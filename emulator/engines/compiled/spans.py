"""What a node knows: the span of the packets that it has taken. This does the work of coding/coder.py.

On the air and in queues, a packet is only a number. Uncoded, that is its index. The source's k-th coded
packet is CODED + k, from which its coefficients can be drawn at any time. A relay's mixture is MIXED.

A node leaves out a packet that it has seen before, and puts any other on its *pile*. Only when the rank
matters, as when a sink's pile might decode, is the pile *settled*: the real coefficient vectors are written
out and eliminated, in the order of their arrival. That finds the same packets innovative as taking them one
by one, with half the row operations, and these do not wait for each other.
"""

from typing import Any, NamedTuple

import numpy as np

from emulator.coding.kernels import Bytes, Tables, inverse, product, symbol
from emulator.coding.simd import VECTOR_BYTES, first_nonzero, load, lowest_bit, store, xor, zero
from emulator.coding.streams import compiled_word
from emulator.engines.compiled.world import RECODER, Record, Scene
from emulator.jit import inlined
from emulator.pointers import advanced, as_words, call_at
from emulator.protocol.round_frames import SEEDS

NOTHING, CODED, MIXED = -1, 2**16, 2**31 - 2
WRITTEN = MIXED + 1
"""On a pile, a packet whose row has been written. A mixture must be so before the pile is settled."""
STAMP_STEP = 2**31
"""Each transfer notes packets with a higher `stamp`, so that nothing need be cleared."""


class Code(NamedTuple):
    """In a routine, `bits` is a constant, and so is a `width` of one vector."""

    bits: int
    width: int
    """Of a row, in bytes."""
    tables: Tables


@inlined
def pile_of(scene: Scene, peer: int) -> Any:
    """For each settled row its pivot, and then the packets that wait."""
    return advanced(scene.piles, (2 * peer + 1) * scene.flow.seen_size)


@inlined
def rows_of(scene: Scene, code: Code, peer: int) -> Any:
    return advanced(scene.vectors, (2 + peer * scene.flow.n) * code.width)


@inlined
def stored_of(scene: Scene, code: Code, relay: int) -> Any:
    """The rows that a relay mixes."""
    return advanced(rows_of(scene, code, scene.sinks + scene.relays), relay * scene.flow.memory * code.width)


@inlined
def clear_pile(node: Record) -> None:
    node.rank = node.piled = node.uncoded = node.pivots = 0


@inlined
def sees_first(scene: Scene, peer: int, packet: int, arrives: bool) -> bool:
    """Note a packet under its last bits. One may push out another, but no uncoded one pushes out its like.

    Whether it arrives is a coin toss, which costs less to calculate with than to branch on.
    """
    size = scene.flow.seen_size
    seen = advanced(scene.piles, 2 * peer * size + (packet & size - 1))
    change = (seen[0] ^ scene.state.stamp + packet) & -np.int64(arrives)
    seen[0] ^= change
    return bool(change != 0)


@inlined
def pile_up(scene: Scene, peer: int, packet: int, takes: bool) -> None:
    node = scene.peers[peer]
    pile_of(scene, peer)[node.piled] = packet
    node.piled += takes


@inlined
def settle(scene: Scene, peer: int) -> None:
    """Afterwards the pile holds just the innovative packets, and the peer's `rank` is up to date."""
    node = scene.peers[peer]
    if not scene.flow.codes:
        node.rank = node.uncoded = node.piled
    elif node.rank < node.piled:
        call_at(scene.flow.settle, (scene, peer))


@inlined
def draw_words(key: np.uint64, drawn: int, count: int, out: Bytes) -> None:
    """One or more words of `Stream.bits`, after so many have been drawn."""
    index = 0
    while True:
        as_words(out)[index] = compiled_word(key, drawn + index)
        index += 1
        if index == count:
            return


@inlined
def clear_rows(rows: Bytes, size_bytes: int) -> None:
    for at in range(0, size_bytes, VECTOR_BYTES):
        store(rows, at, zero())


@inlined
def copy_row(code: Code, source: Bytes, target: Bytes) -> None:
    for column in range(0, code.width, VECTOR_BYTES):
        store(target, column, load(source, column))


@inlined
def write_row(scene: Scene, code: Code, packet: int, row: Bytes) -> None:
    """The coefficients of one of the source's packets."""
    clear_rows(row, code.width)
    if packet < CODED:
        row[packet * code.bits >> 3] = 1 << (packet * code.bits & 7)
        return
    words = scene.flow.row_words
    key, drawn = scene.state.source_key, (packet - CODED) * words
    if scene.flow.seeded:
        key, drawn = compiled_word(np.uint64((scene.state.seed + 1 + packet - CODED) % SEEDS), 0), 0
    draw_words(key, drawn, words, row)
    as_words(row)[words - 1] &= scene.flow.last_word_mask


@inlined
def _piled_row(scene: Scene, code: Code, peer: int, index: int) -> Any:
    """Write it out. A recoder also stores it, as it came."""
    row, packet = advanced(rows_of(scene, code, peer), index * code.width), pile_of(scene, peer)[index]
    if packet != WRITTEN:
        write_row(scene, code, packet, row)
        if peer >= scene.sinks and scene.flow.relay_kind == RECODER:
            copy_row(code, row, advanced(stored_of(scene, code, peer - scene.sinks), index * code.width))
    return row


@inlined
def add_multiple(code: Code, row: Bytes, column: int, factor: int, vector: Any) -> None:
    store(row, column, xor(load(row, column), product(code.bits, code.tables, factor, vector)))


@inlined
def combine_rows(code: Code, rows: Bytes, factors: Bytes, count: int, out: Bytes) -> None:
    for column in range(0, code.width, VECTOR_BYTES):
        total = zero()
        if code.bits == 1 and count <= 64:
            chosen = as_words(factors)[0] & ~np.uint64(0) >> np.uint64(64 - count)
            while chosen:
                total = xor(total, load(rows, lowest_bit(chosen) * code.width + column))
                chosen &= chosen - np.uint64(1)
        else:
            for index in range(count):
                factor, vector = symbol(code.bits, factors, 0, index), load(rows, index * code.width + column)
                total = xor(total, product(code.bits, code.tables, factor, vector))
        store(out, column, total)


@inlined
def combine_uncoded(code: Code, packets: Any, factors: Bytes, count: int, out: Bytes) -> None:
    """Each adds just its factor, at its index."""
    clear_rows(out, code.width)
    for index in range(count):
        bit, factor = packets[index] * code.bits, symbol(code.bits, factors, 0, index)
        out[bit >> 3] |= factor << (bit & 7)
        if code.bits > 8:
            out[(bit >> 3) + 1] = factor >> 8


@inlined
def _first_column(code: Code, pivot: int) -> int:
    """A row is 0 before the vector that holds its pivot."""
    return 0 if code.width == VECTOR_BYTES else pivot * code.bits >> 3 & -VECTOR_BYTES


@inlined
def _pivot(code: Code, row: Bytes, likely: int) -> int:
    """A symbol that is not 0, in the first vector that has any; or -1."""
    if code.width == VECTOR_BYTES and code.bits > 1 and symbol(code.bits, row, 0, likely):
        return likely  # the processor goes on with it, where it would have to wait for a search
    for column in range(0, code.width, VECTOR_BYTES):
        lead = first_nonzero(load(row, column))
        if lead < VECTOR_BYTES:
            bit: int = 8 * (column + lead) + (lowest_bit(row[column + lead]) & 7)
            return int(bit >> lowest_bit(code.bits))
    return -1


@inlined
def eliminate_pile(scene: Scene, code: Code, peer: int) -> None:
    """Gaussian elimination. A settled row has a 1 at its pivot, and a 0 at that of each row before it."""
    node, pile, rows = scene.peers[peer], pile_of(scene, peer), rows_of(scene, code, peer)
    bits, width, rank, end = code.bits, code.width, node.rank, node.piled
    index = rank
    while index < end:
        row = _piled_row(scene, code, peer, index)
        for settled in range(rank):
            factor, column = symbol(bits, row, 0, pile[settled]), _first_column(code, pile[settled])
            while column < width:
                add_multiple(code, row, column, factor, load(rows, settled * width + column))
                column += VECTOR_BYTES
        index += 1

    index = rank
    while index < end:
        row, packet = advanced(rows, index * width), pile[index]
        index += 1
        pivot = _pivot(code, row, rank)
        if pivot < 0:
            continue
        node.uncoded += packet < CODED
        scale, column = inverse(bits, code.tables, symbol(bits, row, 0, pivot)), width
        # Backwards, so that the vector with the pivot, which the factors are read from, changes last.
        while column > _first_column(code, pivot):
            column -= VECTOR_BYTES
            scaled = product(bits, code.tables, scale, load(row, column))
            store(rows, rank * width + column, scaled)
            for later in range(index, end):
                other = advanced(rows, later * width)
                add_multiple(code, other, column, symbol(bits, other, 0, pivot), scaled)
        pile[rank] = pivot
        rank += 1
    node.rank = node.piled = rank


@inlined
def eliminate_words(scene: Scene, code: Code, peer: int) -> None:
    """The same for rows of one word in GF(2). Of the settled rows, only those whose pivots are set count."""
    node, words, stride = scene.peers[peer], as_words(rows_of(scene, code, peer)), code.width >> 3
    first, end = node.rank, node.piled
    for index in range(first, end):
        word = as_words(_piled_row(scene, code, peer, index))[0]
        while word & node.pivots:
            word ^= node.by_pivot[np.uint64(lowest_bit(word & node.pivots))]
        words[index * stride] = word

    for index in range(first, end):
        word = words[index * stride]
        if word:
            for later in range(index + 1, end):
                other = words[later * stride]
                words[later * stride] = other ^ word if other & word & -word else other
            node.by_pivot[np.uint64(lowest_bit(word))] = word
            node.pivots |= word & -word
            node.uncoded += pile_of(scene, peer)[index] < CODED
            node.rank += 1
    node.piled = node.rank
