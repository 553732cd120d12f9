"""The totals of a capture, from one pass in constant memory."""

import math
from dataclasses import dataclass

from emulator.errors import InputError
from emulator.inputs.units import format_si
from emulator.lab.captures.capture import Capture
from emulator.lab.captures.integral import PAUSE_STEPS, SHORTEST_S, Integral
from emulator.lab.captures.levels import Bands, Levels

_UNWIRED_V = 0.05
_WRAPPED_A = (6.55, 6.5536)


@dataclass(frozen=True)
class Summary:
    samples: int
    """Not counting the lost ones."""
    lost_samples: int
    clipped_samples: int
    duration_s: float
    """From the first sample to the last."""
    mean_current_a: float
    """The plain mean of the samples."""
    min_current_a: float
    max_current_a: float
    charge_c: float
    energy_j: float | None
    """None if the voltage is not known."""
    threshold_a: float
    """A current clear of the floor and its noise, from which to count a burst."""
    warnings: tuple[str, ...]


def summarise(capture: Capture) -> Summary:
    integral, levels = Integral(capture), Levels()
    low_a, high_a, first, last = math.inf, -math.inf, None, None
    for last in integral:
        first = first or (float(last.time_s[0]), float(last.current_a[0]))
        low_a, high_a = min(low_a, last.current_a.min()), max(high_a, last.current_a.max())
        levels.add(last.current_a)
    if first is None or last is None or integral.samples < 2 or integral.end_s < SHORTEST_S:
        raise InputError(
            f"{capture.path}: it holds fewer than two valid samples at different times. Check that it is "
            "the right file and column, or record for longer."
        )
    # The line over samples lost at either end is level with the nearest valid one.
    inner_c = float(last.charge_c[-1]) + integral.gaps.charge_c
    ends_c = first[0] * first[1] + float((integral.end_s - last.time_s[-1]) * last.current_a[-1])
    charge_c, mean_a = inner_c + ends_c, integral.sum_a / integral.samples
    unwired, volts_warnings = _check_volts(integral.mean_v, capture.info.volts)
    energy_j = None if unwired else integral.energy_j(charge_c)
    if energy_j is None and capture.info.volts is not None:
        energy_j = capture.info.volts * charge_c
    bands, stated_a = levels.bands(), capture.stated_floor_a
    return Summary(
        integral.samples,
        integral.lost,
        integral.clipped,
        integral.end_s,
        mean_a,
        float(low_a),
        float(high_a),
        charge_c,
        energy_j,
        max(bands.resting_a, -math.inf if stated_a is None else stated_a) + bands.margin_a,
        (
            *capture.warnings,
            *_warnings(integral, mean_a, charge_c / integral.end_s),
            *volts_warnings,
            *_wrap_warnings(float(low_a), float(high_a)),
            *_floor_warnings(bands, stated_a),
        ),
    )


def _check_volts(mean_v: float | None, stated_v: float | None) -> tuple[bool, list[str]]:
    """Whether the measured voltages are those of a loose input, and what to say of them."""
    if mean_v is None:
        return False, []
    reads = f"The voltage reads {format_si(mean_v, 'V', 3)} on average"
    if mean_v < _UNWIRED_V:
        instead = "uses" if stated_v else "needs"
        return True, [f"{reads}, as if its input were not wired. The energy {instead} --volts."]
    if stated_v and abs(mean_v - stated_v) > 0.1 * stated_v:
        return False, [
            f"{reads}, but --volts was {stated_v:g} V. The energy uses the readings; `capture show --volts` "
            "overrules them."
        ]
    return False, []


def _wrap_warnings(low_a: float, high_a: float) -> list[str]:
    if not (_WRAPPED_A[0] <= high_a < _WRAPPED_A[1] and low_a < 1):
        return []
    return [
        f"The highest current is {high_a * 1e3:.1f} mA, which is how some INA219 libraries print "
        f"{(high_a - _WRAPPED_A[1]) * 1e3:.1f} mA. If so, the charge is far too high: subtract 6553.6 mA "
        "from such readings, or give --sketch if the lines are millis,volts,mA."
    ]


def _floor_warnings(bands: Bands, stated_a: float | None) -> list[str]:
    warnings, resting = [], format_si(bands.resting_a, "A", 3)
    if bands.dip_share:
        warnings.append(
            f"The current dips below {format_si(bands.dip_a, 'A', 3)} in {100 * bands.dip_share:.3g} % of "
            "the samples. Dips count in the charge, but not in the floor. Check the probe and the wiring."
        )
    if stated_a is not None:
        warnings.append(
            f"The floor of {format_si(stated_a, 'A')} is stated. The capture rests from {resting} up."
        )
    elif bands.resting_a + bands.margin_a < 0:
        warnings.append(
            f"The capture rests below zero, from {resting} up. If that is the meter's offset, the charge is "
            "too low by as much, and the bursts above the floor are right."
        )
    return warnings


def _warnings(integral: Integral, mean_a: float, mean_over_time_a: float) -> list[str]:
    warnings = []
    if integral.lost:
        share = integral.lost / (integral.lost + integral.samples)
        warnings.append(
            f"Lost samples: {integral.lost:,} ({100 * share:.3g} % of all). Their time is kept, and the "
            "charge in it is estimated from the samples on either side."
        )
    if integral.pauses:
        warnings.append(
            f"Pauses of over {PAUSE_STEPS} times the usual step: {integral.pauses:,}, together "
            f"{format_si(integral.paused_s, 's')}. The charge in them is estimated by a straight line."
        )
    if integral.clipped:
        warnings.append(
            f"Samples beyond the meter's range: {integral.clipped:,}. The true charge is higher than shown."
        )
    if abs(mean_over_time_a - mean_a) > 0.02 * abs(mean_a):
        why = "Samples are missing" if integral.lost else "The samples are few or unevenly spaced"
        warnings.append(
            f"{why}, so the plain mean differs from charge ÷ duration, "
            f"which is {format_si(mean_over_time_a, 'A')}."
        )
    if mean_a < 0:
        warnings.append("The mean current is negative. Check which way round the meter is wired.")
    return warnings
