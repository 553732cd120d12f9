"""A board in the loop: its packets are decoded, and its joules are set beside the profile's."""

from dataclasses import replace

import numpy as np
import pytest

from emulator.engines.objects.trials import NodeEngine
from emulator.errors import RunError
from emulator.lab.board import Batch, Produce, SendPacket, Take, connect
from emulator.lab.measuring.recording.session import Session
from emulator.lab.measuring.runs import BoardNode, MeasuredRun, emulate_for_board, measured_run
from emulator.lab.measuring.runs import run as run_module
from emulator.lab.measuring.runs.bill import prices_as_metered
from emulator.protocol.counts import weights
from emulator.protocol.setup import Setup
from emulator.scenarios.plan import make_plan
from emulator.scenarios.scenario import Scenario
from firmware_models.bench import Traits
from firmware_models.meters import Fault
from tests.firmware.boards import PATIENT, board_port
from tests.instruments.bench import samples_of
from tests.measure.benches import run_errors, tallied_run
from tests.measure.rig import BARE, JOULES, bench, copy_with, losing, named, silent_misses

SCENARIOS = [
    {"scheme": "source"},
    {"scheme": "both", "field": 2, "systematic": "both", "listen_every": 3},
    {"scheme": "both", "field": 16, "p_ack": 0.3},
    {"scheme": "relay", "memory": 3, "p_ack": 0.3},
    {"scheme": "none", "n": 4, "memory": 2, "p_ack": 0.3},
]


def test_the_benchs_interval_is_as_uneven_as_the_predictions():
    link = {"model": "gilbert-elliott", "delivery": 0.999, "mean_burst": 2000}
    emulated = emulate_for_board(Scenario(scheme="none", n=1, alpha=1, link_sd=link, trials=20), "source")
    prices = prices_as_metered(emulated.pricing, "source")
    # No fade was met, so all trials are alike. This meter reads 10 % high.
    trials_j = {term: np.full(20, 1.1 * emulated.estimate(price).mean) for term, price in prices.items()}
    total = MeasuredRun("source", emulated, None, None, trials_j, None, None, None, "marker", 0, ()).total
    assert total.predicted.high - total.predicted.mean > 10 * (total.predicted.mean - total.predicted.low)
    assert tuple(total.bench) == pytest.approx(tuple(total.predicted.times(1.1)))


def measure_run(path, role, name="nrf52840-ble", scenario=None, method="auto", **options):
    emulated = emulate_for_board(
        Scenario(**{"profile": "nrf52840-ble", "trials": 4, **(scenario or {})}), role
    )
    with bench(name, **{"traits": BARE, **options}) as (rig, _):
        return measured_run(emulated, role, rig, path / "run.rjcap", method=method)


@pytest.mark.parametrize("board", ["virtual", "host"])
@pytest.mark.parametrize("role", ["source", "relay"])
def test_the_sink_decodes_what_the_board_computed(board, role):
    with board_port(board) as port, connect(port, **PATIENT) as connection:
        for settings in SCENARIOS:
            job = make_plan(Scenario(**settings)).job
            node, engine = BoardNode(connection, job, role), NodeEngine(job)
            assert [node.trial(number) for number in range(4)] == [engine.trial(n) for n in range(4)]


@pytest.mark.parametrize("role", ["source", "relay"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda packet: packet[:-1] + bytes([packet[-1] ^ 1]), "do not decode to the data"),
        (lambda packet: packet[:-1], "do not decode to the data"),
        (lambda packet: None, "did not act as the emulated"),
    ],
)
def test_it_is_the_boards_packets_that_the_sink_gets(role, spoil, message):
    def perform(batch):
        reports = [connection.run(part) for part in connection.split(batch)]
        return [
            replace(report, results=tuple(spoil(r) if isinstance(r, bytes) else r for r in report.results))
            for report in reports
        ]

    with board_port("virtual") as port, connect(port) as connection, pytest.raises(RunError, match=message):
        BoardNode(connection, make_plan(Scenario(scheme="both")).job, role).trial(0, perform)


@pytest.mark.parametrize(
    ("method", "role", "name", "settings"),
    [
        ("edges", "source", "nrf52840-ble", SCENARIOS[1]),
        ("edges", "relay", "cc2420", SCENARIOS[2]),
        ("marker", "relay", "nrf24l01p", SCENARIOS[4]),
    ],
)
def test_the_bench_agrees_with_the_profile_that_it_follows(tmp_path, method, role, name, settings):
    result = measure_run(tmp_path, role, name, {**settings, "profile": name}, method)
    # A board codes between its frames, so it does not save the MCU's waking beside the radio.
    pricing = result.emulated.pricing
    saving = -pricing.bills[role].get("mcu", weights()).clip(max=0)
    assert saving.any() == (name == "cc2420")
    one_after_another = result.emulated.estimate(pricing.node(role) + saving)
    assert tuple(result.total.predicted) == pytest.approx(tuple(one_after_another))
    assert abs(result.total.difference) < 0.02
    for term, sides in result.terms.items():
        assert term == "nc" or sides.bench.mean == pytest.approx(sides.predicted.mean, rel=0.02), term


@pytest.mark.parametrize("board", ["virtual", "host"])
def test_a_dry_batch_leaves_the_node_as_it_is(board):
    def packets(dry_first):
        connection.configure("source", Setup("source", n=3, payload_bytes=8))
        connection.load([bytes([number]) * 8 for number in (1, 2, 3)])
        connection.begin(key=5)
        first = connection.run(brisk).packets
        if dry_first:
            assert connection.run(replace(brisk, dry=True)).packets == first[-1:] * 2
        return first + connection.run(brisk).packets

    brisk = Batch([Produce(), SendPacket()] * 2, gap_us=0, quiet_us=0)
    with board_port(board) as port, connect(port, **PATIENT) as connection:
        assert packets(dry_first=True) == packets(dry_first=False)


def gf2_run(folder, gap_s, **traits):
    emulated = emulate_for_board(
        Scenario(profile="nrf52840-ble", scheme="source", field=2, trials=8), "source"
    )
    return tallied_run(folder, emulated, "source", "nrf52840-ble", gap_s=gap_s, traits=Traits(**traits))


@pytest.mark.thorough
def test_brief_coding_beside_the_radio_is_right_with_a_capacitor(tmp_path):
    errors, warnings = gf2_run(tmp_path, None, capacitor_f=20e-6, marker_skew_s=200e-6)
    assert errors == pytest.approx(dict.fromkeys(errors, 0), abs=0.02)
    assert warnings == ()


@pytest.mark.thorough
def test_a_gap_too_short_for_it_is_kept_and_the_term_is_named(tmp_path):
    errors, warnings = gf2_run(tmp_path, 0.002, shunt_ohm=100, refresh_c=0)
    assert abs(errors["E_nc"]) > 0.02
    assert named("--gap 2 ms is too short", warnings) and silent_misses(errors, warnings) == {}


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [1, 17])
def test_any_bench_gives_each_term_within_2_percent_or_names_it(tmp_path, seed):
    assert silent_misses(*run_errors(tmp_path, seed)) == {}


def test_a_trial_that_lost_samples_is_played_again_from_its_start(tmp_path, monkeypatch):
    """The relay misses ACKs, so it begins some trials holding the last one's packets."""

    def run(session, batch, job, run=Session.run, **options):
        if any(isinstance(step, Take) for step in batch.steps) and not batch.dry:
            jobs.append(job)
            if len(jobs) == 3:
                meter._faults.append(Fault("drop", meter.time_s + 0.08, 259, 333))
        return run(session, batch, job, **options)

    jobs = []
    monkeypatch.setattr(Session, "run", run)
    emulated = emulate_for_board(Scenario(profile="nrf52840-ble", trials=3, **SCENARIOS[3]), "relay")
    with bench("nrf52840-ble", traits=BARE) as (rig, meter):
        result = measured_run(emulated, "relay", rig, tmp_path / "run.rjcap")
    assert jobs.count(jobs[2]) == 2
    assert named("run again", result.warnings) and not named("estimated from", result.warnings)
    for term in ("tx", "rx", "ack"):
        assert abs(result.terms[term].difference) < 0.02


def test_a_lossless_transfer_costs_what_is_worked_out_by_hand(tmp_path):
    scenario = {"alpha": 1, "p_sd": 1, "systematic": "source", "burst_generations": 2}
    result = measure_run(tmp_path, "source", scenario=scenario)
    # Ten packets of 69 B, in slots made for 78 B; then one ACK window, and half a start-up.
    above_idle = 10 * (5.754 * (140.9 + 8 * 79) + 3.3 * 250) + 5.614 * (140.9 + 80)
    by_hand_j = JOULES * (above_idle + 0.646 * (10 * (8 * 88 + 150) + 80 + 150) + 0.58 * 854 / 2)
    assert result.total.bench.mean == pytest.approx(by_hand_j, rel=0.01)
    assert (result.total.predicted.mean, result.total.analytic.value) == pytest.approx([by_hand_j] * 2)


def test_serial_traffic_and_host_delays_are_not_billed(tmp_path):
    """The UART draws more than the radio here, and is on for most of the capture."""
    result = measure_run(tmp_path, "relay", method="edges", traits=replace(BARE, uart_a=0.02))
    assert abs(result.total.difference) < 0.02


@pytest.mark.thorough
def test_a_board_unlike_its_profile_shows(tmp_path):
    """It draws 6.4 mA more for the 844.9 µs of a turnaround and a packet of 78 B."""
    (tmp_path / "hungry.yaml").write_text("extends: nrf52840-ble\nradio: {transmit: {0 dBm: 12.8 mA}}")
    terms = measure_run(tmp_path, "relay", tmp_path / "hungry.yaml").terms
    assert terms["tx"].difference == pytest.approx(6.4 * 844.9 / (5.754 * 844.9 + 3.3 * 250), abs=0.02)
    assert abs(terms["rx"].difference) < 0.02
    assert any("250 kbit/s" in warning for warning in measure_run(tmp_path, "source", "cc2420").warnings)


@pytest.mark.thorough
@pytest.mark.parametrize("noticed", [True, False])
def test_a_step_that_lost_samples_is_estimated_and_reported(tmp_path, monkeypatch, noticed):
    real = run_module.open_capture

    def damaged(path):
        capture = real(path)
        samples = samples_of(capture)
        # Past the rests and their beacons, at the start of a packet that is sent.
        sending = np.convolve(samples.current_a * samples.logic > 6.35e-3, np.ones(20), "same") > 12
        at_s = samples.time_s[sending][0]
        return real(copy_with(capture, tmp_path / "damaged.rjcap", losing(at_s, 64, noticed=noticed)))

    monkeypatch.setattr(run_module, "open_capture", damaged)
    result = measure_run(tmp_path, "source", scenario={"trials": 2})
    assert abs(result.terms["tx"].difference) < 0.01
    assert any(warning.startswith("Steps in which samples were lost") for warning in result.warnings)


def test_unplugging_is_an_error(tmp_path):
    with pytest.raises(RunError, match="connection to the meter was lost"):
        measure_run(tmp_path, "source", faults=[Fault("unplug", 0.7)])
