"""Coded packets from source packets, as LLVM code: a product of matrices, done as BLAS does one.

A block of the source, some rows by a strip of columns, is first copied to the stack in the form that the
multiplier takes, where it stays in the nearest cache. Then come the tiles: the strip's part of a few coded
packets, whose sums stay in registers while every row of the block is added. Narrower strips and lower
tiles take what is left at the edges. Rows are a multiple of 32 bytes wide.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from emulator.coding.products import I8, I16, I64, InstructionSet, Multiplier, Tile, pointer_at

_BLOCK_BYTES = 16384
"""Half the smallest first-level cache in use."""


class Operands(NamedTuple):
    """Byte pointers and 64-bit numbers. out[i] = Σ factors[i][j] · rows[j]."""

    tables: Any
    factors: Any
    factors_stride_bytes: Any
    rows: Any
    row_count: Any
    out: Any
    out_count: Any
    width_bytes: Any


class _Block(NamedTuple):
    copy: Any
    first_row: Any
    row_count: Any
    column: Any


def emit_combinations(builder: Any, instructions: InstructionSet, bits: int, given: Operands) -> None:
    *_, multiplier, tiles = instructions.for_field(bits)
    with builder.goto_entry_block():
        copy, start = builder.alloca(I8, _BLOCK_BYTES), I64(0)
        copy.align = 64
    # Without rows there is still one block, which makes the packets zero.
    stop_row = builder.or_(given.row_count, builder.zext(cgutils.is_null(builder, given.row_count), I64))
    for tile in tiles:
        strip_bytes = tile.vectors * tile.vector_bytes
        most_rows = I64(_BLOCK_BYTES // (multiplier.parts * strip_bytes))
        with (
            _whole_steps(builder, start, given.width_bytes, strip_bytes) as (column, start),
            cgutils.for_range_slice(builder, I64(0), stop_row, most_rows) as (first_row, _),
        ):
            left = builder.sub(given.row_count, first_row)
            row_count = builder.select(builder.icmp_signed("<", left, most_rows), left, most_rows)
            block, first = _Block(copy, first_row, row_count, column), I64(0)
            _copy_block(builder, multiplier, given, block, tile)
            for packets in dict.fromkeys((tile.packets, 1)):
                with _whole_steps(builder, first, given.out_count, packets) as (packet, first):
                    _add_tile(builder, multiplier, bits, given, block, tile._replace(packets=packets), packet)


@contextmanager
def _whole_steps(builder: Any, start: Any, stop: Any, step: int) -> Iterator[tuple[Any, Any]]:
    """A loop over the steps that fit. Gives the place of each, and the place where they end."""
    end = builder.sub(stop, builder.urem(builder.sub(stop, start), I64(step)))
    with cgutils.for_range_slice(builder, start, end, I64(step)) as (place, _):
        yield place, end


def _strip(builder: Any, rows: Any, row: Any, given: Operands, block: _Block, tile: Tile) -> list[Any]:
    """Pointers to a row's vectors."""
    start = builder.gep(rows, [builder.add(builder.mul(row, given.width_bytes), block.column)])
    kind = ir.VectorType(I8, tile.vector_bytes)
    return [pointer_at(builder, start, step * tile.vector_bytes, kind) for step in range(tile.vectors)]


def _copied(builder: Any, block: _Block, row: Any, tile: Tile, parts: int) -> list[list[Any]]:
    """Pointers to the parts of each vector of a row in the block's copy."""
    vectors = builder.bitcast(block.copy, ir.VectorType(I8, tile.vector_bytes).as_pointer())
    start = builder.gep(vectors, [builder.mul(row, I64(tile.vectors * parts))])
    return [
        [builder.gep(start, [I64(at * parts + part)]) for part in range(parts)] for at in range(tile.vectors)
    ]


def _copy_block(builder: Any, multiplier: Multiplier, given: Operands, block: _Block, tile: Tile) -> None:
    with cgutils.for_range(builder, block.row_count) as loop:
        sources = _strip(builder, given.rows, builder.add(block.first_row, loop.index), given, block, tile)
        targets = _copied(builder, block, loop.index, tile, multiplier.parts)
        for source, places in zip(sources, targets, strict=True):
            for part, place in zip(
                multiplier.split(builder, builder.load(source, align=1)), places, strict=True
            ):
                builder.store(part, place)


def _add_tile(
    builder: Any, multiplier: Multiplier, bits: int, given: Operands, block: _Block, tile: Tile, first: Any
) -> None:
    packets = [builder.add(first, I64(step)) for step in range(tile.packets)]
    factors = [builder.gep(given.factors, [builder.mul(at, given.factors_stride_bytes)]) for at in packets]
    places = [place for packet in packets for place in _strip(builder, given.out, packet, given, block, tile)]
    sums = [cgutils.alloca_once_value(builder, place.type.pointee(None)) for place in places]
    with builder.if_then(cgutils.is_not_null(builder, block.first_row), likely=False):
        for place, total in zip(places, sums, strict=True):
            builder.store(builder.load(place, align=1), total)
    with cgutils.for_range(builder, block.row_count) as loop:
        copied = _copied(builder, block, loop.index, tile, multiplier.parts)
        symbols = [_symbol(builder, bits, row, builder.add(block.first_row, loop.index)) for row in factors]
        for (symbol, parts), total in zip(itertools.product(symbols, copied), sums, strict=True):
            term = multiplier.apply(builder, list(map(builder.load, parts)), given.tables, symbol)
            builder.store(builder.xor(builder.load(total), term), total)
    for place, total in zip(places, sums, strict=True):
        builder.store(builder.load(total), place, align=1)


def _symbol(builder: Any, bits: int, packed: Any, index: Any) -> Any:
    if bits == 16:
        return builder.zext(
            builder.load(pointer_at(builder, packed, builder.add(index, index), I16), align=1), I64
        )
    byte = builder.zext(builder.load(builder.gep(packed, [builder.udiv(index, I64(8 // bits))])), I64)
    shift = builder.mul(builder.urem(index, I64(8 // bits)), I64(bits))
    return builder.and_(builder.lshr(byte, shift), I64((1 << bits) - 1))
