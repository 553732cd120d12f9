"""A virtual ST PowerShield (X-NUCLEO-LPM01A), with both of its formats."""

import re
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from emulator.lab.instruments.samples import Floats
from firmware_models.meters.base import VirtualMeter
from firmware_models.meters.load import Load

_STAMP_SAMPLES = 1000
_BLOCK_S = 0.01
_FULL_SCALE_A = 0.05
_ASLEEP_A = 30e-6
_NOISE_SHARE, _NOISE_A = 0.005, 50e-9
_RATES_HZ = {*(step * 10**power for step in (1, 2, 5) for power in range(5)), 100_000}
_CHOICES = {
    "format": ("ascii_dec", "bin_hexa"),
    "output": ("current",),
    "acqmode": ("dyn",),
    "funcmode": ("optim", "high"),
    "trigsrc": ("sw",),
    "pwr": ("auto", "on", "off"),
    "pwrend": ("on", "off"),
}


def _number(text: str) -> float | None:
    match = re.fullmatch(r"(\d+)([umk]|[-+]\d+)?", text)
    if not match:
        return None
    return float(f"{match[1]}e{ {'u': -6, 'm': -3, 'k': 3, None: 0}.get(match[2], match[2]) }")


def _binary(current_a: Floats) -> bytes:
    exponents = np.clip(np.floor(np.log2(4095 / current_a) / 4), 0, 14).astype(np.int64)
    return bytes((exponents << 12 | np.rint(current_a * 16.0**exponents).astype(np.int64)).astype(">u2"))


def _text(current_a: Floats) -> bytes:
    parts = (f"{value:.3e}".split("e") for value in current_a)
    return "".join(f"{digits.replace('.', '')}{int(power) - 3:+03d}\r\n" for digits, power in parts).encode()


class VirtualPowerShield(VirtualMeter):
    def __init__(
        self,
        load: Load,
        *,
        firmware: str = "1.0.6",
        left: Iterable[str] = (),
        first_stamp_s: float = 0.0,
        artefact_s: float = 0.0,
        **options: Any,
    ) -> None:
        """`left` are its last user's commands. In `optim` mode it sees a wake-up `artefact_s` late."""
        super().__init__(load, **options)
        self._firmware, self._first_stamp_s, self._artefact_s = firmware, first_stamp_s, artefact_s
        self._choices = {name: values[0] for name, values in _CHOICES.items()}
        self._numbers = {"volt": 3.3, "freq": 100.0, "acqtime": 10.0, "trigdelay": 1e-3}
        self._controlled = False
        self._count: int | None = None
        self._awake_samples = 0
        self._supply(0)
        for line in left:
            self._command(*line.partition(" ")[::2])

    def _obey(self, commands: bytes) -> bytes:
        *lines, rest = commands.split(b"\n")
        for line in filter(None, (raw.decode("latin-1").strip() for raw in lines)):
            name, _, argument = line.partition(" ")
            unknown = name == "pwr" and self._firmware < "1.0.2"
            if unknown or self._refuses(line):
                reply = f"error {line}"
            elif (answer := self._answers().get(line)) is not None:
                reply = f"ack {line}{answer}"
            else:
                reply = f"{'ack' if self._ignores(line) or self._command(name, argument) else 'err'} {line}"
            self._replies += f"PowerShield > {reply}\r\n".encode("latin-1")
        return rest

    def _answers(self) -> dict[str, str]:
        return {
            "powershield": " SIMULATED",
            "version": f": {self._firmware}",
            "status": " ok",
            "volt get": f" {round(1000 * (self._numbers['volt'] + self.error_v))}-03",
            "pwr get": " on" if self.output_v else " off",
        }

    def _switch(self, on: bool) -> None:
        self._supply(self._numbers["volt"] + self.error_v if on else 0)

    def _command(self, name: str, argument: str) -> bool:
        number = 0 if argument == "inf" else _number(argument)
        if name in ("htc", "hrc"):
            self._controlled = name == "htc"
        elif not self._controlled:
            return False
        elif argument in _CHOICES.get(name, ()):
            self._choices[name] = argument
            if name == "pwr" and argument != "auto":
                self._switch(argument == "on")
        elif name in self._numbers and number is not None:
            limits = {"volt": 1.8 <= number <= 3.3, "freq": number in _RATES_HZ, "acqtime": number <= 10}
            if not limits.get(name, True):
                return False
            self._numbers[name] = number
            self._switch(self.output_v > 0)
        elif name == "start":
            self._count = 0
            self._switch(self._choices["pwr"] != "off")
            self._due_s = time.monotonic() + self._numbers["trigdelay"]
        elif name == "stop":
            self._replies += self._end()
        elif (name, number) == ("targrst", 0):
            self._switch(False)
        else:
            return False
        return True

    def _with_artefact(self, true_a: Floats, rate_hz: float) -> Floats:
        """The manual gives no more than "timing artifacts (few ms max)", so their shape is an assumption."""
        at = np.arange(len(true_a))
        awake_samples = at - np.maximum.accumulate(np.where(true_a < _ASLEEP_A, at, -1 - self._awake_samples))
        self._awake_samples = int(awake_samples[-1])
        return np.where(awake_samples <= self._artefact_s * rate_hz, np.minimum(true_a, _ASLEEP_A), true_a)

    def _end(self) -> bytes:
        if self._count is None:
            return b""
        self._count = None
        if self._choices["pwrend"] == "off" and self._choices["pwr"] != "on":  # `pwr on` forces the state.
            self._supply(0)
        return b"\xf0\xf4\xff\xff" if self._choices["format"] == "bin_hexa" else b"\r\nend\r\n"

    def _produce(self) -> bytes:
        if self._count is None:
            return b""
        rate_hz, binary = self._numbers["freq"], self._choices["format"] == "bin_hexa"
        stamp = b""
        if self._count % _STAMP_SAMPLES == 0:
            ms = round(1000 * (self._first_stamp_s + self._count / rate_hz))
            text = f"\r\nTimeStamp: {ms // 1000 % 1000:03d}s {ms % 1000:03d}ms, buff 00%\r\n\0"
            stamp = b"\xf0\xf3" + ms.to_bytes(4, "big") + b"\0\xff\xff" if binary else text.encode()
        if 0 < self._numbers["acqtime"] <= self._count / rate_hz:
            return stamp + self._end()
        count = max(round(rate_hz * _BLOCK_S), 1)
        self._count += count
        true_a = self._sample(count, 1 / rate_hz)[0]
        if self._choices["funcmode"] == "optim":
            true_a = self._with_artefact(true_a, rate_hz)
        noisy_a = self._random.normal(true_a, _NOISE_SHARE * abs(true_a) + _NOISE_A)
        return stamp + (_binary if binary else _text)(np.clip(noisy_a, 1e-9, 1.001 * _FULL_SCALE_A))
