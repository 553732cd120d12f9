"""The result of a sweep in words and as a short table. The CSV file holds all of it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from emulator.report.run.deployment import lifetime
from emulator.report.summary import Summary, Table
from emulator.report.sweep.labels import axis_label, figure_label, value_label
from emulator.report.wording import PLUS_MINUS, amount, with_interval
from emulator.studies.sweep.cells import Row, estimate_in
from emulator.studies.sweep.deployment_rows import entry_column
from emulator.studies.sweep.grid import Sweep
from emulator.studies.sweep.run import SweepResult

Columns = dict[str, Callable[[Row], str]]
"""By title, how a row's cell is written."""
_ROWS_PRINTED = 40
_TIES_LISTED = 3


def figure_text(name: str, row: Row) -> str:
    estimate, unit = estimate_in(row, name), figure_label(name)[1]
    if estimate is None:
        return ""
    if name.endswith("battery_life_s"):
        return lifetime(estimate)
    if name == "medium_load":
        return with_interval(estimate.times(100), "%")
    return with_interval(estimate, unit)


def _packet_bits(row: Row) -> int:
    return round(float(row["energy_per_packet_j"] / row["energy_per_bit_j"]))


def _energy_unit(result: SweepResult) -> str:
    """Packets of different sizes can only be compared bit for bit."""
    sizes = {_packet_bits(row) for row in result.rows if row.get("energy_per_bit_j")}
    return "bit" if len(sizes) > 1 else "packet"


def _analytic(unit: str, row: Row) -> str:
    if "analytic_kind" not in row:
        return ""
    energy_j = row["analytic_energy_per_packet_j"]
    energy_j /= _packet_bits(row) if unit == "bit" and energy_j else 1
    return ("" if row["analytic_kind"] == "exact" else "≤ ") + amount(energy_j, "J")


def _scenario_columns(sweep: Sweep, unit: str) -> Columns:
    figures = {"slots": "slots", "throughput": "throughput_bps", f"energy per {unit}": f"energy_per_{unit}_j"}
    if sweep.values_of("traffic"):
        del figures["throughput"]
        figures |= {"source's power": "source_power_w", "latency 95 %": "latency_p95_s"}
    columns: Columns = {title: partial(figure_text, name) for title, name in figures.items()}
    return columns | {
        "analytic": partial(_analytic, unit),
        "verdict": lambda row: row.get("verdict", "") if row["status"] == "ok" else row["status"],
    }


def _deployment_columns(sweep: Sweep) -> Columns:
    def first_to_die(row: Row) -> str:
        tied = f" ({row['tied_nodes']:,} tied)" if row.get("tied_nodes") else ""
        return str(row.get("first_to_die", "")) + tied

    def longest_latency(row: Row) -> str:
        names = [name for entry in sweep.entries if (name := entry_column(entry, "latency_p95_s")) in row]
        return figure_text(max(names, key=row.__getitem__), row) if names else ""

    columns: Columns = {"first to die": first_to_die, "after": partial(figure_text, "battery_life_s")}
    if not any(sweep.values_of("nodes", entry, "battery") for entry in sweep.entries):
        columns = {"energy per generation": partial(figure_text, "energy_j")}
    return columns | {
        "medium busy": partial(figure_text, "medium_load"),
        "latency 95 %": longest_latency,
        "status": lambda row: "" if row["status"] == "ok" else row["status"],
    }


def sweep_table(result: SweepResult, most_rows: int) -> tuple[list[str], list[list[str]]]:
    """A column that would be empty is left out."""
    sweep, rows = result.sweep, result.rows[:most_rows]
    places = [sweep.places(row["point"]) for row in rows]
    table = [
        (axis_label(axis), [value_label(axis, place[at]) for place in places])
        for at, axis in enumerate(sweep.axes)
    ]
    columns = (
        _deployment_columns(sweep) if sweep.is_deployment else _scenario_columns(sweep, _energy_unit(result))
    )
    for title, text in columns.items():
        if any(cells := list(map(text, rows))):
            table.append((title, cells))
    return [title for title, _ in table], [[cells[at] for _, cells in table] for at in range(len(rows))]


def sweep_lines(result: SweepResult) -> list[tuple[str, str]]:
    varied = " × ".join(f"{axis.name} ({len(axis.values):,})" for axis in result.sweep.axes)
    statuses = ", ".join(f"{count:,} {status}" for status, count in result.statuses.most_common())
    verdicts = [row["verdict"] for row in result.rows if "verdict" in row]
    lines = [
        ("Varied", varied or "nothing"),
        (
            "Points",
            statuses + (f"; {result.reused_points:,} from an earlier run" * bool(result.reused_points)),
        ),
        ("Feedback", " and ".join(sorted({row["feedback"] for row in result.rows}))),
    ]
    if result.statuses["cut-off"]:
        bounds = "times, energies and powers are lower bounds, and throughputs and battery lives upper bounds"
        lines.append(("Cut off", f"at those points, {bounds}"))
    if verdicts:
        lines.append(
            ("Analysis", f"agrees at {verdicts.count('agrees'):,} of the {len(verdicts):,} points it covers")
        )
    return lines


def sweep_answer(result: SweepResult) -> str:
    sweep, sound = result.sweep, [row for row in result.rows if row["status"] == "ok"]
    if not sound:
        return "No point ran to its end."

    def place(row: Row) -> str:
        places = zip(sweep.axes, sweep.places(row["point"]), strict=True)
        return (
            ", ".join(f"{axis_label(axis)} {value_label(axis, at)}" for axis, at in places) or "its one point"
        )

    def best(name: str, pick: Callable[..., Row]) -> tuple[Row, str]:
        """The row, and where it is."""
        rows = [row for row in sound if name in row]
        row = pick(rows, key=lambda each: each[name])
        tied = [place(each) for each in rows if _overlap(name, each, row)]
        if len(tied) == 1:
            return row, f"at {place(row)}"
        if len(tied) == len(result.rows):
            return row, f"in a tie of all {len(tied):,} points"
        more = "; ..." * (len(tied) > _TIES_LISTED)
        return row, f"in a tie of {len(tied):,} points ({'; '.join(tied[:_TIES_LISTED])}{more})"

    def sentence(words: str, name: str, pick: Callable[..., Row]) -> str:
        row, where = best(name, pick)
        return f"The {words} is {figure_text(name, row)}, {where}."

    if any("battery_life_s" in row for row in sound):
        row, where = best("battery_life_s", max)
        life = figure_text("battery_life_s", row)
        return f"The batteries last longest {where}: {row['first_to_die']} dies first, after {life}."
    if sweep.is_deployment:
        return sentence("least energy per generation", "energy_j", min)
    unit = _energy_unit(result)
    answer = sentence(f"least energy per {unit}", f"energy_per_{unit}_j", min)
    if sweep.values_of("traffic"):  # the table has no throughput then
        return answer
    return f"{answer} {sentence('most throughput', 'throughput_bps', max)}"


def _overlap(name: str, *rows: Row) -> bool:
    """Whether their 95 % intervals do. A figure without one stands for itself."""
    lows, highs = (
        [row[name] if (end := row.get(name + side)) is None else end for row in rows]
        for side in ("_low", "_high")
    )
    return bool(max(lows) <= min(highs))


def sweep_summary(result: SweepResult, written: Sequence[Path] = ()) -> Summary:
    """`written` begins with the table."""
    lines = [*sweep_lines(result), *[("Written", ", ".join(map(str, written)))] * bool(written)]
    table = Table(*sweep_table(result, _ROWS_PRINTED), "l" * len(result.sweep.axes))
    more, place = len(result.rows) - _ROWS_PRINTED, written[0] if written else "to_dataframe() or rows"
    return Summary(
        sweep_answer(result), lines, [table], [f"... and {more:,} more in {place}" * (more > 0), PLUS_MINUS]
    )
