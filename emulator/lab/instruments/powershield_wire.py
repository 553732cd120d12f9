"""The two sample streams of ST's PowerShield (X-NUCLEO-LPM01A), after ST's manual UM2269.

Neither has a counter or a checksum, but a time stamp follows every 1000 samples. So samples are held until
the next stamp. If their number is wrong, nothing tells where the damage lies, and all of them count as lost.
"""

import re
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from emulator.lab.instruments.samples import Floats, Samples, even_times_s

FULL_SCALE_A = 0.05  # In dynamic mode, as EEMBC's EnergyRunner gives it.
_BLOCK_SAMPLES = 1000
_LONGEST_GAP_S = 60
_UNSTAMPED_LIMIT_BYTES = 1 << 20

# Two samples cannot hold FF FF, so this finds metadata even after bytes were lost.
_METADATA = re.compile(
    rb"\xf0(\xf3.{5}|[\xf4\xf6\xfa\xfb]|[\xf7\xf8]..|\xf9.|\xf5(?:.{4})??|[\xf1\xf2][\t-~]{0,200})\xff\xff",
    re.DOTALL,
)
_SAMPLE_LINE = re.compile(rb"(\d{4})([-+]\d\d)")
_STAMP_LINE = re.compile(rb"(?i)timestamp: *(\d+) *s +(\d+) *ms")


def binary_amperes(data: bytes) -> Floats:
    codes = np.frombuffer(data, ">u2").astype(np.int32)
    return np.ldexp((codes & 0xFFF).astype(np.float64), -4 * (codes >> 12))


def text_amperes(line: bytes) -> float | None:
    match = _SAMPLE_LINE.fullmatch(line)
    return float(match[1] + b"e" + match[2]) if match else None


def parse_volts(reply: str) -> float | None:
    """From the answer to `volt get`, in any of the shell's ways to write a number: 3292-03, 3300 m."""
    match = re.search(r"(\d+(?:\.\d+)?) ?(?:([-+]\d\d?)|(m))?", reply)
    return float(f"{match[1]}e{match[2] or (-3 if match[3] else 0)}") if match else None


class PowerShieldDecoder(ABC):
    """Gives the same samples however the bytes are cut into chunks."""

    _stamp_modulus_ms: ClassVar[int]

    def __init__(self, rate_hz: float) -> None:
        self.fault: str | None = None
        """Why the stream has ended. Nothing is decoded after that."""
        self._rate_hz = rate_hz
        self._data = b""
        self._pending_a: list[float] = []
        self._damaged = False
        self._stamp_ms: int | None = None
        self._doubted = False
        self._ready: list[Floats] = []
        self._count = 0

    def feed(self, data: bytes) -> Samples:
        if self.fault is None:
            self._data = self._parse(self._data + data)
        if max(len(self._data), len(self._pending_a)) > _UNSTAMPED_LIMIT_BYTES:
            self.fault = self.fault or "its stream holds no time stamps"
        current_a = np.concatenate([np.empty(0), *self._ready])
        self._ready = []
        time_s = even_times_s(self._count, len(current_a), self._rate_hz)
        self._count += len(current_a)
        return Samples(time_s, current_a, current_a >= FULL_SCALE_A)

    @abstractmethod
    def _parse(self, data: bytes) -> bytes:
        """Act on what is complete in `data`, and return the rest."""

    def _stamp(self, stamp_ms: int) -> None:
        blocks = round(len(self._pending_a) / _BLOCK_SAMPLES)
        if self._stamp_ms is not None:
            gap_s = (stamp_ms - self._stamp_ms) % self._stamp_modulus_ms / 1000
            exact = gap_s * self._rate_hz / _BLOCK_SAMPLES
            blocks = max(round(exact), 1)
            # One stamp that is out of step may itself be damaged. The next one tells.
            ahead_s = gap_s - len(self._pending_a) / self._rate_hz
            if not self._doubted and (ahead_s > 0.9 or abs(exact - blocks) > 0.25):
                self._doubted = True
                return
            if gap_s > _LONGEST_GAP_S:
                self.fault = "its time stamps jumped"
                return
        expected = blocks * _BLOCK_SAMPLES
        whole = len(self._pending_a) == expected and not self._damaged
        self._ready.append(np.array(self._pending_a) if whole else np.full(expected, np.nan))
        self._pending_a, self._damaged, self._doubted, self._stamp_ms = [], False, False, stamp_ms

    def _end(self, fault: str) -> None:
        if not self._damaged:
            self._ready.append(np.array(self._pending_a))
        self.fault = fault


class BinaryDecoder(PowerShieldDecoder):
    _stamp_modulus_ms = 1 << 31

    def _parse(self, data: bytes) -> bytes:
        at = 0
        while self.fault is None and (match := _METADATA.search(data, at)):
            self._take(data[at : match.start()])
            at, tag, payload = match.end(), match[1][0], match[1][1:]
            if tag == 0xF3:
                self._stamp(int.from_bytes(payload[:4], "big"))
            elif tag == 0xF1:
                self._end(f"it reports: {payload.decode().strip()}")
            elif tag == 0xF4:
                self._end("it ended the acquisition")
            elif tag == 0xF5:
                self._end("it reports too much current")
            elif tag == 0xF6:
                self._end("it cut the board's power")
        return data[at:]

    def _take(self, data: bytes) -> None:
        self._damaged |= len(data) % 2 == 1 or max(data[::2], default=0) >= 0xF0
        self._pending_a += binary_amperes(data[: len(data) // 2 * 2]).tolist()


class TextDecoder(PowerShieldDecoder):
    _stamp_modulus_ms = 1_000_000  # The seconds have three digits.

    def _parse(self, data: bytes) -> bytes:
        *lines, rest = data.split(b"\n")
        for raw in lines:
            # Real boards put a NUL after each time stamp (lazicdanilo/LPM01A-lib).
            line = raw.strip(b"\r\0 ").removeprefix(b"PowerShield > ")
            if (current_a := text_amperes(line)) is not None:
                self._pending_a.append(current_a)
            elif stamp := _STAMP_LINE.match(line):
                self._stamp(int(stamp[1]) * 1000 + int(stamp[2]))
            elif line.startswith(b"err"):
                self._end(f"it reports: {line.decode('ascii', 'replace')}")
            elif line in (b"end", b"Acquisition completed", b"summary beg"):
                self._end("it ended the acquisition")
            elif line == b"pwr off":
                self._end("it cut the board's power")
            if self.fault:
                break
        return rest
