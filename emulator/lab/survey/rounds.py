"""Have the boards send in turn, and keep only the rounds through which all are known to have listened.

The host sets the pace. No two boards send at once, and none sends until the last is listening again.
"""

import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import permutations
from typing import NamedTuple, Protocol

from emulator.errors import InputError, RunError
from emulator.lab.board import Connection, Identity, Refused, Status
from emulator.lab.board.probes import Seat
from emulator.progress import report_progress

_MOST_RESTARTS_IN_A_ROW = 3

Link = tuple[str, str]
"""The roles of a sender and a receiver."""


class Clock(Protocol):
    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Settings(NamedTuple):
    frames: int
    packet_bytes: int
    interval_s: float
    level_dbm: int


class Round(NamedTuple):
    start_s: float
    rssi_dbm: list[int | None]
    """For each link; None for a loss."""
    follows_on: bool
    """False for the first, and for the first after a restart."""


@dataclass
class Survey:
    """What has been gathered so far. It is sound at any moment, whatever interrupts the gathering."""

    settings: Settings
    boards: dict[str, Identity]
    rounds: list[Round] = field(default_factory=list)
    restarted: list[str] = field(default_factory=list)
    """A role for each restart."""

    @property
    def links(self) -> list[Link]:
        return list(permutations(self.boards, 2))

    @property
    def simulated(self) -> bool:
        return any(board.simulated for board in self.boards.values())


class _Restarted(Exception):
    def __init__(self, role: str) -> None:
        self.role = role


class Gathering:
    """`boards` are by role, in the order in which they send."""

    def __init__(self, boards: Mapping[str, Connection], settings: Settings, clock: Clock = time) -> None:
        self.survey = Survey(settings, {role: board.identity for role, board in boards.items()})
        self._boards, self._clock = dict(boards), clock
        self._silent: str | None = None
        rates = {role: board.identity.bit_rate_bps for role, board in boards.items()}
        if len(set(rates.values())) > 1:
            told = ", ".join(f"the {role} at {rate:,} bit/s" for role, rate in rates.items())
            raise InputError(f"these boards cannot hear each other: {told}. Use one kind of radio.")

    def run(self) -> None:
        """Fill `survey`. A board that restarts joins again; one that is lost raises RunError."""
        survey, frames = self.survey, self.survey.settings.frames
        in_a_row = 0
        while len(survey.rounds) < frames:
            try:
                for finished in self._rounds(frames - len(survey.rounds)):
                    survey.rounds.append(finished)
                    in_a_row = 0
                    report_progress("Surveying", len(survey.rounds), frames)
            except _Restarted as restart:
                survey.restarted.append(restart.role)
                if (in_a_row := in_a_row + 1) == _MOST_RESTARTS_IN_A_ROW:
                    raise RunError(
                        f"the {restart.role} keeps restarting. Its supply may sag when it sends: check the "
                        "cable, or lower the level."
                    ) from None

    def close(self) -> None:
        """Switch the receivers off."""
        for role, board in self._boards.items():
            if role != self._silent:
                with suppress(RunError):
                    board.greet()

    def _rounds(self, count: int) -> Iterator[Round]:
        """A round is over once every board has answered in the next, so one more only collects."""
        settings, roles, links = self.survey.settings, list(self._boards), self.survey.links
        token = secrets.randbits(32)
        for place, (role, board) in enumerate(self._boards.items()):
            with self._asking(role):
                board.greet()
                board.join_survey(Seat(token, place, settings.level_dbm, settings.packet_bytes))
        unfinished: dict[int, Round] = {}
        # Real boards answer only once they have sent. Virtual ones take no time, and must not outrun the air.
        on_air_s = sum(
            (8 * settings.packet_bytes + board.overhead_bits) / board.bit_rate_bps
            for board in self.survey.boards.values()
        )
        due_s = self._clock.monotonic()
        for number in range(count + 1):
            self._clock.sleep(max(due_s - self._clock.monotonic(), 0))
            start_s = self._clock.monotonic()
            # Small delays do not add up, and a long one is not made up for by a burst.
            due_s = max(due_s + settings.interval_s, start_s + max(settings.interval_s / 2, on_air_s))
            unfinished[number] = Round(start_s, [None] * len(links), number > 0)
            for role, board in self._boards.items():
                with self._asking(role):
                    arrivals = board.probe(number, sends=number < count)
                for place, heard, rssi_dbm in arrivals:
                    if heard in unfinished and place < len(roles) and roles[place] != role:
                        unfinished[heard].rssi_dbm[links.index((roles[place], role))] = rssi_dbm
            if number:
                yield unfinished.pop(number - 1)

    @contextmanager
    def _asking(self, role: str) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            if refusal.status == Status.NO_SESSION:
                raise _Restarted(role) from refusal
            raise Refused(f"{role}: {refusal}", refusal.status) from refusal
        except RunError as error:
            self._silent = role
            raise RunError(f"{role}: {error}") from error
