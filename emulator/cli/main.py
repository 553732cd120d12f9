"""The entry point. It imports next to nothing until Ctrl-C is provided for."""

import gc

from emulator.cli.interrupts import run_interruptibly


def main() -> None:
    # Imports make objects by the hundred thousand, and next to no garbage. Python's searches for cycles
    # among them, as they are made and again at the exit, would take a quarter of a short run.
    gc.set_threshold(100_000)
    try:
        run_interruptibly(_run_command)
    finally:
        gc.freeze()


def _run_command() -> None:
    from emulator.cli.commands import cli
    from emulator.cli.streams import set_up_streams

    set_up_streams()
    cli(prog_name="relayjoule")
