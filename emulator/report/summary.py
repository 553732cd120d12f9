"""What is said of a result, before it is laid out for a terminal, as plain text or in a notebook."""

from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    """An l or r for each column; the default is lrrr..."""


class Summary(NamedTuple):
    answer: str
    facts: Sequence[tuple[str, str]]
    """Each a label and a line."""
    tables: Sequence[Table]
    notes: Sequence[str] = ()
    """Empty ones are left out."""
