"""Real processes, since an encoding is settled before any command runs."""

import os
import re
import subprocess
import sys

import pytest

from emulator.spelling import spelt_for

# It needs no engine, and so starts quickly. `code_page` is what Windows would give a redirected stream.
PROGRAM = """
import sys
import click
from emulator.cli import commands, main
from emulator.report.terminal import print_table

@click.command()
def command():
    click.echo("α → µ")
    click.echo("α → µ", err=True)
    print_table(["α", "energy", "z"], [["0.6", "76.0 ± 0.3 µJ", "x"], ["Küche", "1 J", "y"]])

if code_page := sys.argv.pop():
    sys.stdout.reconfigure(encoding=code_page)
    sys.stderr.reconfigure(encoding=code_page)
commands.cli = command
main.main()
"""


def printed(*arguments, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONIOENCODING"}
    return subprocess.run(
        [sys.executable, *arguments],
        env=environment | variables,
        capture_output=True,
        check=True,
        timeout=300,
    )


@pytest.mark.parametrize(
    ("code_page", "asked", "signs", "energy"),
    [
        ("cp1252", "", "α → µ", "76.0 ± 0.3 µJ"),
        ("", "cp1252", "alpha -> µ", "76.0 ± 0.3 µJ"),
        ("", "cp437", "α -> µ", "76.0 ± 0.3 µJ"),
        ("", "ascii", "alpha -> u", "76.0 +/- 0.3 uJ"),
    ],
)
def test_a_pipe_gets_utf8_or_what_was_asked_for_with_columns_aligned(code_page, asked, signs, energy):
    done = printed("-c", PROGRAM, code_page, **{"PYTHONIOENCODING": asked} if asked else {})
    first, _, *table = done.stdout.decode(asked or "utf-8").splitlines()
    assert first == done.stderr.decode(asked or "utf-8").strip() == signs
    assert energy in table[2] and len({len(line) for line in table}) == 1
    assert re.fullmatch("-+|─+", table[1])


@pytest.mark.thorough
def test_a_run_in_ascii_has_no_escapes():
    done = printed("-m", "relayjoule", "run", "--trials", "50", PYTHONIOENCODING="ascii")
    text = done.stdout.decode("ascii")
    assert "alpha = 0.6" in text and "source -> sink" in text and "\\" not in text


def test_a_name_loses_its_accents_and_keeps_what_has_no_spelling():
    assert spelt_for("ascii", "Küche 節") == "Kuche \\u7bc0"
