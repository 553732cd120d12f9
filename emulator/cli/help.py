"""Headings for the options in `--help`, so that a long list reads as several short ones."""

from collections import defaultdict
from functools import partial

import click

_MOST_UNGROUPED = 12
_OUTPUT = "Output"

# Heading -> flags, in the order of the headings. A flag that is not named stays with the one declared before.
_SHARED = {
    "Protocol": "--scheme -n --memory --field --payload --systematic --alpha --schedule --route --margin",
    "Links": "--p-sd --p-sr --p-rd --link-sd --link-sr --link-rd --allow-code",
    "Hardware": "--profile --source-profile --relay-profile --sink-profile --output-power "
    "--relay-output-power --accounting --sink-on-battery",
    "Traffic and waiting": "--traffic --burst-generations --waiting --wake-interval --clock-drift --release",
    "Link layer": "--link-layer --phy --spreading-factor --bandwidth --duty-cycle",
    "Feedback": "--feedback --p-ack --p-ds --p-rs --p-dr --link-ds --link-rs --link-dr --reply-repeats "
    "--backoff --ack-delay --listen-every",
    "Emulation": "--trials --precision --seed --max-slots --engine --jobs --scheduler",
    "Meter": "--meter --bench --volts --external-supply --spike-filter --rate --baud --timeout --max-current "
    "--frame --terminator",
    "Board": "--role --board --bench-profile --cut --gap",
    "Bursts": "--threshold --min-gap --shortest --longest --floor",
    "Columns and units of the file": "--time-column --current-column --voltage-column --time-unit "
    "--current-unit --voltage-unit --probe --decimal --sketch",
    "Part of the file": "--where --pattern --from --start --to --date-order --sheet",
    _OUTPUT: "--out --force --plot --plot-x --plot-y --plot-kind --report --events --capture --json --help",
}
# What a command has of its own, or means otherwise. A heading that is not shared comes first.
_OWN = {
    "run": {"Carrying a file": "--input --output"},
    "analyze": {"What to compute": "--fluid --objective --distribution --deadline"},
    "advise": {
        "Goal and limits": "--goal --deadline --percentile --relay-ram --frame --burst --payload --traffic",
        "Batteries, for the goal lifetime": "--battery --relay-battery --relay-on-mains --other-load",
        "Narrowing the search": "--scheme -n --memory --field --systematic --alpha --route --schedule "
        "--listen-every --reply-repeats --backoff --margin --output-power --relay-output-power",
    },
    "channel fit": {
        "What the log shows": "--column --kind --threshold --rows",
        "Sequence numbers": "--wrap --step --first --sent",
        "Columns and units of the file": "--interval",
        _OUTPUT: "--links --replay",
    },
    "capture record": {"Recording": "--seconds"},
    "capture show": {"Columns and units of the file": "--volts --rate"},
    "measure": {
        "What to measure": "--output-power --field --repeats --seconds",
        "From a capture, without hardware": "--from --term --base --bytes -n",
    },
}
_LATE = ("Carrying a file", "Narrowing the search", "From a capture, without hardware")
"""Own headings that most users can pass over, and so follow the shared ones."""


def with_headings(command: click.Command, name: str) -> click.Command:
    """Group the options of `command`, and of its subcommands, where they are many."""
    if isinstance(command, click.Group):
        for word, each in command.commands.items():
            with_headings(each, f"{name} {word}")
    elif len(command.params) > _MOST_UNGROUPED:
        command.format_options = partial(_write_options, command, name)  # type: ignore[method-assign]
    return command


def _write_options(
    command: click.Command, name: str, ctx: click.Context, formatter: click.HelpFormatter
) -> None:
    own = _OWN.get(name, {})
    homes = {
        flag: title for table in (_SHARED, own) for title, flags in table.items() for flag in flags.split()
    }
    groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
    title = "Options"
    for option in command.get_params(ctx):
        if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
            title = next((homes[flag] for flag in option.opts if flag in homes), title)
            groups[title].append(record)
    order = ["Options", *(title for title in own if title not in _SHARED), *_SHARED]
    for title in sorted(groups, key=lambda title: (title == _OUTPUT, title in _LATE, order.index(title))):
        with formatter.section(title):
            formatter.write_dl(groups[title])
