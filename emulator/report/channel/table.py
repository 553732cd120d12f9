"""A fitted trace, as tables and as JSON."""

import math
from typing import Any

import yaml

from emulator.channels.fit import Fit
from emulator.channels.long_run import delivery_interval
from emulator.channels.trace import Trace
from emulator.inputs.doubts import format_doubt
from emulator.report.terminal import print_table, print_text
from emulator.report.wording import amount

_READINGS = {
    "received": "flags, 1 for received",
    "lost": "flags, 1 for lost",
    "sequence": "sequence numbers",
    "times": "times of arrival",
    "level": "levels, received from the threshold up",
    "path-loss": "path losses, received from the threshold down",
}
_GAPS = {"rows": "", "counter": "; gaps in the counter are losses", "times": "; gaps in time are losses"}


def reading(trace: Trace) -> str:
    return _READINGS[trace.kind] + _GAPS[trace.evidence] * (trace.kind not in ("sequence", "times"))


def fit_summary(fit: Fit, replay: dict[str, Any] | None) -> dict[str, Any]:
    """The keys were released with the word burst for a fade, as was the setting `mean_burst`."""
    trace = fit.trace
    return {
        "column": trace.column,
        "kind": trace.kind,
        "where": dict(trace.where),
        "sender": trace.sender,
        "receiver": trace.receiver,
        "counted_by": trace.evidence,
        "runs": trace.runs,
        "packets": fit.packets,
        "delivery": fit.delivery,
        "mean_burst": fit.mean_fade,
        "bursts": len(fit.fades),
        "longest_burst": int(fit.fades.max(initial=0)),
        "duration_s": None if trace.ends_s is None else float(trace.ends_s[-1]),
        "mean_burst_s": fit.mean_fade_s,
        "stretch_deliveries": fit.stretch_deliveries,
        "drifts": fit.drifts,
        "model": fit.model(),
        "warnings": list(trace.warnings),
        "replay": replay,
    }


def inline(link: object) -> str:
    text = yaml.safe_dump(
        [link], default_flow_style=True, sort_keys=False, width=math.inf, allow_unicode=True
    )
    return text.strip()[1:-1]


def print_fit(fit: Fit, replay: dict[str, Any] | None) -> None:
    trace, stretches = fit.trace, fit.stretch_deliveries
    lasting = "" if trace.ends_s is None else f" in {amount(trace.ends_s[-1], 's')}"
    picked = "".join(f", {name}={value}" for name, value in trace.where)
    print_text(f"{trace.path}, column {trace.column}{picked}: {reading(trace)}")
    rows = [
        ["packets", f"{fit.packets:,}{lasting}"],
        ["delivery", f"{fit.delivery:.4f}"],
        [f"  in each of {len(stretches)} stretches", f"{min(stretches):.3f} to {max(stretches):.3f}"],
        ["fades (runs of losses)", f"{len(fit.fades):,}"],
    ]
    if ends := delivery_interval(fit):
        long_run = format_doubt(fit.delivery, ends[1] - fit.delivery, below=fit.delivery - ends[0])
        rows.insert(2, ["  in the long run, 95 % interval", long_run])
    if abs(fit.delivery_by_time - fit.delivery) > 0.005:
        rows.insert(2, ["  by time, as in the model", f"{fit.delivery_by_time:.4f}"])
    if trace.runs > 1:
        rows.insert(1, ["  in runs, laid end to end", f"{trace.runs:,}"])
    if len(fit.fades):
        fade_time = f" ({amount(fit.mean_fade_s, 's')})" if fit.mean_fade_s else ""
        rows.append(["mean fade", f"{fit.mean_fade:.2f}{fade_time}"])
        if fit.delivery:
            rows.append(["  if losses were independent", f"{1 / fit.delivery:.2f}"])
        rows.append(["longest fade", f"{fit.fades.max():,}"])
    print_table(["Trace", ""], rows)
    if classes := fit.fade_classes():
        rows = [[_lengths(c.shortest, c.longest), f"{c.seen:,}", f"{c.modelled:,.1f}"] for c in classes]
        print_table(["Fade length", "in the trace", "in the model"], rows)
    print_text(f"\nThe fitted model:\n  link_sd: {inline(fit.model())}")
    if replay:
        print_text(f"The trace itself:\n  link_sd: {inline(replay)}")
    if fit.drifts:
        print_text("Delivery drifts more than the model can. Prefer the trace itself.")


def _lengths(shortest: int, longest: int | None) -> str:
    if longest is None:
        return f"{shortest} or more"
    return str(shortest) if longest == shortest else f"{shortest} to {longest}"
