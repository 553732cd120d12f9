import re

import click
import pytest

from tests.test_docs import commands

LONG = {words: each for words, each in commands() if len(each.params) > 12}


@pytest.mark.parametrize("words", LONG, ids=" ".join)
def test_a_long_help_lists_each_option_once_under_a_heading(cli, words):
    _, *parts = re.split(r"^([A-Z].*):\n", cli(*words, "--help").stdout, flags=re.MULTILINE)
    groups = {
        title: re.findall(r"^  (-[\w-]+)", text, re.MULTILINE)
        for title, text in zip(parts[::2], parts[1::2], strict=True)
    }
    flags = [
        each.opts[0] for each in LONG[words].params if isinstance(each, click.Option) and not each.hidden
    ]
    assert sorted(flag for group in groups.values() for flag in group) == sorted([*flags, "-h"])
    assert "Options" not in groups and max(map(len, groups.values())) <= 14
    assert "--json" in groups["Output"]


def test_the_list_of_examples_keeps_names_apart_from_their_text(cli):
    assert all(re.match(r"[a-z-]+  +[A-Z]", line) for line in cli("init", "--list").stdout.splitlines())
