"""Rows as a pandas DataFrame. pandas is an extra, and is imported only here."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from emulator.errors import RelayjouleError

if TYPE_CHECKING:
    import pandas


class NoPandas(RelayjouleError, ImportError):
    """Either `except` catches it."""


def data_frame(
    rows: Sequence[Mapping[str, Any]], columns: Sequence[str], words: Collection[str] = ()
) -> "pandas.DataFrame":
    """A missing number is NaN. A column with no cell at all is of numbers too, unless it is in `words`."""
    try:
        import pandas
    except ImportError:
        raise NoPandas("A DataFrame needs pandas. Run: pip install 'relayjoule[pandas]'") from None
    frame = pandas.DataFrame(list(rows), columns=list(columns))
    empty = [name for name in columns if frame[name].isna().all()]
    return frame.astype({name: "string" if name in words else "float64" for name in empty})
