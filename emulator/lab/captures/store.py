"""Our own capture file, .rjcap. It is only ever appended to, so whatever was written survives a crash.

After the magic bytes and a version come blocks: a letter, the length and CRC-32 of the content, the content.
docs/captures.md lays them out.
"""

import dataclasses
import json
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
from pydantic import TypeAdapter

from emulator.errors import InputError, RunError
from emulator.inputs.text import open_bytes, report_reading
from emulator.lab.captures.capture import Capture
from emulator.lab.instruments.samples import MeterInfo, Samples, even_times_s, join
from emulator.outputs import atomic_write

MAGIC = b"\x89RJCAP\r\n"
VERSION = 1
_START = struct.Struct("<8sI")
_BLOCK = struct.Struct("<cII")
_SAMPLES = struct.Struct("<IB")
_HAS_TIME, _HAS_VOLTAGE, _HAS_LOGIC = 1, 2, 4
_BLOCK_LIMIT_BYTES = 1 << 26
_CHUNK_SAMPLES = 1 << 16


@dataclasses.dataclass
class _Header:
    meter: MeterInfo
    date: str


@dataclasses.dataclass
class _Ending:
    warnings: list[str]
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)


class CaptureWriter:
    """A file already at `path` is replaced only when the first samples come."""

    def __init__(self, path: Path, info: MeterInfo) -> None:
        self.path = path
        self.count = 0
        self._info = info
        self._files = ExitStack()
        self._stream: IO[bytes] = self._files.enter_context(atomic_write(path, binary=True))
        self._stream.write(_START.pack(MAGIC, VERSION))
        date = datetime.now().astimezone().isoformat(timespec="seconds")
        self._write_json(b"H", dataclasses.asdict(_Header(info, date)))

    def write(self, samples: Samples) -> None:
        for start in range(0, len(samples), _CHUNK_SAMPLES):
            part = samples[start : start + _CHUNK_SAMPLES]
            self._write(b"S", _pack(part, with_time=not self._info.evenly_spaced))
            if not self.count:
                self._files.close()
                self._stream = self._files.enter_context(self.path.open("ab", buffering=0))
            self.count += len(part)

    def add_notes(self, notes: dict[str, Any]) -> None:
        """Store JSON values. A key that is given again replaces its earlier value."""
        self._write_json(b"N", notes)

    def close(self, warnings: list[str], settings: dict[str, Any] | None = None) -> None:
        """Mark the capture as complete; `settings` join the header's. Without samples, no file is left."""
        if not self.count:
            self._files.__exit__(RunError, RunError(), None)  # Makes atomic_write drop its draft.
            return
        with self._files:
            self._write_json(b"E", dataclasses.asdict(_Ending(warnings, settings or {})))
            if self.path.is_file():
                os.fsync(self._stream.fileno())

    def _write_json(self, kind: bytes, value: object) -> None:
        self._write(kind, json.dumps(value, allow_nan=False).encode())

    def _write(self, kind: bytes, content: bytes) -> None:
        if len(content) > _BLOCK_LIMIT_BYTES:
            raise RunError(f"{self.path}: notes are limited to {_BLOCK_LIMIT_BYTES:,} bytes at a time.")
        block = _BLOCK.pack(kind, len(content), zlib.crc32(kind + content)) + content
        try:
            while block:
                block = block[self._stream.write(block) :]
        except OSError as error:
            raise RunError(f"{self.path}: cannot write any more ({error.strerror}).") from error


def _pack(samples: Samples, *, with_time: bool) -> bytes:
    optional = (
        (_HAS_TIME, samples.time_s if with_time else None, "<f8"),
        (_HAS_VOLTAGE, samples.voltage_v, "<f4"),
        (_HAS_LOGIC, samples.logic, "u1"),
    )
    present = [(flag, array.astype(form)) for flag, array, form in optional if array is not None]
    arrays = [samples.current_a.astype("<f4"), np.packbits(samples.clipped), *(a for _, a in present)]
    head = _SAMPLES.pack(len(samples), sum(flag for flag, _ in present))
    return head + b"".join(array.tobytes() for array in arrays)


def _unpack(content: bytes, first: int, rate_hz: float | None) -> Samples:
    count, flags = _SAMPLES.unpack_from(content)
    at = _SAMPLES.size

    def take(form: str, length: int = count) -> Any:
        nonlocal at
        array = np.frombuffer(content, form, length, at)
        at += array.nbytes
        return array

    current_a = take("<f4").astype(np.float64)
    clipped = np.unpackbits(take("u1", (count + 7) // 8), count=count).astype(np.bool_)
    time_s = take("<f8") if flags & _HAS_TIME or not rate_hz else even_times_s(first, count, rate_hz)
    voltage_v = take("<f4").astype(np.float64) if flags & _HAS_VOLTAGE else None
    return Samples(time_s, current_a, clipped, take("u1") if flags & _HAS_LOGIC else None, voltage_v)


def _damaged(path: Path, at_byte: int) -> InputError:
    return InputError(
        f"{path}: the capture is damaged at byte {at_byte:,}. Copy it again from where it was recorded; "
        "or cut a copy to that length, and what comes before can be read."
    )


def _blocks(path: Path, kinds: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The place, letter and content of the blocks of `kinds`. A last block that is cut off is left out."""
    with open_bytes(path) as stream:
        size_bytes = path.stat().st_size
        stream.seek(at := _START.size)
        while len(head := stream.read(_BLOCK.size)) == _BLOCK.size:
            kind, length, checksum = _BLOCK.unpack(head)
            end = at + _BLOCK.size + length
            if kind not in b"HSNE" or length > _BLOCK_LIMIT_BYTES:
                raise _damaged(path, at)
            if end > size_bytes:
                return
            if kind in kinds:
                content = stream.read(length)
                if zlib.crc32(kind + content) != checksum:
                    raise _damaged(path, at)
                if kind == b"S":
                    report_reading(path, stream)
                yield at, kind, content
            stream.seek(at := end)


def read_rjcap(path: Path) -> Capture:
    with open_bytes(path) as stream:
        version = _START.unpack(stream.read(_START.size).ljust(_START.size, b"\0"))[1]
    if version > VERSION:
        raise InputError(
            f"{path}: this capture has format version {version}, and this relayjoule reads up to "
            f"{VERSION}. Upgrade relayjoule."
        )
    header = ending = None
    notes: dict[str, Any] = {}
    for at, kind, content in _blocks(path, b"HNE"):
        try:
            if kind == b"H":
                header = TypeAdapter(_Header).validate_json(content)
            elif kind == b"E":
                ending = TypeAdapter(_Ending).validate_json(content)
            else:
                notes |= TypeAdapter(dict[str, Any]).validate_json(content)
        except ValueError:
            raise _damaged(path, at) from None
    if header is None:
        raise InputError(f"{path}: the capture ends before its first sample. Copy or record it again.")
    cut_off = "The recording has no proper end: it was killed, is still running, or the file was cut short."
    info = header.meter
    info.settings.update(ending.settings if ending else {})
    warnings = ending.warnings if ending else [cut_off]
    return Capture(
        path, "relayjoule capture", info, lambda: _chunks(path, info), header.date, notes, warnings
    )


def _chunks(path: Path, info: MeterInfo) -> Iterator[Samples]:
    parts: list[Samples] = []
    count = yielded = 0
    for at, _, content in _blocks(path, b"S"):
        try:
            parts.append(_unpack(content, count, info.rate_hz))
        except (ValueError, struct.error):
            raise _damaged(path, at) from None
        count += len(parts[-1])
        if count - yielded >= _CHUNK_SAMPLES or len(parts) >= 1000:
            yield join(parts)
            parts, yielded = [], count
    if count > yielded:
        yield join(parts)
