"""A calibration, and a term taken from bursts, as tables."""

from emulator.inputs.doubts import format_doubt
from emulator.lab.measuring.calibration import Calibration, Point, TermFromBursts
from emulator.lab.measuring.calibration.result import term_label
from emulator.lab.measuring.calibration.writing import ACCURACY_NOTE
from emulator.lab.measuring.recording.trace import Reading
from emulator.report.analyze.table import Rows
from emulator.report.terminal import print_table, print_text
from emulator.report.wording import amount

CUT_LABELS = {
    "marker": "cut by the marker pin",
    "edges": "cut by edges in the current",
    "mean": "as the mean of many operations",
}


def describe_point(point: Point) -> str:
    rows = f"{point.rows} rows of " if point.rows else ""
    size = "" if point.term == "ack" else f", {rows}{point.size_bytes} B"
    return term_label(point.term, point.field) + size


def _with_error(reading: Reading | None, unit: str) -> str:
    return format_doubt(*reading, unit) if reading else "-"


def calibration_lines(calibration: Calibration) -> list[tuple[str, str]]:
    info, seen = calibration.capture.info, calibration.observations
    used = sum(each.used for each in seen.operations)
    gap = amount(calibration.record.procedure.gap_s or 0, "s")
    if seen.floors:
        asleep, idle = (amount(seen.floors[standby].settle_s, "s", 2) for standby in (False, True))
        gap += f"; the current settles within {idle} when idle, and {asleep} asleep"
    pin = "" if seen.logic_input is None else f" on D{seen.logic_input}"
    return [
        ("Board", f"{calibration.record.board.name} at {calibration.record.procedure.level_dbm} dBm"),
        ("Meter", f"{info.instrument} at {calibration.volts:g} V, {calibration.capture.date}"),
        (
            "Simulated" if calibration.simulated else "Measured",
            f"{used:,} operations, {CUT_LABELS[seen.method]}{pin}",
        ),
        ("Gap", gap),
    ]


def terms_table(calibration: Calibration) -> tuple[list[str], Rows]:
    parts = {
        "fixed": "fixed",
        "per_row": "per row",
        "per_byte": "per byte",
        "per_output_byte": "per output byte",
    }
    rows = [
        [term_label(*key), *(_with_error(term.parts.get(part), "J") for part in parts)]
        for key, term in calibration.terms_j.items()
    ]
    return ["Above the floor", *parts.values()], rows


def floors_table(calibration: Calibration) -> tuple[list[str], Rows]:
    seen = calibration.observations
    rows = [
        ["sleep", _with_error(seen.sleep_a, "A")],
        ["idle, oscillator running", _with_error(seen.idle_a, "A")],
    ]
    if seen.wake_c:
        rows.append(["start-up, once a waking", _with_error(seen.wake_c.times(calibration.volts), "J")])
    if taken_c := seen.bookkeeping_c.get("nc"):
        rows.append(
            ["bookkeeping, taken off each combination", _with_error(taken_c.times(calibration.volts), "J")]
        )
    return ["Apart from the terms", ""], rows


def print_calibration(calibration: Calibration) -> None:
    for label, line in calibration_lines(calibration):
        print_text(f"{label:<10}{line}")
    print_table(*terms_table(calibration))
    print_table(*floors_table(calibration))
    print_text(f"\n{ACCURACY_NOTE}")


def burst_lines(term: TermFromBursts) -> list[tuple[str, str]]:
    floor = f"above a floor of {amount(term.bursts.floor_a or 0, 'A')}"
    return [
        ("Capture", f"{term.capture.path.name} at {term.volts:g} V"),
        ("Bursts", f"{len(term.used):,} of {term.bursts.count:,}, {floor}"),
        (
            "Simulated" if term.simulated else "Measured",
            f"{describe_point(term.point)}: {format_doubt(term.energy_j, term.stderr_j, 'J')}",
        ),
        ("Base", f"{term.base.name} gives {amount(term.base_j, 'J')}, and all other figures"),
    ]


def print_term(term: TermFromBursts) -> None:
    for label, line in burst_lines(term):
        print_text(f"{label:<10}{line}")
