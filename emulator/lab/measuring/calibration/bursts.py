"""One term from the bursts of any capture, such as a vendor's program makes of the user's own firmware."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emulator.energy.device import Device, Operation
from emulator.energy.profile import Profile
from emulator.errors import InputError
from emulator.inputs.units import format_si
from emulator.lab.captures import Burst, Bursts, Capture, Summary, find_bursts, summarise
from emulator.lab.captures.bursts import MIN_GAP_S
from emulator.lab.instruments.samples import Floats
from emulator.lab.measuring.calibration.fit import PARTS, amounts
from emulator.lab.measuring.calibration.record import Point
from emulator.lab.measuring.calibration.result import term_label
from emulator.lab.measuring.calibration.writing import Data, accuracy_note, figure, with_gain
from emulator.lab.measuring.recording.cuts import FAST_METERS
from emulator.lab.measuring.recording.session import meter_doubts, supply_doubts
from emulator.lab.measuring.recording.trace import Reading, mean_of

_LEAST_SAMPLES = 5
_ALIKE = 0.5
"""Bursts of one operation differ from their median by less than this share."""
_SURPRISING = 3
_FLOOR_SHARE = 0.02


@dataclass(frozen=True)
class BurstChoice:
    """Which bursts are the operation."""

    threshold_a: float | None = None
    min_gap_s: float = MIN_GAP_S
    shortest_s: float = 0.0
    longest_s: float = math.inf


@dataclass(frozen=True)
class TermFromBursts:
    capture: Capture = field(repr=False)
    summary: Summary = field(repr=False)
    bursts: Bursts = field(repr=False)
    used: list[Burst] = field(repr=False)
    base: Profile = field(repr=False)
    point: Point
    volts: float
    energy_j: float
    stderr_j: float | None
    """None with a single burst."""
    base_parts_j: list[float]
    """The term's parts in the base profile."""

    @property
    def simulated(self) -> bool:
        return self.capture.info.simulated

    @property
    def chosen(self) -> Bursts:
        return replace(self.bursts, count=len(self.used), listed=self.used)

    @property
    def base_j(self) -> float:
        return float(np.dot(self.base_parts_j, amounts(self.point)))

    @property
    def settings(self) -> Data:
        return {
            "instrument": self.capture.info.instrument,
            "simulated": self.simulated,
            "date": self.capture.date,
            "capture": self.capture.path.name,
            "voltage_v": self.volts,
            **{key: value for key, value in self.point._asdict().items() if value},
            "bursts": len(self.used),
            "threshold_a": self.bursts.threshold_a,
            "floor_a": self.bursts.floor_a,
            "energy_j": {"value": self.energy_j, "stderr": self.stderr_j},
        }

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.summary.warnings, *meter_doubts(self.capture.info)]
        if self.stderr_j is None:
            warnings.append("One burst gives no uncertainty. Record several.")
        if len(self.used) < self.bursts.count:
            warnings.append(
                f"{self.bursts.count - len(self.used):,} of {self.bursts.count:,} bursts are left out: they "
                "are cut off, have lost or clipped samples, or were not chosen."
            )
        if not 1 / _SURPRISING < (ratio := self.energy_j / self.base_j) < _SURPRISING:
            warnings.append(
                f"A burst takes {ratio:.3g} times what {self.base.name} gives for the operation. Check that "
                "it holds that one operation and no more."
            )
        floor_w, lasts_s = self.volts * (self.bursts.floor_a or 0), self.used[0].end_s - self.used[0].start_s
        if (floor_w - Device(self.base).idle_w) * lasts_s > _FLOOR_SHARE * self.energy_j:
            warnings.append(
                f"The bursts stand on {format_si(floor_w, 'W')}, far above the idle power of "
                f"{self.base.name}. The term leaves that out. Lower --threshold, or raise `idle`."
            )
        warnings += supply_doubts(self.base, self.volts)
        return warnings

    def to_dict(self) -> dict[str, Any]:
        """What `measure --term … --json` prints."""
        return {
            **self.settings,
            "capture": str(self.capture.path),
            "base_energy_j": self.base_j,
            "warnings": self.warnings,
        }

    def profile_data(self) -> Data:
        """The base with this term replaced. One size gives no slope, so the parts keep their proportions."""
        point, name = self.point, self.capture.path.name
        scaled = {
            part: part_j / self.base_j
            for part, part_j in zip(PARTS[point.term], self.base_parts_j, strict=True)
            if part_j or part == "fixed"
        }
        kind = "simulated" if self.simulated else "measured" if len(scaled) == 1 else "derived"
        source = f"the bursts of {name}" + f", split as in {self.base.name}" * (len(scaled) > 1)
        parts = {part: figure(share * self.energy_j, "J", kind, source) for part, share in scaled.items()}
        if self.stderr_j is not None:
            error_j = with_gain(Reading(self.energy_j, self.stderr_j), self.capture.info).stderr
            for part, share in scaled.items():
                parts[part]["uncertainty"] = format_si(share * error_j, "J", 2)
        data = self.base.model_dump(mode="json", exclude_defaults=True, exclude={"name"})
        if levels := data.get("radio", {}).get("transmit"):
            data["radio"]["transmit"] = {f"{float(level):g} dBm": draw for level, draw in levels.items()}
        terms, label = data.setdefault("terms", {}), term_label(point.term, point.field)
        terms[point.term] = {**terms.get("nc", {}), str(point.field): parts} if point.field else parts
        return {
            "version": self.base.version,
            **data,
            "description": f"{self.base.name}, with {label} from {name}",
            "notes": list(
                dict.fromkeys([*self.base.notes, accuracy_note(self.capture.info), *self.warnings])
            ),
            "measurement": {**data.get("measurement", {}), label: self.settings},
        }


def term_from_bursts(
    capture: Capture, point: Point, base: Profile, choice: BurstChoice | None = None
) -> TermFromBursts:
    """Take each burst of `capture` for one operation as `point` describes it, at the base's output power."""
    choice, path = choice or BurstChoice(), capture.path
    base_parts_j = _parts_j(Device(base), point)
    summary = summarise(capture)
    if summary.energy_j is None:
        raise InputError(f"{path}: it does not hold the supply voltage. State it, as in --volts 3.0.")
    bursts = find_bursts(capture, choice.threshold_a or summary.threshold_a, min_gap_s=choice.min_gap_s)
    used = [
        burst
        for burst in bursts.listed
        if burst.whole and choice.shortest_s <= burst.end_s - burst.start_s <= choice.longest_s
    ]
    if not used or summary.charge_c <= 0:
        raise InputError(
            f"{path}: no whole burst above {format_si(bursts.threshold_a, 'A')} is left to use. See "
            "`relayjoule capture show`, then set --threshold, --shortest or --longest."
        )
    lengths_s = np.array([burst.end_s - burst.start_s for burst in used])
    step_s = summary.duration_s / (summary.samples + summary.lost_samples - 1)
    if np.median(lengths_s) < _LEAST_SAMPLES * step_s:
        raise InputError(
            f"{path}: a sample every {format_si(step_s, 's', 2)} is too slow for these bursts, which need "
            f"{_LEAST_SAMPLES} samples or more each. Record faster, as with {FAST_METERS}."
        )
    volts = float(f"{summary.energy_j / summary.charge_c:.6g}")
    energies_j = volts * np.array([burst.charge_c for burst in used])
    if np.abs(energies_j / np.median(energies_j) - 1).max() > _ALIKE:
        raise InputError(
            f"{path}: the bursts are not all one operation. They take {_span(energies_j, 'J')}, and last "
            f"{_span(lengths_s, 's')}. Choose among them with --shortest, --longest or --threshold."
        )
    stderr_j = mean_of(energies_j).stderr if len(used) > 1 else None
    return TermFromBursts(
        capture, summary, bursts, used, base, point, volts, float(energies_j.mean()), stderr_j, base_parts_j
    )


def _span(values: Floats, unit: str) -> str:
    return f"{format_si(values.min(), unit, 3)} to {format_si(values.max(), unit, 3)}"


def _parts_j(device: Device, point: Point) -> list[float]:
    def above_floor_j(operation: Operation) -> float:
        return operation.whole_j - device.idle_w * operation.busy_s

    if point.term == "nc":
        parts_j = list(device.coding_j(point.field))
    elif point.term == "ack":
        parts_j = [above_floor_j(device.hear_ack(device))]
    else:
        empty_j, one_byte_j = (
            above_floor_j(device.send(size) if point.term == "tx" else device.listen(size, device))
            for size in (0, 1)
        )
        parts_j = [empty_j, one_byte_j - empty_j]
    if min(parts_j) < 0 or not any(parts_j):
        raise InputError(
            f"--base: in {device.profile.name}, {term_label(point.term)} costs nothing above the floor, so "
            "it says nothing of how the term grows with size. Choose another profile."
        )
    return parts_j
