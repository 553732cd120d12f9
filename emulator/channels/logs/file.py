"""Open a log in whichever form it has, and keep its rows for the next link that is asked of it."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emulator.channels.logs import columns
from emulator.channels.logs.choice import series_roles
from emulator.channels.logs.matrix import Matrices, block_rows
from emulator.channels.logs.ping import Ping, Session, is_ping
from emulator.channels.logs.rows import Log
from emulator.channels.logs.series import OWN_COUNTERS, Picks
from emulator.channels.logs.text_logs import (
    has_counter,
    is_mostly_messages,
    suggested_pattern,
    unread_failures,
    unread_senders,
    without_lines_of,
)
from emulator.channels.replay import Surveyed
from emulator.channels.trace import MAX_BYTES, SURVEY_VERSION, TraceOptions
from emulator.errors import InputError
from emulator.inputs.notices import collected_notices, notify
from emulator.inputs.table import ANY, Table, listed
from emulator.inputs.table_json import is_json
from emulator.inputs.table_pattern import compile_pattern
from emulator.inputs.table_series import role_of
from emulator.inputs.table_source import Source, without_colours

_SURVEY = re.compile(r"# relayjoule survey\W+version (\d{1,9})\W+(\w+)")
"""The first line of what `relayjoule survey` writes, also once a spreadsheet has saved it."""
_SURVEYED = re.compile(r"# frames of (\d{1,9}) B at (-?\d{1,3}) dBm")


class LogFile:
    """`options` have no `where`: that goes to `rows`."""

    def __init__(self, path: Path, options: TraceOptions) -> None:
        self.path, self.options = path, options
        self.surveyed: Surveyed | None = None
        self._ping: Ping | None = None
        self._kept: tuple[Picks, Log, list[str]] | None = None
        with collected_notices() as self._notices:
            source = Source(path, MAX_BYTES, options.table.sheet)
            self._start = source.start()
            self._heed_survey()
            self._is_text = options.table.pattern is None and not is_json(self._start)
            """Whether it may be a serial log, and no table."""
            if self._is_text and is_ping(self._start):
                self._ping, self._is_text = Ping(source), False
            with self._suggesting_a_pattern():
                self.table = self._table()
                self.roles = series_roles(self.table)
            self._is_text = self._is_text and not self._has_header()
            if not options.column and is_mostly_messages(self._start) and not self._has_counter_in_cells():
                self._suggest_a_pattern()
            self._remark_on_unread_failures()
        self._refuse_unread_senders()

    @property
    def sessions(self) -> list[Session]:
        return self._ping.sessions if self._ping else []

    def _heed_survey(self) -> None:
        if not (survey := _SURVEY.search(self._start)):
            return
        if int(survey[1]) > SURVEY_VERSION:
            raise InputError(f"{self.path}: this survey is of version {survey[1]}. Upgrade relayjoule.")
        if frames := _SURVEYED.search(self._start):
            self.surveyed = Surveyed(int(frames[1]), int(frames[2]))
        if survey[2] == "simulated":
            notify(f"{self.path} comes from simulated boards: its links are not measured.")

    def _table(self) -> Table:
        options = self.options
        table = Table(
            self.path, options.table, decimal=options.decimal, limit_bytes=MAX_BYTES, form=self._ping
        )
        if size := block_rows(table):
            return Table(self.path, options.table, decimal=options.decimal, form=Matrices(table, size))
        return table

    def _has_header(self) -> bool:
        table = self.table
        signs = (columns.is_named_flag, columns.is_time, columns.is_received_level, role_of)
        return not has_counter(" ".join(table.names)) and any(
            columns.counter_rank(table, at) is not None or any(sign(table, at) for sign in signs)
            for at in range(table.width)
        )

    def _has_counter_in_cells(self) -> bool:
        table = self.table
        cells = (columns.counter_prefix(table.head, at) for at in range(table.width) if table.head)
        return not has_counter(" ".join(table.names)) and any(cells)

    def _suggest_a_pattern(self) -> None:
        if self._is_text and (pattern := suggested_pattern(self._start)):
            problem = f"this is no table, but its lines have a counter in their text. Read it with {pattern}"
            raise InputError(f"{self.path}: {problem}")

    @contextmanager
    def _suggesting_a_pattern(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            self._suggest_a_pattern()
            raise

    def _remark_on_unread_failures(self) -> None:
        if (pattern := self.options.table.pattern) is None:
            return
        lines = without_colours(self._start).split("\n")[:-1]
        if words := unread_failures(lines, compile_pattern(pattern)):
            notify(
                f"{self.path}: some lines that match say {listed(words)}, which no group reads. If those "
                f"packets were lost, use --pattern {shlex.quote(without_lines_of(words, pattern))}"
            )

    def _refuse_unread_senders(self) -> None:
        if self.options.table.pattern is None or set(self.table.names) - {"seq", "time", "rssi", "snr"}:
            return
        if len(senders := unread_senders(self._start, compile_pattern(self.options.table.pattern))) > 1:
            example = suggested_pattern(self._start)
            raise InputError(
                f"{self.path}: the lines that match name several senders: {listed(senders)}. Give them a "
                f"group called src{f', as in {example}' if example else '.'}"
            )

    def rows(self, where: tuple[str, ...]) -> tuple[Log, Picks]:
        """The log, and the conditions that are still to be applied.

        Those on series wait, since what one receiver missed may show only in the rows of another.
        """
        wanted = self.table.conditions(where)
        at_once = {
            column: values
            for column, values in wanted.items()
            if column not in self.roles and not columns.is_setting(self.table, column) and ANY not in values
        }
        try:
            log = self._log(at_once)
        except InputError:
            # The fault may lie in the rows of another sender.
            senders = {at: values for at, values in wanted.items() if self.roles.get(at) in OWN_COUNTERS}
            if not senders:
                raise
            log = self._log(at_once | senders)
        return log, {column: values for column, values in wanted.items() if column not in at_once}

    def _log(self, wanted: Picks) -> Log:
        if self._kept is None or self._kept[0] != wanted:
            self._kept = None
            with collected_notices() as notices, self._suggesting_a_pattern():
                self._kept = wanted, Log(self.table.asking(wanted), self.roles, self.options), notices
        for notice in (*self._notices, *self._kept[2]):
            notify(notice)
        return self._kept[1]
