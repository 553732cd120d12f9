"""A survey as a table of links, and the command that takes it further."""

import shlex

from emulator.inputs.units import format_si
from emulator.lab.survey.files import scenario_path
from emulator.lab.survey.result import SurveyedLink, SurveyResult
from emulator.report.terminal import print_table, print_text


def next_command(result: SurveyResult) -> str:
    """Longer frames than those surveyed would be lost more often, so advice is kept to their size."""
    scenario, size = scenario_path(result.path), result.survey.settings.packet_bytes
    return shlex.join(["relayjoule", "advise", str(scenario), "--frame", str(size)])


def print_survey(result: SurveyResult) -> None:
    survey, settings = result.survey, result.survey.settings
    print_text(
        f"{result.label.capitalize()}: {len(survey.rounds):,} frames of {settings.packet_bytes} B from each "
        f"board at {settings.level_dbm} dBm, one every {format_si(result.interval_s, 's')}",
        bold=True,
    )
    header = ["link", "arrived", "delivery", "fades", "mean fade", "median RSSI", "weakest", "strongest"]
    print_table(header, map(_row, result.links))
    print_text()
    print_text("A fade is a run of lost frames. RSSI is that of the frames that arrived.")
    print_text(
        f"Wrote the trace {result.path}, and the scenario {scenario_path(result.path)} that replays it."
    )
    print_text(f"Next: {next_command(result)}")


def _row(link: SurveyedLink) -> list[str]:
    figures = link.to_dict()
    levels = [f"{level:.0f} dBm" for level in (figures["rssi_dbm"] or {}).values()]
    return [
        f"{link.sender} → {link.receiver}",
        f"{figures['arrived']:,}",
        f"{figures['delivery']:.3f}",
        f"{figures['fades']:,}",
        format_si(figures["mean_burst_s"], "s") if figures["fades"] else "",
        *(levels or [""] * 3),
    ]
