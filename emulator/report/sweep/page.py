"""The page for a sweep."""

import math
from collections import defaultdict
from functools import partial

from emulator.energy.library import load_profile
from emulator.protocol.setup import Family
from emulator.report.charts import Point, Winner, draw_frontier, draw_winners
from emulator.report.page import Page
from emulator.report.sweep.labels import figure_label
from emulator.report.sweep.plot import PlotLayout, draw_sweep
from emulator.report.sweep.table import sweep_answer, sweep_lines, sweep_table
from emulator.scenarios.scenario import LINK_NAMES
from emulator.studies.sweep.cells import Row
from emulator.studies.sweep.grid import Sweep
from emulator.studies.sweep.run import SweepResult

_MOST_ROWS = 500
_LINK_SETTINGS = ("p_ack", *(f"{kind}_{name}" for kind in ("p", "link") for name in LINK_NAMES))


def sweep_page(result: SweepResult, layout: PlotLayout | None) -> Page:
    sweep, sound = result.sweep, [row for row in result.rows if row["status"] == "ok"]
    page = Page(f"A sweep of {len(result.rows):,} points", sweep_answer(result), result.warnings)
    page.facts(sweep_lines(result))
    if layout and sound:
        label = figure_label(layout.figure)[0]
        page.heading(label if "." in layout.figure else label.capitalize())
        caption = "Points that could not be run or were cut off are left out."
        page.figure(partial(draw_sweep, sweep, result.rows, layout), caption)
    # Ideal feedback would win every contest with real feedback, and is no choice that an engineer has.
    kinds = [] if sweep.is_deployment else sorted({row["feedback"] for row in sound})
    for kind in kinds:
        alike = [row for row in sound if row["feedback"] == kind]
        suffix = f", with {kind} feedback" if len(kinds) > 1 else ""
        _add_frontier(page, alike, suffix)
        _add_best_scheme(page, sweep, alike, suffix)
    page.heading("The points" if len(result.rows) <= _MOST_ROWS else f"The first {_MOST_ROWS} points")
    page.table(*sweep_table(result, _MOST_ROWS), "l" * len(sweep.axes))
    page.sources(map(load_profile, _profiles(sweep, sound)))
    page.scenario(sweep.to_dict())
    return page


def _profiles(sweep: Sweep, sound: list[Row]) -> list[str]:
    shared = [row["profile"] for row in sound]
    if not sweep.is_deployment:
        return list(dict.fromkeys(v for row in sound for key, v in row.items() if key.endswith("profile")))
    own = [sweep.values_of("nodes", entry, "profile") for entry in sweep.entries]
    return list(dict.fromkeys(name for names in own for name in names or shared))


def _add_frontier(page: Page, sound: list[Row], suffix: str) -> None:
    if len(sound) < 2:
        return
    by_family: dict[Family, list[Point]] = defaultdict(list)
    for row in sound:
        by_family[row["family"]].append((row["throughput_bps"], row["energy_per_bit_j"]))
    page.heading(f"Energy against throughput{suffix}")
    page.figure(
        partial(draw_frontier, by_family),
        "Every point of the sweep. Low and to the right is best; none beats one on the frontier in both.",
    )


def _add_best_scheme(page: Page, sweep: Sweep, sound: list[Row], suffix: str) -> None:
    """Only where several kinds of protocol meet on one or two settings of the links."""
    links = [at for at, axis in enumerate(sweep.axes) if axis.path[0] in _LINK_SETTINGS]
    if len(links) not in (1, 2) or len({row["family"] for row in sound}) < 2:
        return
    best: dict[tuple[int, ...], dict[Family, Row]] = defaultdict(dict)
    for row in sorted(sound, key=lambda row: row["energy_per_bit_j"]):
        places = sweep.places(row["point"])
        best[tuple(places[at] for at in links)].setdefault(row["family"], row)

    def winner(*place: int) -> Winner | None:
        rows = list(best[place[: len(links)]].values())
        if not rows:
            return None
        high_j = rows[0].get("energy_per_bit_j_high", math.inf)
        family: Family = rows[0]["family"]
        return "tie" if any(row.get("energy_per_bit_j_low", 0) <= high_j for row in rows[1:]) else family

    across, upright = sweep.axes[links[0]], sweep.axes[links[1]] if links[1:] else None
    winners = [
        [winner(column, row) for column in range(len(across.values))]
        for row in range(len(upright.values) if upright else 1)
    ]
    page.heading(f"The best scheme by link quality{suffix}")
    page.figure(
        partial(draw_winners, across, upright, winners),
        "The kind of protocol with the least energy per bit, each at its best among the other settings that "
        "vary. No coding is any of arq, selective-repeat and none. In a tie, the 95 % intervals overlap.",
    )
