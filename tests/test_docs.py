"""Each page's examples run in order, in an empty folder.

```sh and ```python blocks are run. A block that starts with `# name.yaml` or `# name.py`, or that follows
`<!-- name -->`, is saved under that name. ```console blocks need hardware or take long. An ```output
block quotes what the last block that ran has printed, with `...` for what it leaves out.
"""

import io
import json
import re
import shlex
import subprocess
from contextlib import redirect_stdout
from pathlib import Path

import click
import pytest

import relayjoule
from emulator.cli.commands import cli as root_command
from emulator.energy.library import profile_names
from relayjoule import Question, Scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW = {"advice", "api", "from-a-board", "from-a-log", "measuring", "when-coding-pays"}
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def command_lines(text):
    return [
        shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines() if line.strip()
    ]


def printed_by_python(text, page):
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(text, str(page), "exec"), {})
    return printed.getvalue()


def printed_by_commands(text, cli):
    printed = ""
    for program, *arguments in command_lines(text):
        if program == "relayjoule":
            done = cli(*arguments)
            assert done.exit_code == 0, (arguments, done.stderr)
            printed += done.stdout
        else:
            printed += subprocess.run(
                [program, *arguments], check=True, capture_output=True, text=True
            ).stdout
    return printed


def misquoted(quote, printed):
    """The first passage that is not printed, whole words and in order. Line breaks and rules do not count."""

    def spaced(text):
        return f" {' '.join(text.replace('─', ' ').split())} "

    rest = spaced(printed)
    for passage in map(spaced, filter(str.strip, quote.split("..."))):
        if passage not in rest:
            return passage.strip()
        rest = " " + rest.partition(passage)[2]
    return None


@pytest.mark.parametrize(
    ("quote", "wrong"),
    [
        ("a 1.5\n...\nd", None),
        ("a 1.5 b ... d", None),
        ("a 1", "a 1"),
        ("d ... a", "a"),
        ("a 1.5\nc", "a 1.5 c"),
    ],
)
def test_a_quote_must_be_what_was_printed(quote, wrong):
    assert misquoted(quote, "a   1.5\n───\nb c\nd\n") == wrong


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.name, marks=[pytest.mark.thorough] * (page.stem in SLOW)) for page in PAGES],
)
def test_the_examples_run_and_print_what_is_quoted(cli, page):
    printed = ""
    for name, language, text in BLOCK.findall(read(page)):
        if saved := name or "".join(re.findall(r"\A# (\S+\.(?:yaml|py))\n", text)):
            Path(saved).write_text(text, encoding="utf-8")
        elif language == "python":
            printed = printed_by_python(text, page)
        elif language == "sh":
            printed = printed_by_commands(text, cli)
        elif language == "output":
            wrong = misquoted(text, printed)
            assert wrong is None, f"{page.name} quotes\n{wrong}\nbut the output is\n{printed}"


GAINS = re.findall(r"^\| (.*?) \| `(.*)` \| (.*) \|$", read("docs/when-coding-pays.md"), re.MULTILINE)


@pytest.mark.thorough
@pytest.mark.parametrize(("case", "flags", "quoted"), GAINS, ids=[case for case, *_ in GAINS])
def test_coding_pays_as_the_page_says(cli, case, flags, quoted):
    (sinks,) = (
        text for _, language, text in BLOCK.findall(read("docs/when-coding-pays.md")) if language == "yaml"
    )
    Path("eight.yaml").write_text(sinks, encoding="utf-8")
    Path("two.yaml").write_text(sinks.replace("count: 8", "count: 2"), encoding="utf-8")
    advice = json.loads(cli("advise", *shlex.split(flags), "--json").stdout)
    gain, ahead = advice["coding_gain"], advice["hardware"]["winner_ahead_share"]
    saving = f"{round(100 * gain['mean'], 1) + 0:.1f} ± {max(50 * (gain['high'] - gain['low']), 0.1):.1f} %"
    verdict = "code" if advice["winner"] == advice["best_coded"] else "do not code"
    holds_on = "over 99 %" if ahead > 0.99 else f"{100 * ahead:.0f} %"
    assert quoted == f"{saving.replace('-', '−')} | {verdict} | {holds_on}"


def commands(group=root_command, words=()):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield (*words, name), command
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))


def assert_is_accepted(arguments):
    words, command = max(
        (each for each in commands() if arguments[: len(each[0])] == list(each[0])),
        key=lambda each: len(each[0]),
    )
    command.make_context(words[-1], arguments[len(words) :])


@pytest.mark.parametrize("words", [words for words, _ in commands()], ids=" ".join)
def test_each_help_has_an_example_with_real_flags(cli, words):
    examples = re.findall(r"^ +relayjoule (.*)", cli(*words, "--help").stdout, re.MULTILINE)
    assert examples
    for example in examples:
        assert_is_accepted(shlex.split(example))


def test_commands_that_are_not_run_have_real_flags():
    blocks = [
        text for page in PAGES for _, language, text in BLOCK.findall(read(page)) if language == "console"
    ]
    lines = [line for text in blocks for line in command_lines(text) if line[:1] == ["relayjoule"]]
    assert lines
    for line in lines:
        assert_is_accepted(line[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in read("README.md")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_code_that_is_pointed_at_is_where_the_link_says():
    links = re.findall(r"\[`(\w+)`(?: or `(\w+)`)?\]\(\.\./(\S+\.py)\)", read("docs/extending.md"))
    assert len(links) > 15
    for *names, path in links:
        for name in filter(None, names):
            assert re.search(rf"^(class |def )?{name}\b", read(path), re.MULTILINE), (name, path)


def test_every_public_name_setting_and_profile_is_described():
    def settings(schema):
        return [field.alias or name for name, field in schema.model_fields.items()]

    for page, names in {
        "api": relayjoule.__all__,
        "scenarios": settings(Scenario),
        "advice": settings(Question),
        "profiles": profile_names(),
    }.items():
        assert [name for name in names if not re.search(rf"`{name}[`(]", read(f"docs/{page}.md"))] == []
    assert all(getattr(relayjoule, name) for name in relayjoule.__all__)
