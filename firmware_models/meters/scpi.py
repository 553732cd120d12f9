"""A virtual SCPI multimeter, Keithley 2400 or 2450. Unlike a real one, it has no pause between readings."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

from firmware_models.meters.base import VirtualMeter
from firmware_models.meters.load import Load

_MAINS_CYCLE_S = 0.02
_NOISE_OF_RANGE = 2e-6
_OVERRANGE = 1.2
_RUNAWAY_V = 21.0  # Where the output goes when it regulates a current, or senses through open leads.
_LIST_V = (1.0, 8.0, 3.0)

Settings = dict[str, float | str]
# As after *RST.
_ANY: Settings = {"SENS:CURR:RANG": 1.0, "SENS:CURR:NPLC": 1.0, "FORM:DATA": "ASC", "SENS:CURR:REL": 0.0}
_SOURCE: Settings = {**_ANY, "OUTP": 0.0, "SOUR:FUNC": "VOLT", "SOUR:VOLT": 0.0, "ROUT:TERM": "FRON"}
_DEFAULTS: dict[int, Settings] = {
    2000: {**_ANY, "TRIG:COUN": 1.0},
    2400: {
        **_SOURCE,
        "TRIG:COUN": 1.0,
        "SOUR:VOLT:MODE": "FIX",
        "SYST:RSEN": 0.0,
        "SENS:CURR:PROT": 105e-6,
        "SENS:FUNC:CONC": 1.0,
        "SENS:FUNC": '"CURR"',
        "FORM:ELEM": "VOLT,CURR,RES,TIME,STAT",
    },
    2450: {
        **_SOURCE,
        "SENS:CURR:RSEN": 0.0,
        "SOUR:VOLT:READ:BACK": 1.0,
        "SOUR:VOLT:ILIM": 105e-6,
        "SENS:FUNC": '"CURR"',
    },
}
_HIGHEST = {"SENS:CURR:RANG": 3.0, "SOUR:VOLT": 210.0, "SENS:CURR:PROT": 1.05, "SOUR:VOLT:ILIM": 1.05}
_WITHOUT_EFFECT = {
    2000: ("SYST:REM", "SYST:LOC", "CONF:CURR:DC"),
    2400: ("SYST:LOC", "ABOR"),
    2450: ("ABOR",),
}


class VirtualScpi(VirtualMeter):
    def __init__(
        self,
        load: Load,
        *,
        source_meter: bool = False,
        model: int | None = None,
        left: Mapping[str, float | str] | None = None,
        language: str = "SCPI",
        flow_control: bool = False,
        sags: bool = False,
        **options: Any,
    ) -> None:
        """`left` are its last user's settings. `sags`: the voltage gives way at the current limit."""
        super().__init__(load, **options)
        self._model = model or (2400 if source_meter else 2000)
        self._language, self._flow_control, self._sags = language, flow_control, sags
        self.settings = {**_DEFAULTS[self._model], **(left or {})}
        self.errors = ['-410,"Query INTERRUPTED"'] if left else []
        self._asked: list[str] = []
        self._apply()

    def _obey(self, commands: bytes) -> bytes:
        aborts = b"" if self._model == 2450 else b"\x03"  # It has no RS-232.
        if aborts and aborts in commands:
            self._asked.clear()
        *lines, rest = re.split(b"[\r\n%s]" % aborts, commands)
        for line in filter(None, lines):
            text = line.decode("latin-1").upper().lstrip(":")
            name, _, argument = text.partition(" ")
            if self._refuses(text):
                self.errors.append('-221,"Settings conflict"')
            elif not self._ignores(text) and (reply := self._command(name, argument)):
                self._replies += self._framed(reply)
        return rest

    def _framed(self, reply: str) -> bytes:
        line = reply.encode("latin-1") + (b"\n" if self._model == 2450 else b"\r\n")
        return b"\x13" + line + b"\x11" if self._flow_control else line

    def _command(self, name: str, argument: str) -> str | None:
        if name == "*IDN?":
            return f"Virtual,MODEL {self._model},SIMULATED,1"
        if name == "*LANG?" and self._model == 2450:
            return self._language
        if name == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if name.endswith("?") and (value := self.settings.get(name[:-1])) is not None:
            return value if isinstance(value, str) else f"{value:g}"
        if name == "*CLS":
            self.errors.clear()
        elif name == "*RST":
            self.settings = dict(_DEFAULTS[self._model])
        elif name == "READ?":
            self._asked.append(argument)
        elif name in self.settings:
            self._set(name, argument)
        elif name not in _WITHOUT_EFFECT[self._model]:
            self.errors.append('-113,"Undefined header"')
        self._apply()
        return None

    def _set(self, name: str, argument: str) -> None:
        if name == "SENS:FUNC" and self.settings.get("SENS:FUNC:CONC"):
            self.settings[name] = f"{self.settings[name]},{argument}"
        elif isinstance(self.settings[name], str):
            self.settings[name] = argument
        elif re.fullmatch(r"\d+\.?\d*(E[-+]?\d+)?", argument) and float(argument) <= _HIGHEST.get(name, 10):
            self.settings[name] = float(argument)
        else:
            self.errors.append('-222,"Data out of range"')

    def _number(self, *names: str) -> float:
        """The setting that this model has under one of `names`, or 0."""
        return sum(float(self.settings.get(name, 0)) for name in names)

    def _apply(self, level_v: float | None = None) -> None:
        if "OUTP" in self.settings:
            runs_away = self.settings["SOUR:FUNC"] != "VOLT" or self._number("SYST:RSEN", "SENS:CURR:RSEN")
            level_v = _RUNAWAY_V if runs_away else level_v or self._number("SOUR:VOLT")
            self._supply((level_v + self.error_v) * self._number("OUTP"))

    def _produce(self) -> bytes:
        if not self._asked:
            return b""
        elements, fields = self._asked.pop(0), []
        levels_v = _LIST_V if self.settings.get("SOUR:VOLT:MODE", "FIX") != "FIX" else (None,)
        for level_v in itertools.islice(itertools.cycle(levels_v), int(self._number("TRIG:COUN")) or 1):
            self._apply(level_v)
            fields += self._reading(elements)
        return self._framed(",".join(fields) if self.settings["FORM:DATA"] == "ASC" else "#0\x9a\x99\x40\x40")

    def _reading(self, elements: str) -> list[str]:
        range_a = self._number("SENS:CURR:RANG")
        true_a = self._sample(1, self._number("SENS:CURR:NPLC") * _MAINS_CYCLE_S)[0][0]
        current_a = self._random.normal(true_a, _NOISE_OF_RANGE * range_a) - self._number("SENS:CURR:REL")
        if self._model == 2000:
            return [f"{current_a if abs(current_a) < _OVERRANGE * range_a else 9.9e37:+.8E}"]
        limit_a = self._number("SENS:CURR:PROT", "SOUR:VOLT:ILIM")
        volts = self.output_v * (limit_a / max(true_a, limit_a) if self._sags else 1)
        if not (self._number("SOUR:VOLT:READ:BACK") or "VOLT" in str(self.settings["SENS:FUNC"])):
            volts = self._number("SOUR:VOLT")
        current_a = min(current_a, limit_a)
        if self._model == 2450:
            values = {"SOUR": volts, "READ": current_a}
            return [f"{values[name]:.6E}" for name in re.findall("SOUR|READ", elements) or ["READ"]]
        values = {"VOLT": volts, "CURR": current_a, "TIME": self.time_s}
        return [f"{values.get(name, 9.91e37):+.6E}" for name in str(self.settings["FORM:ELEM"]).split(",")]
