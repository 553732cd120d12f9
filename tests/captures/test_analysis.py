from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from emulator.lab.captures import Capture, find_bursts, summarise
from emulator.lab.captures.outline import outline
from emulator.lab.instruments import MeterInfo, Samples

RATE_HZ = 1000


def capture_of(current_a, chunk=10**6, voltage_v=None):
    count = len(current_a)
    samples = Samples(np.arange(count) / RATE_HZ, np.array(current_a), np.zeros(count, bool), None, voltage_v)

    def chunks():
        return (samples[at : at + chunk] for at in range(0, count, chunk))

    return Capture(Path("c"), "test", MeterInfo("test", RATE_HZ, evenly_spaced=True), chunks)


traces = st.lists(st.sampled_from([1e-5, 2e-5, 0.01, 0.02, np.nan]), max_size=60).map(
    lambda inner: np.array([1e-5, 1e-5, *inner, 1e-5])
)


traces = traces.filter(lambda current_a: b"\1" * 10 not in np.isnan(current_a).tobytes())  # no long gap


@given(traces, st.integers(1, 70))
def test_charge_and_energy_are_scipys_in_any_chunks(current_a, chunk):
    voltage_v, valid = np.linspace(3, 2, len(current_a)), ~np.isnan(current_a)
    summary = summarise(capture_of(current_a, chunk, voltage_v))
    time_s = np.flatnonzero(valid) / RATE_HZ
    assert summary.charge_c == pytest.approx(trapezoid(current_a[valid], time_s))
    assert summary.energy_j == pytest.approx(trapezoid((current_a * voltage_v)[valid], time_s))
    assert (summary.samples, summary.lost_samples) == (valid.sum(), (~valid).sum())


@given(traces, st.integers(1, 70), st.sampled_from([1e-4, 3e-3]))
def test_floor_and_bursts_add_up_to_the_charge_in_any_chunks(current_a, chunk, min_gap_s):
    whole, cut = (find_bursts(capture_of(current_a, size), 1e-3, min_gap_s=min_gap_s) for size in (99, chunk))
    np.testing.assert_allclose(cut.listed, whole.listed, rtol=1e-9, atol=1e-15)
    summary = summarise(capture_of(current_a))
    in_wakings_c = sum(burst.charge_c for burst in cut.listed)
    assert cut.floor_a * summary.duration_s + in_wakings_c == pytest.approx(summary.charge_c)


def test_samples_and_voltages_lost_at_the_start_keep_their_time():
    voltage_v = np.array([np.nan] * 6 + [3.0] * 5)
    summary = summarise(capture_of([np.nan] * 2 + [0.01] * 9, 2, voltage_v))
    assert (summary.duration_s, summary.charge_c, summary.energy_j) == pytest.approx((0.01, 1e-4, 3e-4))


def test_bursts_are_found_in_noise_despite_a_spike():
    current_a = np.random.default_rng(0).normal(1e-4, 1e-5, 20_000)
    assert find_bursts(capture_of(current_a), summarise(capture_of(current_a)).threshold_a).count == 0
    current_a[0] = 1.0
    for start in range(1000, 20_000, 1000):
        current_a[start : start + 10] += 5e-3
    current_a[3005] = np.nan
    capture = capture_of(current_a)
    bursts = find_bursts(capture, summarise(capture).threshold_a, limit=5)
    assert bursts.count == 20
    assert [burst.whole for burst in bursts.listed] == [False, True, True, False, True]
    assert bursts.listed[1][:2] == pytest.approx((0.9995, 1.0095))
    assert bursts.listed[1].charge_c == pytest.approx(5e-5, abs=4 * 1e-5 * 11**0.5 / RATE_HZ)


def test_an_outline_keeps_peaks_and_losses():
    current_a = np.full(10_000, 1e-3)
    current_a[[1234, 7000]] = 0.5, np.nan
    trace = outline(capture_of(current_a, 777), 0, 9.999, slices=10)
    assert trace.high_a.tolist() == [1e-3, 0.5] + [1e-3] * 8
    assert trace.lost_at_s == pytest.approx([7.5], abs=0.01)


@given(st.integers(1, 250), st.sampled_from([0.0, 1e-3, -2e-3]), st.integers(100, 1000))
def test_a_dip_below_zero_is_not_the_floor(length, floor_a, chunk):
    current_a = np.random.default_rng(0).normal(floor_a, 1e-5, 1000)
    current_a[100:120] += 0.01
    current_a[300:320] += 0.01
    current_a[600 : 600 + length] = -0.045
    capture = capture_of(current_a, chunk)
    summary = summarise(capture)
    bursts = find_bursts(capture, summary.threshold_a)
    # Four standard errors of a mean of at least 700 samples, and of a sum of 21 with that floor taken off.
    assert bursts.floor_a == pytest.approx(floor_a, abs=4 * 1e-5 / 700**0.5)
    error_c = 1e-5 * (21 + 21**2 / 700) ** 0.5 / RATE_HZ
    assert [burst.charge_c for burst in bursts.listed] == pytest.approx([2e-4] * 2, abs=4 * error_c)
    assert summary.charge_c == pytest.approx(trapezoid(current_a, dx=1 / RATE_HZ))
    assert any("dips below" in warning for warning in summary.warnings)


@pytest.mark.parametrize("start", [0, 1000, 4005, 9000])
def test_a_lost_block_of_a_pulsed_load_keeps_the_charge_and_the_floor(start):
    current_a = np.where((np.arange(10_000) + 5) % 100 < 10, 0.02, 1e-4)
    true_c = trapezoid(current_a) / RATE_HZ
    current_a[start : start + 1000] = np.nan
    capture = capture_of(current_a, 700, np.full(10_000, 3.0))
    summary = summarise(capture)
    assert (summary.charge_c, summary.energy_j) == pytest.approx((true_c, 3 * true_c))
    assert len(summary.warnings) == 1
    assert find_bursts(capture, summary.threshold_a).floor_a == pytest.approx(1e-4)


@pytest.mark.parametrize(("count", "chunk"), [(400, 1), (400, 37), (400, 400), (700_000, 30_000)])
def test_long_gaps_take_the_mean_of_as_many_samples_on_either_side(count, chunk):
    random = np.random.default_rng(chunk)
    current_a = random.exponential(0.01, count)
    starts = np.arange(5, count - count // 10, count // 10)
    gaps = [(start, start + random.integers(10, count // 11)) for start in starts]
    for start, end in gaps:
        current_a[start:end] = np.nan
    filled_a = current_a.copy()
    for start, end in gaps:
        before, after = (side[~np.isnan(side)] for side in (current_a[:start], current_a[end:]))
        filled_a[start:end] = np.mean([*before[start - end :], *after[: end - start]])
    assert summarise(capture_of(current_a, chunk)).charge_c == pytest.approx(trapezoid(filled_a) / RATE_HZ)


@pytest.mark.parametrize("seed", range(5))
def test_a_floor_of_zero_is_zero(seed):
    current_a = np.random.default_rng(seed).uniform(0.01, 0.02, 5000) * (np.arange(5000) % 100 > 90)
    assert find_bursts(capture_of(current_a), 1e-3).floor_a == 0
