"""One HTML page that needs nothing else: no script, no link to fetch."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, Protocol

import yaml
from matplotlib.figure import Figure

from emulator.energy.profile import Profile
from emulator.outputs import atomic_write
from emulator.report.figures import figure_bytes
from emulator.report.markup import answer_html, elements, escaped, facts_html, table_html
from emulator.report.profile.table import figure_table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Drawing(Protocol):
    def __call__(self, *, narrow: bool) -> Figure: ...


class Page:
    """Parts appear in the order in which they are added."""

    def __init__(self, title: str, answer: str, warnings: Iterable[str] = ()) -> None:
        self._title = title
        self._parts = [elements("h1", [title]), answer_html(answer, warnings)]
        self._settings: Mapping[str, Any] | None = None

    def heading(self, text: str) -> None:
        self._parts.append(elements("h2", [text]))

    def paragraph(self, text: str) -> None:
        self._parts.append(elements("p", [text]))

    def facts(self, lines: Iterable[tuple[str, str]]) -> None:
        self._parts.append(facts_html(lines))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
        self._parts.append(table_html(header, rows, align))

    def figure(self, draw: Drawing, caption: str) -> None:
        """Drawn twice, so that a phone gets text it can read and not a shrunken copy."""
        wide, narrow = (
            "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(draw(narrow=form), "svg")).decode()
            for form in (False, True)
        )
        self._parts.append(
            f'<figure><picture><source media="(max-width: 600px)" srcset="{narrow}">'
            f'<img src="{wide}" alt="{escaped(caption)}"></picture>'
            f"{elements('figcaption', [caption])}</figure>"
        )

    def sources(self, profiles: Iterable[Profile]) -> None:
        self.heading("Where the hardware figures come from")
        for profile in {profile.model_dump_json(): profile for profile in profiles}.values():
            self._parts.append(elements("h3", [": ".join(filter(None, (profile.name, profile.description)))]))
            self.table(*figure_table(profile), "lrll")
            self.facts([*profile.sources.items(), *(("Note", note) for note in profile.notes)])

    def scenario(self, settings: Mapping[str, Any]) -> None:
        """Shown beside the command, which may name a file that the reader does not have."""
        self._settings = settings

    def write(self, path: Path, command: str) -> None:
        ending = ["<h2>To repeat this</h2>", elements("pre", [command])]
        if self._settings:
            text = yaml.safe_dump(dict(self._settings), sort_keys=False, allow_unicode=True)
            ending.append(
                f"<details><summary>The scenario in full</summary>{elements('pre', [text])}</details>"
            )
        style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
        with atomic_write(path) as stream:
            stream.write(
                '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
                '<meta name="viewport" content="width=device-width, initial-scale=1">'
                f"{elements('title', [self._title])}<style>\n{style}</style></head><body>\n"
            )
            stream.write("\n".join([*self._parts, *ending]))
            stream.write(f"\n<footer>Made by relayjoule {version('relayjoule')}.</footer></body></html>\n")
