"""A calibration as a profile that `run` takes."""

import math
from pathlib import Path
from statistics import fmean
from typing import Any

import yaml

from emulator.energy.profile import PROFILE_VERSION, Profile
from emulator.inputs.units import format_si
from emulator.lab.instruments import MeterInfo
from emulator.lab.measuring.calibration.fit import fit
from emulator.lab.measuring.calibration.result import Calibration, is_resolved
from emulator.lab.measuring.recording.trace import Reading
from emulator.outputs import atomic_write

Data = dict[str, Any]

ACCURACY_NOTE = "Uncertainties are standard errors from the scatter. The meter's own errors come on top."
_PPK2_GAIN_ERROR, _OTHER_GAIN_ERROR = 0.10, 0.02
"""Nordic's typical accuracy; and an assumption."""
_CYCLE_PARTS = ("per_packet", "per_row", "per_byte", "per_output_byte")
_NO_FOLDING = 10_000
_TIMER_ERROR_S = 0.3e-6
"""Of a time that is rounded to whole microseconds."""


def figure(reading: Reading | float, unit: str, kind: str, source: str) -> Data:
    def text(value: float, digits: int) -> str:
        return format_si(value, unit, digits) if unit else f"{value:.{digits}g}"

    if not isinstance(reading, Reading):
        return {"value": text(reading, 5), "kind": kind, "source": source}
    return figure(reading.value, unit, kind, source) | {"uncertainty": text(reading.stderr, 2)}


def _gain_error(info: MeterInfo) -> float:
    return 0.0 if info.simulated else _PPK2_GAIN_ERROR if "PPK2" in info.instrument else _OTHER_GAIN_ERROR


def with_gain(reading: Reading, info: MeterInfo) -> Reading:
    """A profile's range is two uncertainties either way, and must hold the error of the meter's gain."""
    return Reading(reading.value, math.hypot(reading.stderr, _gain_error(info) / 2 * reading.value))


def accuracy_note(info: MeterInfo) -> str:
    if not (error := _gain_error(info)):
        return (
            "Uncertainties are standard errors from the scatter. A real meter's gain error would come on top."
        )
    return (
        f"Uncertainties hold the scatter, and half of the {100 * error:g} % that the meter's gain may be off."
    )


def _metered(calibration: Calibration, reading: Reading, unit: str) -> Data:
    kind = "simulated" if calibration.simulated else "measured"
    return figure(with_gain(reading, calibration.capture.info), unit, kind, "METER")


def profile_data(calibration: Calibration) -> Data:
    board, seen, volts = calibration.record.board, calibration.observations, calibration.volts
    kind = "simulated" if calibration.simulated else "measured"
    instrument = calibration.capture.info.instrument
    terms: Data = {}
    for (name, field), term in calibration.terms_j.items():
        if calibration.is_lost((name, field)):
            continue
        parts = {part: _metered(calibration, reading, "J") for part, reading in term.parts.items()}
        terms[name] = {**terms.get(name, {}), field: parts} if field else parts
    return {
        "version": PROFILE_VERSION,
        "description": f"{board.name}, {kind} with {instrument}",
        "notes": [
            "Each term is a whole operation above the floor, with the radio's ramp and the MCU's share.",
            "An ACK is sent at the price of any frame. A radio that sends it unaided takes less.",
            accuracy_note(calibration.capture.info),
            *calibration.warnings,
        ],
        "sources": {
            "METER": f"{instrument}{' (simulated)' * calibration.simulated}; see the section measurement",
            "BOARD": f"what {board.name} reports of itself, and times by its own clock",
        },
        "measurement": {**calibration.settings, "warnings": len(calibration.warnings)},
        "supply": figure(volts, "V", "assumption", "as stated for the measurement"),
        **({"sleep": _metered(calibration, seen.sleep_a, "A")} if is_resolved(seen.sleep_a) else {}),
        "radio": _radio(calibration, kind),
        **_computing(calibration, kind),
        "terms": terms,
    }


def _radio(calibration: Calibration, kind: str) -> Data:
    board, seen = calibration.record.board, calibration.observations
    ramps_s = [
        each.busy_s - board.airtime_s(each.point.size_bytes)
        for each in seen.operations
        if each.point.term in ("tx", "rx")
    ]
    told = {"kind": "second-hand", "source": "BOARD"}
    radio: Data = {
        "bit_rate": {"value": f"{board.bit_rate_bps} bit/s", **told},
        "framing": {"value": f"{board.overhead_bits} bit", **told},
        "largest_payload": {"value": f"{board.max_packet_bytes} B", **told},
        "ack_frame": {"value": f"{board.ack_bits} bit", **told},
        "output_power": f"{calibration.record.procedure.level_dbm} dBm",
        "turnaround": {"time": figure(max(fmean(ramps_s), 0), "s", kind, "BOARD")},
    }
    if is_resolved(seen.idle_a):
        radio["idle"] = _metered(calibration, seen.idle_a, "A")
    if calibration.has_startup and seen.wake_c:
        radio["startup"] = {
            "time": figure(seen.wake_s, "s", kind, "BOARD"),
            "draw": _metered(calibration, seen.wake_c.times(1 / seen.wake_s), "A"),
        }
    return radio


def _computing(calibration: Calibration, kind: str) -> Data:
    """How long coding takes, which can set the length of a slot. Its energy is in `terms`."""
    cpu_hz, coding = calibration.record.board.cpu_hz, {}
    coded = [each for each in calibration.observations.operations if each.point.term == "nc"]
    if not (cpu_hz and coded and all(each.busy_s for each in coded)):
        return {}
    longest = max(coded, key=lambda each: each.busy_s)
    if not is_resolved(longest.charge_c):
        return {}
    for field in dict.fromkeys(each.point.field for each in coded):
        operations = calibration.operations(("nc", field))
        timed = [Reading(each.busy_s, _TIMER_ERROR_S).times(cpu_hz) for each in operations]
        cycles = fit([each.point for each in operations], timed).parts.values()
        coding[field] = {
            part: figure(reading, "", kind, "BOARD")
            for part, reading in zip(_CYCLE_PARTS, cycles, strict=True)
        }
    mcu = {
        "clock": {"value": f"{cpu_hz} Hz", "kind": "second-hand", "source": "BOARD"},
        "active": _metered(calibration, longest.charge_c.times(1 / longest.busy_s), "A"),
    }
    return {"mcu": mcu, "coding": coding}


class _Dumper(yaml.SafeDumper):
    """One figure a line, as in the shipped profiles."""


_Dumper.add_representer(
    dict, lambda dumper, data: dumper.represent_mapping("tag:yaml.org,2002:map", data, "value" in data)
)


def save_profile(data: Data, path: str | Path) -> None:
    """Write `data` as YAML, once it has passed as a profile."""
    Profile.parse(data)
    with atomic_write(Path(path)) as stream:
        yaml.dump(data, stream, _Dumper, sort_keys=False, allow_unicode=True, width=_NO_FOLDING)
