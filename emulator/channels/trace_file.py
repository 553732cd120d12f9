"""Read the links of a log: from flags, sequence numbers, times of arrival, or levels against a threshold."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emulator.channels.logs.file import LogFile
from emulator.channels.logs.links import Links, Part, Where
from emulator.channels.logs.packets import History
from emulator.channels.logs.rows import Log
from emulator.channels.logs.series import ends_of, where_flags
from emulator.channels.trace import MAX_BYTES, Trace, TraceOptions
from emulator.errors import InputError
from emulator.inputs.notices import collected_notices
from emulator.inputs.table import ANY, listed, value_key
from emulator.inputs.table_source import naming_other_sheets, version_of
from emulator.inputs.table_times import Window

__all__ = ["Found", "TraceOptions", "read_trace", "read_traces"]


class Found(NamedTuple):
    traces: tuple[Trace, ...]
    unread: tuple[tuple[Where, InputError], ...]
    """The links whose rows make no sense."""
    notices: tuple[str, ...]
    """About the whole file. Each trace's warnings have them too."""


def read_traces(path: Path, options: TraceOptions) -> Found:
    """Every link that `options` leave open."""
    with naming_other_sheets(path, MAX_BYTES, options.table.sheet):
        return _read(path, version_of(path), options)


def read_trace(path: Path, options: TraceOptions) -> Trace:
    """The one link that `options` pick."""
    with naming_other_sheets(path, MAX_BYTES, options.table.sheet):
        if trace := _among_all(path, options):
            return trace
    traces, unread, _ = read_traces(path, options)
    if len(names := dict.fromkeys(trace.column for trace in traces)) > 1:
        raise InputError(f"{path}: it has a link in each of {listed(names)}. Say which `column` to read.")
    if len(places := [*(trace.where for trace in traces), *(where for where, _ in unread)]) > 1:
        values: dict[str, dict[str, None]] = {}
        for name, value in (condition for where in places for condition in where):
            values.setdefault(name, {})[value] = None
        values = {name: seen for name, seen in values.items() if len(seen) > 1}
        raise InputError(
            f"{path}: it holds {len(places):,} links: "
            f"{'; '.join(f'{name} has {listed(seen)}' for name, seen in values.items())}. Pick one with "
            f"{where_flags(places[0])}, or take them as one with "
            f"{where_flags((name, ANY) for name in values)}."
        )
    return traces[0]


def _among_all(path: Path, options: TraceOptions) -> Trace | None:
    """A deployment asks one file for link after link. Parting it anew for each would take quadratic time."""
    if not options.table.where:
        return None
    version, whole = version_of(path), _without_where(options)
    file = _opened(path, version, whole)
    wanted = file.table.conditions(options.table.where)
    if not wanted.keys() <= file.roles.keys() or any(ANY in values for values in wanted.values()):
        return None
    asked = ((file.table.short_name(column), value) for column, values in wanted.items() for value in values)
    return _by_where(path, version, whole).get(_key(asked))


def _key(where: Iterable[tuple[str, str]]) -> frozenset[tuple[str, str]]:
    return frozenset((name, value_key(value)) for name, value in where)


def _without_where(options: TraceOptions) -> TraceOptions:
    return replace(options, table=replace(options.table, where=()))


@lru_cache(maxsize=2)
def _by_where(path: Path, version: object, options: TraceOptions) -> dict[frozenset[tuple[str, str]], Trace]:
    try:
        traces = _read(path, version, options).traces
    except InputError:
        return {}  # The link that is asked for may be sound.
    found = {_key(trace.where): trace for trace in traces}
    return found if len({trace.column for trace in traces}) == 1 else {}


@lru_cache(maxsize=2)
def _opened(path: Path, _version: object, options: TraceOptions) -> LogFile:
    return LogFile(path, options)


@lru_cache(maxsize=32)  # a sweep or a search asks for the same trace again and again
def _read(path: Path, version: object, options: TraceOptions) -> Found:
    file = _opened(path, version, _without_where(options))
    parts: dict[tuple[int, Where], list[Part]] = {}
    with collected_notices() as notices:
        log, picks = file.rows(options.table.where)
        for column in log.choice.columns:
            for part in Links(log, column, picks, file.sessions).parts():
                if not _is_diagonal(log, column, part):
                    parts.setdefault((column, part.where), []).append(part)
    if not parts:
        raise _nothing_left(file, log, options)
    traces, unread = [], []
    for (column, where), pooled in parts.items():
        if errors := [part.history for part in pooled if isinstance(part.history, InputError)]:
            unread.append((where, errors[0]))
        else:
            trace = _trace(log, column, pooled, notices, is_alone=len(parts) == 1)
            traces.append(replace(trace, surveyed=file.surveyed))
    if not traces:
        raise unread[0][1]
    return Found(tuple(traces), tuple(unread), tuple(notices))


def _nothing_left(file: LogFile, log: Log, options: TraceOptions) -> InputError:
    table = file.table.asking(file.table.conditions(options.table.where))
    if not any(table.matching(rows).any() for rows in table.all_chunks()):
        return table.unmatched()
    return log.error("no packet is left to read. Leave out --where, --from or --to, or choose other values.")


def _is_diagonal(log: Log, column: int, part: Part) -> bool:
    """No node hears itself."""
    nodes = log.table.width - 1
    if log.table.form != "matrix" or column not in log.values or part.where != (("row", str(column + 1)),):
        return False
    return len(log.labels[nodes].values) == nodes and not np.ptp(np.nan_to_num(log.values[column][part.rows]))


def _trace(log: Log, column: int, parts: list[Part], notices: list[str], *, is_alone: bool) -> Trace:
    table, where = log.table, parts[0].where
    histories = [part.history for part in parts if isinstance(part.history, History)]
    kind, evidence = log.choice.kind, histories[0].evidence
    rows = np.concatenate([part.rows for part in parts])
    sender, receiver = ends_of(log, column, rows)
    if kind == "sequence" and evidence == "times" and log.clock:
        kind, column = "times", log.clock.column
    name = table.short_name(column)
    link = [name] * (len(log.choice.columns) > 1) + [f"{key}={value}" for key, value in parts[0].sender] * (
        not is_alone
    )
    doubts = (
        f"{', '.join([str(table.path), *link])}: {doubt}" for each in histories for doubt in each.doubts
    )
    ends = [history.ends_s for history in histories if history.ends_s is not None]
    starts_s = np.cumsum([0, *(each[-1] for each in ends)])
    ends_s = np.concatenate(list(map(np.add, ends, starts_s))) if len(ends) == len(histories) else None
    trace = Trace(
        table.path,
        name,
        kind,
        np.concatenate([part.received for part in parts]),
        ends_s,
        tuple(dict.fromkeys([*notices, *doubts])),
        where,
        sender,
        receiver,
        sum(history.runs for history in histories),
        evidence,
        has_unusable_times=any(history.has_unusable_times for history in histories),
    )
    return trace if log.clock else _in_window(trace, log.options)


def _in_window(trace: Trace, options: TraceOptions) -> Trace:
    """For a log whose rows have no times of their own."""
    if not (options.table.start or options.table.end):
        return trace
    if trace.ends_s is None:
        raise InputError(
            f"{trace.path}: a window needs times, and it has none. Set `time_column` or `interval`."
        )
    starts_s = np.append(0, trace.ends_s[:-1])
    window = Window(options.table, trace.path, 0.0)
    if not (inside := window.holds(starts_s)).any():
        raise window.empty_error(float(starts_s[-1]))
    return replace(trace, received=trace.received[inside], ends_s=trace.ends_s[inside] - starts_s[inside][0])
