"""Run a scenario's trials with a board as one node, while a meter records."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from emulator.energy.device import Device
from emulator.engines.job import Job
from emulator.engines.objects.trials import NodeEngine
from emulator.errors import InputError, SettingError
from emulator.inputs.units import format_si
from emulator.lab.board import AwaitAck, Batch, Identity, Report, Step
from emulator.lab.board.messages import Node, Role
from emulator.lab.captures import open_capture
from emulator.lab.instruments import open_meter
from emulator.lab.measuring.recording.batches import WRAPPING_BYTES, Logged, plain_batch, wrapped
from emulator.lab.measuring.recording.cuts import Method, refuse_method
from emulator.lab.measuring.recording.pacing import STEADY_REPEATS, Pacer, bookkeeping_only
from emulator.lab.measuring.recording.session import Rig, Session, meter_doubts, session, supply_doubts
from emulator.lab.measuring.runs.bill import STEP_TERMS, Jobs, Performed, read_charges
from emulator.lab.measuring.runs.board_node import BoardNode
from emulator.lab.measuring.runs.result import MeasuredRun
from emulator.progress import Progress
from emulator.protocol.counts import Counts, weigh
from emulator.runs.analyze import Analysis, NoModel, analyze_plan
from emulator.runs.result import Result
from emulator.runs.run import run
from emulator.scenarios.scenario import Scenario

DEFAULT_TRIALS = 20
MOST_TRIALS = 10_000
MOST_SLOTS = 500_000
"""About an hour at the bench, and 2 GB of capture, with gaps of 2 ms."""
_STARTUP_REPEATS = 200


def emulate_for_board(scenario: Scenario, role: Role) -> Result:
    """The trials that a board is to repeat. What cannot be measured is refused here, before power is on."""
    if scenario.precision:
        raise SettingError("precision", "a board runs a set number of trials. Give trials instead.")
    if scenario.in_rounds:
        key = "schedule" if scenario.schedule == "rounds" else "scheme"
        raise SettingError(
            key, "the firmware has only the paper's schemes and schedules. Choose one of those."
        )
    if scenario.feedback == "real":
        raise SettingError("feedback", "a board sends no replies of its own. Write ideal.")
    for key, bare in (("link_layer", "none"), ("waiting", "free")):
        if getattr(scenario, key) not in (None, bare):
            raise SettingError(key, "the board sends bare frames when it is told to. Leave this out.")
    if scenario.traffic:
        raise SettingError("traffic", "a board runs its trials one after another. Leave this out.")
    if (trials := scenario.trials or DEFAULT_TRIALS) > MOST_TRIALS:
        raise SettingError("trials", f"a board runs up to {MOST_TRIALS:,}. Try {DEFAULT_TRIALS}.")
    emulated = run(scenario.replace(trials=trials), jobs=1)
    if emulated.pricing.accounting == "paper":
        raise SettingError(
            "accounting" if scenario.accounting else "profile",
            "the paper's accounting charges for work that no board does. Use a device's profile and the "
            "device accounting.",
        )
    if role == "relay" and not emulated.plan.setup.relay_on:
        raise SettingError("alpha", "it comes to 1, which switches the relay off. Use --role source.")
    if emulated.plan.job.in_a_row > 1:
        raise SettingError(
            "burst_generations", "a board runs independent trials, and these links have memory. Write 1."
        )
    if emulated.unfinished_trials:
        raise SettingError("max_slots", "trials reach this limit before they end. Raise it.")
    if (slots := emulated.tally.totals.slots) > MOST_SLOTS:
        raise SettingError(
            "trials", f"they take {slots:,.0f} slots, and a board runs up to {MOST_SLOTS:,}. Ask for fewer."
        )
    return emulated


def measured_run(
    emulated: Result,
    role: Role,
    rig: Rig,
    path: Path,
    *,
    method: Method = "auto",
    gap_s: float | None = None,
    progress: Progress | None = None,
) -> MeasuredRun:
    """Have the board repeat `role`'s part in the trials of `emulate_for_board`. It is recorded at `path`.

    Without `gap_s`, the gap is as long as the current is found to need.
    """
    plan, trials = emulated.plan, emulated.trials
    device: Device = getattr(plan.pricing.devices, role)
    durations_s = np.zeros(trials)
    if method == "mean":
        raise InputError("--cut mean: a transfer is no steady load. Choose marker or edges.")
    NodeEngine(plan.job).trial(0)  # a first use compiles the coder, which must not hold up the meter
    with open_meter(rig.meter, rig.settings) as meter:
        refuse_method(meter.info, method, " Or make a profile with `relayjoule measure`, and run with that.")
        marker = method != "edges" and meter.info.logic_inputs > 0
        with session(meter, rig.board, path, marker=marker) as running:
            board = running.connection.identity
            if device.output_dbm is not None:
                running.level_dbm = round(device.output_dbm)
            bench = _Bench(running, plan.job, role, gap_s)
            for number in range(trials):
                durations_s[number] = weigh(plan.pricing.timing.seconds, bench.trial(number))
                if progress:
                    progress(number + 1, trials)
            bench.finish()

    capture, volts = open_capture(path), rig.settings.volts
    assert volts
    charges = read_charges(capture, running.log, bench.jobs, trials, method)
    trials_j = {
        **dict(zip(STEP_TERMS, volts * charges.steps_c.T, strict=True)),
        # The bench's gaps and wake-ups are not the protocol's: it idles through its slots, and wakes once.
        "idle": volts * charges.floor_a * durations_s,
        "startup": np.full(trials, volts * charges.wake_c / (plan.scenario.burst_generations or 1)),
    }
    warnings = [*emulated.warnings, *capture.warnings, *meter_doubts(capture.info)]
    warnings += _mismatches(device, board, volts)
    warnings += charges.warnings
    return MeasuredRun(
        role,
        emulated,
        *_analysis(emulated),
        trials_j,
        capture.info,
        board,
        capture.date,
        charges.method,
        charges.steps,
        tuple(warnings),
    )


class _Bench:
    """Runs the trials on the board, and the batches that show what is not theirs."""

    def __init__(self, running: Session, job: Job, role: Role, gap_s: float | None) -> None:
        self.jobs = Jobs()
        self._running, self._node = running, BoardNode(running.connection, job, role)
        self._packet_bytes = Node(role, job.setup).packet_bytes
        self._examples: dict[type[Step], Step] = {}
        # What the board cannot do is refused before the long rests.
        running.connection.configure(role, job.setup)
        self._pacer = Pacer(running)
        self._form = plain_batch([], gap_s or self._pacer.gap_s, running.level_dbm, standby=True)

    def trial(self, number: int) -> Counts:
        running, start = self._running, len(self._running.log)
        perform = partial(self._perform, number, running.jobs)
        counts, again = self._node.trial(number, perform), self._node.encore()

        def task() -> list[Logged]:
            start = len(running.log)
            again(perform)
            return running.log[start:]

        running.keep(task, running.log[start:])
        return counts

    def _perform(self, trial: int, first_job: int, work: Batch) -> list[Report]:
        running, board, reports = self._running, self._running.connection.identity, []
        room_bytes = board.max_body_bytes - WRAPPING_BYTES
        parts = replace(self._form, steps=work.steps).split(room_bytes, self._packet_bytes)
        for job, part in enumerate(parts, first_job):
            running.jobs = max(running.jobs, job + 1)
            reports.append(running.run(wrapped(part, board), job)[0])
            self.jobs.performed[job] = Performed(trial, [type(step) for step in part.steps])
        self._examples |= {type(step): step for step in work.steps}
        return reports

    def finish(self) -> None:
        running, pacer = self._running, self._pacer
        for kind, example in self._examples.items():
            step, work = bookkeeping_only(running, example)
            self.jobs.bookkeeping[running.jobs] = kind
            pacer.train(step, STEADY_REPEATS, standby=False, work=work, packet_bytes=self._packet_bytes)
        first_job = running.jobs
        for standby in (True, False):
            pacer.train(AwaitAck(), _STARTUP_REPEATS, standby=standby)
        self.jobs.startup += range(first_job, running.jobs)
        running.redo_lost()


def _analysis(emulated: Result) -> tuple[Analysis | None, str | None]:
    try:
        return emulated.analytic or analyze_plan(emulated.plan), None
    except NoModel as refusal:
        return None, refusal.reason


def _mismatches(device: Device, board: Identity, volts: float) -> list[str]:
    profile, radio = device.profile, device.profile.radio
    warnings = supply_doubts(profile, volts)
    if radio and (round(radio.bit_rate.si), round(radio.framing.si)) != (
        board.bit_rate_bps,
        board.overhead_bits,
    ):
        warnings.append(
            f"The board sends at {format_si(board.bit_rate_bps, 'bit/s')} with {board.overhead_bits} bits of "
            f"framing, unlike the profile {profile.name}. Make its own profile with `relayjoule measure`."
        )
    if radio and radio.tail:
        warnings.append(f"The board does not wait out the tail of {profile.name}, so no column includes it.")
    return warnings
