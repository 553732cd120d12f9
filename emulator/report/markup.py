"""Text, facts and tables as HTML, for pages and notebooks. All text passes through `escaped`."""

import html
import re
from collections.abc import Iterable, Sequence

from emulator.outputs import printable


def escaped(text: str) -> str:
    return html.escape(printable(text))


def elements(tag: str, texts: Iterable[str], kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return "".join(f"<{opening}>{escaped(text)}</{tag}>" for text in texts)


def answer_html(answer: str, warnings: Iterable[str]) -> str:
    return elements("p", [answer], "answer") + elements("p", (f"Warning: {w}" for w in warnings), "warning")


def facts_html(lines: Iterable[tuple[str, str]]) -> str:
    return f"<dl>{''.join(elements('dt', [label]) + elements('dd', [line]) for label, line in lines)}</dl>"


def _cell(text: str, side: str) -> str:
    """On a phone, a figure may break before its doubt, but never between a number and its unit."""
    parts = re.split(r" (?=± |to |\+\S[^/]*/-)", text.strip()) if side == "r" else []
    return " ".join(f"<span>{escaped(part)}</span>" for part in parts) or escaped(text.strip())


def table_html(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> str:
    """`align` is as for `print_table`."""
    sides = (align or "l").ljust(len(header), "r")

    def line(tag: str, cells: Sequence[str]) -> str:
        marked = (
            f'<{tag} class="{side}{" under" * cell.startswith("  ")}">{_cell(cell, side)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(marked)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="table"><table><thead>{line("th", header)}</thead><tbody>{body}</tbody></table></div>'
