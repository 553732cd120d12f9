"""What a well-formed reading of an INA219 or INA226 can still have wrong: shunt, sign and voltage."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from emulator.inputs.units import format_si

_USUAL_SHUNT_OHM = 0.1
_NOTABLE_ROUNDING = 0.02
_SHUNT_FULL_SCALES_V = (0.08192, 0.32)  # INA226, INA219
_SHUNT_SPAN_V = 0.65536  # 16 bits of an INA219's 10 µV
# 16 bits of the current's step under each of Adafruit's three calibrations: 100, 50 and 40 µA.
_CURRENT_SPANS_A = (6.5536, 3.2768, 2.62144)
# Above these a current counts as wrapped: unless the shunt's voltage speaks against it, and even if it does.
_LIKELY_WRAPPED_A, _SURELY_WRAPPED_A = 6.4, 6.55
_UNWIRED_V = 0.5


@dataclass
class Record:
    current_a: float = math.nan
    volts: float = math.nan
    power_w: float = math.nan
    clipped: bool = False
    time_s: float | None = None
    """By the sketch's clock or the serial monitor's, if there is one."""
    shunt_v: float = math.nan
    shunt_step_v: float = math.nan
    """One in the last decimal that is printed."""
    current_step_a: float = math.nan
    """Likewise."""
    assumed_ohm: float = _USUAL_SHUNT_OHM
    """By the sketch that prints this form, unless its user has edited it."""
    after_reset: bool = False


def unwrap(record: Record) -> bool:
    """Mend negative values that a library has printed as unsigned (adafruit/Adafruit_INA219, issue 2)."""
    if _SHUNT_SPAN_V / 2 < record.shunt_v < _SHUNT_SPAN_V:
        record.shunt_v -= _SHUNT_SPAN_V
    for span_a in _CURRENT_SPANS_A:
        signed_a = record.current_a - span_a
        # The shunt's voltage is read at another moment, so it bears the sign out only roughly.
        borne_out = record.shunt_v <= 2e-5 and math.isclose(
            record.shunt_v, signed_a * _USUAL_SHUNT_OHM, rel_tol=0.1, abs_tol=0.005
        )
        sure = record.current_a > (_SURELY_WRAPPED_A if record.shunt_v > 0.005 else _LIKELY_WRAPPED_A)
        if -span_a / 2 < signed_a < 0 and (borne_out or sure):
            record.current_a = round(signed_a, 8)
            return True
    return False


class Checks:
    """Corrects readings by what the user has stated, and keeps count of what they should know."""

    def __init__(self, shunt_ohm: float | None = None, volts: float | None = None) -> None:
        self._shunt_ohm, self._volts = shunt_ohm, volts
        self._ratios_ohm: Counter[float] = Counter()
        self._unwired = self._maybe_wrapped = self._readings = self._with_shunt = 0
        self._sole_fits: Counter[float] = Counter()
        self._rounding_v = self._sum_v = 0.0
        self.wrapped = self.doubtful = self.resets = 0

    def correct(self, record: Record) -> None:
        if math.isnan(record.current_a):
            return
        self._readings += 1
        self._with_shunt += not math.isnan(record.shunt_v)
        steps = abs(record.shunt_v) / record.shunt_step_v
        if steps >= 4 and record.shunt_v * record.current_a > 0 and not record.clipped:
            self._ratios_ohm[float(f"{record.shunt_v / record.current_a:.2g}")] += round(min(steps, 100))
        if self._shunt_ohm:
            shunt_v = self._finest_shunt_v(record, self._shunt_ohm)
            record.current_a, record.clipped = shunt_v / self._shunt_ohm, False
        record.clipped |= any(
            0 <= top_v - abs(record.shunt_v) + 1e-9 < 1e-5 for top_v in _SHUNT_FULL_SCALES_V
        )
        if math.isnan(record.shunt_v):
            self._maybe_wrapped += _CURRENT_SPANS_A[0] / 2 < record.current_a < _CURRENT_SPANS_A[0]
        if record.volts < (self._volts / 2 if self._volts else _UNWIRED_V):
            record.volts = math.nan
            self._unwired += 1

    def _finest_shunt_v(self, record: Record, stated_ohm: float) -> float:
        """The printed current often has more digits of it, but its register overflows if the shunt is wrong.

        So it counts only where it rounds to the printed voltage, by the sketch's shunt or the stated one.
        """
        if math.isnan(record.shunt_v):
            return math.nan
        fits_v = {
            ohm: record.current_a * ohm
            for ohm in (record.assumed_ohm, stated_ohm)
            if (step_v := record.current_step_a * ohm) < record.shunt_step_v
            and abs(record.current_a * ohm - record.shunt_v) <= (record.shunt_step_v + step_v) / 2
        }
        self._sum_v += abs(record.shunt_v)
        if len(fits_v) == 1 and record.current_a:
            self._sole_fits.update(fits_v.keys())
        if len(set(fits_v.values())) == 1:
            return next(iter(fits_v.values()))
        if fits_v and self._sole_fits:
            return fits_v[max(fits_v, key=self._sole_fits.__getitem__)]
        self._rounding_v += record.shunt_step_v / 2
        return record.shunt_v

    def _rounding_warnings(self) -> list[str]:
        if self._rounding_v <= _NOTABLE_ROUNDING * self._sum_v:
            return []
        error = format_si(self._rounding_v / self._with_shunt / (self._shunt_ohm or math.nan), "A", 2)
        return [
            f"The shunt's voltage is printed with too few digits for this load, so the mean current may be "
            f"off by {error}. Print more decimals, or use a larger shunt."
        ]

    @property
    def lacks_shunt_volts(self) -> bool:
        return bool(self._shunt_ohm and self._readings and not self._with_shunt)

    @property
    def implied_shunt_ohm(self) -> float | None:
        """What the sketch assumes: the median of the shunt's voltage ÷ the current, by their precision."""
        left = self._ratios_ohm.total() / 2
        for ratio_ohm in sorted(self._ratios_ohm):
            if (left := left - self._ratios_ohm[ratio_ohm]) <= 0:
                return ratio_ohm
        return None

    def findings(self) -> dict[str, Any]:
        found = {"shunt_ohm": self._shunt_ohm, "implied_shunt_ohm": self.implied_shunt_ohm}
        return {name: ohm for name, ohm in found.items() if ohm}

    def shunt_warnings(self) -> list[str]:
        implied_ohm = self.implied_shunt_ohm
        if self._shunt_ohm or not implied_ohm or 0.8 < implied_ohm / _USUAL_SHUNT_OHM < 1.25:
            return []
        factor = _USUAL_SHUNT_OHM / implied_ohm
        error = f"{factor:.3g} times too high" if factor > 1 else f"{1 / factor:.3g} times too low"
        return [
            f"The sketch assumes a shunt of {format_si(implied_ohm, 'Ω')}. Most modules have 100 mΩ (marked "
            f"R100), and on those every current is {error}. State your module's, as in --shunt 100mohm."
        ]

    def warnings(self) -> list[str]:
        instead = "--volts" if self._volts else "the other readings' voltage, or else needs --volts"
        counted = {
            "Readings whose current does not fit the power printed with it: {:,}. The load changes faster "
            "than the sketch reads, or characters were lost on the way.": self.doubtful,
            "Readings with next to no bus voltage: {:,}. Join the module's VBUS pin to the board's supply, "
            f"and their grounds. The energy uses {instead}.": self._unwired,
            "Negative currents that the sketch printed as large ones, such as 6553.5 mA for -0.1 mA: {:,}. "
            "They were read as negative. Update the sketch's library.": self.wrapped,
            "Readings of 3.3 to 6.5 A: {:,}. From an INA219 these are negative currents, printed 6553.6 mA "
            "too high. If so, update the sketch's library and record again.": self._maybe_wrapped,
            "Resets of the Arduino among the readings: {:,}. It read nothing while it started. Check its "
            "supply, or split the log there.": self.resets,
        }
        found = (text.format(count) for text, count in counted.items() if count)
        return [*self.shunt_warnings(), *self._rounding_warnings(), *found]
