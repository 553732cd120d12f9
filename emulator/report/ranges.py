"""A hardware range in words."""

from emulator.energy.ranges import Range, Widening
from emulator.inputs.units import format_span
from emulator.report.wording import amount

HARDWARE_RANGE = "hardware range"
_KINDS = {"assumption": ", an assumption", "simulated": ", simulated"}


def is_wide(found: Range) -> bool:
    """A profile such as `unit` is exact."""
    return found.high > found.low * (1 + 1e-9)


def ends(found: Range, unit: str = "") -> str:
    return format_span(found.low, found.high, unit)


def span(found: Range, unit: str = "") -> str:
    """Its ends, or nothing if it has no width."""
    return ends(found, unit) if is_wide(found) else ""


def widest_sentence(found: Range, what: str) -> str:
    """Empty if no figure widens it."""
    widest = found.widest if is_wide(found) else []
    one_profile = len({each.profile for each in widest}) == 1

    def name(each: Widening) -> str:
        owner = f" of {each.profile}" * (not one_profile)
        return (
            f"{each.figure}{owner} (spans {amount(100 * each.share, digits=2)} %{_KINDS.get(each.kind, '')})"
        )

    if not widest:
        return ""
    where = f", in {widest[0].profile}" * one_profile
    return f"To narrow the hardware range of {what}, measure these{where}: {'; '.join(map(name, widest))}."
