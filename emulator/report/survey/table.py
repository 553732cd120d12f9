"""A survey as a table of links, and the command that takes it further."""

import shlex

from emulator.channels.long_run import LEAST_FADES, delivery_interval
from emulator.inputs.units import format_si
from emulator.lab.survey.files import scenario_path
from emulator.lab.survey.result import SurveyedLink, SurveyResult
from emulator.report.terminal import print_table, print_text


def next_command(result: SurveyResult) -> str:
    """Longer frames than those surveyed would be lost more often, so advice is kept to their size."""
    scenario, size = scenario_path(result.path), result.survey.settings.packet_bytes
    # The advice is the same without it, but warns that the file's route does not bind the search.
    route = [] if "relay" in result.survey.boards else ["--route", "direct"]
    return shlex.join(["relayjoule", "advise", str(scenario), "--frame", str(size), *route])


def print_survey(result: SurveyResult) -> None:
    survey, settings = result.survey, result.survey.settings
    print_text(
        f"{result.label.capitalize()}: {len(survey.rounds):,} frames of {settings.packet_bytes} B from each "
        f"board at {settings.level_dbm} dBm, one every {format_si(result.interval_s, 's')}",
        bold=True,
    )
    header = ["link", "delivery", "95 % interval", "fades", "mean fade", "median RSSI", "RSSI range"]
    print_table(header, map(_row, result.links))
    print_text()
    print_text("A fade is a run of lost frames. RSSI is that of the frames that arrived.")
    if not all(delivery_interval(link.fit) for link in result.links):
        print_text(f"A link has no interval if it drifts, or has under {LEAST_FADES} fades.")
    print_text(
        f"Wrote the trace {result.path}, and the scenario {scenario_path(result.path)} that replays it."
    )
    if payload_bytes := result.sizes.get("payload"):
        print_text(f"Its `payload` of {payload_bytes} B fits these frames. Remove it to let `advise` choose.")
    print_text(f"Next: {next_command(result)}")


def _row(link: SurveyedLink) -> list[str]:
    figures = link.to_dict()
    interval, rssi = figures["delivery_interval"], figures["rssi_dbm"]
    return [
        f"{link.sender} → {link.receiver}",
        f"{figures['delivery']:.3f}",
        "{low:.3f} to {high:.3f}".format(**interval) if interval else "-",
        f"{figures['fades']:,}",
        format_si(figures["mean_burst_s"], "s", 2) if figures["fades"] else "-",
        "{median:.0f} dBm".format(**rssi) if rssi else "-",
        "{low:.0f} to {high:.0f}".format(**rssi) if rssi else "-",
    ]
