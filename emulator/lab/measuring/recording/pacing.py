"""Measure how fast the current settles, and fit the gaps and rests of all later batches to that."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from emulator.errors import RunError
from emulator.inputs.units import format_si
from emulator.lab.board import Batch, Code, Listen, Refused, Sleep, Step
from emulator.lab.board.messages import Status
from emulator.lab.measuring.recording.batches import (
    DEFAULT_GAP_S,
    REST_GAPS,
    WRAPPING_BYTES,
    Logged,
    Work,
    plain_batch,
    wrapped,
)
from emulator.lab.measuring.recording.cuts import Cutter
from emulator.lab.measuring.recording.floors import Floor
from emulator.lab.measuring.recording.session import Session

LONGEST_GAP_S = 0.2
LONGEST_TRAIN_GAP_S = 0.01
"""Like steps are counted together, so beyond keeping them apart to the eye a gap only costs time."""
STEADY_REPEATS = 100
"""The least in a train whose charge is taken off another's."""
_GAP_SETTLINGS = 1.5
"""A step's window closes a quarter of a gap early."""
_RESTS_S = {False: 2.0, True: 0.5}
"""Asleep, refresh spikes can be 0.1 s apart."""
_NAP_US, _NAPS = 150, 20
_PROBES = 3
_GROWTH = 4


def needed_gap_s(idle: Floor, longest_s: float = LONGEST_GAP_S) -> float:
    """Whole milliseconds in which the current settles between radio operations."""
    return min(max(math.ceil(1e3 * _GAP_SETTLINGS * idle.settle_s - 1e-6) / 1e3, 1e-3), longest_s)


def gap_doubts(gap_s: float, needed_s: float) -> list[str]:
    if gap_s >= needed_s:
        return []
    return [
        f"--gap {format_si(gap_s, 's')} is too short for the current to settle, so each operation runs into "
        f"the next. Leave --gap out, or give {format_si(needed_s, 's')} or more."
    ]


def bookkeeping_only(running: Session, step: Step) -> tuple[Step, Work]:
    """How this board shows what it spends around `step`. Early firmware has only an empty step for that."""
    try:
        running.connection.run(Batch([], quiet_us=0, level_dbm=running.level_dbm, dry=True))
    except Refused as refusal:
        if refusal.status != Status.MALFORMED:
            raise
        return Code(min(running.connection.identity.fields), 0, 0), "empty"
    beacon_bytes = running.connection.identity.max_packet_bytes  # a dry batch would really listen for these
    return Listen(beacon_bytes - 1) if step == Listen(beacon_bytes) else step, "dry"


class Pacer:
    """Making one measures both floors, and the board's waking. A `gap_s` of None is chosen."""

    def __init__(self, running: Session, gap_s: float | None = None) -> None:
        self._running, self._given = running, gap_s is not None
        self._least_gap_s = gap_s or DEFAULT_GAP_S
        self._floors = {standby: self._probe(standby) for standby in (False, True)}
        self.gap_s = gap_s or max(needed_gap_s(self._floors[True]), self._least_gap_s)
        self.train_gap_s = max(min(self.gap_s, LONGEST_TRAIN_GAP_S), self._least_gap_s)
        self.train(Sleep(_NAP_US), _NAPS, standby=False, work="naps")

    def _probe(self, standby: bool) -> Floor:
        running, rest_s, job = self._running, _RESTS_S[standby], self._running.new_job()
        floor = None
        for left in reversed(range(_PROBES)):
            batch = plain_batch([], self._least_gap_s, running.level_dbm, standby=standby)
            logged, samples = running.watch(wrapped(batch, running.connection.identity, rest_s), job)
            cutter = Cutter(running.info, iter(samples), "auto")
            try:
                lost = cutter.cut(logged).lost_samples
            except RunError:
                if not (left or floor):
                    raise
                if not (self._given or running.lost_in(logged)):
                    self._least_gap_s *= _GROWTH  # a beacon must stand clear of the tail before it
                continue
            floor = cutter.floor(standby)
            if floor.settled and not lost:
                break
            rest_s *= 1 if floor.settled else _GROWTH
        assert floor
        return floor

    def train(
        self, step: Step, count: int, *, standby: bool, work: Work = "done", packet_bytes: int = 0
    ) -> None:
        """Run `count` of `step`, in as few batches as fit. A node's steps come in one, however few fit."""
        running, floor = self._running, self._floors[standby]
        board = running.connection.identity
        # Asleep, the meter is in its slowest range. A gap to match would only add to the floor's share.
        gap_s = self.train_gap_s if standby else self._least_gap_s
        form = replace(plain_batch([], gap_s, running.level_dbm, standby=standby), dry=work == "dry")
        rest_s = max(floor.settle_s + floor.ramp_s, REST_GAPS * gap_s)
        many = replace(form, steps=[step] * count)
        room = len(next(many.split(board.max_body_bytes - WRAPPING_BYTES, packet_bytes)).steps)
        batches = 1 if packet_bytes else math.ceil(count / room)
        for number in range(batches):
            steps: Sequence[Step] = [step] * min((count + number) // batches, room)
            batch = wrapped(replace(form, steps=(Sleep(round(rest_s * 1e6)), *steps)), board, rest_s)
            task = partial(self._run, batch, running.new_job(), work, round(floor.ramp_s * 1e6))
            running.keep(task, task())

    def _run(self, batch: Batch, job: int, work: Work, ramp_us: int) -> list[Logged]:
        return [self._running.run(batch, job, work=work, ramp_us=ramp_us)[1]]
