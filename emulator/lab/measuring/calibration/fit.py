"""Weighted least squares for the parts of a term, none of which may be negative."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from emulator.lab.instruments.samples import Floats
from emulator.lab.measuring.calibration.record import Point
from emulator.lab.measuring.recording.findings import ERRORS, TOLERANCE
from emulator.lab.measuring.recording.trace import Reading

PARTS = {
    "tx": ("fixed", "per_byte"),
    "rx": ("fixed", "per_byte"),
    "ack": ("fixed",),
    "nc": ("fixed", "per_row", "per_byte", "per_output_byte"),
}
_LEAST_ERROR = 0.001
"""No point is trusted to better than this share. Otherwise one very steady point would set the whole line."""


def amounts(point: Point) -> list[int]:
    """How much of each part of its term the operation takes."""
    if point.term == "nc":
        return [1, point.rows, point.rows * point.size_bytes, point.size_bytes]
    return [1] if point.term == "ack" else [1, point.size_bytes]


@dataclass(frozen=True)
class Fit:
    term: str
    values: Floats
    covariance: Floats
    misfit: float
    """The largest distance of a point from the fit beyond three of its standard errors, as a share."""
    negative: tuple[str, ...] = ()
    """The parts that are held at zero, though the points clearly ask for less."""

    @property
    def parts(self) -> dict[str, Reading]:
        errors = np.sqrt(np.diag(self.covariance))
        return {
            name: Reading(float(value), float(error))
            for name, value, error in zip(PARTS[self.term], self.values, errors, strict=True)
        }

    def at(self, point: Point) -> Reading:
        row = np.array(amounts(point))
        return Reading(float(row @ self.values), float(np.sqrt(max(row @ self.covariance @ row, 0))))


def fit(points: Sequence[Point], readings: Sequence[Reading]) -> Fit:
    """Errors are widened where the points scatter about the fit by more than their own errors explain."""
    from scipy.optimize import nnls

    design = np.array([amounts(point) for point in points], np.float64)
    values, stderrs = np.array(readings).T
    errors = np.maximum(np.hypot(stderrs, _LEAST_ERROR * values), 1e-18)
    weighted = design / errors[:, None]
    scales = np.linalg.norm(weighted, axis=0)
    unit = weighted / scales
    solution, residual = nnls(unit, values / errors)
    widening = max(1.0, residual**2 / max(len(points) - len(scales), 1))
    covariance = widening * np.linalg.pinv(unit.T @ unit) / np.outer(scales, scales)
    beyond = np.abs(design @ (solution / scales) - values) - 3 * stderrs
    misfit = max(float((beyond / np.maximum(np.abs(values), errors)).max()), 0.0)
    free = np.linalg.lstsq(unit, values / errors, rcond=None)[0] / scales
    clear = -free > ERRORS * np.sqrt(np.diag(covariance) / widening)
    matters = (-free * design > TOLERANCE * np.abs(values)[:, None]).any(axis=0)
    term = points[0].term
    return Fit(term, solution / scales, covariance, misfit, tuple(compress(PARTS[term], clear & matters)))
