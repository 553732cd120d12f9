"""Where a calibration's capture was cut, and how well each term's line fits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emulator.lab.captures.outline import outline
from emulator.lab.measuring.calibration import Calibration, Point
from emulator.lab.measuring.calibration.points import Observed
from emulator.lab.measuring.calibration.result import TermKey, term_label
from emulator.outputs import printable
from emulator.report.capture.plot import draw_trace
from emulator.report.figures import COLOURS, MARKERS, NARROW_IN, label_axis, new_figure
from emulator.report.measure.table import CUT_LABELS, describe_point

_WINDOWS_SHOWN = 3
_COLUMNS = 3


def cuts_figure(calibration: Calibration, *, narrow: bool = False) -> Figure:
    """The whole capture; the first windows of each term's largest operation; and the fits."""
    capture, seen = calibration.capture, calibration.observations
    largest = [calibration.operations(key)[-1] for key in calibration.terms_j]
    columns = 1 if narrow else _COLUMNS
    rows = -(-len(largest) // columns)
    heights_in = [2.6, 2.3 * rows, 6.4 if narrow else 3.2]
    figure = new_figure(NARROW_IN if narrow else 11, sum(heights_in))
    grid = figure.add_gridspec(3, height_ratios=heights_in)
    top, middle, bottom = (figure.add_subfigure(grid[row]) for row in range(3))

    whole = top.subplots()
    draw_trace(whole, outline(capture, 0, calibration.record.batches[-1][1].answered_s))
    for each in seen.operations:
        whole.axvspan(*each.bounds_s[[0, -1]], color=COLOURS[4], alpha=0.2, lw=0, zorder=0)
    kind = "Simulated capture" if calibration.simulated else "Capture"
    title = kind if narrow else f"{kind} {capture.path.name}, {CUT_LABELS[seen.method]}"
    whole.set_title(printable(title), loc="left")
    whole.margins(x=0)

    for number, each in enumerate(largest, 1):
        _draw_windows(middle.add_subplot(rows, columns, number), calibration, each)

    middle.legend(
        *middle.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2 if narrow else 5
    )

    groups = [[key for key in calibration.terms_j if key[0] in terms] for terms in (("tx", "rx"), ("nc",))]
    for number, keys in enumerate(filter(None, groups), 1):
        _draw_fits(
            bottom.add_subplot(*((len(groups), 1) if narrow else (1, len(groups))), number), calibration, keys
        )
    return figure


def _draw_windows(axes: Axes, calibration: Calibration, observed: Observed) -> None:
    bounds_s = observed.bounds_s[: _WINDOWS_SHOWN + 1]
    margin_s = (bounds_s[-1] - bounds_s[0]) * (0.8 if len(bounds_s) == 2 else 0.1)
    trace = outline(calibration.capture, bounds_s[0] - margin_s, bounds_s[-1] + margin_s, 600)
    draw_trace(
        axes, trace._replace(time_s=trace.time_s - bounds_s[0], lost_at_s=trace.lost_at_s - bounds_s[0])
    )
    axes.axvspan(0, bounds_s[-1] - bounds_s[0], color=COLOURS[4], alpha=0.2, lw=0, zorder=0, label="counted")
    for number, bound_s in enumerate(bounds_s - bounds_s[0]):
        axes.axvline(bound_s, color=COLOURS[1], lw=1, ls="--", label=None if number else "cut")
    label_axis(axes.xaxis, f"From {bounds_s[0]:.3f} s", "s")
    axes.locator_params(axis="x", nbins=4)
    axes.set(ylabel="", ylim=(0, None))
    axes.set_title(describe_point(observed.point), fontsize="medium", loc="left")


def _size(point: Point) -> int:
    return point.size_bytes * (point.rows or 1)


def _draw_fits(axes: Axes, calibration: Calibration, keys: list[TermKey]) -> None:
    coding = keys[0][0] == "nc"
    for key, colour, marker in zip(keys, COLOURS, MARKERS, strict=False):
        operations = calibration.operations(key)
        values_j, errors_j = np.array([calibration.energy_j(each) for each in operations]).T
        sizes = [_size(each.point) for each in operations]
        axes.errorbar(sizes, values_j, errors_j, fmt=marker, color=colour, mfc="none", label=term_label(*key))
        for rows in sorted({each.point.rows for each in operations}):
            points = [each.point for each in operations if each.point.rows == rows]
            ends = points[0].size_bytes, points[-1].size_bytes
            line = [points[0]._replace(size_bytes=round(size)) for size in np.linspace(*ends, 30)]
            fitted_j = [calibration.terms_j[key].at(point).value for point in line]
            axes.plot([_size(point) for point in line], fitted_j, color=colour, lw=1)
    if coding:
        axes.set(xscale="log", yscale="log")
    label_axis(axes.xaxis, "Rows × bytes" if coding else "Bytes in the packet")
    label_axis(axes.yaxis, "Energy above the floor", "J")
    axes.legend()
