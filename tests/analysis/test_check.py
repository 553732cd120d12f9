"""`check` passes a sound emulator, and catches faults planted in it."""

import json
import re
import shlex
from dataclasses import replace

import pytest

from emulator.coding.fields import POLYNOMIALS, get_field
from emulator.coding.streams import Stream
from emulator.energy.device import Device
from emulator.energy.pricing import Pricing
from emulator.engines.compiled import engine as compiled
from emulator.protocol.counts import weights
from emulator.protocol.nodes import Relay
from emulator.runs.timeline.ledger import Ledger
from emulator.studies.check.coder import fields_unlike_galois
from emulator.studies.check.grid import grid
from emulator.studies.check.run import check


def cases(**wanted):
    wanted = {"scheme": "source", "n": 4, "field": 256, "p_sd": 0.25, **wanted}
    found = [case for case in grid() if wanted.items() <= dict(case.scenario).items()]
    assert found
    return found


def faults(outcome):
    """What the chains or the formulas object to, leaving aside the comparison of the two engines."""
    return {each.what for result in outcome.failures for each in outcome.disagreements(result)}


@pytest.mark.thorough
def test_the_whole_grid_agrees(cli):
    done = cli("check", "--trials", 2000, "--profile", "unit", "--profile", "nrf24l01p", "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["verdict"], result["false_alarm"]) == (0, "agrees", 1e-3)
    assert len(result["cases"]) == len(list(grid())) and result["formulas"] > 1000
    assert result["invariants"] > 1000
    scores = [
        case["slots"]["score"] for case in result["cases"] if case["slots"]["analytic"]["kind"] == "exact"
    ]
    assert 0.6 < sum(score**2 for score in scores) / len(scores) < 1.4  # neither blind nor jumpy


def test_the_node_engine_agrees_for_every_profile():
    outcome = check(cases(memory=1), engine="nodes")
    assert outcome.verdict == "agrees" and {"unit", "cc2420", "bg96"} <= set(outcome.profiles)


def keep_what_is_sent(monkeypatch):
    transmit = Relay.transmit

    def faulty(self):
        head = list(self._queue)[:1]
        frame = transmit(self)
        self._queue.extend(head)
        return frame

    monkeypatch.setattr(Relay, "transmit", faulty)


def hold_one_more(monkeypatch):
    begin = Relay.begin
    monkeypatch.setattr(
        Relay,
        "begin",
        lambda self, setup, random: begin(self, replace(setup, memory=setup.memory + 1), random),
    )


def favour_zero_bits(monkeypatch):
    bits = Stream.bits

    def faulty(self, *size):
        return bytes(one & other for one, other in zip(bits(self, *size), bits(self, *size), strict=True))

    monkeypatch.setattr(Stream, "bits", faulty)


@pytest.mark.parametrize(
    ("plant", "where", "seen_in"),
    [
        (keep_what_is_sent, {"memory": 3, "alpha": 0.4}, "slots"),
        (hold_one_more, {"memory": 1, "alpha": 0.4}, "relay_dropped"),
        (favour_zero_bits, {"memory": 3, "field": 2, "alpha": 0.85}, "sink_non_innovative"),
    ],
)
def test_a_fault_in_the_nodes_is_caught_by_the_chains_and_by_the_other_engine(
    monkeypatch, plant, where, seen_in
):
    plant(monkeypatch)
    assert seen_in in faults(check(cases(**where), profiles=["unit"], engine="nodes", trials=600))
    assert all(
        result.unlike_counts for result in check(cases(**where), profiles=["unit"], trials=200).results
    )


def test_a_coder_that_multiplies_wrongly_is_caught(monkeypatch, cli):
    monkeypatch.setattr("emulator.studies.check.run.fields_unlike_galois", fields_unlike_galois.__wrapped__)
    monkeypatch.setattr("emulator.studies.check.grid.grid", lambda: cases(memory=1)[:1])
    get_field(16)
    monkeypatch.setitem(POLYNOMIALS, 16, 0x19)  # galois now has another field than the tables
    outcome = cli("check", "--profile", "unit", "--trials", 200)
    assert outcome.exit_code == 1
    assert "DISAGREES with galois in GF(16)\n" in outcome.stdout


def miscount_memory(monkeypatch, memory_for):
    """In the tables of the compiled engine."""
    tabulate = compiled.tabulate

    def faulty(network):
        setups = [replace(flow.setup, memory=memory_for(flow.setup.memory)) for flow in network.flows]
        flows = tuple(flow._replace(setup=setup) for flow, setup in zip(network.flows, setups, strict=True))
        return tabulate(replace(network, flows=flows))

    monkeypatch.setattr(compiled, "tabulate", faulty)


def test_a_longer_queue_in_the_compiled_engine_is_caught(monkeypatch):
    miscount_memory(monkeypatch, lambda memory: memory + 1)
    assert {"slots", "energy_j (cc2420, device)"} <= faults(check(cases(memory=1), profiles=["cc2420"]))


@pytest.mark.parametrize("accounting", ["paper", "device"])
def test_coding_charged_to_the_wrong_node_is_caught(monkeypatch, accounting):
    bill = Pricing._bill

    def faulty(self, role):
        bills = {node: bill(self, node) for node in ("source", "relay", "sink")}
        if self.accounting == accounting:
            bills["relay"]["nc"] = bills["source"].pop("nc")
        return bills[role]

    monkeypatch.setattr(Pricing, "_bill", faulty)
    found = faults(check(cases(memory=1), profiles=["unit"], trials=200))
    parts = ("nc ", "") if accounting == "paper" else ("nc ",)
    assert found == {
        f"{role} {part}energy_j by formula (unit, {accounting})"
        for role in ("source", "relay")
        for part in parts
    }


POLLING = {
    "scheme": "selective-repeat",
    "n": 8,
    "p_sd": 0.4,
    "route": "hop",
    "feedback": "real",
    "p_ack": None,
}


@pytest.mark.parametrize(
    ("role", "term", "count", "profile", "accounting"),
    [
        ("source", "turnaround", "source_polls", "nrf24l01p", "device"),
        ("relay", "mcu", "relay_listened", "cc2420", "device"),
        ("relay", "idle", "other_windows", "cc2650", "device"),
        ("sink", "startup", "transfers", "nrf52840-ble", "device"),
        ("source", "tail", "transfers", "nrf9160", "device"),
        ("relay", "ack", "relay_acks_sent", "lte-relay", "device"),
        ("sink", "ack", "sink_poll_windows", "ban-802156", "device"),
        ("relay", "ack", "relay_polls", "unit", "paper"),
    ],
)
def test_one_price_that_is_1_percent_off_is_caught(monkeypatch, role, term, count, profile, accounting):
    add_between = Pricing._add_between

    def faulty(self, between_j):
        add_between(self, between_j)
        if self.accounting == accounting and term in self.bills[role]:
            self.bills[role][term] = self.bills[role][term] * (1 + weights(**{count: 0.01}))

    monkeypatch.setattr(Pricing, "_add_between", faulty)
    found = faults(check(cases(**POLLING), profiles=[profile], trials=200))
    assert {what for what in found if "formula" in what} == {
        f"{role} {term} energy_j by formula ({profile}, {accounting})"
    }


def test_a_fault_in_reading_a_profile_is_caught(monkeypatch):
    monkeypatch.setattr(Device, "ack_bytes", 0.0)
    found = faults(check(cases(memory=1), profiles=["cc2420"], trials=200))
    assert "source ack energy_j by formula (cc2420, device)" in found


def test_an_mcu_paid_for_twice_is_caught_and_shown(cli, monkeypatch):
    monkeypatch.setattr(Pricing, "_awake_to_code_j", lambda *_: weights())
    chosen = cases(n=16, alpha=1, p_sd=0.5)
    monkeypatch.setattr("emulator.studies.check.grid.grid", lambda: chosen)
    done = cli("check", "--profile", "cc2420", "--trials", 200)
    assert done.exit_code == 1
    assert re.search(r"source MCU time_s \(cc2420, device\): 28\d\.\d+ ms where .* 22\d\.\d+ ms", done.stdout)


def test_a_tail_that_outlasts_the_pause_is_caught_with_traffic_and_in_a_deployment(monkeypatch):
    monkeypatch.setattr(Ledger, "_fitted", lambda self, between_s: between_s * 0 + [11, 0, 1.32])
    found = faults(check(cases(memory=1), profiles=["nrf9160"], trials=200))
    assert {re.sub(r" [\d.]+ s\)", ")", what) for what in found} >= {
        "source radio time_s (nrf9160, device, traffic)",
        "source power_w (nrf9160, device, traffic)",
        "sink-2 radio time_s (nrf9160, device, in a star with traffic)",
    }


def test_a_disagreement_exits_1_with_a_command_that_repeats_it(cli, monkeypatch):
    miscount_memory(monkeypatch, lambda memory: 1)
    chosen = [case for case in grid() if case.scenario.link_sr and case.scenario.scheme == "source"]
    monkeypatch.setattr("emulator.studies.check.grid.grid", lambda: chosen)
    done = cli("check", "--profile", "unit")
    assert done.exit_code == 1 and "1 of 1 cases disagree" in done.stdout
    command = next(line for line in done.stdout.splitlines() if line.startswith("relayjoule run"))
    assert "Verdict   disagrees" in cli(*shlex.split(command)[1:]).stdout
    assert json.loads(cli("check", "--profile", "unit", "--json").stdout)["cases"][0]["disagreements"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--trials 10", "--trials: 10 is out of range"),
        ("--false-alarm nan", "--false-alarm: nan is out of range"),
        ("--profile cc2402", "Did you mean cc2420"),
    ],
)
def test_bad_flags_exit_2(cli, flags, words):
    done = cli("check", *flags.split())
    assert done.exit_code == 2 and words in done.stderr
