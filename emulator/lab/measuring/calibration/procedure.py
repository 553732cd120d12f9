"""Have the board do each operation many times at several sizes, while the meter records."""

import math
from dataclasses import asdict, replace
from pathlib import Path

from emulator.errors import InputError
from emulator.lab.board import AwaitAck, Batch, Code, Identity, Listen, Send, Sleep, Step
from emulator.lab.captures import open_capture
from emulator.lab.instruments import MeterInfo, open_meter
from emulator.lab.measuring.calibration.record import MEAN_QUIET_US, NOTE, Point, Procedure, Record
from emulator.lab.measuring.calibration.result import Calibration, fit_capture
from emulator.lab.measuring.recording.batches import DEFAULT_GAP_S, Work, plain_batch
from emulator.lab.measuring.recording.cuts import FAST_METERS, Method, can_cut, refuse_method
from emulator.lab.measuring.recording.pacing import STEADY_REPEATS, Pacer, bookkeeping_only
from emulator.lab.measuring.recording.session import Rig, Session, session
from emulator.progress import Progress

_MOST_SECONDS = 600
_LEAST_SECONDS, _LEAST_READINGS = 2, 40
_MOST_REPEAT = 0xFFFF
_MEAN_ATTEMPTS, _HELD_UP = 8, 1.3
_BLOCK_BYTES = 16
_SMALLEST_BYTES = 8
_ROWS = (8, 32)


def calibrate(
    rig: Rig, path: str | Path, procedure: Procedure | None = None, progress: Progress | None = None
) -> Calibration:
    """Measure, and keep the capture at `path`. A meter that will not do is refused before power is on.

    The capture of a failed attempt is left as NAME.unfinished.rjcap, so it never replaces a good one.
    """
    path = Path(path)
    draft = path.with_suffix(".unfinished.rjcap")
    _record(rig, draft, procedure or Procedure(), progress)
    calibration = fit_capture(draft)
    return replace(calibration, capture=open_capture(draft.replace(path)))


def _record(rig: Rig, path: Path, procedure: Procedure, progress: Progress | None) -> None:
    with open_meter(rig.meter, rig.settings) as meter:
        procedure = replace(procedure, method=_method(meter.info, procedure))
        marker = procedure.method in ("auto", "marker") and meter.info.logic_inputs > 0
        with session(meter, rig.board, path, marker=marker) as running:
            board = running.connection.identity
            if procedure.level_dbm is not None:
                running.level_dbm = procedure.level_dbm
            jobs: list[Point] = []
            gap_s = _perform(running, procedure, jobs, progress)
            procedure = replace(procedure, level_dbm=running.level_dbm, gap_s=gap_s)
            log = [(jobs[batch.job or 0], batch) for batch in running.log]
            running.recording.add_notes({NOTE: asdict(Record(procedure, board, log))})


def _perform(running: Session, procedure: Procedure, jobs: list[Point], progress: Progress | None) -> float:
    """Note in `jobs` which point each job is for, and return the gap."""
    points = _points(running.connection.identity, procedure)
    running.connection.run(Batch([], quiet_us=0, level_dbm=running.level_dbm))  # refuses a wrong level early
    plan: list[tuple[Point, Step, bool, Work]] = [
        (point, _step(point), point.standby, "done") for point in points
    ]
    plan.append((Point("ack"), AwaitAck(), False, "done"))
    for point in {point.term: point for point in points}.values():
        step, work = bookkeeping_only(running, _step(point))
        plan.append((point, step, False, work))

    jobs += [Point("sleep"), Point("idle")]
    pacer = None if procedure.method == "mean" else Pacer(running, procedure.gap_s)
    gap_s = pacer.train_gap_s if pacer else procedure.gap_s or DEFAULT_GAP_S
    jobs += [Point("sleep")] * (running.jobs - len(jobs))
    if not pacer:
        for standby in (False, True):
            rest = _mean_batch(running, Sleep(round(procedure.seconds * 1e6)), gap_s, standby=standby)
            _run_mean(running, rest, "done")
    for done, (point, step, standby, work) in enumerate(plan, 1):
        if pacer:
            least = STEADY_REPEATS if point.term == "ack" or work != "done" else 0
            pacer.train(step, max(procedure.repeats, least), standby=standby, work=work)
        else:
            batch = replace(_mean_batch(running, step, gap_s, standby=standby), dry=work == "dry")
            _run_mean(running, _lasting(running, batch, procedure.seconds), work)
        jobs += [point] * (running.jobs - len(jobs))
        if progress:
            progress(done, len(plan))
    running.redo_lost()
    return gap_s


def _method(info: MeterInfo, procedure: Procedure) -> Method:
    method = "mean" if procedure.method == "auto" and not can_cut(info) else procedure.method
    if method != "mean":
        refuse_method(info, method, " Or take the mean of many operations, with --cut mean.")
        return method
    assert info.rate_hz
    needed_s = max(_LEAST_SECONDS, math.ceil(_LEAST_READINGS / info.rate_hz))
    if procedure.seconds < needed_s:
        longer = f"Give --seconds {needed_s} or more, or use" if needed_s <= _MOST_SECONDS else "Use"
        raise InputError(
            f"this meter ({info.instrument}) gives {info.rate_hz:.3g} readings a second: too slow for a mean "
            f"over {procedure.seconds:g} s. {longer} {FAST_METERS}."
        )
    return method


def _points(board: Identity, procedure: Procedure) -> list[Point]:
    if missing := set(procedure.fields) - set(board.fields):
        offered = ", ".join(map(str, board.fields))
        raise InputError(
            f"--field: the board ({board.name}) has no GF({min(missing)}). Choose from {offered}."
        )
    top = board.max_packet_bytes
    sizes = [_SMALLEST_BYTES + (top - _SMALLEST_BYTES) * third // 3 for third in range(4)]
    # Whole blocks, as the coder works in them. The shortest is short, so that little is extrapolated.
    blocks = min(top, board.store_bytes // max(_ROWS)) // _BLOCK_BYTES
    lengths = [_BLOCK_BYTES * count for count in (1 if blocks > 2 else 0.5, (blocks + 1) // 2, blocks)]
    return [
        *(Point("tx", size) for size in sizes),
        *(Point("rx", size) for size in sizes),
        Point("ack"),
        *(
            Point("nc", round(size), rows, field)
            for field in sorted(set(procedure.fields or board.fields))
            for rows in _ROWS
            for size in lengths
        ),
    ]


def _step(point: Point) -> Step:
    steps: dict[str, Step] = {
        "tx": Send(point.size_bytes),
        "rx": Listen(point.size_bytes),
        "ack": AwaitAck(),
        "nc": Code(point.field, point.rows, point.size_bytes),
    }
    return steps[point.term]


def _mean_batch(running: Session, step: Step, gap_s: float, *, standby: bool) -> Batch:
    return replace(plain_batch([step], gap_s, running.level_dbm, standby=standby), quiet_us=MEAN_QUIET_US)


def _run_mean(running: Session, batch: Batch, work: Work) -> None:
    """Only the host's times place such a batch, so it is run again if the host was held up."""
    job = running.new_job()
    for _ in range(_MEAN_ATTEMPTS):
        logged = running.run(batch, job, work=work)[1]
        if logged.answered_s - logged.asked_s < _HELD_UP * logged.elapsed_us / 1e6:
            break


def _lasting(running: Session, batch: Batch, seconds: float) -> Batch:
    """The batch's one step, repeated for so long."""
    count = seconds * 1e6 / (running.connection.run(replace(batch, marker=False)).busy_us[0] + batch.gap_us)
    copies = math.ceil(count / _MOST_REPEAT)
    return replace(batch, steps=[*batch.steps] * copies, repeat=math.ceil(count / copies))
