"""The entry point. It imports next to nothing until Ctrl-C is provided for."""

from emulator.cli.interrupts import run_interruptibly


def main() -> None:
    run_interruptibly(_run_command)


def _run_command() -> None:
    from emulator.cli.commands import cli
    from emulator.cli.streams import set_up_streams

    set_up_streams()
    cli(prog_name="relayjoule")
