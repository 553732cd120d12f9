"""What a node knows: the span of the packets that it has taken. This does the work of coding/coder.py.

On the air and in queues, a packet is only a number. Uncoded, that is its index. The source's k-th coded
packet is CODED + k, from which its coefficients can be drawn at any time. Mixtures count from MIXED.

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
from emulator.engines.compiled.world import Scene
from emulator.jit import inlined
from emulator.pointers import advanced, as_words, call_at
from emulator.protocol.round_frames import SEEDS

NOTHING, CODED, MIXED = -1, 2**32, 2**33


class Code(NamedTuple):
    """In a routine, `bits` is a constant, and so is a `width` of one vector."""

    bits: int
    width: int
    """Of a row, in bytes."""
    tables: Tables


@inlined
def _seen(scene: Scene, peer: int) -> Any:
    """Packets by their last bits. One may push out another, but no uncoded one pushes out its like."""
    return advanced(scene.piles, 2 * peer * scene.flow.seen_size)


@inlined
def pile_of(scene: Scene, peer: int) -> Any:
    """For each settled row its pivot, and then the packets that wait."""
    return advanced(scene.piles, (2 * peer + 1) * scene.flow.seen_size)


@inlined
def rows_of(scene: Scene, code: Code, peer: int) -> Any:
    return advanced(scene.vectors, (2 + peer * scene.flow.n) * code.width)


@inlined
def forget(scene: Scene, peer: int) -> None:
    node, seen = scene.peers[peer], _seen(scene, peer)
    node.rank = node.piled = node.uncoded = 0
    for place in range(scene.flow.seen_size):
        seen[place] = NOTHING


@inlined
def sees_first(scene: Scene, peer: int, packet: int, arrives: bool) -> bool:
    """Whether a packet arrives is a coin toss, which costs more to branch on than to calculate with."""
    seen = advanced(_seen(scene, peer), packet & scene.flow.seen_size - 1)
    change = (seen[0] ^ packet) & -np.int64(arrives)
    seen[0] ^= change
    return bool(change != 0)


@inlined
def pile_up(scene: Scene, peer: int, packet: int, takes: bool) -> None:
    """The row of a mixture must have been written."""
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
def draw_bits(key: np.uint64, drawn: int, count: int, out: Bytes) -> None:
    """`Stream.bits`, after so many words have been drawn."""
    words, last = as_words(out), count - 1 >> 6
    index = 0
    while index < last:
        words[index] = compiled_word(key, drawn + index)
        index += 1
    words[last] = compiled_word(key, drawn + last) & ~np.uint64(0) >> np.uint64(-count & 63)


@inlined
def write_row(scene: Scene, code: Code, packet: int, row: Bytes) -> None:
    """The coefficients of one of the source's packets."""
    for column in range(0, code.width, VECTOR_BYTES):
        store(row, column, zero())
    if packet < CODED:
        row[packet * code.bits >> 3] = 1 << (packet * code.bits & 7)
        return
    count = scene.flow.n * code.bits
    key, drawn = scene.state.source_key, (packet - CODED) * (count + 63 >> 6)
    if scene.flow.seeded:
        key, drawn = compiled_word(np.uint64((scene.state.seed + 1 + packet - CODED) % SEEDS), 0), 0
    draw_bits(key, drawn, count, row)


@inlined
def add_multiple(code: Code, row: Bytes, column: int, factor: int, vector: Any) -> None:
    store(row, column, xor(load(row, column), product(code.bits, code.tables, factor, vector)))


@inlined
def _first_column(code: Code, pivot: int) -> int:
    """A row is 0 before the vector that holds its pivot."""
    return 0 if code.width == VECTOR_BYTES else pivot * code.bits >> 3 & -VECTOR_BYTES


@inlined
def _pivot(code: Code, row: Bytes) -> int:
    """The first symbol that is not 0, or -1."""
    for column in range(0, code.width, VECTOR_BYTES):
        lead = first_nonzero(load(row, column))
        if lead < VECTOR_BYTES:
            return np.int64(
                8 * (column + lead) + (lowest_bit(row[column + lead]) & 7) >> lowest_bit(code.bits)
            )
    return -1


@inlined
def eliminate_pile(scene: Scene, code: Code, peer: int) -> None:
    """Gaussian elimination. A settled row has a 1 at its pivot, and a 0 at that of each row before it."""
    node, pile, rows = scene.peers[peer], pile_of(scene, peer), rows_of(scene, code, peer)
    bits, width, rank, piled = code.bits, code.width, node.rank, node.piled
    for index in range(rank, piled):
        row = advanced(rows, index * width)
        if pile[index] < MIXED:
            write_row(scene, code, pile[index], row)
        for settled in range(rank):
            factor, column = symbol(bits, row, 0, pile[settled]), _first_column(code, pile[settled])
            while column < width:
                add_multiple(code, row, column, factor, load(rows, settled * width + column))
                column += VECTOR_BYTES

    for index in range(rank, piled):
        row = advanced(rows, index * width)
        pivot = _pivot(code, row)
        if pivot < 0:
            continue
        node.uncoded += pile[index] < CODED
        scale, column = inverse(bits, code.tables, symbol(bits, row, 0, pivot)), width
        # Backwards, so that the vector with the pivot, which the factors are read from, changes last.
        while column > _first_column(code, pivot):
            column -= VECTOR_BYTES
            scaled = product(bits, code.tables, scale, load(row, column))
            store(rows, rank * width + column, scaled)
            for later in range(index + 1, piled):
                other = advanced(rows, later * width)
                add_multiple(code, other, column, symbol(bits, other, 0, pivot), scaled)
        pile[rank] = pivot
        rank += 1
    node.rank = node.piled = rank
