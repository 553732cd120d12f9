import math
import re
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator.inputs.doubts import format_doubt
from emulator.inputs.units import format_span

POWERS = dict(zip(("p", "n", "µ", "m", "", "k", "M", "G"), range(-12, 10, 3), strict=True))
NUMBER = r"([\d,.]+|∞)"
WRITTEN = re.compile(rf"\(?(-?[\d,.]+) (?:± {NUMBER}|\+{NUMBER}/-{NUMBER})(?:\)e(-?\d+))? ([pnµmkMG]?)J")


def read(text):
    """The value and both sides in joules, as Decimals that keep the place of their last digit."""
    value, both, above, below, exponent, prefix = WRITTEN.fullmatch(text).groups()
    power = POWERS[prefix] + int(exponent or 0)
    parts = (value, both or above, both or below)
    return [Decimal(part.replace(",", "").replace("∞", "inf")).scaleb(power) for part in parts]


@pytest.mark.parametrize(
    ("value", "doubt", "unit", "text"),
    [
        (76e-6, 280e-9, "J", "76.0 ± 0.3 µJ"),
        (138.9e-9, 140e-12, "J", "138.90 ± 0.14 nJ"),
        (885.7e-6, 32e-6, "J", "890 ± 30 µJ"),
        (999.96e-6, 0.3e-6, "J", "1.0000 ± 0.0003 mJ"),
        (5.0, 0.096, "J", "5.00 ± 0.10 J"),
        (-2e-9, 3e-6, "A", "0 ± 3 µA"),
        (0.0, 4e-4, "", "0.0000 ± 0.0004"),
        (12345.6, 31, "", "12,350 ± 30"),
        (0.512, 0.04, "%", "0.51 ± 0.04 %"),
        (1234.5, 6, "days", "1,235 ± 6 days"),
        (2.51, 0.3, "years", "2.5 ± 0.3 years"),
        (7200.0, 40, "s", "7,200 ± 40 s"),
        (76e-6, 1e-13, "J", "76.0000 ± 0.0001 µJ"),
        (3e20, 4e18, "", "(3.00 ± 0.04)e20"),
        (5.0, math.inf, "days", "5.00 ± ∞ days"),
        (math.inf, 1, "years", "∞ years"),
        *((76.02e-6, doubt, "J", "76.02 µJ") for doubt in (None, 0, math.nan, 1e-21)),
    ],
)
def test_by_hand(value, doubt, unit, text):
    assert format_doubt(value, doubt, unit) == text


def test_uneven_sides_and_spans_have_one_unit_too():
    assert format_doubt(0.0292, 0.004, "s", below=0.0003) == "29.2 +4.0/-0.3 ms"
    assert format_doubt(1.234, math.inf, "years", below=0.3) == "1.2 +∞/-0.3 years"
    assert format_doubt(100, 0, "%", below=0.4) == "100.0 +0/-0.4 %"
    assert format_span(620e-6, 1.254e-3, "J") == "0.62 to 1.25 mJ"
    assert format_span(13.5, 40.3, "days") == "13.5 to 40.3 days"
    assert format_span(2e-9, 3e-3, "A") == "2 nA to 3 mA"


@settings(max_examples=200)
@given(st.floats(-11, 11), st.floats(-4, 3), st.sampled_from([1, -1]))
def test_the_value_ends_where_the_doubt_does_and_both_read_back(power, ratio, sign):
    value, doubt = sign * 10**power, 10 ** (power + ratio)
    shown, width, _ = read(format_doubt(value, doubt, "J"))
    assert len(width.normalize().as_tuple().digits) <= 2
    assert 0.85 <= float(width) / doubt <= 1.2001
    assert abs(float(shown) - value) <= 0.2001 * doubt
    assert shown.as_tuple().exponent == width.as_tuple().exponent
    assert shown % Decimal(1).scaleb(width.adjusted() - 1) == 0


@settings(max_examples=200)
@given(st.floats(), st.floats(min_value=0), st.none() | st.floats(min_value=0))
def test_any_floats_give_short_text_and_no_side_is_lost(value, above, below):
    text = format_doubt(value, above, "J", below=below)
    assert text.count("J") == 1 and not re.match(r"-0[.0]* ", text) and len(text) < 80
    if "±" in text or "/" in text:
        for shown, side in zip(read(text)[1:], (above, above if below is None else below), strict=True):
            assert shown >= Decimal(side) * Decimal("0.8") or side <= 1e-11 * abs(value)
