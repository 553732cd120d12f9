"""A virtual Joulescope. Its USB protocol is the makers' own, so this stands in for their library's Driver.

The marker pin is on general-purpose input 0.
"""

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from emulator.lab.instruments.joulescope import STAND_INS
from firmware_models.meters.base import VirtualMeter
from firmware_models.meters.load import Load

_COUNTER_HZ = 2_000_000
_BLOCK_S = 0.008
_FULL_SCALE_A = 10.0
_NOISE_SHARE, _NOISE_A, _NOISE_V = 0.001, 20e-9, 0.001
_SWITCHES = {"js110": "s/i/range/select", "js220": "s/i/range/mode"}
# Topic -> the library's field_id and index.
_STREAMS = {
    "s/i": (1, 0),
    "s/v": (2, 0),
    "s/p": (3, 0),
    "s/i/range": (4, 0),
    "s/gpi/0": (5, 0),
    "s/gpi/1": (5, 1),
}
_serial_numbers = itertools.count(1)


class VirtualJoulescope(VirtualMeter):
    def __init__(
        self,
        load: Load,
        *,
        volts: float = 3.0,
        model: str = "js220",
        voltage_wired: bool = True,
        **options: Any,
    ) -> None:
        """`volts` is the supply that it switches. `refused` and `ignored` commands are `TOPIC VALUE`."""
        super().__init__(load, **options)
        self._volts, self._voltage_wired, self._switch = volts, voltage_wired, _SWITCHES[model]
        self._serial_number = f"SIMULATED{next(_serial_numbers)}"
        self.path = f"u/{model}/{self._serial_number}"
        self._defaults: dict[str, Any] = {
            **{f"{stream}/ctrl": 0 for stream in _STREAMS},
            **{"h/fs": 1_000_000, "s/v/range/select": "15 V", "s/stats/ctrl": 0, "s/stats/scnt": 500_000},
            **(
                {self._switch: "auto"}
                if model == "js110"
                else {self._switch: "off", "s/v/range/mode": "auto"}
            ),
        }
        self.settings = dict(self._defaults)
        self._subscribers: dict[str, Callable[[str, Any], None]] = {}
        self._lock = threading.Lock()
        self._sample_id = 123_456_000  # It has been counting since it was plugged in.
        self._supply(0)

    @contextmanager
    def attached(self) -> Iterator[str]:
        """Sample in a thread, and yield the serial number under which the driver finds it."""
        stop = threading.Event()

        def run() -> None:
            while not stop.is_set() and not self._unplugged:
                before_s = self.time_s
                self.transmit()
                if self.time_s == before_s:
                    time.sleep(0.001)

        thread = threading.Thread(target=run, name="virtual Joulescope", daemon=True)
        STAND_INS[self._serial_number] = self
        thread.start()
        try:
            yield self._serial_number
        finally:
            del STAND_INS[self._serial_number]
            stop.set()
            thread.join()

    def device_paths(self, timeout: float | None = None) -> list[str]:
        return [] if self._unplugged else [self.path]

    def open(self, device_prefix: str, mode: str | None = None, timeout: float | None = None) -> None:
        for name, value in self._defaults.items() if mode in (None, "defaults") else ():
            self._set(name, value)

    def close(self, device_prefix: str, timeout: float | None = None) -> None:
        """The switch stays as it is."""

    def finalize(self, timeout: float | None = None) -> None:
        self._subscribers.clear()

    def publish(self, topic: str, value: Any, timeout: float | None = None) -> None:
        name = self._name(topic)
        if self._refuses(f"{name} {value}"):
            raise TimeoutError(f"jsdrv_publish timed out | {topic}")
        if not self._ignores(f"{name} {value}"):
            self._set(name, value)

    def query(self, topic: str, timeout: float | None = None) -> Any:
        value = self.settings[self._name(topic)]
        return {"off": 0, "auto": 128}.get(value, value)

    def subscribe(
        self, topic: str, flags: Any, fn: Callable[[str, Any], None], timeout: float | None = None
    ) -> None:
        self._subscribers[topic] = fn

    def unsubscribe(self, topic: str, fn: Callable[[str, Any], None], timeout: float | None = None) -> None:
        self._subscribers.pop(topic, None)

    def _name(self, topic: str) -> str:
        if self._unplugged or (name := topic.removeprefix(f"{self.path}/")) not in self.settings:
            raise RuntimeError(f"jsdrv failed NOT_FOUND | {topic}")
        return name

    def _set(self, name: str, value: Any) -> None:
        with self._lock:
            self.settings[name] = value
            if name == self._switch:
                self._supply(0 if value in (0, "off") else self._volts + self.error_v)

    def _obey(self, commands: bytes) -> bytes:
        return b""

    def _produce(self) -> bytes:
        if not self.settings["s/i/ctrl"]:
            return b""
        step = _COUNTER_HZ // self.settings["h/fs"]
        streams = self._streams(round(_BLOCK_S * self.settings["h/fs"]), step / _COUNTER_HZ)
        first, self._sample_id = self._sample_id, self._sample_id + step * len(streams["s/i"])
        skipped = 0
        if self._faults and self._faults[0].at_s < self.time_s:
            fault = self._faults.pop(0)
            self._unplugged = fault.kind == "unplug"
            if fault.kind == "stall":
                self._due_s = time.monotonic() + fault.size
            skipped = (
                int(fault.size) if fault.kind in ("drop", "garbage") else 0
            )  # USB drops what is damaged.
        for name, data in streams.items():
            topic, late = f"{self.path}/{name}/!data", skipped * (name == "s/i")
            if self.settings[f"{name}/ctrl"] and (subscriber := self._subscribers.get(topic)):
                message = dict(zip(("field_id", "index"), _STREAMS[name], strict=True))
                message |= {
                    "sample_id": first + late * step,
                    "sample_rate": _COUNTER_HZ,
                    "decimate_factor": step,
                }
                subscriber(topic, {**message, "data": data[late:]})
        return b""

    def _streams(self, count: int, step_s: float) -> dict[str, Any]:
        with self._lock:
            true_a, marker = self._sample(count, step_s)
        noisy_a = self._random.normal(true_a, _NOISE_SHARE * abs(true_a) + _NOISE_A)
        current_a = np.minimum(noisy_a, _FULL_SCALE_A).astype(np.float32)
        volts = self._random.normal(self.output_v * self._voltage_wired, _NOISE_V, count).astype(np.float32)
        return {
            "s/i": current_a,
            "s/v": volts,
            "s/p": current_a * volts,
            "s/i/range": np.zeros(count, np.uint8),
            "s/gpi/0": np.packbits(marker, bitorder="little"),
            "s/gpi/1": np.zeros(count // 8, np.uint8),
        }
