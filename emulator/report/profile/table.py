"""A profile, as tables."""

from typing import NamedTuple

from emulator.energy.device import Device
from emulator.energy.profile import Profile
from emulator.energy.terms import describe_packet, device_extras, four_terms
from emulator.inputs.units import format_span
from emulator.protocol.setup import Setup
from emulator.report.terminal import print_table, print_text
from emulator.report.wording import amount, describe_device


class Ends(NamedTuple):
    low: float
    high: float
    unit: str


def figure_ranges(profile: Profile) -> dict[str, Ends]:
    """Of the figures that have a range, in SI units."""
    return {
        place: Ends(figure.si * low, figure.si * high, figure.si_unit)
        for place, figure in profile.figures().items()
        for low, high in [figure.factors]
        if low < high
    }


def figure_table(profile: Profile) -> tuple[list[str], list[list[str]]]:
    ranges = {
        place: format_span(low, high, unit) for place, (low, high, unit) in figure_ranges(profile).items()
    }
    rows = []
    for place, figure in profile.figures().items():
        value = figure.value + (f" ± {figure.uncertainty}" if figure.uncertainty else "")
        rows.append([place, value, figure.kind, figure.source or "none given", ranges.get(place, "")])
    return ["Figure", "value", "kind", "source", "range"], rows


def print_profile(device: Device, setup: Setup) -> None:
    profile = device.profile
    print_text(f"{describe_device(device)}: {profile.description}".rstrip(": "), bold=True)
    print_text(f"For a packet of {describe_packet(setup)}")
    for title, terms in (("Term", four_terms), ("Device accounting adds", device_extras)):
        rows = [[term.label, amount(term.value, term.unit), term.derivation] for term in terms(device, setup)]
        if rows:
            print_table([title, "", "derived from"], rows, "lrl")
    print_table(*figure_table(profile), "lrll")
    remarks = [f"Note: {note}" for note in profile.notes]
    remarks += [f"{key}: {value}" for key, value in (*profile.measurement.items(), *profile.sources.items())]
    if remarks:
        print_text("\n" + "\n".join(remarks))
