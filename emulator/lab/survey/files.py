"""A survey's two files: the trace, and beside it a scenario whose links replay that trace."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from emulator.channels.trace import SURVEY_VERSION
from emulator.errors import InputError
from emulator.lab.survey.result import SurveyResult
from emulator.outputs import atomic_write, refuse_unwritable
from emulator.scenarios.scenario import SCENARIO_VERSION

_MARK = "# relayjoule survey"


def scenario_path(trace: Path) -> Path:
    return trace.with_suffix(".yaml")


def check_paths(trace: Path) -> None:
    """The user did not name the scenario, so it takes the place only of an earlier survey's."""
    if trace.suffix.lower() != ".csv":
        raise InputError(f"{trace}: a survey's trace is a CSV file. Give a name that ends in .csv.")
    scenario = scenario_path(trace)
    refuse_unwritable(trace, scenario)
    try:
        with scenario.open("rb") as stream:
            is_ours = _MARK.encode() in stream.readline(100)
    except OSError:
        is_ours = not scenario.exists()
    if not is_ours:
        raise InputError(
            f"{scenario}: the survey would write its scenario over this file. Move it, or name the trace "
            "otherwise."
        )


def write_survey(result: SurveyResult) -> None:
    with atomic_write(scenario_path(result.path)) as scenario, atomic_write(result.path) as trace:
        for stream in (trace, scenario):
            stream.writelines(f"{line}\n" for line in _comments(result))
        trace.writelines(f"{','.join(row)}\n" for row in _rows(result))
        yaml.safe_dump(
            _scenario(result),
            scenario,
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
            width=200,
        )


def _comments(result: SurveyResult) -> Iterator[str]:
    settings = result.survey.settings
    yield f"{_MARK}, version {SURVEY_VERSION}, {result.label}"
    yield f"# frames of {settings.packet_bytes} B at {settings.level_dbm} dBm"
    for role, board in result.survey.boards.items():
        # A spreadsheet would start a cell, which may be a formula, after a separator in the name.
        yield f"# {role}: {board.name.translate(str.maketrans('', '', ',;'))}"
    yield from (f"# {warning}" for warning in result.warnings)


def _rows(result: SurveyResult) -> Iterator[list[str]]:
    names = [link.fit.trace.column for link in result.links]
    # Without a counter, the reader would take a late row on a perfect link for a sign of a lost frame.
    yield ["time_s", "seq", *names, *(f"{name} rssi_dbm" for name in names)]
    for number, (start_s, each) in enumerate(zip(result.starts_s, result.survey.rounds, strict=True)):
        flags = ("0" if rssi is None else "1" for rssi in each.rssi_dbm)
        levels = ("" if rssi is None else str(rssi) for rssi in each.rssi_dbm)
        yield [f"{start_s:.6f}", str(number), *flags, *levels]


def _scenario(result: SurveyResult) -> dict[str, Any]:
    data: dict[str, Any] = {
        "version": SCENARIO_VERSION,
        "output_power": result.priced_level_dbm,
        "feedback": "real",
    }
    data |= result.sizes
    if "relay" not in result.survey.boards:  # or else the default links would make one up
        data |= {"route": "direct", "p_sr": 0, "p_rd": 0}
    for link in result.links:
        data[link.key] = {"model": "trace", "file": f"./{result.path.name}", "column": link.fit.trace.column}
    return data
