"""Trials in which a board plays one node.

The board cannot wait for the host in every slot, so a trial is emulated first, to learn the node's steps.
The board performs them. Then the trial is run again with the packets that the board made, and the emulated
sink must decode those to the source's data.
"""

from collections.abc import Callable
from dataclasses import replace

from emulator.engines.job import Job
from emulator.engines.objects.trials import NodeEngine
from emulator.errors import InputError, RunError
from emulator.lab.board import Batch, Connection, Produce, Report
from emulator.lab.board.batches import NODE_STEPS
from emulator.lab.board.messages import Role
from emulator.lab.measuring.runs.stand_ins import RelayStandIn, Script, SourceStandIn
from emulator.protocol.counts import Counts

Perform = Callable[[Batch], list[Report]]
"""Has the board run a batch of any length."""


class _Emulation:
    def __init__(self, job: Job, role: Role) -> None:
        self.node: SourceStandIn | RelayStandIn
        if role == "source":
            self.node = SourceStandIn(job.setup)
            self._engine = NodeEngine(job, source=self.node)
        else:
            self.node = RelayStandIn(job.setup)
            self._engine = NodeEngine(job, relay=self.node)

    def trial(self, number: int) -> Counts:
        return self._engine.trial(number, self.node.observe)


def _results(reports: list[Report]) -> int:
    return hash(tuple(result for report in reports for result in report.results))


class BoardNode:
    def __init__(self, connection: Connection, job: Job, role: Role) -> None:
        self._connection, self._setup, self._role = connection, job.setup, role
        self._rehearsal, self._replay = _Emulation(job, role), _Emulation(job, role)
        self._scripts: list[Script] = []
        self._reports: list[Report] = []

    def trial(self, number: int, perform: Perform | None = None) -> Counts:
        """One transfer, whose steps go to `perform`. By default the board runs them without a pause."""
        counts = self._rehearsal.trial(number)
        self._scripts = self._rehearsal.node.scripts
        script = self._scripts[-1]
        self._reports = reports = self._play(self._scripts, perform or self._run_unmetered)
        packets = [packet for report in reports for packet in report.packets]
        outcomes = [result for report in reports for result in report.results if isinstance(result, str)]

        fault = f"in trial {number + 1}, the board ({self._connection.identity.name})"
        remedy = "Flash the firmware of this release."
        self._replay.node.packets = {script.key: iter(packets)}
        try:
            replayed = self._replay.trial(number)
        except (InputError, RunError) as error:
            raise RunError(f"{fault} made packets that do not decode to the data. {remedy}") from error
        made_all = len(packets) == script.steps.count(Produce())
        if replayed != counts or outcomes != script.outcomes or not made_all:
            raise RunError(f"{fault} did not act as the emulated {self._role} does. {remedy}")
        return replayed

    def encore(self) -> Callable[[Perform], None]:
        """A way to have the board do the latest trial again, at any later time."""
        scripts, results = self._scripts, _results(self._reports)

        def again(perform: Perform) -> None:
            if _results(self._play(scripts, perform)) != results:
                raise RunError(
                    f"the board ({self._connection.identity.name}) acted otherwise when a trial was "
                    "repeated. Flash the firmware of this release."
                )

        return again

    def _play(self, scripts: list[Script], perform: Perform) -> list[Report]:
        """A node's steps change what it holds, so they are only ever played from a fresh start."""
        *earlier, script = scripts
        self._connection.configure(self._role, self._setup)
        for stale in earlier:  # leaves the relay holding what it would after a missed ACK
            self._begin(stale)
            self._run_unmetered(Batch([step for step in stale.steps if isinstance(step, NODE_STEPS)]))
        self._begin(script)
        return perform(Batch(script.steps))

    def _begin(self, script: Script) -> None:
        if script.data:
            self._connection.load(script.data)
        self._connection.begin(script.key, script.generation)

    def _run_unmetered(self, batch: Batch) -> list[Report]:
        level_dbm = min(self._connection.identity.levels_dbm)
        brisk = replace(batch, gap_us=0, quiet_us=0, level_dbm=level_dbm, marker=False)
        return [self._connection.run(part) for part in self._connection.split(brisk)]
