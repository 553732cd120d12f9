"""Seeded benches over the whole range of the effects, each set against the truth.

`python -m tests.measure.benches measure|run FIRST LAST` prints one line for each seed, and a count.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from emulator.lab.measuring.calibration import profile_data, save_profile
from emulator.lab.measuring.runs import emulate_for_board, measured_run
from emulator.scenarios.scenario import Scenario
from firmware_models.bench import Traits, circuit
from tests.measure.rig import HIDDEN, bench, measure, named, silent_misses, term_errors

FAST_METERS = [("ppk2", {})] * 4 + [("joulescope", {}), ("powershield", {})]
SLOW_METERS = [("scpi", {"source_meter": True}), ("ina", {}), ("powershield-text", {})]
_TERM_OF_STEP = {"send": "tx", "listen": "rx", "ack": "ack", "code": "nc", "check": "nc", "copy": "nc"}


def draw(seed, meters):
    """The hidden profile, the meter, the gap, and the options of `bench`."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    kind, options = one_of(*meters)
    traits = Traits(
        marker_wired=one_of(True, False),
        capacitor_f=round(random.uniform(5, 20)) * 1e-6,
        shunt_ohm=one_of(None, None, None, 100),
        inrush=one_of(False, False, True),
        refresh_c=one_of(0, 20e-9, 50e-9, 50e-9, 100e-9),
        marker_skew_s=round(random.uniform(-300, 300)) * 1e-6,
        bookkeeping_cycles=one_of(200, 400, 800),
    )
    gap_s = one_of(None, None, None, None, 0.001, 0.002, 0.003, 0.02)
    return one_of(*HIDDEN), kind, gap_s, {**options, "traits": traits, "seed": seed}


def measure_errors(folder, seed):
    name, kind, gap_s, options = draw(seed, FAST_METERS + SLOW_METERS)
    procedure = {"gap_s": gap_s, "fields": (2,), "repeats": 100 if seed % 2 else 20, "seconds": 2}
    calibration = measure(folder / "c.rjcap", name, kind, procedure, **options)
    save_profile(profile_data(calibration), folder / "my.yaml")
    return term_errors(name, calibration), calibration.warnings


def run_errors(folder, seed):
    name, kind, gap_s, options = draw(seed, FAST_METERS)
    settings = {"scheme": "both", "field": (2, 2, 256)[seed % 3], "n": 6, "payload": 20, "trials": 4}
    emulated = emulate_for_board(Scenario(profile=name, **settings), role := ("source", "relay")[seed % 2])
    return tallied_run(folder, emulated, role, name, kind, gap_s, **options)


def tallied_run(folder, emulated, role, name, kind="ppk2", gap_s=None, **options):
    """The truth is tallied where the board draws it, before the capacitor and the meter."""
    idle_a, batches, perform = HIDDEN[name]["floors_a"][1], [], circuit.Circuit.perform

    def tallying(self, operation):
        if operation.kind == "wake":
            batches.append([])
        elif operation.standby and operation.kind in _TERM_OF_STEP:
            charge_c = sum(lasts_s * (draws_a - idle_a) for lasts_s, draws_a in self._states.of(operation))
            batches[-1].append((_TERM_OF_STEP[operation.kind], charge_c))
        return perform(self, operation)

    circuit.Circuit.perform = tallying
    try:
        with bench(name, kind, **options) as (rig, _):
            result = measured_run(emulated, role, rig, folder / "run.rjcap", gap_s=gap_s)
    finally:
        circuit.Circuit.perform = perform
    true_c = {}
    for term, charge_c in [step for batch in batches for step in batch[1:-1]]:
        true_c.setdefault(term, []).append(charge_c)
    # The windows for the start-up are like the trials' own, and are told from them by their number.
    acks = getattr(emulated.tally.totals, "ack_windows" if role == "source" else "relay_ack_windows")
    true_c["ack"] = true_c["ack"][: round(acks)]
    errors = {
        f"E_{term}": result.trials_j[term].sum() / (3 * sum(each)) - 1
        for term, each in true_c.items()
        if each
    }
    errors["idle current"] = result.terms["idle"].bench.mean / result.terms["idle"].predicted.mean - 1
    errors["start-up"] = result.terms["startup"].difference
    return errors, result.warnings


def main(what, first, last):
    terms = warned = off = missed = 0
    for seed in range(int(first), int(last) + 1):
        with tempfile.TemporaryDirectory() as folder:
            errors, warnings = {"measure": measure_errors, "run": run_errors}[what](Path(folder), seed)
        name, kind, gap_s, _ = draw(seed, FAST_METERS + SLOW_METERS * (what == "measure"))
        cells = (f"{label} {100 * e:+.1f}{'!' * named(label, warnings)}" for label, e in errors.items())
        misses = silent_misses(errors, warnings)
        print(seed, name, kind, gap_s or "auto", *cells, *["MISSED"] * bool(misses), sep=" | ", flush=True)
        terms, missed = terms + len(errors), missed + len(misses)
        warned += sum(named(label, warnings) for label in errors)
        off += sum(abs(error) > 0.02 for error in errors.values())
    print(
        f"{terms} terms: {warned} warned of (!), {off} off by over 2 %, {missed} of those without a warning"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
