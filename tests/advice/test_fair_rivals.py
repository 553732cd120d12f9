"""The winner is set against the best of each other kind, and only what is allowed can win."""

import pytest
import yaml

from emulator import Deployment, Question, Scenario, advise, run
from emulator.energy.library import load_profile

NARROW = {"scheme": ["selective-repeat", "source"], "n": [4, 8], "field": 256, "schedule": "rounds"}
SITE = {
    "nodes": {"a": {"role": "source", "traffic": "1 s"}, "r": {"role": "relay"}, "hub": {"role": "sink"}},
    "links": {"a -> hub": 0.1, "a -> r": 0.95, "r -> hub": 0.95},
    "scheme": "selective-repeat",
    "n": 8,
}


def test_a_field_that_the_profile_cannot_price_does_not_hide_the_best_coded(tmp_path):
    profile = load_profile("nrf52840-ble").model_dump(mode="json", exclude_none=True)
    profile["coding"] = {key: cost for key, cost in profile["coding"].items() if str(key) == "256"}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(profile))
    scenario = Scenario(profile=tmp_path / "own.yaml")
    question = Question(scheme="source", schedule="rounds", route="direct", frame=80, margin=0)
    free, told = (advise(scenario, each).best_coded for each in (question, question.replace(field=256)))
    assert free.scenario == told.scenario


@pytest.mark.thorough
def test_the_best_without_a_relay_is_shown_however_far_behind():
    advice = advise(Scenario(p_sd=0.1), Question(**NARROW, burst=512))
    direct = advice.best_without_relay
    assert advice.winner.uses_relay and not direct.uses_relay
    assert 1.5 * advice.winner.value.mean < direct.value.mean < advice.baseline.value.mean / 2
    again = run(direct.scenario.replace(trials=2000, seed=7), check=False).energy_per_bit_j
    assert again.mean == pytest.approx(direct.value.mean, abs=4 * (again.stderr + direct.value.stderr))


@pytest.mark.thorough
def test_a_deployment_shows_its_best_without_a_relay():
    advice = advise(Deployment(**SITE), Question(**NARROW))
    assert advice.winner.uses_relay and advice.best_without_relay.value.mean < advice.baseline.value.mean / 2


def test_a_deployment_is_not_kept_as_written_if_that_is_ruled_out():
    advice = advise(Deployment(**SITE), Question(scheme="selective-repeat", n=8, route="direct"))
    assert advice.given.value.mean < advice.winner.value.mean
    assert not advice.winner.uses_relay and not advice.given.within_limits


@pytest.mark.parametrize("dead", ["p_sr", "p_rd"])
def test_a_relay_that_is_cut_off_is_never_advised(dead):
    fading = {"model": "gilbert-elliott", "delivery": 0.5, "mean_burst": "100 ms"}
    question = Question(
        scheme="source", n=4, field=256, backoff=0, burst=256, alpha=[0.05, 1], listen_every=4
    )
    advice = advise(Scenario(link_sd=fading, **{dead: 0}), question)
    assert not any(each.uses_relay for each in advice.finalists)
