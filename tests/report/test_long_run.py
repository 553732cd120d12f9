from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from emulator.channels.fit import fit_trace
from emulator.channels.long_run import delivery_interval

TRACES = 400


@pytest.mark.parametrize(("good", "fade", "fades"), [(2, 2, 500), (100, 1, 30), (40, 10, 30), (3, 30, 60)])
def test_the_interval_of_a_fit_holds_the_true_delivery(good, fade, fades):
    random, held = np.random.default_rng(1), []
    for _ in range(TRACES):
        runs = random.geometric([1 / good, 1 / fade], (4 * fades, 2)).ravel()
        received = np.repeat(np.tile([True, False], 4 * fades), runs)[: fades * (good + fade)]
        if ends := delivery_interval(fit_trace(SimpleNamespace(received=received))):
            held.append(ends[0] <= good / (good + fade) <= ends[1])
    assert len(held) > 0.9 * TRACES
    assert np.mean(held) == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / len(held)) ** 0.5)


def test_a_fit_gives_the_interval_only_with_enough_fades(cli):
    for cycles, is_given in ((19, False), (250, True)):
        Path("t.csv").write_text("\n".join(["received", *"1110" * cycles]))
        assert ("0.75 ± 0.03" in cli("channel", "fit", "t.csv").stdout) == is_given
