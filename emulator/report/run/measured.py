"""A measured run, as a table."""

from emulator.lab.measuring.runs import MeasuredRun
from emulator.lab.measuring.runs.result import Sides
from emulator.report.analyze.table import Rows, bracket, describe_model
from emulator.report.measure.table import CUT_LABELS
from emulator.report.summary import Summary, Table
from emulator.report.terminal import print_summary
from emulator.report.wording import TERM_LABELS, amount, describe_plan, with_interval


def measured_answer(result: MeasuredRun) -> str:
    total, how = result.total, "simulated" if result.simulated else "measured"
    return (
        f"The {result.role} takes {with_interval(total.bench, 'J')} per generation, as {how}. Its profile "
        f"predicts {with_interval(total.predicted, 'J')} for the same trials."
    )


def measured_lines(result: MeasuredRun) -> list[tuple[str, str]]:
    emulated, analysis = result.emulated, result.analysis
    bench = f"{result.board.name} as the {result.role}; {result.meter.instrument} at {result.meter.volts:g} V"
    return [
        *describe_plan(emulated.plan),
        ("Bench", bench + "; simulated" * result.simulated),
        (
            "Trials",
            f"{emulated.trials:,}, seed {emulated.scenario.seed}; {result.steps:,} steps on the board, "
            f"{CUT_LABELS[result.method]}",
        ),
        ("Decoded", "every generation, with the packets that the board made"),
        ("Analytic", describe_model(analysis) if analysis else f"none: {result.no_analysis}"),
    ]


def sides_table(result: MeasuredRun) -> tuple[list[str], Rows]:
    def row(label: str, sides: Sides, *, intervals: bool = False) -> list[str]:
        difference = "-" if sides.difference is None else f"{100 * sides.difference:+.1f} %"
        means = (
            with_interval(each, "J") if intervals else amount(each.mean, "J")
            for each in (sides.bench, sides.predicted)
        )
        return [label, *means, difference, bracket(sides.analytic, "J")]

    rows = [row(TERM_LABELS[term], sides) for term, sides in result.terms.items()]
    rows.append(row("all", result.total, intervals=True))
    bench = "simulated" if result.simulated else "measured"
    return [f"The {result.role}, one generation", bench, "predicted", "difference", "analytic"], rows


def print_measured(result: MeasuredRun) -> None:
    notes = ["± is the 95 % interval of the trials' luck."] * (result.total.bench.stderr is not None)
    print_summary(
        Summary(measured_answer(result), measured_lines(result), [Table(*sides_table(result))], notes)
    )
