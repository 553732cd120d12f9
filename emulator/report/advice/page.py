"""The page for `advise`."""

from functools import partial

from emulator.report.advice import table
from emulator.report.advice.plot import draw_finalists
from emulator.report.charts import draw_frontier, draw_winners
from emulator.report.page import Page
from emulator.report.run.page import add_energy, add_nodes, add_transfer
from emulator.report.run.table import summary_table
from emulator.studies.advice.result import Advice
from emulator.studies.advice.survey import family_map, trade_off
from emulator.studies.sweep.grid import Axis

_DIRECT = Axis(("delivery, source to sink",), [0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.9])
_RELAYED = Axis(("delivery to and from the relay",), [0.4, 0.55, 0.7, 0.85, 1.0])


def advice_page(advice: Advice) -> Page:
    page = Page("Whether and where to code", table.recommendation(advice), advice.warnings)
    page.figure(
        partial(draw_finalists, advice),
        "The finalists, each at its best settings, with their 95 % intervals. A broken bar is cut short, "
        "and a pale one is outside the limits.",
    )
    page.facts(table.advice_lines(advice))
    if table.is_for_deployment(advice):
        page.heading("How each source sends")
        page.table(*table.source_table(advice), "llll")
        _add_finalists(page, advice)
        add_nodes(page, advice.winner.result)
    else:
        _add_three_nodes(page, advice)
    page.sources(party.device.profile for party in advice.winner.costs.parties)
    page.scenario(advice.scenario.to_dict())
    return page


def _add_finalists(page: Page, advice: Advice) -> None:
    page.heading("The winner and the runners-up")
    page.table(*table.finalist_table(advice))
    for settings in table.settings_tables(advice):
        page.table(*settings)
    for sentence in (*table.hardware_sentences(advice), *table.upset_sentences(advice)):
        page.paragraph(sentence)


def _add_three_nodes(page: Page, advice: Advice) -> None:
    winner = advice.winner
    _add_finalists(page, advice)

    page.heading("Energy against throughput")
    page.figure(
        partial(draw_frontier, trade_off(advice), (winner.throughput_bps.mean, winner.energy_per_bit_j.mean)),
        "The candidates that the search tried and found within the limits, each from a short run, without "
        "the far worse ones. Low and to the right is best; no point shown beats one on the frontier in both.",
    )
    page.heading("On other links")
    page.figure(
        partial(draw_winners, _DIRECT, _RELAYED, family_map(advice, _DIRECT.values, _RELAYED.values)),
        "The best kind of protocol for the same goal, limits and hardware, with independent losses and the "
        "winner's output power. A much coarser search finds it, and within 2 % the simpler wins. White means "
        "that it found nothing within the limits.",
    )

    result = winner.result
    page.heading("The winner, emulated beside analytic" if result.analytic else "The winner, emulated")
    page.paragraph(f"This is {table.describe(advice, winner)}, on seed {winner.seed}.")
    page.table(*summary_table(result))
    add_energy(page, result)
    add_transfer(page, result)
