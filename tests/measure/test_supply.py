"""The bench's capacitor, against the textbook response and the conservation of charge."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_models.bench.supply import SHUNTS, Shunts, Supply


def test_a_step_through_one_shunt_rises_exponentially():
    supply, times_s = Supply(Shunts((100,)), 10e-6, inrush=False), np.linspace(0, 5e-3, 11)
    supply.draw(0.01, 2e-3, False)
    expected_c = 2e-3 * (times_s - 1e-3 * (1 - np.exp(-times_s / 1e-3)))
    assert supply.take(0, 0.01).charge_until_c(times_s) == pytest.approx(expected_c, abs=1e-15)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.floats(1e-6, 5e-3), st.floats(0, 0.06)), max_size=20), st.booleans())
def test_all_that_is_drawn_passes_the_meter_whatever_its_ranges(loads, inrush):
    supply = Supply(SHUNTS["ppk2"], 20e-6, inrush=inrush)
    for lasts_s, load_a in [*loads, (1.0, 0.0)]:
        supply.draw(lasts_s, load_a, False)
    passed_c = supply.take(0, supply.end_s).charge_until_c(np.array([supply.end_s]))[0]
    assert passed_c == pytest.approx(sum(lasts_s * load_a for lasts_s, load_a in loads), rel=1e-9, abs=1e-15)
