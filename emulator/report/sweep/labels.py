"""What a sweep's settings, their values and its figures are called in tables and plots."""

from pathlib import Path

from emulator.energy.pricing import ROLES
from emulator.errors import dotted
from emulator.outputs import printable
from emulator.studies.sweep.cells import LATENCIES, PERCENTILES, cell
from emulator.studies.sweep.grid import Axis, key_at

_FIGURE_LABELS = {
    "slots": ("slots per generation", ""),
    "duration_s": ("time per generation", "s"),
    "throughput_bps": ("throughput", "bit/s"),
    "energy_j": ("energy per generation", "J"),
    "energy_per_packet_j": ("energy per packet", "J"),
    "energy_per_bit_j": ("energy per bit", "J"),
    **{f"{role}_energy_j": (f"{role}'s energy per generation", "J") for role in ROLES},
    **{f"{role}_power_w": (f"{role}'s power", "W") for role in ROLES},
    "wasted_packets": ("wasted packets per generation", ""),
    "dropped_packets": ("dropped packets per generation", ""),
    "non_innovative_packets": ("non-innovative packets per generation", ""),
    "replies": ("replies per generation", ""),
    "polls": ("polls per generation", ""),
    **{f"slots_p{percent}": (f"slots, {percent}th percentile", "") for percent in PERCENTILES},
    **{name: (f"latency, {p}th percentile", "s") for name, p in zip(LATENCIES, PERCENTILES, strict=True)},
    "medium_load": ("share of time that the medium is busy", ""),
    "power_w": ("mean power", "W"),
    "battery_life_s": ("battery life", "s"),
}
_AXIS_LABELS = {
    "alpha": "α",
    "payload_bytes": "payload (B)",
    "ack_delay_slots": "ACK delay (slots)",
    "output_power_dbm": "output power (dBm)",
    "relay_output_power_dbm": "relay's output power (dBm)",
}
_LONGEST_LABEL = 28


def figure_label(column: str) -> tuple[str, str]:
    """With the unit."""
    entry, _, name = column.removeprefix("nodes.").rpartition(".")
    label, unit = _FIGURE_LABELS[name]
    if column == "battery_life_s":
        return f"shortest {label}", unit
    return f"{_short(entry)}: {label}" if entry else label, unit


def axis_label(axis: Axis) -> str:
    if axis.path[0] not in ("nodes", "links"):
        return _AXIS_LABELS.get(axis.name, axis.name)
    key = dotted(axis.path[2:])
    return f"{_short(str(axis.path[1]))} {_AXIS_LABELS.get(key, key)}".strip()


def value_label(axis: Axis, place: int) -> str:
    value, key = cell(axis.values[place]), key_at(axis.path)
    text = f"{value:g}" if isinstance(value, float) else "default" if value is None else str(value)
    if key.endswith(("profile", "file")):
        text = Path(text).stem
    elif (key, text) == ("engine", "batch"):  # its released name
        text = "compiled"
    return printable(text) if len(text) <= _LONGEST_LABEL else f"no. {place + 1}"


def _short(name: str) -> str:
    """The end is kept, since names that are alike tend to differ there."""
    text, half = printable(name).replace("\n", " "), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL + 3 else f"{text[:half]}...{text[-half:]}"
