"""Deployments: `body-star` beside version 0.1, and a star of the most nodes allowed."""

from collections.abc import Iterator

from benchmarks.baseline import COMMIT, NO_HISTORY, both_versions, old_tree
from benchmarks.harness import Row, best_seconds
from emulator import Deployment, run_deployment

_SPEED_UP, _LARGE_TARGET_S = 50, 10
_LARGE = Deployment(
    nodes={
        "sensor": {"role": "source", "count": 998, "traffic": "60 s"},
        "relay": {"role": "relay"},
        "hub": {"role": "sink"},
    },
    links={"sensor -> hub": 0.25, "sensor -> relay": 0.8, "relay -> hub": 0.8},
)


def measure() -> Iterator[Row]:
    with old_tree() as old:
        for trials, repeats in ((None, 5), (20_000, 1)):
            what = f"`body-star`, one core, {f'{trials:,}' if trials else 'default'} trials"
            if old is None:
                yield Row(what, NO_HISTORY)
                continue
            # Both run the old example, since today's has other protocols. The old code has only one core.
            star = (
                f"load_deployment({str(old / 'emulator/examples/body-star.yaml')!r}).replace(trials={trials})"
            )
            with both_versions(old) as slots_a_second:
                rate, old_rate = slots_a_second(
                    f"run_deployment({star}, jobs=1)", f"run_deployment({star})", repeats
                )
            figure = f"{rate:,.0f} slots/s, {rate / old_rate:.3g} × commit {COMMIT} ({old_rate:,.0f})"
            yield Row(what, figure, f"{_SPEED_UP} ×", rate / old_rate >= _SPEED_UP)
    seconds = best_seconds(lambda: run_deployment(_LARGE), 3)
    yield Row(
        "1,000 nodes, default trials", f"{seconds:.2g} s", f"{_LARGE_TARGET_S} s", seconds <= _LARGE_TARGET_S
    )
