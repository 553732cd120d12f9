import pytest

from emulator.inputs.units import format_si, parse_quantity


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("R100", "resistance", 0.1),
        ("r002", "resistance", 0.002),
        ("R0005", "resistance", 0.0005),
        ("100m", "resistance", 0.1),
        ("4k7", "resistance", 4700),
        ("20k", "frequency", 20e3),
        ("1 M", "frequency", 1e6),
    ],
)
def test_markings_and_bare_prefixes(text, dimension, value):
    assert parse_quantity(text, dimension).value == value


@pytest.mark.parametrize(
    ("text", "dimension"), [("5m", "time"), ("5m", "frequency"), ("V33", "voltage"), ("R100", "voltage")]
)
def test_those_in_doubt_are_refused(text, dimension):
    with pytest.raises(ValueError, match="Write a"):
        parse_quantity(text, dimension)


def test_what_rounding_leaves_of_a_zero_prints_as_zero():
    assert [format_si(value, "A") for value in (1.02e-19, -3e-20, 2e-15)] == ["0 A", "0 A", "0.002 pA"]
