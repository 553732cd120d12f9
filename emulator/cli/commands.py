"""The `relayjoule` command: finds the subcommand, and turns errors into messages and exit codes."""

import importlib
from typing import Any

import click

from emulator.cli.common import ARGUMENTS_KEY, warn
from emulator.cli.help import with_headings
from emulator.cli.interrupts import EXIT_INTERRUPTED
from emulator.errors import RelayjouleError
from emulator.inputs.notices import collected_notices
from emulator.outputs import printable

# Each name is a module of this package that defines `command`.
COMMANDS = (
    "run",
    "analyze",
    "check",
    "validate",
    "paper",
    "sweep",
    "advise",
    "init",
    "profile",
    "survey",
    "channel",
    "capture",
    "measure",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"emulator.cli.{cmd_name}").command
        return with_headings(command, cmd_name)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[ARGUMENTS_KEY] = tuple(args)
        try:
            return super().parse_args(ctx, args)
        except KeyboardInterrupt:  # --help imports every command
            ctx.exit(EXIT_INTERRUPTED)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with collected_notices() as notices:
                try:
                    return super().invoke(ctx)
                finally:
                    warn(notices)
        except RelayjouleError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:  # click would say "Aborted!", and exit with 1
            ctx.exit(EXIT_INTERRUPTED)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="relayjoule")
def cli() -> None:
    """Emulate network coding over a wireless relay, and learn what a delivered packet costs in joules.

    \b
    Example:
      relayjoule run --scheme both -n 16 --profile cc2420
    """
