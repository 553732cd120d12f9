"""A value and its doubt, written in one unit and with no more digits than the doubt allows."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

from emulator.inputs.units import format_amount, si_prefix

_EVEN_ENOUGH = 0.8
"""The shorter side of an interval that is shown as ± its longer one."""
_SECOND_DIGIT_BELOW = Decimal("2.5")
"""A doubt has one digit. But 1.4 or 2.4 would lose too much that way, so these keep a second."""
MOST_DIGITS = 6
_LOPSIDED_DIGITS = 3
"""What the short side of an interval may give a value, where the long side would give it fewer."""
_ENDLESS = 10**12
"""One side that is so many times the value and the other side is no bound at all."""
_ROUND_OFF = 1e-11
_PLAIN_POWERS = range(-7, 15)
"""Beyond these, and the prefixes, zeros give way to an exponent."""
_ANY_FLOAT = Context(prec=700, rounding=ROUND_HALF_UP)


def format_doubt(
    value: float,
    doubt: float | None,
    unit: str = "",
    *,
    below: float | None = None,
    most_digits: int = MOST_DIGITS,
) -> str:
    """`format_doubt(76.02e-6, 0.28e-6, "J")` is `76.0 ± 0.3 µJ`.

    With `below`, `doubt` is the side above, and sides that differ are both given: `29.2 +4.0/-0.3 ms`.
    A doubt that is None, zero or not a number leaves the value alone, to four digits. SI units take a prefix;
    others, such as `%` and `days`, and counts without a unit, do not. A doubt too fine for `most_digits` of
    the value is rounded up.
    """
    if doubt is None or not math.isfinite(value) or math.isnan(doubt) or math.isnan(below or 0):
        return format_amount(value, unit)
    sides = [side * (side > _ROUND_OFF * abs(value)) for side in (doubt, doubt if below is None else below)]
    if not any(sides):
        return format_amount(value, unit)
    if min(sides) >= _EVEN_ENOUGH * max(sides):
        sides = [max(sides)]

    exact, widths = Decimal(value), [Decimal(side) for side in sides]
    finite = [width for width in widths if width and width.is_finite()]
    place = _last_place(exact, finite, most_digits)
    middle = _rounded(exact, place)
    # A side is never rounded to nothing, and a long one keeps to two digits.
    shown = [
        max(_rounded(width, max(place, width.adjusted() - 1)), Decimal(1).scaleb(place))
        if width in finite
        else width
        for width in widths
    ]
    size = max(abs(middle), min((side for side in shown if side and side.is_finite()), default=Decimal(0)))
    power, prefix = si_prefix(float(size), unit)
    exponent = size.adjusted() - power if size and size.adjusted() - power not in _PLAIN_POWERS else 0

    def digits(number: Decimal) -> str:
        return (
            f"{number.scaleb(-power - exponent):,f}"
            if number.is_finite() and number <= _ENDLESS * size
            else "∞"
        )

    first = digits(middle) if middle or place < power + exponent else "0"
    above, *under = (digits(side) if side else "0" for side in shown)
    text = f"{first} +{above}/-{under[0]}" if under and under != [above] else f"{first} ± {above}"
    return f"{f'({text})e{exponent}' if exponent else text} {prefix}{unit}".rstrip()


def _own_place(width: Decimal) -> int:
    """The power of ten of a doubt's last digit."""
    return width.adjusted() - (width.scaleb(-width.adjusted()) < _SECOND_DIGIT_BELOW)


def _last_place(value: Decimal, widths: list[Decimal], most_digits: int) -> int:
    """The power of ten of the value's last digit. Of the doubt's sides, `widths` are the finite ones."""
    if not value:
        return min(map(_own_place, widths), default=0)
    lopsided = value.adjusted() - _LOPSIDED_DIGITS + 1
    places = [_own_place(width) for width in widths] or [lopsided]
    return max(min(places), min(max(places), lopsided), value.adjusted() - most_digits + 1)


def _rounded(number: Decimal, place: int) -> Decimal:
    rounded = number.quantize(Decimal(1).scaleb(place), context=_ANY_FLOAT)
    return rounded if rounded else abs(rounded)  # never -0.0
