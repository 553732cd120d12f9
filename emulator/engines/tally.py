"""Running sums of counts, from which any linear price gets its mean and interval in constant memory."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.jit import summing_kernel
from emulator.pointers import advanced, pointer_to
from emulator.protocol.counts import COUNT_NAMES, Counts, weigh

GROUPS = 64
"""Trials that may be correlated, such as those from one stretch of a trace, are summed in the same group."""

_SLOTS = COUNT_NAMES.index("slots")
_TRANSFERS = COUNT_NAMES.index("transfers")
_BLOCK_TRIALS = 200
_ROWS_AS_ONE = 32
_NORMAL_975 = 1.959963984540054
_STRETCHES = 8
_NEGLIGIBLE = 0.05
"""A change of this share of its width leaves an interval as it is."""
_ROUND_OFF = 1e-12


class Estimate(NamedTuple):
    """A mean with its standard error and 95 % interval. One trial gives no error, and these are None.

    Where rare events may have been missed, the interval reaches further than the standard error suggests.
    """

    mean: float
    stderr: float | None
    low: float | None
    high: float | None

    def times(self, factor: float) -> "Estimate":
        if self.low is None or self.high is None:
            return Estimate(self.mean * factor, self.stderr and self.stderr * abs(factor), None, None)
        low, high = sorted((self.low * factor, self.high * factor))
        return Estimate(self.mean * factor, self.stderr and self.stderr * abs(factor), low, high)

    def divided_into(self, amount: float) -> "Estimate":
        """amount / mean, for a positive mean. Only a narrow, even interval is carried over to first order."""
        linear = self.times(amount / self.mean**2)
        if self.low is None or self.high is None:
            return linear
        above, below = self.high - self.mean, self.mean - self.low
        if math.isclose(above, below, rel_tol=1e-6) and above <= _NEGLIGIBLE * self.mean:
            return linear
        low = linear.mean * (self.mean / self.high)
        high = linear.mean * (self.mean / self.low) if self.low > 0 else math.inf
        return Estimate(linear.mean, linear.stderr, low, high)

    @property
    def half_width(self) -> float | None:
        """The longer side, so that mean ± this holds the interval."""
        if self.low is None or self.high is None:
            return None
        return max(self.high - self.mean, self.mean - self.low)


class Rarity(NamedTuple):
    """A kind of event that a sample holds too few of to show its own error."""

    size: float
    """How far one more of them would move the mean, up or down."""
    most: float = math.inf
    """How far the mean can be off if the sample has missed them all."""


class Evidence(NamedTuple):
    """What the spread of a sample does not show. Sizes are shares of what grows with a transfer's time."""

    rarities: tuple[Rarity, ...] = ()
    trace_stderr: float = 0.0
    """How far another recording of the same links would differ."""
    trace_size: float = 0.0
    """What one more fade in the recording might add."""
    in_stretches: bool = False
    """Whether neighbouring groups depend on each other, so that eighths of them must be compared too."""
    skew: float = 0.0
    """For links of unknown law: what one more fade might add, in standard errors."""
    stalls: tuple[Counts, ...] = ()
    """What may be counted while a transfer is held up for its mean length."""
    least: Counts | None = None
    """What every transfer counts."""

    def times(self, factor: float) -> "Evidence":
        rarities = tuple(Rarity(size * factor, most * factor) for size, most in self.rarities if factor)
        return Evidence(
            rarities, self.trace_stderr * factor, self.trace_size * factor, self.in_stretches, self.skew
        )

    @classmethod
    def of_sum(cls, parts: Iterable["Evidence"]) -> "Evidence":
        """The parts may share a trace, so what it leaves open adds up in full."""
        alike: dict[tuple[bool, int], Rarity] = {}
        trace_stderr = trace_size = skew = 0.0
        in_stretches = False
        for part in parts:
            trace_stderr, trace_size = trace_stderr + part.trace_stderr, trace_size + part.trace_size
            skew, in_stretches = max(skew, part.skew), in_stretches or part.in_stretches
            for size, most in part.rarities:
                octave = size > 0, math.frexp(size)[1]
                known = alike.get(octave, Rarity(0.0, 0.0))
                alike[octave] = Rarity(max(size, known.size, key=abs), most + known.most)
        return cls(tuple(alike.values()), trace_stderr, trace_size, in_stretches, skew)

    @property
    def without_traces(self) -> "Evidence":
        """What more trials can put right."""
        return self._replace(trace_stderr=0.0, trace_size=0.0, in_stretches=False)

    def of_groups(self, samples: NDArray[np.float64], least: float = -math.inf) -> Estimate:
        """From a mean, followed by that of each independent group. Sizes must be in its unit."""
        mean, groups = float(samples[0]), samples[1:]
        if len(groups) < 2:
            return Estimate(mean, None, None, None)
        stretches = np.empty(0)
        if self.in_stretches and len(groups) >= _STRETCHES:
            starts = np.arange(_STRETCHES + 1) * len(groups) // _STRETCHES
            stretches = np.add.reduceat(groups, starts[:-1]) / np.diff(starts)
        return self.around(mean, _stderr(groups), len(groups) - 1, stretches, least)

    def around(
        self, mean: float, stderr: float, freedom: int, stretches: NDArray[np.float64], least: float
    ) -> Estimate:
        """Student's interval, drawn out on the side of each rare event. Sizes must be in the mean's unit."""
        half_width = student_975(freedom) * stderr
        if self.trace_stderr:
            half_width = math.hypot(half_width, _NORMAL_975 * self.trace_stderr)
            stderr = math.hypot(stderr, self.trace_stderr)
        if len(stretches) > 1:
            stderr = max(stderr, _stderr(stretches))
            half_width = max(half_width, student_975(len(stretches) - 1) * _stderr(stretches))
        rarities = [*self.rarities, Rarity(self.trace_size), Rarity(self.skew * stderr)]
        above = _reach(half_width, [each for each in rarities if each.size > 0])
        below = _reach(half_width, [Rarity(-size, most) for size, most in rarities if size < 0])
        least = mean if least > mean - _ROUND_OFF * abs(mean) else least
        return Estimate(mean, stderr, max(mean - below, least), mean + above)


def _stderr(values: NDArray[np.float64]) -> float:
    mean = float(values.sum()) / len(values)
    departures = values - mean
    stderr = math.sqrt(float(departures @ departures) / (len(values) - 1) / len(values))
    return stderr if stderr > _ROUND_OFF * abs(mean) else 0.0


def _reach(half_width: float, rarities: list[Rarity]) -> float:
    """One side of a score interval (Wilson, 1927).

    A sample that is short of rare events has both a low mean and a low spread. Were the true mean higher by
    d, its variance would be higher by d × size. So the interval ends where d² = half_width² + z² d size.
    """
    reach, most = half_width, half_width
    for rarity in sorted(rarities, reverse=True):
        shift, most = _NORMAL_975**2 * rarity.size / 2, most + rarity.most
        reach = max(reach, min(shift + math.hypot(shift, half_width), most))
    return reach if reach > (1 + _NEGLIGIBLE) * half_width else half_width


@summing_kernel
def _add_products(
    rows: NDArray[np.int64],
    columns: NDArray[np.int64],
    products: NDArray[np.float64],
    space: NDArray[np.float64],
) -> None:
    """A block of trials is turned on its side, so that each sum of products is one dot product."""
    width, used, sums = rows.shape[1], pointer_to(columns), pointer_to(products)
    for first in range(0, len(rows), _BLOCK_TRIALS):
        trials, block = min(_BLOCK_TRIALS, len(rows) - first), advanced(pointer_to(rows), first * width)
        for i in range(len(columns)):
            one, column = advanced(pointer_to(space), i * _BLOCK_TRIALS), advanced(block, used[i])
            for trial in range(trials):
                one[trial] = column[trial * width]
            for j in range(i + 1):
                other, total = advanced(pointer_to(space), j * _BLOCK_TRIALS), sums[used[i] * width + used[j]]
                for trial in range(trials):
                    total += one[trial] * other[trial]
                sums[used[i] * width + used[j]] = sums[used[j] * width + used[i]] = total


def _column_sums(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """numpy is slow on short rows, so many are first taken as one."""
    width, whole = rows.shape[1], len(rows) - len(rows) % _ROWS_AS_ONE
    folded = rows[:whole].reshape(-1, _ROWS_AS_ONE * width).sum(axis=0).reshape(-1, width)
    return np.asarray(folded.sum(axis=0) + rows[whole:].sum(axis=0))


class Tally:
    """The sums are whole numbers, exact below 2⁵³, so the order of adding does not show in the result."""

    def __init__(self) -> None:
        self.trials = 0
        self._samples = 0
        self.slot_histogram: Counter[int] = Counter()
        self._sums = np.zeros((GROUPS, len(COUNT_NAMES)))
        self._products = np.zeros((len(COUNT_NAMES), len(COUNT_NAMES)))

    def add(
        self, rows: NDArray[np.int64], groups: NDArray[np.int64] | None = None, in_a_row: int = 1
    ) -> "Tally":
        """Each `in_a_row` rows depend on each other, so they are one sample, with one entry in `groups`."""
        # einsum adds short rows several times as fast as `sum`.
        samples = np.einsum("wtc->wc", rows.reshape(-1, in_a_row, len(COUNT_NAMES))) if in_a_row > 1 else rows
        totals = _column_sums(samples)
        in_use = np.flatnonzero(totals)  # no count is negative
        if groups is None:
            self._sums[0] += totals
        else:
            for column in in_use:
                self._sums[:, column] += np.bincount(groups, samples[:, column], GROUPS)
        space = np.empty(len(in_use) * _BLOCK_TRIALS)
        _add_products(np.ascontiguousarray(samples, np.int64), in_use, self._products, space)
        self._samples += len(samples)
        self.trials += len(rows)
        self._note_slots(rows[:, _SLOTS])
        return self

    @classmethod
    def of_groups(cls, sums: NDArray[np.float64], slots: NDArray[np.int64]) -> "Tally":
        """From the summed counts of independent groups of trials, in order along any traces."""
        tally, sizes = cls(), sums[:, :1]
        tally.trials, tally._samples = len(slots), len(sums)
        tally._sums[np.arange(len(sums)) * GROUPS // len(sums)] = sums
        # As if all had one size, but with each group's own departure from the mean.
        samples = sums + sums.sum(axis=0) / sizes.sum() * (sizes.mean() - sizes)
        tally._products = samples.T @ samples
        tally._note_slots(slots)
        return tally

    def _note_slots(self, of_trials: NDArray[np.int64]) -> None:
        slots, frequencies = np.unique(of_trials, return_counts=True)
        self.slot_histogram.update(dict(zip(slots.tolist(), frequencies.tolist(), strict=True)))

    def merge(self, other: "Tally") -> None:
        self.trials += other.trials
        self._samples += other._samples
        self.slot_histogram.update(other.slot_histogram)
        self._sums += other._sums
        self._products += other._products

    @property
    def totals(self) -> Counts:
        return Counts(*self._sums.sum(axis=0).tolist())

    @property
    def means(self) -> Counts:
        return Counts(*(total / self.trials for total in self.totals.values()))

    def slot_percentile(self, percent: float) -> int:
        """The fewest slots within which `percent` of the trials ended."""
        slots = sorted(self.slot_histogram)
        reached = np.cumsum([self.slot_histogram[value] for value in slots])
        return slots[int(np.searchsorted(100 * reached, percent * self.trials))]

    def estimate(self, weights: NDArray[np.float64], evidence: Evidence | None = None) -> Estimate:
        evidence = evidence or Evidence()
        samples, in_a_row = self._samples, self.trials / self._samples
        means = self._sums.sum(axis=0) / samples
        mean = float(weights @ means) / in_a_row
        if samples < 2:
            return Estimate(mean, None, None, None)
        covariance = (self._products / samples - np.outer(means, means)) * samples / (samples - 1)
        spread = math.sqrt(max(float(weights @ covariance @ weights), 0.0)) / in_a_row
        stretches = np.empty(0)
        if evidence.in_stretches:
            sums = self._sums.reshape(_STRETCHES, -1, len(COUNT_NAMES)).sum(axis=1)
            sums = sums[sums[:, _TRANSFERS] > 0]
            stretches = sums @ weights / sums[:, _TRANSFERS]
        growing = max((weigh(weights, stall) for stall in evidence.stalls), default=0.0)
        least = max(weigh(weights, evidence.least), 0.0) if evidence.least else -math.inf
        stderr = spread / math.sqrt(samples)
        return evidence.times(max(growing, 0.0)).around(mean, stderr, samples - 1, stretches, least)


def student_975(freedom: float) -> float:
    """The 97.5 % point of Student's t."""
    if freedom >= 1000:
        # Fisher's expansion (Abramowitz and Stegun, 26.7.5), good to 1e-8 here, spares importing scipy.
        z = _NORMAL_975
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))
