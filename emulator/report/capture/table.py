"""A capture's figures, as text and as JSON."""

from typing import Any

from emulator.inputs.units import format_si
from emulator.lab.captures.bursts import Burst, Bursts
from emulator.lab.captures.capture import Capture
from emulator.lab.captures.summary import Summary
from emulator.report.terminal import print_table, print_text

_BURSTS_PRINTED = 12


def title(capture: Capture) -> str:
    kind = "Simulated capture" if capture.info.simulated else "Capture"
    return f"{kind} {capture.path.name}"


def _mean_volts(capture: Capture, summary: Summary) -> float | None:
    if summary.energy_j is None or not summary.charge_c:
        return capture.info.volts
    return float(f"{summary.energy_j / summary.charge_c:.12g}")


def capture_json(capture: Capture, summary: Summary, bursts: Bursts) -> dict[str, Any]:
    totals = {key: value for key, value in vars(summary).items() if key not in ("threshold_a", "warnings")}
    return {
        "file": str(capture.path),
        "format": capture.format,
        "instrument": capture.info.instrument,
        "simulated": capture.info.simulated,
        "date": capture.date,
        "rate_hz": capture.info.rate_hz,
        **totals,
        "voltage_v": _mean_volts(capture, summary),
        "floor_a": bursts.floor_a,
        "threshold_a": bursts.threshold_a,
        "burst_count": bursts.count,
        "bursts": [burst._asdict() for burst in bursts.listed],
        "settings": capture.info.settings,
        "warnings": list(summary.warnings),
    }


def _conversion(settings: dict[str, Any]) -> str | None:
    if shunt_ohm := settings.get("shunt_ohm"):
        return f"the voltage across {format_si(shunt_ohm, 'Ω')}"
    if v_per_a := settings.get("probe_v_per_a"):
        return f"a probe's voltage, at {format_si(v_per_a, 'V/A')}"
    return "power ÷ supply voltage" if settings.get("current_from") == "power" else None


def _implied_shunt(settings: dict[str, Any]) -> str | None:
    if not (implied_ohm := settings.get("implied_shunt_ohm")):
        return None
    use = "replaced by --shunt" if settings.get("shunt_ohm") else "if the module has another, give --shunt"
    return f"the sketch assumes {format_si(implied_ohm, 'Ω')}; {use}"


def print_capture(capture: Capture, summary: Summary, bursts: Bursts) -> None:
    info, volts = capture.info, _mean_volts(capture, summary)
    pace = (
        f" at {'' if info.evenly_spaced else 'about '}{format_si(info.rate_hz, 'Hz')}" if info.rate_hz else ""
    )
    energy = "not known: give the supply voltage with --volts"
    if summary.energy_j is not None:
        energy = format_si(summary.energy_j, "J") + (f" at {format_si(volts, 'V')}" if volts else "")
    low, high = format_si(summary.min_current_a, "A"), format_si(summary.max_current_a, "A")
    filtered = ", spike filter on" if info.settings.get("spike_filter") else ""
    start_s, stated = (
        info.settings.get("window_start_s"),
        "" if capture.stated_floor_a is None else " (stated)",
    )
    facts = {
        "Meter": f"{info.instrument}{' (simulated)' if info.simulated else ''}{filtered}",
        "Format": capture.format,
        "Date": capture.date,
        "Current from": _conversion(info.settings),
        "Shunt": _implied_shunt(info.settings),
        "Window": None if start_s is None else f"from {format_si(start_s, 's', 6)} after the first sample",
        "Samples": f"{summary.samples:,}{pace}; {summary.lost_samples:,} lost, "
        f"{summary.clipped_samples:,} clipped",
        "Duration": format_si(summary.duration_s, "s", 6),
        "Mean current": f"{format_si(summary.mean_current_a, 'A')} (from {low} to {high})",
        "Charge": f"{format_si(summary.charge_c, 'C')} ({format_si(summary.charge_c / 3600, 'Ah')})",
        "Energy": energy,
        "Floor": None if bursts.floor_a is None else format_si(bursts.floor_a, "A") + stated,
        "Bursts": f"{bursts.count:,} above {format_si(bursts.threshold_a, 'A', 3)}",
    }
    print_text(title(capture), bold=True)
    for name, fact in facts.items():
        if fact:
            print_text(f"  {name:<14}{fact}")
    if bursts.listed:
        _print_bursts(bursts, volts)


def _print_bursts(bursts: Bursts, volts: float | None) -> None:
    def row(number: int, burst: Burst) -> list[str]:
        return [
            f"{number}{'' if burst.whole else ' *'}",
            f"{burst.start_s:.5f} s",
            format_si(burst.end_s - burst.start_s, "s"),
            format_si(burst.peak_a, "A"),
            format_si(burst.charge_c, "C"),
            *([format_si(burst.charge_c * volts, "J")] if volts else []),
        ]

    printed = bursts.listed[:_BURSTS_PRINTED]
    header = ["Burst", "Start", "Length", "Peak", "Charge above floor", *(["Energy"] if volts else [])]
    print_table(header, (row(number, burst) for number, burst in enumerate(printed, 1)))
    if not all(burst.whole for burst in printed):
        print_text("* Cut off by an end of the capture, or holds lost or clipped samples.")
    if bursts.count > len(printed):
        print_text(f"{bursts.count - len(printed):,} more; --json lists the first {len(bursts.listed):,}.")
