"""What lets a result show itself: in a sentence, as the command line's tables, and in a notebook."""

from types import ModuleType
from typing import Any


def _views() -> ModuleType:
    # The one import that points upwards. Reports are made from results, and load only when one is shown.
    from emulator.report import views

    return views


class Displayed:
    """A base for the results in `report.views`. A dataclass needs `repr=False` to keep this `__repr__`."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {_views().as_sentence(self)}>"

    def __str__(self) -> str:
        return str(_views().as_text(self))

    def _repr_html_(self) -> str:
        return str(_views().as_html(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """For IPython in a terminal. Within a list or a dictionary, the sentence is enough."""
        printer.text(repr(self) if len(printer.stack) > 1 else str(self))
