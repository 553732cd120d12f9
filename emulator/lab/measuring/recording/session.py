"""Power a board from a meter, and run batches on it while the meter records."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from emulator.energy.profile import Profile
from emulator.errors import InputError, RunError
from emulator.lab.board import Batch, Connection, Report, connect
from emulator.lab.captures import Recording, record
from emulator.lab.instruments import Meter, MeterInfo, MeterSettings
from emulator.lab.instruments.samples import Samples
from emulator.lab.measuring.recording.batches import LAG_S, Logged, Work, usual_level_dbm

_RETRIES = 2

Task = Callable[[], list[Logged]]
"""Runs some batches again, from the same state."""


@dataclass(frozen=True)
class Rig:
    """What is on the bench."""

    meter: str
    """KIND:PORT."""
    board: str
    """A serial port or pyserial URL."""
    settings: MeterSettings

    def __post_init__(self) -> None:
        if self.settings.volts is None:
            raise InputError("--volts: joules need the board's supply voltage. State it, as in --volts 3.0.")
        if self.meter.partition(":")[2] == self.board:
            raise InputError(f"--board: {self.board} is the meter's port. Give the board's own.")


class _Tap:
    """Stands between a meter and its recording. It notes when samples are lost, and keeps some on request."""

    def __init__(self, meter: Meter) -> None:
        self.losses_s: list[tuple[float, float]] = []
        self.kept: list[Samples] | None = None
        self._meter = meter

    def __getattr__(self, name: str) -> Any:
        return getattr(self._meter, name)

    def read(self) -> Samples:
        samples = self._meter.read()
        if len(lost_s := samples.time_s[samples.lost]):
            self.losses_s.append((lost_s[0], lost_s[-1]))
        if len(samples) and (kept := self.kept) is not None:
            kept.append(samples)
        return samples


class Session:
    def __init__(self, recording: Recording, connection: Connection, tap: _Tap, *, marker: bool) -> None:
        self.recording = recording
        self.connection = connection
        self.info: MeterInfo = tap.info
        self.level_dbm = usual_level_dbm(connection.identity)
        self.log: list[Logged] = []
        """Every batch so far, in order."""
        self.jobs = 0
        self._tap, self._marker = tap, marker
        self._done: list[tuple[Task, list[Logged]]] = []

    def new_job(self) -> int:
        self.jobs += 1
        return self.jobs - 1

    def run(self, batch: Batch, job: int, *, work: Work = "done", ramp_us: int = 0) -> tuple[Report, Logged]:
        asked_s = self.recording.time_s
        report = self.connection.run(replace(batch, marker=self._marker))
        self.recording.wait_until(asked_s + report.elapsed_us / 1e6)  # so that a lag cannot build up
        times = asked_s, self.recording.time_s, report.elapsed_us, report.busy_us
        self.log.append(Logged(*times, batch.gap_us, batch.repeat, batch.standby, job, work, ramp_us))
        return report, self.log[-1]

    def watch(self, batch: Batch, job: int) -> tuple[Logged, list[Samples]]:
        """Run a batch, and wait for its samples."""
        kept = self._tap.kept = []
        logged = self.run(batch, job)[1]
        self.recording.wait_until(logged.answered_s + LAG_S)
        self._tap.kept = None
        return logged, kept

    def lost_in(self, batch: Logged) -> bool:
        self.recording.wait_until(end_s := batch.answered_s + LAG_S)
        return any(first_s < end_s and batch.asked_s < last_s for first_s, last_s in self._tap.losses_s)

    def keep(self, task: Task, batches: list[Logged]) -> None:
        """Note how to run these batches again."""
        self._done.append((task, batches))

    def redo_lost(self) -> None:
        """Repeat each task in which the meter lost samples. This comes last, when they have all arrived."""
        for _ in range(_RETRIES):
            self._done = [(task, task()) for task, batches in self._done if any(map(self.lost_in, batches))]


@contextmanager
def session(meter: Meter, board_port: str, path: Path, *, marker: bool) -> Iterator[Session]:
    """The power is on, and the capture at `path` grows, until the block ends. Bad input leaves no capture."""
    tap = _Tap(meter)
    with ExitStack() as afterwards, record(cast(Meter, tap), path) as recording:
        try:
            recording.wait_until(LAG_S)  # lets the board start, and its port appear
            with connect(board_port) as connection:
                yield Session(recording, connection, tap, marker=marker)
        except InputError:
            afterwards.callback(path.unlink, missing_ok=True)
            raise
        except RunError:
            # A meter that fails takes the board's power with it. If so, this raises the meter's error.
            recording.wait_until(recording.time_s + LAG_S)
            raise
        recording.wait_until(recording.time_s + LAG_S)


def retry_doubts(batches: Sequence[Logged]) -> list[str]:
    jobs = [batch.job for batch in batches if batch.job is not None and not batch.is_rest]
    again = len(jobs) - len(set(jobs))
    return [f"Batches that were run again because the meter lost samples: {again:,}."] if again else []


def meter_doubts(info: MeterInfo) -> list[str]:
    if info.settings.get("spike_filter"):
        return ["The spike filter does not conserve charge, so short operations read low. Leave it off."]
    return []


def supply_doubts(profile: Profile, volts: float) -> list[str]:
    if profile.supply and abs(profile.supply.si - volts) > 0.01 * volts:
        return [f"The board ran at {volts:g} V, but {profile.name} is for {profile.supply.value}."]
    return []
