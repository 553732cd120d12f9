from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from emulator.cli.common import FILE, command_line, json_option, print_json, report_option, warn
from emulator.cli.scenario_options import given_settings, scenario_options
from emulator.outputs import atomic_write, printable, refuse_overwrite, refuse_unwritable

_QUESTION_FLAGS = {
    "--goal": ("energy|throughput|lifetime", "What to make best.  [energy]"),
    "--deadline": ("TIME", "A waking's data must arrive within this of being ready, such as 50ms."),
    "--percentile": ("P", "The percentage of wakings that must meet the deadline.  [95]"),
    "--relay-ram": ("BYTES", "The most that the relay may store."),
    "--frame": ("BYTES", "The largest packet, with header and coefficients.  [the profile's]"),
    "--burst": ("BYTES", "Data sent on each waking.  [4096; with a deadline, up to that]"),
    "--traffic": ("RATE", "Payload to carry, such as 6kbit/s. Needed for lifetime."),
    "--battery": ("CAPACITY", "Of each node, such as 225mAh. Needed for lifetime."),
    "--relay-battery": ("CAPACITY", "Of the relay alone."),
    "--other-load": ("DRAW", "What the source draws besides, such as 100uA."),
}
_SEARCH_FLAGS = {
    "--scheme": ("LIST", "Of arq, selective-repeat, source, relay, both and none.  [all]"),
    "-n": ("LIST", "Packets in a generation.  [1:256:x2, as far as a waking holds]"),
    "--memory": ("LIST", "Packets that the relay holds.  [1,2,3,4,8,16,32 and n]"),
    "--field": ("LIST", "Of 2, 16, 256 and 65536.  [all]"),
    "--systematic": ("LIST", "Of none, source and both.  [all]"),
    "--alpha": ("LIST", "The source's share of slots; 1 is no relay.  [0.05:1:0.05]"),
    "--route": ("LIST", "Of direct, hop and overhear.  [all]"),
    "--schedule": ("LIST", "Of random, tdma and rounds, for the paper's schemes.  [all]"),
    "--listen-every": ("LIST", "Slots between pauses, for random and tdma.  [1 to 64]"),
    "--reply-repeats": ("LIST", "How often a reply is sent.  [1,2,3,5,8,16]"),
    "--backoff": ("LIST", "The longest rest in slots.  [0, and 4:16384:x4 on links with fades]"),
    "--margin": ("LIST", "Of a coded round, in standard deviations.  [-2 to 3]"),
    "--output-power": ("LIST", "In dBm.  [all levels, if the links depend on them]"),
    "--relay-output-power": ("LIST", "Of the relay alone."),
}
_OWN = (
    *(flag.lstrip("-").replace("-", "_") for flag in _SEARCH_FLAGS),
    *("backoff_slots", "output_power_dbm", "relay_output_power_dbm"),
)
_UNUSED = ("traffic", "burst_generations", "trials", "precision", "engine")


def _question_options(command: Callable[..., None]) -> Callable[..., None]:
    for flag, (placeholder, text) in reversed((_QUESTION_FLAGS | _SEARCH_FLAGS).items()):
        command = click.option(flag, metavar=placeholder, help=text)(command)
    return command


@click.command("advise")
@_question_options
@click.option("--relay-on-mains", is_flag=True, default=None, help="The relay has no battery to run out.")
@scenario_options(without=(*_OWN, *_UNUSED))
@click.option("--out", type=FILE, metavar="FILE", help="Write the winner as a file that `run` takes.")
@click.option("--plot", type=FILE, metavar="FILE", help="Draw the finalists, as PNG, SVG or PDF.")
@report_option
@json_option
def command(out: Path | None, plot: Path | None, report: Path | None, as_json: bool, **settings: Any) -> None:
    """Say whether to use a relay and where to code, against the best uncoded protocols.

    FILE, a scenario or a deployment, and the flags give the hardware and the links. Flags marked LIST narrow
    the search.

    \b
    Examples:
      relayjoule advise --profile cc2420 --p-sd 0.2 --deadline 300ms --out best.yaml
      relayjoule advise --p-sd 0.1 --plot advice.png
      relayjoule advise --goal lifetime --traffic 6kbit/s --battery 225mAh
      relayjoule advise star.yaml --goal lifetime --out best.yaml
    """
    from emulator.report.advice.table import advice_summary, recommendation
    from emulator.report.terminal import print_summary, print_text, progress_bar
    from emulator.scenarios.files import scenario_text
    from emulator.studies.advice.given import split_settings
    from emulator.studies.advice.run import advise

    refuse_unwritable(out, plot, report)
    refuse_overwrite(settings["file"], out, plot, report)
    if plot:
        from emulator.report.figures import figure_format, save_figure

        figure_format(plot)
    given = given_settings(**settings)
    with given.locating(), progress_bar("Searching"):
        scenario, question, notes = split_settings(given)
        advice = advise(scenario, question)
    if out:
        with atomic_write(out) as stream:
            stream.write(
                f"# {printable(recommendation(advice))}\n{scenario_text(advice.scenario, out.parent)}"
            )
    if plot:
        from emulator.report.advice.plot import draw_finalists

        save_figure(draw_finalists(advice), plot)
    if report:
        from emulator.report.advice.page import advice_page

        with progress_bar("Drawing"):
            advice_page(advice).write(report, command_line())
    if as_json:
        print_json({"recommendation": recommendation(advice), **advice.to_dict()})
    else:
        print_summary(advice_summary(advice))
        print_text(f"Next: relayjoule run {out}" if out else "Add --out FILE to keep the winner for `run`.")
    warn((*notes, *advice.warnings))
