"""Fit a profile's coding model to the counts, and write it as a profile's `coding` section."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from emulator.energy.device import CodingCost
from firmware_models.counting.machine import FIELDS, HORNER_ROWS, Count, Machine

ROWS = (4, 6, 10, 16, 32, 64)
ROW_BYTES = (10, 20, 37, 64, 110, 245)
FEW_ROWS = tuple(range(1, HORNER_ROWS))
"""Counted but not fitted: the coder multiplies so few one by one, which is quicker than the model says."""
GF65536_FACTOR = 2
"""An assumption: Horner's rule takes a round for each bit of a symbol."""
PARTS = ("per_packet", "per_row", "per_byte", "per_output_byte")
"""A profile's keys, in the order of CodingCost."""

Counts = Mapping[tuple[int, int], Count]
"""By rows and bytes of a row."""


@dataclass(frozen=True)
class Fit:
    counts: Counts
    cycles: CodingCost

    def errors(self, rows: tuple[int, ...] = ROWS) -> list[float]:
        """The model's relative error at each counted size with so many rows."""
        return [
            self.cycles.combination(*size) / count.cycles - 1
            for size, count in self.counts.items()
            if size[0] in rows
        ]

    def worst_error(self, rows: tuple[int, ...] = ROWS) -> float:
        return max(self.errors(rows), key=abs)

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.errors()))))

    @property
    def cycles_per_instruction(self) -> float:
        instructions, cycles = map(sum, zip(*self.counts.values(), strict=True))
        return float(cycles / instructions)


def fit(counts: Counts) -> Fit:
    """Least squares of the relative error, rounded to three digits as a profile holds it."""
    terms = np.array(
        [
            np.array([1, rows, rows * row_bytes, row_bytes]) / count.cycles
            for (rows, row_bytes), count in counts.items()
            if rows in ROWS
        ]
    )
    solution = np.linalg.lstsq(terms, np.ones(len(terms)), rcond=None)[0]
    return Fit(counts, CodingCost(*(float(f"{value:.3g}") for value in solution)))


def fit_fields(machine: Machine) -> dict[int, Fit]:
    sizes = list(product(FEW_ROWS + ROWS, ROW_BYTES))
    return {field: fit({size: machine.mean(field, *size) for size in sizes}) for field in FIELDS}


def coding_section(fits: Mapping[int, Fit]) -> str:
    """YAML. Its figures cite the source COUNT."""
    lines = ["coding:"]
    for field, fitted in fits.items():
        source = (
            f"COUNT: {fitted.cycles_per_instruction:.2f} cycles an instruction assumed; "
            f"fit error {100 * fitted.rms_error:.1f} % rms, {100 * abs(fitted.worst_error()):.1f} % at most"
        )
        lines += _figures(field, fitted.cycles, "derived", source)
    base = fits[256].cycles
    guess = base.times(GF65536_FACTOR)._replace(fixed=base.fixed)
    source = f"not in the C coder; as GF(256), with {GF65536_FACTOR} times the rounds of Horner's rule"
    return "\n".join(lines + _figures(65536, guess, "assumption", source))


def _figures(field: int, cycles: CodingCost, kind: str, source: str) -> list[str]:
    parts = zip(PARTS, cycles, strict=True)
    return [f"  {field}:"] + [
        f'    {key}: {{value: {value:g}, kind: {kind}, source: "{source}"}}' for key, value in parts
    ]
