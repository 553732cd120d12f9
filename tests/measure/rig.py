"""Hidden boards whose terms are worked out by hand, and helpers that put them on the bench."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from emulator.energy.library import load_profile
from emulator.lab.captures.store import CaptureWriter
from emulator.lab.instruments import MeterSettings
from emulator.lab.instruments.samples import even_times_s
from emulator.lab.measuring.calibration import Point, Procedure, calibrate
from emulator.lab.measuring.calibration.result import term_label
from emulator.lab.measuring.recording.session import Rig
from firmware_models.bench import Traits, virtual_bench
from tests.instruments.bench import samples_of

_M4_CYCLES = {
    int(field): [
        getattr(cycles, part).si for part in ("per_packet", "per_row", "per_byte", "per_output_byte")
    ]
    for field, cycles in load_profile("nrf52840-ble").coding.items()
}
# From the figures in the profiles' files, with none of the product's pricing. A radio term is the charge
# above idle, in mA × µs: of the turnaround, the framing's airtime and the processor's work, and each byte's.
HIDDEN = {
    "nrf52840-ble": {
        "tx": ((6.40 - 0.646) * (140.9 + 80) + 3.3 * 250, (6.40 - 0.646) * 8),
        "rx": ((6.26 - 0.646) * (140.9 + 80) + 3.3 * 250, (6.26 - 0.646) * 8),
        "ack": ((6.26 - 0.646) * (140.9 + 80),),
        "nc": {field: np.multiply(cycles, 3.3 / 64) for field, cycles in _M4_CYCLES.items()},
        "floors_a": (3.16e-6, 646e-6),
        "startup": 0.58 * 854,
    },
    "cc2420": {
        "tx": ((17.4 + 1.8 - 0.426) * (192 + 17 * 32) + 1.8 * 1733, (17.4 + 1.8 - 0.426) * 32),
        "rx": ((18.8 + 1.8 - 0.426) * (192 + 17 * 32) + 1.8 * 1733, (18.8 + 1.8 - 0.426) * 32),
        "ack": ((18.8 + 1.8 - 0.426) * (192 + 11 * 32),),
        "nc": {field: (0, 0, cycles * 1.8 / 3.9, 0) for field, cycles in {2: 3, 16: 24, 256: 20}.items()},
        "floors_a": (6.1e-6, 426e-6),
        "startup": 0.64 * 1600,
    },
    "nrf24l01p": {
        "tx": ((8.0 - 0.026) * 130 + (11.3 - 0.026) * 36.5 + 3.2 * 100, (11.3 - 0.026) * 4),
        "rx": ((8.9 - 0.026) * 130 + (13.5 - 0.026) * 36.5 + 3.2 * 100, (13.5 - 0.026) * 4),
        "ack": ((8.9 - 0.026) * 130 + (13.5 - 0.026) * 36.5,),
        "nc": {field: np.multiply(cycles, 3.2 / 64) for field, cycles in _M4_CYCLES.items()},
        "floors_a": (0.9e-6, 26e-6),
        "startup": 0.4 * 1500,
    },
}
BARE = Traits(capacitor_f=0, refresh_c=0)
"""It needs no long rests, and so is quick, for tests of something other than accuracy."""
JOULES = 3.0 * 1e-9
"""Of 1 mA for 1 µs, at 3 V."""


def true_parts_j(name, term, field=0):
    parts = HIDDEN[name][term]
    return JOULES * np.array(parts[field] if field else parts)


def true_j(name, point):
    fixed, *slopes = true_parts_j(name, point.term, point.field)
    if point.term == "nc":
        return fixed + point.rows * (slopes[0] + slopes[1] * point.size_bytes) + slopes[2] * point.size_bytes
    return fixed + sum(slopes) * point.size_bytes


def errors(name, calibration):
    """The relative error of each fitted term at each size that was tried, and at one that was not."""
    points = [each.point for each in calibration.observations.operations]
    points += [Point(term, 20, 10 * bool(field), field) for term, field in calibration.terms_j]
    return {p: calibration.terms_j[p.term, p.field].at(p).value / true_j(name, p) - 1 for p in points}


def worst_error(name, calibration):
    return max(map(abs, errors(name, calibration).values()))


def term_errors(name, calibration):
    """The worst relative error of each term, floor and the start-up, by the name that a warning gives it."""
    seen, worst = calibration.observations, {}
    for point, error in errors(name, calibration).items():
        label = term_label(point.term, point.field)
        worst[label] = max(worst.get(label, 0), error, key=abs)
    sleep_a, idle_a = HIDDEN[name]["floors_a"]
    wake_c = seen.wake_c.value if seen.wake_c else 0
    return worst | {
        "sleep current": seen.sleep_a.value / sleep_a - 1,
        "idle current": seen.idle_a.value / idle_a - 1,
        "start-up": wake_c / (1e-9 * HIDDEN[name]["startup"]) - 1,
    }


def named(label, warnings):
    return any(label in warning for warning in warnings)


def silent_misses(errors_by_label, warnings):
    """What is off by over 2 %, with no warning that names it."""
    return {
        label: error
        for label, error in errors_by_label.items()
        if abs(error) > 0.02 and not named(label, warnings)
    }


@contextmanager
def bench(name, kind="ppk2", settings=None, **options):
    """Yield a rig, and its virtual meter."""
    with virtual_bench(load_profile(name), kind, **options) as ports:
        yield Rig(ports.meter, ports.board, MeterSettings(volts=3.0, **(settings or {}))), ports.virtual_meter


def measure(path, name, kind="ppk2", procedure=None, **options):
    with bench(name, kind, **options) as (rig, _):
        return calibrate(rig, path, Procedure(**{"repeats": 12, "fields": (256,), **(procedure or {})}))


def copy_with(capture, path, change):
    """Save `capture` with `change(samples)` in place of its samples, as if the meter had sent those."""
    samples = change(samples_of(capture))
    writer = CaptureWriter(path, capture.info)
    writer.write(replace(samples, time_s=even_times_s(0, len(samples), capture.info.rate_hz)))
    writer.add_notes(capture.notes)
    writer.close([])
    return path


def losing(start_s, count, *, noticed):
    def change(samples):
        index = np.arange(len(samples)) - samples.time_s.searchsorted(start_s)
        gone = (index >= 0) & (index < count)
        if not noticed:
            return samples[~gone]
        return replace(
            samples, current_a=np.where(gone, np.nan, samples.current_a), logic=samples.logic * ~gone
        )

    return change
