"""Numbers and quantities as people type them (`17.4 mA`, `192us`, `0,25`), converted to SI.

The parsers raise ValueError with a remedy; the caller adds the file and the place.
"""

import math
import re
import unicodedata
from typing import NamedTuple

_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}


def _prefixed(symbols: str, prefixes: str, scale: float = 1.0) -> dict[str, tuple[int, float]]:
    return {p + symbol: (_PREFIXES[p], scale) for symbol in symbols.split() for p in ("", *prefixes)}


# Dimension -> (an example for messages, unit -> (power of ten, further factor)).
_DIMENSIONS: dict[str, tuple[str, dict[str, tuple[int, float]]]] = {
    "current": ("17.4 mA", _prefixed("A", "pnuμm")),
    "voltage": ("3.0 V", _prefixed("V", "uμm")),
    "power": ("3.1 mW", _prefixed("W", "pnuμmk")),
    "energy": ("40 µJ", _prefixed("J", "pnuμmk") | _prefixed("Wh", "uμmk", 3600)),
    "charge": ("225 mAh", _prefixed("C", "nuμm") | _prefixed("Ah", "uμm", 3600)),
    "time": (
        "192 µs",
        _prefixed("s sec", "nuμm") | {"min": (0, 60), "h": (0, 3600), "d": (0, 86400)},
    ),
    "frequency": ("64 MHz", _prefixed("Hz S/s Sa/s sps", "kKMG")),
    "bit rate": ("250 kbit/s", _prefixed("bit/s b/s bps", "kKMG") | _prefixed("B/s Bps", "kKMG", 8)),
    "size": (
        "17 B",
        _prefixed("bit bits", "k")
        | _prefixed("B byte bytes", "kKM", 8)
        | {"KiB": (0, 8 * 2**10), "MiB": (0, 8 * 2**20)},
    ),
    "resistance": ("10 ohm", _prefixed("ohm ohms Ω R", "uμmkKM")),
    "level": ("-10 dBm", {"dBm": (0, 1)}),
    "gain": ("56 dB", {"dB": (0, 1)}),
}
_UNPREFIXED = ("", "%", "times", "slots", "min", "h", "days", "years", "dB", "dBm")
_NUMBER = r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[eE]([+-]?\d{1,3}))?"
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

# As on a schematic, where a letter stands for the decimal point: 3V3, 0R1, 4k7; or on a shunt: R100.
_LETTER_FOR_POINT = re.compile(r"(\d{1,3}|(?=[Rr]))([VvRrKk])(\d{1,4})")
# Where a prefix alone is customary, and can mean nothing else: 20k, 100m.
_BARE_PREFIXES = {"resistance": ("kKm", "ohm"), "frequency": ("kKMG", "Hz")}
_LEAST_SHOWN = 1e-16
"""Below this a value would need an exponent beside its prefix, and is only what rounding left of a zero."""


class Quantity(NamedTuple):
    value: float
    """In the SI unit of the dimension; sizes are in bits, levels in dBm and gains in dB."""
    dimension: str


def _tidy(text: str) -> str:
    # NFKC folds the micro sign into Greek mu and the no-break spaces into plain ones.
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip()


def _to_float(digits: str, exponent: int) -> float:
    if _THOUSANDS.fullmatch(digits):
        raise ValueError(
            f"{digits} can be read two ways. Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
        )
    # Scaling in the text keeps 17.4 mA equal to 0.0174 A to the last bit.
    value = float(f"{digits.replace(',', '.')}e{exponent}")
    if not math.isfinite(value):
        raise ValueError(f"{digits}e{exponent} is too large. Check the exponent.")
    return value


def parse_number(value: object) -> float:
    """A finite number without a unit, with a decimal point or a decimal comma."""
    match = None if isinstance(value, bool) else re.fullmatch(_NUMBER, _tidy(str(value)))
    if match is None:
        raise ValueError(f"{shown(value)} is not a number. Write one such as 3 or 0.25, without a unit.")
    return _to_float(match[1], int(match[2] or 0))


def parse_probability(value: object) -> float:
    text = str(value).strip()
    number = parse_number(text[:-1] if text.endswith("%") else value)
    if text.endswith("%") or 1 < number <= 100:
        raise ValueError(
            f"{text} is not a probability, which runs from 0 to 1. For {number:g} %, write {number / 100:g}."
        )
    if not 0 <= number <= 1:
        raise ValueError(f"{text} is not a probability. Write a number from 0 to 1.")
    return number


def parse_share(value: object) -> float:
    """A relative amount, as `0.5%` or `0.005`."""
    text = str(value).strip()
    return parse_number(text[:-1]) / 100 if text.endswith("%") else parse_number(value)


def _spelling(unit: str, dimension: str) -> str | None:
    units = _DIMENSIONS[dimension][1]
    if unit in units:
        return unit
    alike = [known for known in units if known.casefold() == unit.casefold()]
    # Letter case is forgiven unless it carries meaning. The b of mbps is a bit, but MBPS may be either.
    if dimension in ("bit rate", "size") and not re.search("bit|byte", unit, re.IGNORECASE):
        is_rate = dimension == "bit rate" and not unit.isupper()
        alike = [known for known in alike if is_rate and ("B" in known) == ("B" in unit)]
    if dimension == "resistance":
        alike = [known for known in alike if known.startswith("M") == unit.startswith("M")]
    # One who types mhz uses no capitals at all, but mHz is a unit of its own.
    return None if unit == "mHz" else next(iter(alike), None)


def unit_scale(unit: str, dimension: str) -> float | None:
    """The SI value of one `unit`, or None if it is no unit of `dimension`."""
    spelling = _spelling(_tidy(unit), dimension)
    if spelling is None:
        return None
    exponent, factor = _DIMENSIONS[dimension][1][spelling]
    return float(f"1e{exponent}") * factor


def parse_quantity(value: object, *dimensions: str, bare_unit: str | None = None) -> Quantity:
    """Read a number and a unit of one of `dimensions`. Only with `bare_unit` may the unit be left out."""
    wanted = " or ".join(f"a {name} such as {_DIMENSIONS[name][0]}" for name in dimensions)
    wanted = wanted.replace("a energy", "an energy")
    text = _tidy(str(value))
    if marked := _LETTER_FOR_POINT.fullmatch(text):
        text = f"{marked[1]}.{marked[3]}{marked[2]}"
    match = re.fullmatch(_NUMBER + r"\s*([^\d\s.,][^\d]*)?", text)
    if match is None:
        raise ValueError(f"cannot read {shown(value)}. Write {wanted}.")
    unit = (match[3] or bare_unit or "").replace(" ", "")
    if not unit:
        raise ValueError(f"{value} has no unit. Write {wanted}.")
    for dimension in dimensions:
        prefixes, symbol = _BARE_PREFIXES.get(dimension, ("", ""))
        if spelling := _spelling(unit + symbol * (unit in tuple(prefixes)), dimension):
            exponent, factor = _DIMENSIONS[dimension][1][spelling]
            return Quantity(_to_float(match[1], int(match[2] or 0) + exponent) * factor, dimension)
    if unit == "mHz" and "frequency" in dimensions:
        raise ValueError("mHz is a thousandth of a hertz. Write MHz for megahertz, or else Hz.")
    other = next((name for name in _DIMENSIONS if unit in _DIMENSIONS[name][1]), None)
    problem = f"{unit} is a unit of {other}" if other else f"the unit {shown(unit)} is not known"
    raise ValueError(f"{problem}. Write {wanted}.")


def si_prefix(size: float, unit: str) -> tuple[int, str]:
    """The power of ten that suits `size`, and its prefix. Counts, shares and long times take none."""
    power = 0
    if size and math.isfinite(size) and unit not in _UNPREFIXED:
        power = min(max(math.floor(math.log10(abs(size)) / 3), -4), 0 if unit == "s" else 3)
    return 3 * power, ("p", "n", "µ", "m", "", "k", "M", "G")[power + 4]


def format_si(value: float, unit: str, digits: int = 4) -> str:
    """`value` with the SI prefix that suits it: `format_si(2.222e-4, "J")` is `222.2 µJ`."""
    rounded = float(f"{value:.{digits}g}")
    if abs(rounded) < _LEAST_SHOWN and unit not in _UNPREFIXED:
        rounded = 0.0
    power, prefix = si_prefix(rounded, unit)
    return f"{rounded / 10.0**power:.{max(digits, 6)}g} {prefix}{unit}"


def format_amount(value: float, unit: str = "", digits: int = 4) -> str:
    """As `format_si`, or in plain digits where `unit` takes no prefix."""
    if math.isinf(value):
        return f"{'-' * (value < 0)}∞ {unit}".rstrip()
    if unit not in _UNPREFIXED:
        return format_si(value, unit, digits)
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(rounded))) if 0 < abs(rounded) < math.inf else 0
    return f"{value:,.{max(decimals, 0)}f} {unit}".rstrip()


def format_span(low: float, high: float, unit: str = "", digits: int = 3) -> str:
    """`0.62 to 1.25 mJ`. Only ends that are too far apart for one prefix get one each."""
    first, last = (format_amount(end, unit, digits) for end in (low, high))
    if unit in _UNPREFIXED or not math.isfinite(high) or 0 < 1000 * abs(low) < abs(high):
        return f"{first.removesuffix(f' {unit}') if unit in _UNPREFIXED else first} to {last}"
    power, _ = si_prefix(float(f"{high:.{digits}g}"), unit)
    return f"{float(f'{low:.{digits}g}') / 10.0**power:.{max(digits, 6)}g} to {last}"


def shown(value: object) -> str:
    """A user's value, quoted and cut short for a message."""
    if value is None:
        return "an empty value"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
