"""Driver for the Joulescope JS110 and JS220, through the makers' pyjoulescope_driver.

It has no supply of its own, but a switch in the current's path, which is treated as a supply's is.
"""

import dataclasses
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from emulator.errors import InputError, RunError
from emulator.lab.instruments.base import POWER_ALARM, Meter, MeterSettings
from emulator.lab.instruments.joulescope_wire import SIGNALS, StreamJoiner
from emulator.lab.instruments.line import POLL_S, Cable
from emulator.lab.instruments.samples import NO_SAMPLES, MeterInfo, Samples

STAND_INS: dict[str, Any] = {}
"""Virtual instruments that are attached, by serial number. Each has the methods of the library's Driver."""
_SWITCHES = {"js110": "s/i/range/select", "js220": "s/i/range/mode"}
_OFF = (0, "off")
_RATES_KHZ = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_USUAL_RATE_HZ = 100_000
_UNWIRED_V = 0.2
_SETTLING_S = 0.1  # The board's capacitors charge, and the instrument's filters fill.
_QUIET_S = 0.5
# A virtual instrument waits for the host, and must not run far ahead of it. A real one gets a minute or so.
_VIRTUAL_BACKLOG, _BACKLOG = 12, 4000


def _new_driver() -> Any:
    try:
        from pyjoulescope_driver import Driver
    except ImportError:
        raise InputError(
            "A Joulescope needs its makers' library. Run: pip install 'relayjoule[joulescope]'"
        ) from None
    return Driver()


class JoulescopeCable(Cable):
    def __init__(self, serial_number: str, timeout_s: float) -> None:
        super().__init__(f"joulescope:{serial_number}".rstrip(":"), timeout_s)
        self.simulated = serial_number in STAND_INS
        with ExitStack() as stack, self.calling("be opened (close the Joulescope UI, if it runs)"):
            self.driver = STAND_INS[serial_number] if self.simulated else _new_driver()
            stack.callback(self.driver.finalize)
            self.path = self._choose(serial_number)
            self.driver.open(self.path, mode="defaults")  # This undoes its last user's settings.
            stack.callback(self.driver.close, self.path)
            self._opened = stack.pop_all()
        _, self.model, self.serial_number = self.path.split("/")

    def _choose(self, serial_number: str) -> str:
        paths = [path for path in self.driver.device_paths() if path.split("/")[1] in _SWITCHES]
        numbers = [path.rpartition("/")[2] for path in paths]
        wanted = serial_number.lstrip("0")
        chosen = [
            path for path, number in zip(paths, numbers, strict=True) if wanted in ("", number.lstrip("0"))
        ]
        if len(chosen) == 1:
            return str(chosen[0])
        if not paths:
            raise InputError("--meter: no Joulescope JS110 or JS220 was found. Check its USB cable.")
        raise InputError(
            f"--meter: name a Joulescope that is plugged in, as joulescope:{' or joulescope:'.join(numbers)}."
        )

    @contextmanager
    def calling(self, what: str) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, OSError) as error:  # The library's own are RuntimeError and TimeoutError.
            raise RunError(f"{self.port}: the Joulescope could not {what}: {error}.") from error

    def publish(self, topic: str, value: object) -> None:
        with self.calling(f"set {topic} to {value}"):
            self.driver.publish(f"{self.path}/{topic}", value)

    def check_present(self) -> None:
        with self.calling("be found"):
            if self.path not in self.driver.device_paths():
                raise self._gone()

    def close(self) -> None:
        with suppress(RuntimeError, OSError):
            self._opened.close()


class Joulescope(Meter):
    optional_settings = frozenset({"rate_hz"})
    _line: JoulescopeCable
    _listening = _wired = _unwired = False

    @classmethod
    def open_line(cls, port: str, settings: MeterSettings) -> JoulescopeCable:
        if settings.rate_hz is not None and settings.rate_hz / 1000 not in _RATES_KHZ:
            raise InputError(f"--rate: a Joulescope records at {', '.join(map(str, _RATES_KHZ))} kHz.")
        return JoulescopeCable(port, settings.timeout_s)

    def identify(self, settings: MeterSettings) -> None:
        self._switch = _SWITCHES[self._line.model]
        self._rate_hz = settings.rate_hz or _USUAL_RATE_HZ
        self._subscriptions: list[tuple[str, Callable[[str, Any], None]]] = []
        self.info = MeterInfo(
            f"Joulescope {self._line.model.upper()}",
            self._rate_hz,
            evenly_spaced=True,
            logic_inputs=1,
            volts=settings.volts,
            simulated=self._line.simulated,
            settings={"switches_power": True, "id": self._line.serial_number},
        )
        self._running = True
        try:
            self.stop()  # A JS110's default is to let the current pass.
        except RunError as error:
            raise RunError(f"{POWER_ALARM} {error}") from error

    def _start(self) -> None:
        line = self._line
        self._joiner = StreamJoiner(self._rate_hz)
        self._inbox: queue.Queue[tuple[str, Any]] = queue.Queue(
            _VIRTUAL_BACKLOG if line.simulated else _BACKLOG
        )
        self._listening, self._wired, self._unwired = True, False, False
        line.publish("h/fs", int(self._rate_hz))
        line.publish("s/v/range/select", "15 V")
        if line.model == "js220":
            line.publish("s/v/range/mode", "manual")
        for signal in SIGNALS:
            topic, receiver = f"{line.path}/{signal}/!data", self._receiver(signal)
            with line.calling("send its samples"):
                line.driver.subscribe(topic, "pub", receiver)
            self._subscriptions.append((topic, receiver))
        line.publish(self._switch, "auto")
        for signal in SIGNALS:
            line.publish(f"{signal}/ctrl", 1)

    def _receiver(self, signal: str) -> Callable[[str, Any], None]:
        def receive(topic: str, message: Any) -> None:  # in the library's thread
            while self._listening:
                with suppress(queue.Full):
                    return self._inbox.put((signal, message), timeout=POLL_S)
            return None

        return receive

    def _read(self) -> Samples:
        if self._joiner.fault:
            raise RunError(f"{self._line.port}: {self._joiner.fault}. Unplug it, plug it in, and try again.")
        try:
            samples = self._joiner.feed(*self._inbox.get(timeout=POLL_S))
        except queue.Empty:
            if time.monotonic() - self._heard_s > _QUIET_S:
                self._line.check_present()
            return NO_SAMPLES
        return self._with_checked_volts(samples) if len(samples) else samples

    def _with_checked_volts(self, samples: Samples) -> Samples:
        assert samples.voltage_v is not None
        known_v = samples.voltage_v[~np.isnan(samples.voltage_v)]
        if not len(known_v):
            return samples
        # The median, so that the sag under a burst is no mismatch.
        volts, settled = float(np.median(known_v)), samples.time_s[0] >= _SETTLING_S
        self._wired |= abs(volts) > _UNWIRED_V
        if not self._wired:
            self._unwired |= bool(settled)
            return dataclasses.replace(samples, voltage_v=np.full(len(samples), np.nan))
        if settled or volts > (self.info.volts or 0):
            self._check_volts(volts, "Set the supply, or leave --volts out to record whatever it gives.")
        return samples

    def _stop(self) -> None:
        line, self._listening = self._line, False
        line.publish(self._switch, "off")
        with line.calling("report its switch"):
            if line.driver.query(f"{line.path}/{self._switch}") not in _OFF:
                raise RunError(f"{line.port}: the Joulescope was told to switch off, and did not.")
        with suppress(RunError), line.calling("stop"):  # The power is off, which is all that matters.
            while self._subscriptions:
                line.driver.unsubscribe(*self._subscriptions.pop())
            for signal in SIGNALS:
                line.publish(f"{signal}/ctrl", 0)

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        if self._unwired:
            warnings.append(
                "The Joulescope read next to no voltage, so the energy needs --volts. Wire its voltage "
                "inputs across the board, and check that the supply is on."
            )
        if self._joiner.unmarked:
            warnings.append(
                f"Samples without the logic input, which counts as low: {self._joiner.unmarked:,}."
            )
        return warnings
