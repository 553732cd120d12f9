"""What traffic adds to a result, in the same words for three nodes and for a deployment."""

from emulator.engines.tally import Estimate
from emulator.report.analyze.table import Rows, hardware_header
from emulator.report.ranges import span
from emulator.report.wording import amount, with_interval
from emulator.runs.result import Result

EMULATED = "emulated, 95 % interval"
LATENCY_MEANING = "Latency runs from when the data is ready until it is decoded."


def describe_wakings(period_s: float, generations: float, generation_bytes: int) -> str:
    count = f"{generations:,.0f}" if float(generations).is_integer() else f"{generations:,.2f}"
    sent = f"{count} generation{'s' * (generations != 1)} ({generations * generation_bytes:,.0f} B)"
    return f"a waking every {amount(period_s, 's')} sends {sent}"


def latency_estimates(
    marks_s: dict[int, float], intervals_s: dict[int, dict[str, float | None]]
) -> dict[int, Estimate]:
    return {
        percent: Estimate(mark_s, None, intervals_s[percent]["low"], intervals_s[percent]["high"])
        for percent, mark_s in marks_s.items()
    }


def traffic_table(result: Result) -> tuple[list[str], Rows]:
    traffic, hardware = result.traffic, hardware_header(result)
    assert traffic

    def row(label: str, estimate: Estimate, unit: str, found: str = "") -> list[str]:
        return [label, with_interval(estimate, unit), *[found] * len(hardware)]

    latencies_s = latency_estimates(traffic.latency_s, traffic.latency_intervals_s)
    rows = [
        row("medium busy", traffic.medium_load.times(100), "%"),
        *(row(f"latency, {percent}th percentile", each, "s") for percent, each in latencies_s.items()),
        *(
            row(f"mean power of the {role}", power_w, "W", span(result.power_range_w(role), "W"))
            for role, power_w in traffic.power_w.items()
        ),
    ]
    return ["With this traffic", EMULATED, *hardware], rows
