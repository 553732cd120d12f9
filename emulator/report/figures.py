"""The look that all plots share, and how they are saved. No window is ever opened."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from emulator.errors import InputError
from emulator.outputs import atomic_write

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
NARROW_IN = 4.2
"""The width at which a plot's text can still be read on a phone."""
FORMATS = ("png", "svg", "pdf")


def new_figure(width_in: float = 7.5, height_in: float = 4.5) -> Figure:
    matplotlib.rcParams.update(
        {
            "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "svg.hashsalt": "relayjoule",
            "text.parse_math": False,  # a $ in a user's label is a dollar sign
        }
    )
    return Figure(figsize=(width_in, height_in), layout="constrained")


def page_figure(height_in: float, *, narrow: bool) -> Figure:
    return new_figure(NARROW_IN if narrow else 8.5, height_in)


def legend_below(figure: Figure, keys: Sequence[Any], columns: int | None = None) -> None:
    """By default in as many columns as fit. The figure grows to make room."""
    longest = max((len(key.get_label()) for key in keys), default=0)
    columns = columns or max(1, min(len(keys), int(figure.get_figwidth() * 14 / (longest + 8))))
    figure.legend(handles=list(keys), loc="outside lower center", ncols=columns, fontsize="small")
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(keys) / columns))


def panels(figure: Figure, titles: Sequence[str], *, narrow: bool = False) -> list[Axes]:
    """Fill `figure` with a plot for each title, on shared scales, and size it to suit."""
    columns = 1 if narrow else len(titles) if len(titles) < 4 else 2 if len(titles) == 4 else 3
    rows = math.ceil(len(titles) / columns)
    height_in = 3.4 if narrow or len(titles) > 1 else 4.5
    figure.set_size_inches(NARROW_IN if narrow else (7.5, 9.0, 11.0)[columns - 1], height_in * rows)
    plots: list[Axes] = []
    for number, title in enumerate(titles, 1):
        first = plots[0] if plots else None
        plots.append(figure.add_subplot(rows, columns, number, sharex=first, sharey=first))
        plots[-1].set_title(title, fontsize="medium")
    return plots


def label_axis(side: Axis, label: str, unit: str = "") -> None:
    """Name a side of a plot, after its scale is set. Each tick carries `unit` with its prefix."""
    side.set_label_text(label)
    side.set_major_formatter(EngFormatter(unit) if unit else FuncFormatter(lambda value, _: f"{value:,g}"))
    side.set_minor_formatter(NullFormatter())
    if side.get_scale() == "log":
        low, high = side.get_view_interval()
        side.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))


def figure_format(path: Path) -> str:
    """The format that the name asks for. Call it before long work, to refuse a wrong name early."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a plot is saved as {', '.join(FORMATS)}. End the name with one of them.")
    return suffix


def figure_bytes(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    # Matplotlib's default metadata holds the date, so the same plot would differ from run to run.
    metadata = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    figure.savefig(buffer, format=file_format, dpi=140, metadata=metadata)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    content = figure_bytes(figure, figure_format(path))
    with atomic_write(path, binary=True) as stream:
        stream.write(content)
