"""The states that a board passes through in each operation, from a profile's currents and times.

Nothing here uses the emulator's energy terms or pricing, so that the bench is a check on them.
"""

from dataclasses import replace
from typing import NamedTuple

from emulator.energy.figures import Draw, si_or_zero
from emulator.energy.profile import Profile, for_field
from emulator.errors import InputError
from emulator.lab.board import Identity
from firmware_models.board import DEFAULT_IDENTITY, Operation

# Assumed: what it takes to move a packet in memory.
_COPY_CYCLES, _COPY_CYCLES_PER_BYTE = 20, 1


class State(NamedTuple):
    duration_s: float
    current_a: float


def has_states(profile: Profile) -> bool:
    """Whether the profile gives a current for every state, on a radio that sleeps as soon as it is told."""
    radio = profile.radio
    return bool(radio and radio.transmit and radio.receive and profile.mcu and not radio.tail)


class States:
    """Currents are those at the profile's own supply, or at `volts` if it has none, and do not vary."""

    def __init__(self, profile: Profile, volts: float) -> None:
        if not has_states(profile):
            raise InputError(
                f"the virtual board cannot follow the profile {profile.name}. It needs `transmit` and "
                "`receive` currents, an `mcu`, and no `tail`. Try --bench-profile nrf52840-ble."
            )
        assert profile.radio and profile.mcu
        self._profile, self._radio, self._mcu = profile, profile.radio, profile.mcu
        self._volts = profile.supply.si if profile.supply else volts
        self.sleep_a = self._amperes(profile.sleep)
        self._idle_a = self._amperes(self._radio.idle or profile.sleep)

    @property
    def identity(self) -> Identity:
        """The reference firmware, on the profile's radio and clock."""
        radio, usual = self._radio, DEFAULT_IDENTITY
        frame_bytes = radio.largest_payload.si // 8 if radio.largest_payload else usual.max_packet_bytes
        return replace(
            usual,
            name=f"virtual {self._profile.name}",
            fields=tuple(field for field in usual.fields if for_field(self._profile.coding, field)),
            max_packet_bytes=min(int(frame_bytes), usual.max_packet_bytes),
            cpu_hz=round(self._mcu.clock.si),
            bit_rate_bps=round(radio.bit_rate.si),
            overhead_bits=round(radio.framing.si),
            ack_bits=round((radio.ack_frame or radio.framing).si),
            levels_dbm=tuple(sorted(map(round, radio.transmit), reverse=True)),
        )

    def of(self, operation: Operation) -> list[State]:
        rest_a = self._idle_a if operation.standby else self.sleep_a
        working_a = self.computing(0, operation).current_a
        match operation.kind:
            case "quiet" | "gap" | "sleep":
                return [State(operation.nominal_s, rest_a)]
            case "uart":
                return [State(operation.nominal_s, working_a)]
            case "wake":
                return self._startup()
            case "send" | "listen" | "ack":
                handling = self._mcu.per_operation if operation.kind != "ack" else None
                before = [State(handling.si, working_a)] if handling else []
                return before + ([] if operation.standby else self._startup()) + self._on_air(operation)
            case _:
                return [self.computing(self._cycles(operation), operation)]

    def computing(self, cycles: float, during: Operation) -> State:
        rest_a = self._idle_a if during.standby else self.sleep_a
        return State(cycles / self._mcu.clock.si, rest_a + self._amperes(self._mcu.active))

    def _amperes(self, draw: Draw | None) -> float:
        return si_or_zero(draw) / (self._volts if draw and draw.si_unit == "W" else 1)

    def _startup(self) -> list[State]:
        phase = self._radio.startup
        return [State(phase.time.si, self._amperes(phase.draw))] if phase else []

    def _on_air(self, operation: Operation) -> list[State]:
        radio, sending = self._radio, operation.kind == "send"
        level_dbm = min(radio.transmit, key=lambda level: abs(level - operation.level_dbm))
        draw = radio.transmit[level_dbm] if sending else radio.receive
        mcu_a = self._amperes(self._mcu.during_radio)
        states = [State(operation.nominal_s, self._amperes(draw) + mcu_a)]
        if turn := radio.turnaround:
            settling = turn.to_transmit if sending else turn.to_receive
            states.insert(0, State(turn.time.si, self._amperes(settling or draw) + mcu_a))
        return states

    def _cycles(self, operation: Operation) -> float:
        if operation.kind == "copy":
            return _COPY_CYCLES + _COPY_CYCLES_PER_BYTE * operation.size_bytes
        cycles = for_field(self._profile.coding, operation.field)
        assert cycles  # the board offers only fields that the profile has
        row = si_or_zero(cycles.per_row) + cycles.per_byte.si * operation.size_bytes
        once = si_or_zero(cycles.per_packet) + si_or_zero(cycles.per_output_byte) * operation.size_bytes
        return operation.rows * row + once * (operation.kind == "code")
