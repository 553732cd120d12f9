"""Tables, text and progress on the terminal. Nothing printed here is read as markup."""

import io
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from emulator.outputs import printable
from emulator.report.summary import Summary
from emulator.report.time_left import progress_bar
from emulator.spelling import printing_encoding, spelt_for

__all__ = ["print_summary", "print_table", "print_text", "progress_bar", "summary_text"]

_PIPE_COLUMNS = 120
_ASCII_RULE = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def _console() -> Console:
    return Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else _PIPE_COLUMNS
    )


def _text(console: Console, text: str, style: str = "") -> Text:
    """Spelt out before it is measured, so that columns stay aligned where ± becomes +/-."""
    return Text(spelt_for(console.encoding, printable(text)), style=style)


def print_text(text: str = "", *, bold: bool = False) -> None:
    console = _console()
    console.print(_text(console, text, "bold" * bold), soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
    """Print a blank line and a table. `align` has an l or r for each column; the default is lrrr..."""
    _write_table(_console(), header, rows, align)


def _write_table(console: Console, header: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    rule = _ASCII_RULE if console.options.ascii_only else box.SIMPLE_HEAD
    table = Table(box=rule, show_edge=False, pad_edge=False)
    for title, side in zip(header, (align or "l").ljust(len(header), "r"), strict=True):
        table.add_column(_text(console, title), justify="left" if side == "l" else "right", overflow="fold")
    for row in rows:
        table.add_row(*(_text(console, cell) for cell in row))
    console.print()
    console.print(table)


def _write_summary(console: Console, summary: Summary) -> None:
    whole = not console.is_terminal  # in a file a sentence keeps to one line, where grep finds it
    console.print(_text(console, summary.answer, "bold"), end="\n\n", soft_wrap=whole)
    for label, line in summary.facts:
        console.print(_text(console, f"{label:<10}{line}"), soft_wrap=True)
    for table in summary.tables:
        _write_table(console, *table)
    if notes := "\n".join(filter(None, summary.notes)):
        console.print(_text(console, f"\n{notes}"), soft_wrap=whole)


def print_summary(summary: Summary) -> None:
    _write_summary(_console(), summary)


def summary_text(summary: Summary) -> str:
    """As `print_summary` writes it to a file, with only the signs that `print` can write."""
    text = io.TextIOWrapper(io.BytesIO(), encoding=printing_encoding())
    _write_summary(
        Console(file=text, width=_PIPE_COLUMNS, force_terminal=False, force_jupyter=False), summary
    )
    text.seek(0)
    return "\n".join(line.rstrip() for line in text.read().splitlines())
