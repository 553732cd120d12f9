"""A link that replays a recorded log."""

import json
import math
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from emulator.channels.base import Channel
from emulator.channels.replay import Recorded
from emulator.channels.trace import MAX_PACKETS, Kind, RowsHeld, Trace, TraceOptions
from emulator.errors import InputError
from emulator.inputs.schema import Fault, LevelDbm, one_of, whole_number
from emulator.inputs.table import TableOptions, fold, split_condition
from emulator.inputs.table_dates import date_order as read_date_order
from emulator.inputs.table_pattern import compile_pattern
from emulator.inputs.table_times import read_bound
from emulator.inputs.units import parse_quantity
from emulator.scenarios.link_model import LinkModel, Sender, positive_seconds, time_as_typed

NOTABLY_LONGER = 1.1
"""Than the frames of a survey."""
_TABLE_KEYS = {"where", "pattern", "start", "end", "date_order", "sheet"}
_WORD = r"""(?:'[^']*'|"'")+|[^\s']*[^\s'.,]"""
"""As `shlex.quote` writes one, without the sentence's punctuation."""


def _time_unit(value: object) -> str:
    return time_as_typed(f"1 {value}").removeprefix("1 ")


def _threshold(value: object) -> float:
    return parse_quantity(value, "gain", "level", bare_unit="dB").value


def _conditions(value: object) -> tuple[str, ...]:
    """From `tx=A and rx=B`, a list of conditions, or `{tx: A, rx: B}`."""
    items = value if isinstance(value, list | tuple) else [value]
    found: list[str] = []
    for item in items:
        if not isinstance(item, Mapping):
            found += ("=".join(split_condition(each)) for each in re.split(r" and (?=[^=]+=)", str(item)))
            continue
        for column, values in item.items():
            for each in values if isinstance(values, list) else [values]:
                found.append(f"{column}={'' if each is None else each}")
    return tuple(found)


def _as_one(conditions: Iterable[str]) -> str:
    """A sweep would take a list for values to try in turn."""
    return " and ".join(conditions)


def _pattern(value: object) -> str:
    compile_pattern(str(value))
    return str(value)


def _bound(value: object) -> str:
    read_bound(str(value))
    return str(value)


def with_keys(message: str) -> str:
    """The table reader's flags as the keys of a link, ready to paste."""

    def conditions(match: re.Match[str]) -> str:
        text = _as_one(shlex.split(match[0])[1::2])
        is_plain = re.fullmatch(r"[\w=. -]*\w", text)
        return f"`where: {text if is_plain else json.dumps(text, ensure_ascii=False)}`"

    def pattern(match: re.Match[str]) -> str:
        quoted = shlex.split(match[1])[0].replace("'", "''")
        return f"`pattern: '{quoted}'`"

    message = re.sub(rf"--where (?=\S*=|')(?:{_WORD})(?: --where (?:{_WORD}))*", conditions, message)
    message = re.sub(rf"--pattern (?=')({_WORD})", pattern, message)
    message = re.sub(r"--(date-order|decimal) (\w+-first|point|comma)", r"`\1: \2`", message)
    message = re.sub(r"(?<!\S)--(where|pattern|from|to|date-order|sheet|decimal)\b", r"`\1`", message)
    return message.replace("`date-order", "`date_order")


class TraceLink(LinkModel):
    """With `sensitivity` in place of `threshold`, the column is a gain, and output power counts."""

    model: Literal["trace"] = "trace"
    file: Annotated[str, BeforeValidator(lambda path: str(Path(str(path)).absolute()))]
    column: str | None = None
    kind: Annotated[Kind, BeforeValidator(one_of(*get_args(Kind)))] | None = None
    threshold_db: Annotated[float, BeforeValidator(_threshold)] | None = Field(None, alias="threshold")
    sensitivity_dbm: LevelDbm | None = Field(None, alias="sensitivity")
    time_column: str | None = None
    time_unit: Annotated[str, BeforeValidator(_time_unit)] | None = None
    interval: Annotated[str, BeforeValidator(time_as_typed)] | None = None
    wrap: Annotated[int, BeforeValidator(whole_number(2, 2**52))] | None = None
    step: Annotated[int, BeforeValidator(whole_number(1, 10**6))] | None = None
    first: Annotated[int, BeforeValidator(whole_number(0, 2**52))] | None = None
    sent: Annotated[int, BeforeValidator(whole_number(1, MAX_PACKETS))] | None = None
    decimal: Annotated[str, BeforeValidator(one_of("point", "comma"))] | None = None
    rows: Annotated[RowsHeld, BeforeValidator(one_of(*get_args(RowsHeld)))] | None = None
    where: (
        Annotated[tuple[str, ...], BeforeValidator(_conditions), PlainSerializer(_as_one, when_used="json")]
        | None
    ) = None
    pattern: Annotated[str, BeforeValidator(_pattern)] | None = None
    start: Annotated[str, BeforeValidator(_bound)] | None = Field(None, alias="from")
    end: Annotated[str, BeforeValidator(_bound)] | None = Field(None, alias="to")
    date_order: Annotated[str, BeforeValidator(read_date_order)] | None = None
    sheet: str | None = None

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if self.threshold_db is not None and self.sensitivity_dbm is not None:
            raise Fault("sensitivity", "this sets the threshold too. Keep one of them.")
        return self

    @property
    def depends_on_output_power(self) -> bool:
        return self.sensitivity_dbm is not None

    def options(self) -> TraceOptions:
        return TraceOptions(
            **self.model_dump(
                exclude={"model", "file", "sensitivity_dbm", "time_unit", "interval", *_TABLE_KEYS}
            ),
            table=TableOptions(**self.model_dump(include=_TABLE_KEYS, exclude_none=True)),
            time_unit_s=positive_seconds(f"1 {self.time_unit}") if self.time_unit else None,
            interval_s=positive_seconds(self.interval) if self.interval else None,
        )

    def replaying(self, trace: Trace) -> dict[str, Any]:
        """The keys that pick `trace` from among those that this link leaves open."""
        keys = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        keys |= {"file": str(trace.path), "column": trace.column}
        picked = {fold(name) for name, _ in trace.where}
        others = [each for each in self.where or () if fold(split_condition(each)[0]) not in picked]
        if where := [*others, *map("=".join, trace.where)]:
            keys["where"] = _as_one(where)
        if trace.has_unusable_times:
            keys |= {"time_column": "none"} | ({"rows": "sent"} if trace.evidence == "times" else {})
        if trace.kind in ("sequence", "times") and trace.column.isdecimal():
            keys["kind"] = trace.kind
        return keys

    def channel(self, sender: Sender) -> Channel:
        from emulator.channels.trace_file import read_trace  # slow to import, and most runs read no log

        options = self.options()
        if self.sensitivity_dbm is not None:
            options = replace(options, least_gain_db=self.sensitivity_dbm - sender.level_dbm())
        try:
            trace = read_trace(Path(self.file), options)
        except InputError as error:
            raise InputError(with_keys(str(error))) from None
        return replace(trace, warnings=tuple(map(with_keys, trace.warnings))).replay(sender.slot_s)


def trace_warnings(links: Iterable[tuple[object, Channel]]) -> list[str]:
    warnings: list[str] = []
    lengths: dict[str, float] = {}
    for link, channel in links:
        if isinstance(link, TraceLink) and isinstance(channel, Recorded):
            warnings += channel.warnings
            length = lengths.setdefault(link.file, channel.length)
            if not math.isclose(length, channel.length):
                warnings.append(
                    f"{link.file}: its links differ in length, so they are not aligned. Give them one time "
                    "base, or the same `first` and `sent`."
                )
    return list(dict.fromkeys(warnings))


def survey_warnings(uses: Iterable[tuple[object, Channel, float, float | None]]) -> list[str]:
    """For each link that carries data: its channel, the bytes of a packet, and its sender's level."""
    warnings: dict[str, None] = {}
    for link, channel, packet_bytes, level_dbm in uses:
        if not (isinstance(link, TraceLink) and isinstance(channel, Recorded) and channel.surveyed):
            continue
        surveyed_bytes, surveyed_dbm = channel.surveyed
        if packet_bytes > NOTABLY_LONGER * surveyed_bytes:
            warnings.setdefault(
                f"{link.file} was surveyed with frames of {surveyed_bytes:,} B, and these have "
                f"{packet_bytes:,.0f} B. They would be lost more often than shown. Shorten them, or survey "
                f"with --size {packet_bytes:.0f}."
            )
        # Whoever gives a sensitivity has the losses follow the level.
        if level_dbm not in (None, surveyed_dbm) and not link.depends_on_output_power:
            warnings.setdefault(
                f"{link.file} was surveyed at {surveyed_dbm} dBm, and its losses do not hold at the "
                f"{level_dbm:g} dBm that is priced here. Use one level for both."
            )
    return list(warnings)
