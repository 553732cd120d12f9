"""What a measured run's capture says of each trial, and the profile's prices in the same terms."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from statistics import fmean
from typing import NamedTuple

import numpy as np

from emulator.energy.pricing import Pricing
from emulator.errors import RunError
from emulator.lab.board import AwaitAck, Listen, SendPacket, Step
from emulator.lab.board.messages import Role
from emulator.lab.captures import Capture
from emulator.lab.instruments.samples import Floats
from emulator.lab.measuring.recording.batches import REST_GAPS, Logged
from emulator.lab.measuring.recording.cuts import LEAD_GAPS, Cut, Method, cut_all
from emulator.lab.measuring.recording.findings import ERRORS, Cause, Finding
from emulator.lab.measuring.recording.floors import Floor
from emulator.lab.measuring.recording.pacing import gap_doubts, needed_gap_s
from emulator.lab.measuring.recording.session import retry_doubts
from emulator.lab.measuring.recording.trains import bookkeeping_c, pooled, startup_of
from emulator.protocol.counts import Weights, weights

STEP_TERMS = ("tx", "rx", "nc", "ack")
_RADIO_STEPS: dict[type[Step], str] = {SendPacket: "tx", Listen: "rx", AwaitAck: "ack"}
_MOST_ESTIMATED = 0.05
_ESTIMATE_ERROR = 0.2
"""Assumed, for a step that lost samples."""
_ELSEWHERE = "Take it from `relayjoule measure`."


class Performed(NamedTuple):
    """A batch of one trial."""

    trial: int
    kinds: list[type[Step]]


@dataclass
class Jobs:
    """What each of a run's batches was for, by the number of its job."""

    performed: dict[int, Performed] = field(default_factory=dict)
    bookkeeping: dict[int, type[Step]] = field(default_factory=dict)
    startup: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Charges:
    steps_c: Floats
    """Above the floor: a row for each trial, a column for each of STEP_TERMS."""
    floor_a: float
    wake_c: float
    steps: int
    method: Method
    warnings: list[str]


def read_charges(capture: Capture, log: Sequence[Logged], jobs: Jobs, trials: int, method: Method) -> Charges:
    """A step that lost samples is given its own duration at the mean current of the others of its term."""
    cutter, best = cut_all(capture, log, method)
    found = {log[place].job: (log[place], cut) for place, cut in best.items()}
    trains = {job: cut.train for job, (_, cut) in found.items() if cut.train}
    batches, cuts = zip(*(found[job] for job in jobs.performed), strict=True)
    kinds = [kind for part in jobs.performed.values() for kind in part.kinds]
    trial = np.concatenate([[part.trial] * len(part.kinds) for part in jobs.performed.values()])
    term = np.array([STEP_TERMS.index(_RADIO_STEPS.get(kind, "nc")) for kind in kinds])
    sound = np.concatenate([cut.sound for cut in cuts])
    if np.mean(~sound) > _MOST_ESTIMATED or set(term[~sound]) - set(term[sound]):
        raise RunError(
            f"{capture.path}: too many samples were lost, in {np.sum(~sound):,} of {len(sound):,} steps. "
            "Close other programs, check the meter's cable, and run again with more --trials."
        )

    idle, gap_s = cutter.floor(True), batches[0].gap_s
    floor_a = _floor_a(idle, cuts, gap_s)
    overheads_c = {
        kind: bookkeeping_c(trains[job], found[job][0], of_code=False)
        for job, kind in jobs.bookkeeping.items()
    }
    busy_s = np.concatenate([batch.busy_s[batch.inner] for batch in batches])
    windows_s = np.concatenate([np.diff(cut.bounds_s) for cut in cuts])
    switching_c = np.concatenate([cut.switching_c for cut in cuts])
    charge_c = np.concatenate([cut.above_c(floor_a.value) for cut in cuts])
    charge_c -= [overheads_c[kind].value for kind in kinds]
    warnings = [*retry_doubts(log), *gap_doubts(gap_s, needed_gap_s(idle))]
    if not sound.all():
        warnings.append(
            f"Steps in which samples were lost: {np.sum(~sound):,} of {len(sound):,}. Each is estimated from "
            "the others of its kind."
        )
    for number in np.unique(term):
        own = term == number
        like, unlike = own & sound, own & ~sound
        charge_c[unlike] = busy_s[unlike] * charge_c[like].sum() / (busy_s[like].sum() or 1)
        biases_c: dict[Cause, float] = {
            "overlap": own.sum() * idle.tail_c((1 - LEAD_GAPS) * gap_s),
            "switching": switching_c[own].sum(),
            "loss": _ESTIMATE_ERROR * abs(charge_c[unlike].sum()),
        }
        noise_c = idle.window_noise_c(windows_s[own].mean()) * math.sqrt(own.sum())
        total_c = Finding(charge_c[own].sum(), noise_c, biases_c)
        total_c -= replace(floor_a, value=0).times(windows_s[own].sum())
        for kind, count in Counter(compress(kinds, own)).items():
            total_c -= replace(overheads_c[kind], value=0).times(count)
        warnings += total_c.warnings(f"E_{STEP_TERMS[number]}", "Give more --trials.")

    warm, cold = (
        pooled([trains[job] for job in jobs.startup if found[job][0].standby == standby])
        for standby in (True, False)
    )
    wake_c, wake_s = startup_of(cold, warm, cutter.floor(False).current_a, idle.current_a)
    warnings += floor_a.warnings("The idle current", _ELSEWHERE)
    warnings += wake_c.warnings("The start-up", _ELSEWHERE) if wake_s else []
    steps_c = np.zeros((trials, len(STEP_TERMS)))
    np.add.at(steps_c, (trial, term), charge_c)
    return Charges(steps_c, floor_a.value, wake_c.value * bool(wake_s), len(sound), cutter.method, warnings)


def _floor_a(idle: Floor, cuts: Sequence[Cut], gap_s: float) -> Finding:
    """The long rest before the trials gives it best, unless their own short rests show that it has moved."""
    rests_a = [cut.rest_a for cut in cuts if math.isfinite(cut.rest_a)]
    if not rests_a or gap_s < needed_gap_s(idle):
        return idle.current_a
    rest_s = REST_GAPS / 2 * gap_s
    later_a = Finding(fmean(rests_a), idle.window_noise_c(rest_s) / rest_s / math.sqrt(len(rests_a)))
    moved_a = later_a - idle.current_a
    return later_a if abs(moved_a.value) > (ERRORS + 1) * moved_a.stderr else idle.current_a


def prices_as_metered(pricing: Pricing, role: Role) -> dict[str, Weights]:
    """A meter sees a radio operation whole, with its turnaround and the MCU, on top of the idle floor.

    These sum to the node's price without its tail, which the board does not wait for, and with what
    coding beside the radio would save, since the board does one step after another.
    """
    bill, none = pricing.bills[role], weights()
    idle = getattr(pricing.devices, role).idle_w * pricing.timing.seconds
    coding, startup = bill.get("nc", none), bill.get("startup", none)
    radio = (
        pricing.node(role)
        - bill.get("tail", none)
        - idle
        - coding
        - startup
        + pricing.overlaps.get(role, none)
    )
    return {
        "tx": radio * weights(**{f"{role}_sent_coded": 1, f"{role}_sent_uncoded": 1}),
        "rx": radio * weights(relay_listened=1),
        "nc": coding,
        "ack": radio * weights(**{"ack_windows" if role == "source" else "relay_ack_windows": 1}),
        "idle": idle,
        "startup": startup,
    }
