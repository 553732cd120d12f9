"""The charge of each operation at each size, and the floors, from a calibration's capture."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError, RunError
from emulator.lab.captures import Capture
from emulator.lab.instruments.samples import Floats
from emulator.lab.measuring.calibration.means import read_means
from emulator.lab.measuring.calibration.record import Point, Record
from emulator.lab.measuring.recording.batches import Logged
from emulator.lab.measuring.recording.cuts import Cut, Method, cut_all, refuse_lossy
from emulator.lab.measuring.recording.findings import Finding
from emulator.lab.measuring.recording.floors import Floor
from emulator.lab.measuring.recording.trace import Reading, mean_of
from emulator.lab.measuring.recording.trains import Train, bookkeeping_c, pooled, startup_of

_UNMEASURED_CYCLES = 1000
"""A bound on the bookkeeping of a step, for captures that do not show it."""
_UNMEASURED_SHARE = 1.0


class Observed(NamedTuple):
    """One operation at one size."""

    point: Point
    charge_c: Reading
    """Above the floor, and without the firmware's bookkeeping."""
    busy_s: float
    used: int
    discarded: int
    bounds_s: Floats
    """Of the windows in its first batch."""
    finding_c: Finding
    """`charge_c`, with what else it may be off by."""


@dataclass(frozen=True)
class Observations:
    method: Method
    logic_input: int | None
    operations: list[Observed]
    sleep: Finding
    idle: Finding
    wake: Finding | None
    """The whole charge of starting the radio's oscillator."""
    wake_s: float
    bookkeeping_c: dict[str, Reading]
    """By term: what was taken off each operation."""
    floors: dict[bool, Floor]
    """By `standby`. A mean has none."""

    @property
    def sleep_a(self) -> Reading:
        return self.sleep.reading

    @property
    def idle_a(self) -> Reading:
        return self.idle.reading

    @property
    def wake_c(self) -> Reading | None:
        return self.wake.reading if self.wake else None


def observe(capture: Capture, record: Record, method: Method) -> Observations:
    logic_input, floors, wake_c, wake_s = None, {}, None, 0.0
    if method == "mean":
        levels_a, found = read_means(capture, record)
    else:
        batches = [batch for _, batch in record.batches]
        wake_s = _leftover_wake_s(batches) if record.version == 1 else 0
        cutter, cuts = cut_all(capture, batches, method, wake_s)
        method, logic_input, floors = cutter.method, cutter.logic_input, cutter.floors
        levels_a = {standby: floor.current_a for standby, floor in floors.items()}
        found = [
            (*record.batches[place], cut.train or _windows(capture, batches[place], cut, floors))
            for place, cut in cuts.items()
            if not batches[place].is_rest
        ]
        if len(wakes_c := [cut.wake_c for cut in cuts.values() if cut.wake_c is not None]) > 1:
            wake_c = Finding(*mean_of(np.array(wakes_c)))
            wake_c = wake_c.biased("release", _UNMEASURED_SHARE * abs(wake_c.value))

    groups: dict[tuple[Point, bool], list[Train]] = defaultdict(list)
    overheads_c: dict[str, Finding] = {}
    for point, batch, train in found:
        if batch.work == "done":
            groups[point, batch.standby].append(train)
        else:
            overheads_c[point.term] = bookkeeping_c(train, batch, of_code=point.term == "nc")
    trains = {key: pooled(group) for key, group in groups.items()}
    if len(levels_a) < 2 or not trains:
        raise InputError(f"{capture.path}: its notes on the calibration are incomplete. Measure again.")
    if (cold := trains.pop((Point("ack"), False), None)) and (warm := trains.get((Point("ack"), True))):
        wake_c, wake_s = startup_of(cold, warm, levels_a[False], levels_a[True])

    unmeasured_c = Finding(0, 0, {"release": _unmeasured_c(record, trains)})
    operations = []
    for (point, _), train in trains.items():
        charge_c = train.charge_c - overheads_c.get(point.term, unmeasured_c)
        operations.append(Observed(point, charge_c.reading, *train[1:], charge_c))
    taken_c = {term: overhead_c.reading for term, overhead_c in overheads_c.items()}
    return Observations(
        method, logic_input, operations, levels_a[False], levels_a[True], wake_c, wake_s, taken_c, floors
    )


# The rest is for captures of version 1.


def _leftover_wake_s(batches: list[Logged]) -> float:
    """What a batch in standby takes beyond another. Gaps are rounded to ticks, so they are fitted as well."""
    design = np.array([(len(batch.busy_us), 1, batch.standby) for batch in batches], np.float64)
    leftovers_us = np.array([batch.elapsed_us - sum(batch.busy_us) for batch in batches])
    return max(round(float(np.linalg.lstsq(design, leftovers_us, rcond=None)[0][-1])), 0) / 1e6


def _windows(capture: Capture, batch: Logged, cut: Cut, floors: dict[bool, Floor]) -> Train:
    """Steps that follow the beacon at once. The first and the last have other neighbours: left out."""
    if batch.standby not in floors:
        raise InputError(f"{capture.path}: its notes on the calibration are incomplete. Measure again.")
    floor, sound, bounds_s = floors[batch.standby], cut.sound[1:-1], cut.bounds_s[1:-1]
    try:
        refuse_lossy(sound, bounds_s[0])
    except RunError as error:
        raise RunError(f"{capture.path}: {error}") from None
    floor_a, charges_c = floor.current_a, cut.above_c(floor.current_a.value)[1:-1][sound]
    biases_c = Finding(0, 0, {"release": floor.tail_c(batch.gap_s) / len(charges_c)})
    biases_c = biases_c.biased("switching", float(cut.switching_c[1:-1].mean()))
    floor_c = Finding(0, floor_a.stderr, floor_a.biases).times(float(np.diff(bounds_s).mean()))
    busy_s = float(batch.busy_s[batch.inner][1:-1].mean())
    charge_c = Finding(*mean_of(charges_c)) + biases_c - floor_c
    return Train(charge_c, busy_s, len(charges_c), len(sound) - len(charges_c), bounds_s)


def _unmeasured_c(record: Record, trains: dict[tuple[Point, bool], Train]) -> float:
    coded = [train for (point, _), train in trains.items() if point.term == "nc" and train.busy_s]
    if not (coded and record.board.cpu_hz):
        return 0.0
    longest = max(coded, key=lambda train: train.busy_s)
    return _UNMEASURED_CYCLES / record.board.cpu_hz * longest.charge_c.value / longest.busy_s
