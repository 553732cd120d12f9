"""Files as each format version stored them. Add a folder for a new version, and never edit an old one."""

import csv
import json
from pathlib import Path

import pytest
import yaml

from emulator import (
    Scenario,
    load_deployment,
    load_profile,
    load_scenario,
    load_sweep,
    run,
    run_deployment,
    run_sweep,
)
from emulator.energy.terms import four_terms
from emulator.protocol.setup import Feedback

V1 = Path(__file__).parent / "v1"
RELEASE_0_2 = V1.with_name("v1-release-0.2")
"""Format version 1, with the keys that release 0.2 added."""
RELEASE_0_3, RELEASE_0_4 = V1.with_name("v1-release-0.3"), V1.with_name("v1-release-0.4")


def test_a_version_1_scenario_and_profile_keep_their_meaning():
    scenario = load_scenario(V1 / "scenario.yaml")
    stored = yaml.safe_load((V1 / "scenario.yaml").read_text())
    assert stored.keys() <= scenario.model_dump(by_alias=True, exclude_unset=True).keys()
    plan = run(scenario).plan
    terms_j = {term.label: term.value for term in four_terms(plan.pricing.devices.source, plan.setup)}
    # A packet has 4 + 3 + 40 B; coding takes 100 + 6 × (50 + 10 × 40) cycles.
    by_hand = {
        "E_tx": 20e-3 * 57 * 8e-6,
        "E_rx": 4e-6 + 47 * 200e-9,
        "E_nc": 9e-3 * 2800 / 16e6,
        "E_ack": 3e-6,
    }
    assert terms_j == pytest.approx(by_hand)
    assert len(load_profile(V1 / "profile.yaml").figures()) == 31


def test_a_version_1_deployment_runs():
    nodes = run_deployment(load_deployment(V1 / "deployment.yaml")).nodes
    assert {name: node.battery_j for name, node in nodes.items()} == pytest.approx(
        {"sensor-1": 1080, "sensor-2": 1080, "relay": 3600, "hub": None}
    )


@pytest.mark.parametrize("folder", [V1, RELEASE_0_3], ids=lambda folder: folder.name)
def test_a_version_1_sweep_gives_the_columns_and_figures_of_its_table(folder):
    result = run_sweep(load_sweep(folder / "sweep.yaml"))
    with (folder / "sweep.csv").open(encoding="utf-8", newline="") as stream:
        stored = list(csv.DictReader(stream))
    assert set(stored[0]) <= set(result.columns)
    for old, new in zip(stored, result.rows, strict=True):
        assert old["status"] == new["status"]
        assert old["status"] == "impossible" or float(old["energy_j"]) == pytest.approx(new["energy_j"])


def test_a_scenario_of_release_0_2_keeps_its_meaning():
    result = run(load_scenario(RELEASE_0_2 / "scenario.yaml"))
    setup, network = result.plan.setup, result.plan.job.network
    assert (setup.scheme, setup.schedule, setup.route, setup.margin) == ("both", "rounds", "hop", 1)
    assert setup.feedback == Feedback(real=True, backwards=True, repeats=2, backoff_slots=16)
    assert network.deliveries(network.flows[0]) == [(0, 0), (0.8, 0.9), (0.7, 0.6)]
    assert result.traffic.period_s == 2 * 8 * 32 * 8 / 1024


def test_a_deployment_of_release_0_2_keeps_its_meaning():
    result = run_deployment(load_deployment(RELEASE_0_2 / "deployment.yaml"))
    assert {name: (flow.period_s, flow.route, flow.relays) for name, flow in result.flows.items()} == {
        "far": (2, "hop", ["near"]),
        "near": (3 * 4 * 64 * 8 / 512, "direct", []),
        "side": (1, "overhear", ["near"]),
    }
    network = result.layout.site.network
    far, near, side = (flow.setup for flow in network.flows)
    assert (far.scheme, far.in_rounds, far.margin, far.feedback.backoff_slots) == ("both", True, 0.5, 8)
    assert (near.scheme, near.feedback.repeats, side.scheme) == ("selective-repeat", 2, "arq")
    assert network.deliveries(network.flows[2]) == [(0.3, 0.3), (0.8, 0.8), (0.7, 0.95)]


@pytest.mark.parametrize(
    ("name", "released_j"),
    [("radio-links", 853.2128e-6), ("ble", 1.477520e-3), ("lora", 0.1981492), ("logged", 1.862903e-3)],
)
def test_a_scenario_of_release_0_3_gives_what_it_gave(name, released_j):
    assert run(load_scenario(RELEASE_0_3 / f"{name}.yaml")).energy_j.mean == pytest.approx(released_j)


def test_a_deployment_of_release_0_3_gives_what_it_gave():
    nodes = run_deployment(load_deployment(RELEASE_0_3 / "deployment.yaml")).to_dict()["nodes"]
    lives_s = [nodes[name]["battery_life_s"]["mean"] for name in ("sensor", "relay")]
    assert lives_s == pytest.approx([21_581_485, 102_827_487])


def test_measurements_of_release_0_3_are_predicted_as_they_were(cli):
    (row,) = json.loads(cli("validate", RELEASE_0_3 / "measurements.yaml", "--json").stdout)["rows"]
    assert (row["measured"], row["predicted"]) == pytest.approx((40e-6, 68.7872e-6))


@pytest.mark.parametrize(
    ("field", "by_hand_j"),
    [
        (256, 9e-3 * (100 + 20 * 40 + 6 * (50 + 10 * 40)) / 16e6),
        (2, (40 + 0.5 * 40 + 6 * (7 + 0.2 * 40)) * 1e-9),
    ],
)
def test_a_profile_of_release_0_4_keeps_its_meaning(field, by_hand_j):
    plan = run(
        Scenario(profile=str(RELEASE_0_4 / "profile.yaml"), n=6, payload=40, field=field, trials=2)
    ).plan
    terms_j = {term.label: term.value for term in four_terms(plan.pricing.devices.source, plan.setup)}
    assert terms_j["E_nc"] == pytest.approx(by_hand_j)
