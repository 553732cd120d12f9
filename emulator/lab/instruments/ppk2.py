"""Driver for Nordic's Power Profiler Kit II."""

from emulator.errors import RunError
from emulator.lab.instruments import ppk2_wire as wire
from emulator.lab.instruments.base import Meter, MeterSettings, stated_volts
from emulator.lab.instruments.line import Line
from emulator.lab.instruments.samples import MeterInfo, Samples

_NAME = "Nordic PPK2"
_SUPPLY_V = (0.8, 5.0)


class Ppk2(Meter):
    optional_settings = frozenset({"external_supply", "spike_filter"})
    _line: Line
    _decoder: wire.Ppk2Decoder

    @classmethod
    def open_line(cls, port: str, settings: MeterSettings) -> Line:
        stated_volts(settings, _NAME, *_SUPPLY_V)
        return Line(port, 115200, settings.timeout_s)

    def identify(self, settings: MeterSettings) -> None:
        volts = stated_volts(settings, _NAME, *_SUPPLY_V)
        self._line.write(wire.STOP)  # It streams on if its last user did not stop it.
        self._line.drain()
        metadata = self._metadata(
            "A PPK2 has two ports: try the other, or give --meter ppk2 to have it found."
        )
        if not any(f"r{at}" in metadata for at in range(5)):
            raise RunError(f"{self._line.port}: the answer holds no PPK2 calibration. Check the port.")
        self._calibration = wire.Calibration(metadata, volts)
        self._spike_filter = settings.spike_filter
        self._mode = wire.AMPERE_MODE if settings.external_supply else wire.SOURCE_MODE
        # Off first: the kit remembers its last user's voltage.
        self._setup = (wire.POWER_OFF, self._mode, wire.voltage_command(volts))
        self.info = MeterInfo(
            _NAME,
            wire.RATE_HZ,
            evenly_spaced=True,
            logic_inputs=8,
            volts=volts,
            simulated="simulated" in metadata,
            settings={
                "switches_power": True,
                "external_supply": settings.external_supply,
                "spike_filter": settings.spike_filter,
                "hardware": metadata.get("hw"),
                "calibration": self._calibration.constants,
            },
        )

    def _metadata(self, silence: str) -> dict[str, str]:
        self._line.write(wire.GET_METADATA)
        reply = self._line.expect(rb"\nEND\r?\n", silence)
        return wire.parse_metadata(reply.string[: reply.end()])

    def _start(self) -> None:
        self._decoder = wire.Ppk2Decoder(self._calibration, spike_filter=self._spike_filter)
        for command in self._setup:
            self._line.write(command)
        state = self._metadata("The PPK2 was asked for its settings.")
        remedy = "Unplug the PPK2, plug it in, and try again."
        # Some firmware reports neither.
        if state.get("mode") not in (None, str(self._mode[1])):
            raise RunError(
                f"{self._line.port}: the PPK2 did not change between source and ampere mode. {remedy}"
            )
        if state.get("vdd", "").isdecimal():
            self._check_volts(int(state["vdd"]) / 1000, remedy)
        # Power comes before START: the kit holds commands back for the first 0.31 s of a stream.
        self._line.write(wire.POWER_ON)
        self._line.write(wire.START)

    def _read(self) -> Samples:
        return self._decoder.feed(self._line.read())

    def _stop(self) -> None:
        self._line.write(wire.STOP)
        self._line.write(wire.POWER_OFF)
        self._line.drain()
        # It cannot be asked about its switch. But it obeys in order, so an answer shows that it got there.
        self._metadata("The PPK2 was told to switch off.")

    def warnings(self) -> list[str]:
        warnings = super().warnings() + self._decoder.warnings()
        if missing := ", ".join(self._calibration.defaulted):
            warnings.append(f"This PPK2 has no calibration for {missing}; nominal values were used.")
        return warnings
