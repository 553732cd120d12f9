"""A vector of packed symbols times one field element, as LLVM code for each kind of CPU.

In GF(16) and GF(256), multiplying by c maps bytes to bytes, and is linear over GF(2). So it is one 8 × 8
bit matrix, which GFNI applies in one instruction; or the sum of two look-ups, one for each nibble.
`fields.py` lays out the tables for both.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir

from emulator.coding.fields import LOG_START, MATRIX_BYTES_START

I8, I16, I32, I64 = (ir.IntType(bits) for bits in (8, 16, 32, 64))


class Multiplier(NamedTuple):
    """A product in two steps, so that the first can be done once for many factors."""

    apply: Callable[[Any, list[Any], Any, Any], Any]
    """(builder, parts, tables, factor) -> vector"""
    split: Callable[[Any, Any], list[Any]] = lambda builder, vector: [vector]
    parts: int = 1

    def product(self, builder: Any, vector: Any, tables: Any, factor: Any) -> Any:
        return self.apply(builder, self.split(builder, vector), tables, factor)


def pointer_at(builder: Any, pointer: Any, offset_bytes: Any, kind: Any) -> Any:
    offset_bytes = I64(offset_bytes) if isinstance(offset_bytes, int) else offset_bytes
    return builder.bitcast(builder.gep(pointer, [offset_bytes]), kind.as_pointer())


def _lanes(builder: Any, first: Any, second: Any, indices: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(I32, len(indices))(indices))


def _splat(builder: Any, scalar: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, count)(None), scalar, I32(0))
    return _lanes(builder, first, first, [0] * count)


def _instruction(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), operands)


def _bit_masks(bits: int) -> Callable[[Any, Any], list[Any]]:
    """For each bit of a lane of so many, a vector whose lanes are all ones where that bit is set."""

    def split(builder: Any, vector: Any) -> list[Any]:
        kind = ir.VectorType(ir.IntType(bits), 8 * vector.type.count // bits)
        lanes = builder.bitcast(vector, kind)
        alone = (builder.and_(lanes, kind([1 << bit] * kind.count)) for bit in range(bits))
        masks = (builder.sext(builder.icmp_unsigned("!=", bit, kind(None)), kind) for bit in alone)
        return [builder.bitcast(mask, vector.type) for mask in masks]

    return split


def _sum_over_bits(builder: Any, masks: list[Any], multiples: list[Any]) -> Any:
    """The product as the XOR, over the set bits b of each lane, of c·x^b."""
    kind = masks[0].type
    total = kind(None)
    for mask, multiple in zip(masks, multiples, strict=True):
        everywhere = _splat(builder, multiple, 8 * kind.count // multiple.type.width)
        total = builder.xor(total, builder.and_(mask, builder.bitcast(everywhere, kind)))
    return total


def _by_mask(builder: Any, parts: list[Any], tables: Any, bit: Any) -> Any:
    words = _splat(builder, builder.neg(bit), parts[0].type.count // 8)
    return builder.and_(parts[0], builder.bitcast(words, parts[0].type))


def _by_bits(builder: Any, masks: list[Any], tables: Any, factor: Any) -> Any:
    table = builder.gep(tables, [builder.mul(factor, I64(32))])
    places = (pointer_at(builder, table, at, I8) for at in (1, 2, 4, 8, 17, 18, 20, 24))
    return _sum_over_bits(builder, masks, list(map(builder.load, places)))


def _by_powers(builder: Any, masks: list[Any], tables: Any, factor: Any) -> Any:
    """The 16 powers of x from the logarithm of c on are c, c·x, c·x², and so on."""
    logarithms = pointer_at(builder, tables, 2 * LOG_START, I16)
    logarithm = builder.zext(builder.load(builder.gep(logarithms, [factor])), I64)
    powers = builder.gep(logarithms, [builder.add(logarithm, I64(65536))])
    total = _sum_over_bits(builder, masks, [builder.load(builder.gep(powers, [I64(at)])) for at in range(16)])
    return builder.select(builder.icmp_unsigned("==", factor, I64(0)), total.type(None), total)


def _nibbles(builder: Any, vector: Any) -> list[Any]:
    kind = vector.type
    return [builder.and_(vector, kind([15] * kind.count)), builder.lshr(vector, kind([4] * kind.count))]


def _by_nibbles(look_up: Callable[[Any, Any, Any], Any]) -> Multiplier:
    def apply(builder: Any, nibbles: list[Any], tables: Any, factor: Any) -> Any:
        table, half = builder.gep(tables, [builder.mul(factor, I64(32))]), ir.VectorType(I8, 16)
        low, high = (builder.load(pointer_at(builder, table, at, half), align=1) for at in (0, 16))
        return builder.xor(look_up(builder, low, nibbles[0]), look_up(builder, high, nibbles[1]))

    return Multiplier(apply, _nibbles, 2)


def _pshufb(builder: Any, table: Any, nibbles: Any) -> Any:
    count = nibbles.type.count
    name = {32: "llvm.x86.avx2.pshuf.b", 64: "llvm.x86.avx512.pshuf.b.512"}[count]
    return _instruction(
        builder, name, _lanes(builder, table, table, list(range(16)) * (count // 16)), nibbles
    )


def _tbl(builder: Any, table: Any, nibbles: Any) -> Any:
    halves = (_lanes(builder, nibbles, nibbles, list(range(at, at + 16))) for at in (0, 16))
    low, high = (_instruction(builder, "llvm.aarch64.neon.tbl1.v16i8", table, half) for half in halves)
    return _lanes(builder, low, high, list(range(32)))


def _by_matrix(builder: Any, parts: list[Any], tables: Any, factor: Any) -> Any:
    (vector,) = parts
    count, offset = vector.type.count, builder.add(builder.mul(factor, I64(8)), I64(MATRIX_BYTES_START))
    matrices = _splat(builder, builder.load(pointer_at(builder, tables, offset, I64), align=1), count // 8)
    name = f"llvm.x86.vgf2p8affineqb.{8 * count}"
    return _instruction(builder, name, vector, builder.bitcast(matrices, vector.type), I8(0))


class Tile(NamedTuple):
    """As many sums as leave the other operands room in the registers."""

    packets: int
    vectors: int
    vector_bytes: int = 32


class InstructionSet(NamedTuple):
    name: str
    features: tuple[str, ...]
    """What the CPU must have, in LLVM's words."""
    multiplier: Multiplier
    tiles: tuple[Tile, ...]
    """From the widest, down to one of 32 bytes."""

    def for_field(self, bits: int) -> "InstructionSet":
        """GF(2) and GF(65536) take plain vector code on any CPU."""
        if bits == 16:
            return self._replace(multiplier=Multiplier(_by_powers, _bit_masks(16), 16), tiles=_PORTABLE_TILES)
        return self._replace(multiplier=Multiplier(_by_mask)) if bits == 1 else self


_AVX512, _AVX512_TILES = ("+avx512bw", "+avx512vl"), (Tile(4, 4, 64), Tile(4, 2, 64), Tile(4, 1))
_PORTABLE_TILES = Tile(1, 4), Tile(1, 1)
INSTRUCTION_SETS = (
    InstructionSet("AVX-512 with GFNI", (*_AVX512, "+gfni"), Multiplier(_by_matrix), _AVX512_TILES),
    InstructionSet("AVX2 with GFNI", ("+avx2", "+gfni"), Multiplier(_by_matrix), (Tile(2, 4), Tile(4, 1))),
    InstructionSet("AVX-512", _AVX512, _by_nibbles(_pshufb), _AVX512_TILES),
    InstructionSet("AVX2", ("+avx2",), _by_nibbles(_pshufb), (Tile(1, 8), Tile(1, 4), Tile(4, 1))),
    InstructionSet("NEON", ("+neon",), _by_nibbles(_tbl), (Tile(2, 4), Tile(4, 1))),
    InstructionSet("portable", (), Multiplier(_by_bits, _bit_masks(8), 8), _PORTABLE_TILES),
)
"""The fastest first."""


def best_instruction_set(triple: str, features: str) -> InstructionSet:
    """For a CPU as LLVM describes it. Every 64-bit ARM has NEON, though on macOS LLVM lists no features."""
    present = {"+neon"} if triple.startswith(("aarch64", "arm64")) else set(features.split(",")) - {"+neon"}
    return next(choice for choice in INSTRUCTION_SETS if present.issuperset(choice.features))
