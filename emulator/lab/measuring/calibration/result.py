"""A calibration's capture, cut and fitted."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from emulator.display import Displayed
from emulator.errors import InputError, RunError
from emulator.inputs.doubts import format_doubt
from emulator.inputs.units import format_si
from emulator.lab.captures import Capture, open_capture
from emulator.lab.measuring.calibration.fit import Fit, fit
from emulator.lab.measuring.calibration.points import Observations, Observed, observe
from emulator.lab.measuring.calibration.record import Point, Record, read_record
from emulator.lab.measuring.recording.cuts import Method, refuse_method
from emulator.lab.measuring.recording.findings import ERRORS, TOLERANCE
from emulator.lab.measuring.recording.pacing import LONGEST_TRAIN_GAP_S, gap_doubts, needed_gap_s
from emulator.lab.measuring.recording.session import meter_doubts, retry_doubts
from emulator.lab.measuring.recording.trace import Reading

TermKey = tuple[str, int]
"""The term, and for `nc` the field."""

_HOPELESS = 0.25


def term_label(term: str, field: int = 0) -> str:
    return f"E_{term}" + (f", GF({field})" if field else "")


def is_resolved(reading: Reading) -> bool:
    """Whether it stands clear of zero."""
    return reading.value > ERRORS * reading.stderr


@dataclass(frozen=True, repr=False)
class Calibration(Displayed):
    """Errors are standard errors from the scatter of the readings. The meter's own accuracy comes on top."""

    capture: Capture = field(repr=False)
    record: Record = field(repr=False)
    observations: Observations = field(repr=False)
    volts: float
    terms_j: dict[TermKey, Fit]

    @property
    def simulated(self) -> bool:
        return self.capture.info.simulated or self.record.board.simulated

    def energy_j(self, observed: Observed) -> Reading:
        return observed.charge_c.times(self.volts)

    def operations(self, key: TermKey) -> list[Observed]:
        return [each for each in self.observations.operations if (each.point.term, each.point.field) == key]

    def is_lost(self, key: TermKey) -> bool:
        """Whether the term is mostly noise, even at the size where it is best known."""
        readings = (self.terms_j[key].at(each.point) for each in self.operations(key))
        return all(reading.stderr > _HOPELESS * reading.value for reading in readings)

    @property
    def settings(self) -> dict[str, Any]:
        """What was used, and how."""
        info, procedure, seen = self.capture.info, self.record.procedure, self.observations
        return {
            "instrument": info.instrument,
            "board": self.record.board.name,
            "simulated": self.simulated,
            "date": self.capture.date,
            "capture": self.capture.path.name,
            "relayjoule": version("relayjoule"),
            "voltage_v": self.volts,
            "rate_hz": info.rate_hz,
            "cut": seen.method,
            **({} if seen.logic_input is None else {"logic_input": seen.logic_input}),
            **(
                {"mean_over_s": procedure.seconds}
                if seen.method == "mean"
                else {"repeats": procedure.repeats}
            ),
            "gap_s": procedure.gap_s,
            **({"settling_s": _settling_s(seen)} if seen.floors else {}),
            "output_power_dbm": procedure.level_dbm,
            # A PPK2's 35 constants stay in the capture.
            "meter": {key: value for key, value in info.settings.items() if not isinstance(value, dict)},
        }

    @property
    def warnings(self) -> list[str]:
        seen = self.observations
        warnings = [*self.capture.warnings, *meter_doubts(self.capture.info)]
        if discarded := sum(each.discarded for each in seen.operations):
            warnings.append(f"Operations left out because samples were lost in them: {discarded:,}.")
        if seen.floors and (gap_s := self.record.procedure.gap_s):
            warnings += retry_doubts([batch for _, batch in self.record.batches])
            warnings += gap_doubts(gap_s, needed_gap_s(seen.floors[True], LONGEST_TRAIN_GAP_S))
        more = "Give more --seconds." if seen.method == "mean" else "Give more --repeats."
        for key in self.terms_j:
            warnings += self._term_doubts(key, more)
        return warnings + self._floor_doubts() + self._startup_doubts(more)

    def _term_doubts(self, key: TermKey, more: str) -> list[str]:
        term, name, findings_j = self.terms_j[key], term_label(*key), []
        if self.is_lost(key):
            return [
                f"{name} is lost in the meter's noise, so the profile has no such term, and at most its "
                f"cycles. {more} Or use a finer meter."
            ]
        for each in self.operations(key):
            seen_j, fitted_j = each.finding_c.times(self.volts), term.at(each.point)
            stderr_j = max(seen_j.stderr, fitted_j.stderr * (term.misfit <= TOLERANCE))
            findings_j.append(replace(seen_j, stderr=stderr_j))
        warnings = max(findings_j, key=lambda finding: finding.doubt).warnings(name, more)
        if term.misfit > TOLERANCE:
            warnings.append(
                f"{name} is not linear in size: the fit misses a point by over {100 * term.misfit:.1f} %. "
                "See the plot."
            )
        for part in term.negative:
            warnings.append(
                f"{name} has a part below zero, `{part}`, which is written as 0. Trust the term only at the "
                "sizes in the plot."
            )
        return warnings

    def _floor_doubts(self) -> list[str]:
        warnings = []
        for name, floor_a in (("sleep", self.observations.sleep), ("idle", self.observations.idle)):
            if not is_resolved(floor_a.reading):
                warnings.append(
                    f"The meter cannot resolve the {name} current ({format_doubt(*floor_a.reading, 'A')}), "
                    f"so the profile has none. Add `{name}` to it."
                )
                continue
            warnings += floor_a.warnings(f"The {name} current", "Check it with a finer meter.")
            if not self.capture.info.evenly_spaced:
                warnings.append(f"The {name} current includes the meter's offset. Check its zero.")
        return warnings

    def _startup_doubts(self, more: str) -> list[str]:
        seen = self.observations
        if self.has_startup and seen.wake:
            return seen.wake.warnings("The start-up", more)
        why = "the capture does not show it"
        if seen.wake_c:
            why = f"it reads as {format_doubt(*seen.wake_c.times(self.volts), 'J')} in "
            why += format_si(seen.wake_s, "s", 3)
        return [f"The profile leaves out the radio's start-up at each waking: {why}."]

    @property
    def has_startup(self) -> bool:
        seen = self.observations
        return bool(seen.wake_c and is_resolved(seen.wake_c) and seen.wake_s)

    def to_dict(self) -> dict[str, Any]:
        """What `measure --json` prints."""
        seen, terms = self.observations, defaultdict[str, Any](dict)
        for (name, field_size), term in self.terms_j.items():
            parts = {f"{part}_j": reading._asdict() for part, reading in term.parts.items()}
            terms[name] |= {str(field_size): parts} if field_size else parts
        return {
            **self.settings,
            "capture": str(self.capture.path),
            "terms": dict(terms),
            "sleep_a": seen.sleep_a._asdict(),
            "idle_a": seen.idle_a._asdict(),
            "startup_j": seen.wake_c.times(self.volts)._asdict() if seen.wake_c else None,
            "bookkeeping_j": {
                term: each.times(self.volts)._asdict() for term, each in seen.bookkeeping_c.items()
            },
            "points": [
                {
                    **each.point._asdict(),
                    "energy_j": self.energy_j(each)._asdict(),
                    "busy_s": each.busy_s,
                    "used": each.used,
                    "discarded": each.discarded,
                }
                for each in seen.operations
            ],
            "warnings": self.warnings,
        }


def _settling_s(seen: Observations) -> dict[str, float]:
    return {name: round(seen.floors[name == "idle"].settle_s, 5) for name in ("sleep", "idle")}


def fit_capture(path: str | Path, method: Method = "auto") -> Calibration:
    """Cut and fit what `calibrate` left at `path`. `method` may differ from the one used then."""
    capture = open_capture(Path(path))
    record = read_record(capture)
    recorded = record.procedure.method
    method = recorded if method == "auto" else method
    if (method == "mean") != (recorded == "mean"):
        raise InputError(f"{path}: its batches were not made for --cut {method}. Leave --cut out.")
    if method != "mean":
        refuse_method(capture.info, method)
    observations, volts = observe(capture, record, method), capture.info.volts
    assert volts  # a rig has a voltage
    groups: dict[TermKey, dict[Point, Reading]] = defaultdict(dict)
    for each in observations.operations:
        groups[each.point.term, each.point.field][each.point] = each.charge_c.times(volts)
    terms_j = {key: fit(list(group), list(group.values())) for key, group in groups.items()}
    calibration = Calibration(capture, record, observations, volts, terms_j)
    for key in terms_j:
        if key[0] != "nc" and calibration.is_lost(key):
            raise RunError(
                f"{path}: {term_label(*key)} is lost in the meter's noise. Check that the meter is the "
                "board's only supply. Then measure for longer, or use a finer meter."
            )
    return calibration
