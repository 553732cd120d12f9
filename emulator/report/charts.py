"""The charts that several pages share."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from emulator.protocol.setup import Family
from emulator.report.figures import COLOURS, MARKERS, label_axis, legend_below, page_figure
from emulator.report.sweep.plot import draw_map
from emulator.report.wording import FAMILY_LABELS, TERM_LABELS
from emulator.studies.sweep.grid import Axis

Point = tuple[float, float]
Winner = Family | Literal["tie"]
_LABELS: dict[Winner, str] = dict([*FAMILY_LABELS.items(), ("tie", "a tie")])
_COLOURS = dict(zip(_LABELS, (*(COLOURS[at] for at in (6, 4, 5, 0, 3, 2)), "#dddddd"), strict=True))
_TERM_COLOURS = {
    **dict(zip(("tx", "rx", "nc", "ack", "turnaround", "mcu", "idle"), COLOURS, strict=False)),
    "link": "#332288",
    "processing": "#999933",
    "startup": "#f0e442",
    "tail": "#882255",
    "waiting": "#8c510a",
    "sleep": "#bbbbbb",
    "other": "#000000",
}


def draw_terms(terms: Mapping[str, Mapping[str, float]], label: str, unit: str, *, narrow: bool) -> Figure:
    """A bar for each node, in parts by term."""
    figure = page_figure(0.8 + 0.42 * len(terms), narrow=narrow)
    plot, left = figure.subplots(), np.zeros(len(terms))
    for term, name in TERM_LABELS.items():
        widths = np.array([node.get(term, 0.0) for node in terms.values()])
        if widths.any():
            plot.barh(range(len(terms)), widths, 0.65, left, color=_TERM_COLOURS[term], label=name)
            left = left + widths
    plot.set_yticks(range(len(terms)), [name if len(name) < 23 else f"{name[:20]}..." for name in terms])
    plot.invert_yaxis()
    plot.set_xlim(0, 1.03 * left.max() or 1)
    plot.grid(axis="y", visible=False)
    label_axis(plot.xaxis, label, unit)
    plot.xaxis.set_major_locator(MaxNLocator(3 if narrow else 7))
    legend_below(figure, plot.containers)
    return figure


def frontier(points: Sequence[Point]) -> list[Point]:
    """The points of throughput and energy that no other beats in both, the fastest first."""
    best: list[Point] = []
    for point in sorted(points, key=lambda point: (-point[0], point[1])):
        if not best or point[1] < best[-1][1]:
            best.append(point)
    return best


def draw_frontier(
    groups: Mapping[Family, Sequence[Point]], chosen: Point | None = None, *, narrow: bool
) -> Figure:
    figure = page_figure(3.8, narrow=narrow)
    plot = figure.subplots()
    for (family, points), marker in zip(groups.items(), MARKERS, strict=False):
        style: dict[str, Any] = {
            "color": _COLOURS[family],
            "label": _LABELS[family],
            "rasterized": len(points) > 2000,
        }
        plot.plot(*zip(*points, strict=True), marker, markersize=4, **style)
    everything = [point for points in groups.values() for point in points]
    edge = zip(*frontier(everything), strict=True)
    plot.plot(*edge, "k-o", markerfacecolor="none", markersize=8, linewidth=1, label="frontier")
    if chosen:
        plot.plot(*chosen, "k*", markersize=14, label="recommended")
    for scale, values in zip((plot.set_xscale, plot.set_yscale), zip(*everything, strict=True), strict=True):
        scale("log" if 0 < 10 * min(values) < max(values) else "linear")
    label_axis(plot.xaxis, "throughput", "bit/s")
    label_axis(plot.yaxis, "energy per bit", "J")
    if plot.get_xscale() == "linear":
        plot.xaxis.set_major_locator(MaxNLocator(3 if narrow else 7))
    elif narrow:
        plot.tick_params("x", labelrotation=30)
    legend_below(figure, plot.get_lines())
    return figure


def draw_winners(
    across: Axis, upright: Axis | None, winners: Sequence[Sequence[Winner | None]], *, narrow: bool
) -> Figure:
    """`winners` has a row for each value of `upright`. None leaves a cell white."""
    figure = page_figure(3.8 if upright else 1.3, narrow=narrow)
    known = list(_COLOURS)
    numbers = np.array([[known.index(each) if each else np.nan for each in row] for row in winners])
    palette = ListedColormap(list(_COLOURS.values()))
    draw_map(figure.subplots(), across, upright, numbers, cmap=palette, vmin=-0.5, vmax=len(known) - 0.5)
    present = [each for each in known if any(each in row for row in winners)]
    legend_below(figure, [Patch(color=_COLOURS[each], label=_LABELS[each]) for each in present])
    return figure
