"""Run a sweep, or what is left of it."""

from collections import Counter
from contextlib import closing, nullcontext
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.display import Displayed
from emulator.errors import InputError, SettingError
from emulator.progress import Progress
from emulator.studies.frames import data_frame
from emulator.studies.sweep.cells import Row
from emulator.studies.sweep.grid import Sweep
from emulator.studies.sweep.identity import sweep_id
from emulator.studies.sweep.rows import TABLE_VERSION, columns, subject_of
from emulator.studies.sweep.store import Journal, finished_rows, other_version, write_table
from emulator.studies.sweep.workers import on_cluster, on_cores

if TYPE_CHECKING:
    import pandas

_PROBES = 101
_WORDS = ("analytic_kind", "verdict", "family", "first_to_die", "note")


@dataclass(frozen=True, repr=False)
class SweepResult(Displayed):
    sweep: Sweep
    columns: list[str]
    rows: list[Row]
    """In the order of the points, without their empty cells."""
    reused_points: int
    """Those that an earlier run had done."""
    warnings: tuple[str, ...]

    @property
    def statuses(self) -> Counter[str]:
        return Counter(row["status"] for row in self.rows)

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each point, with the columns of the CSV file."""
        return data_frame(self.rows, self.columns, _WORDS)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "relayjoule": version("relayjoule"),
            "points": len(self.rows),
            "reused_points": self.reused_points,
            "varied": [axis.name for axis in self.sweep.axes],
            "rows": [{name: row.get(name) for name in self.columns} for row in self.rows],
            "warnings": list(self.warnings),
        }


def run_sweep(
    sweep: Sweep,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    """Emulate every point. With `out`, write the table there, and resume if this sweep was interrupted.

    `scheduler` is the address of a Dask scheduler. `force` lets `out` replace a file of other content.
    """
    _refuse_common_fault(sweep)
    identity, names = sweep_id(sweep), columns(sweep)
    table = Path(out) if out else None
    if table and table.exists():
        if not table.is_file():
            raise InputError(f"{table}: this is not an ordinary file. Give a file name for the table.")
        if not force and (rows := finished_rows(table, identity, names, sweep.points)):
            Journal(table, identity).path.unlink(missing_ok=True)
            return SweepResult(sweep, names, rows, len(rows), _doubts(rows))
        if not force and table.stat().st_size:
            writer = other_version(table)
            held = f"a table {_from_version(writer)}" if writer else "something other than this sweep's table"
            raise InputError(
                f"{table}: it holds {held}. Choose another name with --out, or add --force to replace it."
            )

    stamp = {"relayjoule": version("relayjoule"), "sweep_id": identity, "format_version": TABLE_VERSION}
    journal = Journal(table, identity) if table else None
    with journal.opened() if journal else nullcontext(dict[int, Row]()) as by_point:
        points = [point for point in range(sweep.points) if point not in by_point]
        reused = sweep.points - len(points)
        made = on_cluster(sweep, points, scheduler) if scheduler else on_cores(sweep, points, jobs)
        with closing(made):
            for row in made:
                by_point[row["point"]] = row | stamp
                if journal:
                    journal.add(by_point[row["point"]])
                if progress:
                    progress(len(by_point), sweep.points)

    rows = [by_point[point] for point in range(sweep.points)]
    warnings = _doubts(rows)
    if table and journal:
        write_table(table, names, rows)
        journal.path.unlink(missing_ok=True)
        warnings += tuple(map(_unused_journal, journal.others()))
    return SweepResult(sweep, names, rows, reused, warnings)


def _from_version(writer: str) -> str:
    return f"from another version of relayjoule ({writer}), whose figures may differ from today's"


def _unused_journal(path: Path) -> str:
    if writer := other_version(path):
        return f"{path} is {_from_version(writer)}. It was not used, and can be deleted."
    return f"{path} is from a different, unfinished sweep, and was not used. Delete it, or finish that one."


def _refuse_common_fault(sweep: Sweep) -> None:
    """A fault that points from all over the sweep share lies in the input, such as a missing trace."""
    faults: dict[str, SettingError] = {}
    for point in sorted({probe * (sweep.points - 1) // (_PROBES - 1) for probe in range(_PROBES)}):
        try:
            subject_of(sweep).prepare(sweep.settings(point))
        except SettingError as error:
            faults[str(error)] = error
            if len(faults) == 1:
                continue
        return
    raise faults.popitem()[1]


def _doubts(rows: list[Row]) -> tuple[str, ...]:
    kinds = {
        "could not be run": [row for row in rows if row["status"] == "impossible"],
        "had trials cut off at max_slots": [row for row in rows if row["status"] == "cut-off"],
        "disagree with the analysis": [row for row in rows if row.get("verdict") == "disagrees"],
        "have a warning in the column `note`": [
            row
            for row in rows
            if row["status"] == "ok"
            and row.get("verdict") != "disagrees"
            and not row.get("note", "No verdict").startswith("No verdict")
        ],
    }
    return tuple(
        f"{len(found):,} of {len(rows):,} points {what}. "
        f"The first is point {found[0]['point']}: {found[0]['note']}"
        for what, found in kinds.items()
        if found
    )
