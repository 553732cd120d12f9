"""Run the compiled coder in the unicorn CPU emulator, and count what it executes."""

import random
import struct
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from emulator.errors import InputError, RunError
from emulator.lab.board.messages import field_bits, padded
from firmware_models.counting.image import CODE_ADDRESS, RAM_ADDRESS, REFILL_CYCLES, Image

FIELDS = (2, 16, 256)
MAX_ROWS = MAX_ROW_BYTES = 256  # the arrays of count.c
MAX_N = 64
HORNER_ROWS = 4  # FEWEST_ROWS of rlnc_combine.c

_MEMORY_BYTES = 0x4_0000
_PAIRS = 2
_STEPS = ("encode", "recoder_take", "decoder_take")
_RETURN_ADDRESS = 0x100


class Count(NamedTuple):
    instructions: float
    cycles: float


class Transfer(NamedTuple):
    """The cycles of each coder for one generation without loss, and what the decoder made of it."""

    packets: int
    encoding: float
    taking: float
    """At a recoder."""
    recoding: float
    """Of one packet, at full rank."""
    decoding: float
    decoded: bytes


class Machine:
    def __init__(self, image: Image) -> None:
        try:
            import unicorn
            from unicorn import arm_const
        except ImportError:
            raise RunError("counting needs the unicorn package. Run: pip install unicorn.") from None
        self._image = image
        self._stack_register, self._link_register = arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_LR
        self._blocks: list[tuple[int, int]] = []
        self._cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(getattr(arm_const, f"UC_CPU_ARM_{image.core.upper().replace('-', '_')}"))
        cpu.mem_map(0, _MEMORY_BYTES)
        cpu.mem_map(RAM_ADDRESS, _MEMORY_BYTES)
        cpu.mem_write(CODE_ADDRESS, image.code)
        cpu.hook_add(unicorn.UC_HOOK_BLOCK, lambda _, at, size, __: self._blocks.append((at, at + size)))

    def call(self, function: str) -> Count:
        """From the function's first instruction to its return."""
        cpu, cycles = self._cpu, self._image.cycles
        self._blocks.clear()
        cpu.reg_write(self._stack_register, RAM_ADDRESS + _MEMORY_BYTES)
        cpu.reg_write(self._link_register, _RETURN_ADDRESS | 1)
        cpu.emu_start(self._image.symbols[function] | 1, _RETURN_ADDRESS)
        branches = 1 + sum(end != start for (_, end), (start, _) in pairwise(self._blocks))
        instructions, total = 0, REFILL_CYCLES * branches
        for (start, end), times in Counter(self._blocks).items():
            costs = [cycles[at] for at in range(start, end, 2) if at in cycles]
            instructions += times * len(costs)
            total += times * sum(costs)
        return Count(instructions, total)

    def combine(self, field: int, factors: Sequence[int], rows: Sequence[bytes]) -> tuple[bytes, Count]:
        """The sum of factors[i] × rows[i], and the cost of drawing as many factors and computing it."""
        bits, row_bytes = field_bits(field), len(rows[0])
        if field not in FIELDS or len(rows) > MAX_ROWS or row_bytes > MAX_ROW_BYTES:
            raise InputError(
                f"the counter takes the fields {FIELDS} and {MAX_ROWS} rows of {MAX_ROW_BYTES} B."
            )
        packed = sum(factor << index * bits for index, factor in enumerate(factors))
        cpu, symbols = self._cpu, self._image.symbols
        self._set_job(bits, len(rows), row_bytes)
        cpu.mem_write(symbols["given"], packed.to_bytes(len(rows), "little"))
        cpu.mem_write(symbols["store"], b"".join(row.ljust(padded(row_bytes), b"\0") for row in rows))
        count = self.call("count_combination")
        return bytes(cpu.mem_read(symbols["result"], row_bytes)), count

    def mean(self, field: int, rows: int, row_bytes: int) -> Count:
        """The mean over uniform factors.

        From 4 rows on, the cost is all but linear in the number of bits that the factors have set. So a draw
        and its complement give the mean together. Fewer rows cost by whether a factor is 0, 1 or greater.
        """
        if rows < HORNER_ROWS:
            shares = {0: 1 / field, 1: 1 / field, 2: 1 - 2 / field}
            draws = [(share, [factor] * rows) for factor, share in shares.items() if share]
        else:
            chance = random.Random(rows)
            halves = [[chance.randrange(field) for _ in range(rows)] for _ in range(_PAIRS)]
            draws = [(1.0, [factor ^ flip for factor in half]) for half in halves for flip in (0, field - 1)]
        counts = [self.combine(field, factors, [bytes(row_bytes)] * rows)[1] for _, factors in draws]
        return Count(*(fmean(part, [share for share, _ in draws]) for part in zip(*counts, strict=True)))

    def transfer(self, field: int, payloads: Sequence[bytes]) -> Transfer:
        """Through the library's own calls: a recoder and a decoder take packets until it has decoded."""
        n, payload_bytes = len(payloads), len(payloads[0])
        if field not in FIELDS or n > MAX_N or payload_bytes > MAX_ROW_BYTES:
            raise InputError(
                f"the counter takes the fields {FIELDS} and {MAX_N} packets of {MAX_ROW_BYTES} B."
            )
        cpu, symbols = self._cpu, self._image.symbols
        self._set_job(field_bits(field), n, payload_bytes)
        cpu.mem_write(symbols["store"], b"".join(payloads))
        self.call("count_begin")
        rounds: list[list[float]] = []
        while not rounds or any(cpu.mem_read(symbols["lacking"], 4)):
            rounds.append([self.call(f"count_{step}").cycles for step in _STEPS])
        encoding, taking, decoding = map(sum, zip(*rounds, strict=True))
        recoding = self.call("count_recode").cycles
        self.call("count_read_decoded")
        decoded = bytes(cpu.mem_read(symbols["decoded"], n * payload_bytes))
        return Transfer(len(rounds), encoding, taking, recoding, decoding, decoded)

    def _set_job(self, bits: int, rows: int, row_bytes: int) -> None:
        self._cpu.mem_write(self._image.symbols["job"], struct.pack("<III", bits, rows, row_bytes))
