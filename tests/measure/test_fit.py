import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.lab.measuring.calibration import Point
from emulator.lab.measuring.calibration.fit import fit
from emulator.lab.measuring.recording.trace import Reading

SIZES = np.array([8, 89, 170, 251])
SENDS = [Point("tx", int(size)) for size in SIZES]


@given(*[st.floats(-10, -6).map(lambda power: 10**power)] * 4)
def test_exact_points_give_their_parts(fixed, per_row, per_byte, per_output_byte):
    points = [Point("nc", size, rows, 256) for rows in (8, 32) for size in (60, 120, 240)]
    readings = [
        Reading(fixed + p.rows * (per_row + per_byte * p.size_bytes) + per_output_byte * p.size_bytes, 0)
        for p in points
    ]
    result = fit(points, readings)
    assert result.values == pytest.approx([fixed, per_row, per_byte, per_output_byte], rel=1e-4)
    assert result.misfit < 1e-9


def test_errors_are_those_of_a_weighted_line_and_cover_the_truth():
    random, stderrs, rounds = np.random.default_rng(1), np.array([1, 2, 3, 4]) * 1e-7, 400
    truth = 4e-6 + 1.5e-7 * SIZES
    exact = fit(SENDS, list(map(Reading, truth, stderrs)))
    covariance = np.polyfit(SIZES, truth, 1, w=1 / stderrs, cov="unscaled")[1]
    assert exact.covariance == pytest.approx(covariance[::-1, ::-1], rel=0.02, abs=0)
    fits = [fit(SENDS, list(map(Reading, random.normal(truth, stderrs), stderrs))) for _ in range(rounds)]
    covered = np.mean([abs(f.parts["per_byte"].value - 1.5e-7) < f.parts["per_byte"].stderr for f in fits])
    assert covered > 0.683 - 3 * np.sqrt(0.683 * 0.317 / rounds)


def test_a_curve_shows_as_misfit_and_wider_errors():
    line, curve = (fit(SENDS, [Reading(1e-5 + 1e-7 * s**power, 1e-9) for s in SIZES]) for power in (1, 1.3))
    assert line.misfit == 0 and curve.misfit > 0.02
    assert curve.parts["fixed"].stderr > 10 * line.parts["fixed"].stderr


def test_no_part_is_negative():
    result = fit(SENDS, [Reading(1e-7 * (size - 2), 1e-8) for size in SIZES])
    assert result.values[0] == 0 and result.values[1] > 0
    assert result.negative == ("fixed",)
