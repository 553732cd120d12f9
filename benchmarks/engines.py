"""The compiled engine on a mix of jobs, beside version 0.1; and on two cores, beside one."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

from benchmarks.baseline import COMMIT, NO_HISTORY, both_versions, old_tree
from benchmarks.harness import Row, race
from emulator import Scenario, run
from emulator.engines.trials import usable_cores

_SPEED_UP, _TWO_CORES = 1.5, 1.8
_FADES = {
    f"link_{link}": {"model": "gilbert-elliott", "delivery": delivery, "mean_burst": 5}
    for link, delivery in (("sd", 0.25), ("sr", 0.8), ("rd", 0.8))
}
MIX: dict[str, dict[str, Any]] = {
    "`source`, n = 10, memory 3": {"scheme": "source", "memory": 3},
    "`relay`, n = 10": {"scheme": "relay"},
    "`both`, n = 10": {"scheme": "both"},
    "`none`, n = 10": {"scheme": "none"},
    "`source`, n = 16, GF(2)": {"scheme": "source", "n": 16, "field": 2},
    "`both`, n = 32, GF(2)": {"scheme": "both", "n": 32, "field": 2},
    "`relay`, n = 8, memory 3, GF(16)": {"scheme": "relay", "n": 8, "memory": 3, "field": 16},
    "`both`, n = 16, GF(16), systematic": {"scheme": "both", "n": 16, "field": 16, "systematic": "both"},
    "`source`, n = 8, GF(65536)": {"scheme": "source", "n": 8, "field": 65536},
    "`source`, n = 64, memory 8": {"scheme": "source", "n": 64, "memory": 8},
    "`both`, n = 64": {"scheme": "both", "n": 64},
    "`source`, n = 10, bursty links": {"scheme": "source", **_FADES},
    "`both`, n = 4, bursty links, 8 in a row": {"scheme": "both", "n": 4, "burst_generations": 8, **_FADES},
    "`source`, n = 10, lost ACKs": {"scheme": "source", "p_ack": 0.7},
    "`relay`, n = 10, TDMA, lost and late ACKs": {
        "scheme": "relay",
        "schedule": "tdma",
        "p_ack": 0.7,
        "ack_delay": 2,
    },
}
"""In GF(256), with independent losses and perfect feedback, unless the name says otherwise."""
_PACKETS = 500_000
"""In all the generations of one job."""


def measure() -> Iterator[Row]:
    yield from _beside_the_old_engine()
    yield _on_two_cores()


def _beside_the_old_engine() -> Iterator[Row]:
    """Through `run`, with planning, tallies and all."""
    what, ratios = "The mix on one core, geometric mean", []
    with old_tree() as old:
        if old is None:
            yield Row(what, NO_HISTORY)
            return
        with both_versions(old) as slots_a_second:
            for name, settings in MIX.items():
                trials = _PACKETS // Scenario(**settings).n
                code = f"run(Scenario(**{settings}, trials={trials}), jobs=1, check=False)"
                rate, old_rate = slots_a_second(code, code, 7)
                ratios.append(rate / old_rate)
                yield Row(name, f"{rate:,.0f} slots/s, {ratios[-1]:.2f} × commit {COMMIT} ({old_rate:,.0f})")
    mean = geometric_mean(ratios)
    yield Row(what, f"{mean:.2f} × commit {COMMIT}", f"{_SPEED_UP} ×", mean >= _SPEED_UP)


def _on_two_cores() -> Row:
    what, scenario = "Two cores, `both`, n = 10", Scenario(scheme="both", trials=1_000_000)
    if usable_cores() < 2:
        return Row(what, "not measured on a machine with one core")
    one_core, two_cores = (partial(run, scenario, jobs=jobs, check=False) for jobs in (1, 2))
    one_s, two_s = race(one_core, two_cores)
    return Row(what, f"{one_s / two_s:.2f} × one core", f"{_TWO_CORES} ×", one_s / two_s >= _TWO_CORES)
