"""A measured value with all that it may be off by, and the warning when that is too much."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from emulator.lab.measuring.recording.trace import Reading

TOLERANCE = 0.02
ERRORS = 3
"""Standard errors that count as doubt."""

Cause = Literal["scatter", "settling", "overlap", "switching", "bookkeeping", "timing", "loss", "release"]
_REASONS: dict[Cause, str] = {
    "scatter": "its readings scatter. {more}",
    "settling": "the resting current drifts, or is slow to settle. Let the board warm up, or take capacitors "
    "off its supply.",
    "overlap": "the current does not settle within a gap. Give a longer --gap, or take capacitors off the "
    "board's supply.",
    "switching": "much of its charge comes just as the meter changes range. Check it with another meter.",
    "bookkeeping": "the board's firmware cannot run its bookkeeping alone, so that is only estimated. Flash "
    "the firmware of this release.",
    "timing": "a mean rests on the board's timing, which is rounded to ticks. Give a longer --gap, or use a "
    "faster meter.",
    "loss": "samples were lost. Close other programs, check the meter's cable, and measure again.",
    "release": "the capture is from a release that measured neither the settling nor the firmware's "
    "bookkeeping. Measure again.",
}


@dataclass(frozen=True)
class Finding:
    value: float
    stderr: float = 0.0
    biases: Mapping[Cause, float] = field(default_factory=dict)
    """Bounds on errors that repeats do not shrink. That of switching has a sign, and can cancel."""

    @property
    def reading(self) -> Reading:
        return Reading(self.value, self.stderr)

    def times(self, factor: float) -> "Finding":
        biases = {
            cause: size * (factor if cause == "switching" else abs(factor))
            for cause, size in self.biases.items()
        }
        return Finding(self.value * factor, self.stderr * abs(factor), biases)

    def __add__(self, other: "Finding") -> "Finding":
        """Of two that were measured apart."""
        biases = {
            cause: self.biases.get(cause, 0) + other.biases.get(cause, 0)
            for cause in {**self.biases, **other.biases}
        }
        return Finding(self.value + other.value, math.hypot(self.stderr, other.stderr), biases)

    def __sub__(self, other: "Finding") -> "Finding":
        return self + other.times(-1)

    def biased(self, cause: Cause, size: float) -> "Finding":
        return self + Finding(0, 0, {cause: size})

    @property
    def doubt(self) -> float:
        """How far off it may be, as a share. It is infinite for a value that is not above zero."""
        size = ERRORS * self.stderr + sum(map(abs, self.biases.values()))
        return size / self.value if self.value > 0 else math.inf

    def warnings(self, name: str, more: str) -> list[str]:
        """`more` is the remedy for scatter."""
        if self.doubt <= TOLERANCE:
            return []
        sizes: dict[Cause, float] = {"scatter": ERRORS * self.stderr, **self.biases}
        cause = max(sizes, key=lambda cause: abs(sizes[cause]))
        if cause == "scatter" and self.biases.get("loss", 0) > TOLERANCE * abs(self.value):
            cause = "loss"  # it makes readings scatter too, and more repeats would not mend it
        reason = _REASONS[cause].format(more=more)
        if self.value <= 0:
            return [f"{name} comes out at or below zero: {reason}"]
        size = f"up to {math.ceil(100 * self.doubt)} %" if self.doubt < 1 else "its whole size"
        return [f"{name} may be off by {size}: {reason}"]
