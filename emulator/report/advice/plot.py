"""The finalists of `advise`, side by side."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from emulator.outputs import printable
from emulator.report.advice import table
from emulator.report.figures import COLOURS, label_axis, legend_below, page_figure
from emulator.report.run.deployment import life_unit
from emulator.studies.advice.result import Advice, Finalist

_AXES = {
    "energy": "energy per bit (less is better)",
    "throughput": "throughput (more is better)",
    "lifetime": "battery life in {} (more is better)",
}
_COLOURS = {"no coding": COLOURS[4], "coding": COLOURS[0], "plain ARQ": "#999999"}
_LONGEST_BAR = 4
"""In lengths of the winner's. A longer one is cut short, or it would flatten those that compete."""


def draw_finalists(advice: Advice, *, narrow: bool = False) -> Figure:
    """A bar for each, with its 95 % interval."""
    finalists, goal = advice.ranked, advice.question.goal
    unit, per = life_unit(advice.winner.value.mean) if goal == "lifetime" else ("", 1.0)
    lengths = [each.value.mean / per for each in finalists]
    longest = max(length for length in lengths if length <= _LONGEST_BAR * lengths[0])
    edge = longest * (1.25 if longest < max(lengths) else 1)

    figure = page_figure((2 if narrow else 1.35) + (0.55 if narrow else 0.34) * len(finalists), narrow=narrow)
    # The hardware's doubt is far wider than the bars' own, and must not be left out of the picture.
    body = figure.add_subfigure(figure.add_gridspec()[0])
    body.suptitle(
        textwrap.fill("".join(table.hardware_sentences(advice)[:1]), 60 if narrow else 150), size=7.5
    )
    plot = body.subplots()
    for row, each in enumerate(finalists):
        _draw_bar(plot, row, advice, each, per, edge, narrow)
    names = [textwrap.fill(table.name_finalist(advice, each), 18 if narrow else 60) for each in finalists]
    plot.set_yticks(range(len(finalists)), names, fontsize="small" if narrow else "medium")
    plot.get_yticklabels()[0].set_fontweight("bold")
    plot.tick_params("y", length=0)
    plot.invert_yaxis()
    plot.grid(visible=False)
    plot.set_xlim(0, 1.05 * edge)
    label_axis(plot.xaxis, _AXES[goal].format(unit), {"energy": "J", "throughput": "bit/s"}.get(goal, ""))
    ticks = MaxNLocator(2 if narrow else 4).tick_values(0, longest)
    plot.set_xticks([tick for tick in ticks if tick <= 1.05 * longest])
    plot.spines["bottom"].set_bounds(0, longest)
    title = textwrap.shorten(printable(table.order(advice, with_settings=False)), 160, placeholder=" ...")
    plot.xaxis.label.set_fontsize("small" if narrow else "medium")
    figure.suptitle(textwrap.fill(title, 42 if narrow else 85), fontsize="medium", fontweight="bold")

    kinds = {_kind(advice, each) for each in finalists}
    keys: list[Patch | Line2D] = [
        Patch(color=_COLOURS[kind], label=kind) for kind in _COLOURS if kind in kinds
    ]
    if advice.floor_j and goal == "energy":
        label = "the least that any protocol could take"
        keys.append(plot.axvline(advice.floor_j, color="black", linestyle=":", linewidth=1.2, label=label))
    legend_below(figure, keys, columns=None if narrow else len(keys))
    return figure


def _kind(advice: Advice, finalist: Finalist) -> str:
    return "plain ARQ" if finalist is advice.baseline else "coding" if finalist.codes else "no coding"


def _draw_bar(
    plot: Axes, row: int, advice: Advice, finalist: Finalist, per: float, edge: float, narrow: bool
) -> None:
    mean, _, low, high = finalist.value.times(1 / per)
    colour = _COLOURS[_kind(advice, finalist)]
    plot.barh(row, min(mean, edge), 0.68, color=colour, alpha=1 if finalist.within_limits else 0.35)
    if mean > edge:
        for share in (0.88, 0.91):
            plot.plot([edge * (share - 0.015), edge * (share + 0.015)], [row + 0.36, row - 0.36], "w", lw=2.5)
    elif low is not None and high is not None:
        plot.plot(
            [max(low, 0), min(high, 2 * edge)],
            [row, row],
            color="black",
            linewidth=1.2,
            solid_capstyle="butt",
        )
    bests = {
        "coded": advice.best_coded,
        "uncoded": advice.best_uncoded,
        "with no relay": advice.best_without_relay,
    }
    titles = [f"best {name}" for name, best in bests.items() if finalist is best is not advice.winner]
    remark = ", ".join([table.standing(advice, finalist), *titles[:1]])
    plot.annotate(
        table.goal_text(advice, finalist) + ("\n" if narrow else "   ") + remark,
        (1, row),
        (3, 0),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        va="center",
        fontsize="x-small" if narrow else "small",
        fontweight="bold" if finalist is advice.winner else "normal",
    )
