"""A profile at one output level: what each operation costs on it, how long it takes, and why."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from emulator.energy.figures import Draw, si_or_zero
from emulator.energy.layers.base import Extra, LinkLayer, Steps, Times
from emulator.energy.profile import Phase, Profile, Term, for_field, level_list
from emulator.errors import SettingError
from emulator.inputs.units import format_si


class Operation(NamedTuple):
    """One use of the radio. Only `joules` counts under the paper's accounting."""

    joules: float
    derivation: str
    turnaround_j: float = 0.0
    mcu_j: float = 0.0
    busy_s: float = 0.0
    """Time taken from idling. It is 0 for an energy that was stated above the resting floor."""
    link_j: float = 0.0
    """What the link layer adds."""
    processing_j: float = 0.0
    sending_s: float = 0.0

    @property
    def whole_j(self) -> float:
        return self.joules + self.turnaround_j + self.mcu_j + self.link_j + self.processing_j

    def plus(self, other: "Operation", times: float = 1.0) -> "Operation":
        parts = (own + times * more for own, more in zip(self[2:], other[2:], strict=True))
        return Operation(self.joules + times * other.joules, self.derivation, *parts)


NOTHING = Operation(0.0, "")


class CodingCost(NamedTuple):
    """A combination of r rows of b bytes costs fixed + per_output_byte × b + r × (per_row + per_byte × b)."""

    fixed: float = 0.0
    per_row: float = 0.0
    per_byte: float = 0.0
    per_output_byte: float = 0.0

    def output(self, row_bytes: int) -> float:
        """What a combination costs whatever its rows."""
        return self.fixed + self.per_output_byte * row_bytes

    def row(self, row_bytes: int) -> float:
        return self.per_row + self.per_byte * row_bytes

    def combination(self, rows: int, row_bytes: int) -> float:
        return self.output(row_bytes) + rows * self.row(row_bytes)

    def times(self, factor: float) -> "CodingCost":
        return CodingCost(*(part * factor for part in self))


@dataclass(frozen=True)
class Device:
    profile: Profile
    level_dbm: float | None = None
    """None means the profile's own output power."""
    layer: LinkLayer = LinkLayer()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        if self.level_dbm is not None and self.level_dbm not in self.levels_dbm:
            known = f"Choose from {level_list(self.levels_dbm)}" if self.levels_dbm else "Leave it out"
            problem = f"{self.profile.name} has no figure for {self.level_dbm:g} dBm. {known}."
            raise SettingError("output_power", problem)

    @property
    def levels_dbm(self) -> list[float]:
        """A stated E_tx holds only for the level at which it was taken."""
        radio = self.profile.radio
        if radio is None:
            return []
        return [radio.output_power] if self.profile.terms.tx else sorted(radio.transmit)

    @property
    def output_dbm(self) -> float | None:
        radio = self.profile.radio
        return radio.output_power if radio and self.level_dbm is None else self.level_dbm

    @property
    def largest_packet_bytes(self) -> int | None:
        radio, most = self.profile.radio, self.layer.largest_packet_bytes
        if not (radio and radio.largest_payload):
            return most
        own = int(radio.largest_payload.si // 8)
        return min(own, most or own)

    def airtime_s(self, packet_bytes: float) -> float:
        radio = self.profile.radio
        return self.layer.airtime_s(radio, packet_bytes) if radio else si_or_zero(self.profile.slot)

    @property
    def ack_bytes(self) -> float:
        """What the radio's own ACK has beyond the framing of any packet. It may be negative."""
        radio = self.profile.radio
        own = ((radio.ack_frame or radio.framing).si - radio.framing.si) / 8 if radio else 0.0
        return own + self.layer.ack_extra_bytes

    def reply_airtime_s(self, reply_bytes: int | None = None) -> float:
        """Of a report, or of the radio's own ACK. Without a radio a reply takes no time, as in the paper."""
        if self.profile.radio is None:
            return 0.0
        return self.airtime_s(self.ack_bytes if reply_bytes is None else reply_bytes)

    @cached_property
    def times(self) -> Times:
        """The turnaround takes place within the gap between two frames."""
        radio = self.profile.radio
        turnaround_s = radio.turnaround.time.si if radio and radio.turnaround else 0.0
        guard_s = max(si_or_zero(radio.gap), turnaround_s) if radio else 0.0
        return Times(turnaround_s, guard_s, self.reply_airtime_s(), self.airtime_s(0))

    @cached_property
    def steps(self) -> Steps:
        return self.layer.steps(self.times)

    @property
    def processing_s(self) -> float:
        """The processor's work for one frame."""
        return si_or_zero(self.profile.mcu.per_operation) if self.profile.mcu else 0.0

    @property
    def sleep_w(self) -> float:
        return self.profile.watts(self.profile.sleep)

    @property
    def idle_w(self) -> float:
        """Between operations within a transfer."""
        return self.sleep_w if self.layer.sleeps else self._standby_w

    @property
    def _standby_w(self) -> float:
        """A radio without an idle state sleeps."""
        radio = self.profile.radio
        return self.profile.watts(radio.idle) if radio and radio.idle else self.sleep_w

    @property
    def listening_w(self) -> float:
        return self._radio_w(sending=False) + self._beside_radio_w

    @property
    def peak_w(self) -> float:
        """The radio at its busiest, while the processor runs."""
        mcu = self.profile.mcu
        working_w = max(self.profile.watts(mcu.active), self._beside_radio_w) if mcu else 0.0
        return max(self._radio_w(sending=True), self._radio_w(sending=False)) + working_w

    @property
    def _beside_radio_w(self) -> float:
        return self.profile.watts(self.profile.mcu.during_radio if self.profile.mcu else None)

    def _draw(self, *, sending: bool) -> Draw | None:
        radio = self.profile.radio
        if radio is None or self.output_dbm is None:
            return None
        return radio.transmit.get(self.output_dbm) if sending else radio.receive

    def _radio_w(self, *, sending: bool) -> float:
        """A profile that has only terms tells it by what a byte adds to them."""
        if draw := self._draw(sending=sending):
            return self.profile.watts(draw)
        term, radio = self.profile.terms.tx if sending else self.profile.terms.rx, self.profile.radio
        assert term  # Profile requires one of the two
        if radio and term.per_byte:
            return term.per_byte.si * radio.bit_rate.si / 8 + self._standby_w
        return term.fixed.si / (self.airtime_s(0) or 1.0)

    def _turnaround_j(self, *, sending: bool) -> float:
        if not (turn := self.profile.radio and self.profile.radio.turnaround):
            return 0.0
        settling = turn.to_transmit if sending else turn.to_receive
        return (self.profile.watts(settling) if settling else self._radio_w(sending=sending)) * turn.time.si

    @property
    def startup(self) -> tuple[float, float]:
        """Seconds and watts, before a waking. A radio that sleeps between frames starts up for each."""
        radio = self.profile.radio
        if radio is None or self.layer.sleeps:
            return 0.0, 0.0
        return self._phase(radio.attach if self.layer.release == "off" and radio.attach else radio.startup)

    @property
    def tail(self) -> tuple[float, float]:
        radio = self.profile.radio
        if radio is None or not radio.tail:
            return 0.0, 0.0
        return self._phase(radio.tail if self.layer.release == "tail" else radio.release)

    def _phase(self, phase: Phase | None) -> tuple[float, float]:
        return (phase.time.si, self.profile.watts(phase.draw)) if phase else (0.0, 0.0)

    def send(self, packet_bytes: int, *, confirmed: bool = False) -> Operation:
        """`confirmed`: an ACK must follow at once."""
        extra = self.steps.confirmed if confirmed and self.steps.confirmed else self.steps.send
        return self._use(self.profile.terms.tx, packet_bytes, self, _handled(extra), sending=True)

    def listen(self, packet_bytes: int, sender: "Device") -> Operation:
        return self._use(self.profile.terms.rx, packet_bytes, sender, _handled(self.steps.listen))

    def send_ack(self, reply_bytes: int | None = None, *, at_once: bool | None = None) -> Operation:
        """A report, or the radio's own ACK. Only that can be sent `at_once`, which it is by default."""
        steps, size = self.steps, self.ack_bytes if reply_bytes is None else reply_bytes
        is_own = reply_bytes is None if at_once is None else at_once
        extra = steps.ack if is_own else _handled(steps.reply or steps.send)
        return self._use(self.profile.terms.tx, size, self, extra, sending=True) if extra else NOTHING

    def hear_ack(
        self, sender: "Device", reply_bytes: int | None = None, *, at_once: bool | None = None
    ) -> Operation:
        """A stated E_ack is for the radio's own ACK. A longer frame adds what its bytes do to E_rx."""
        terms, size = self.profile.terms, sender.ack_bytes if reply_bytes is None else reply_bytes
        is_own = reply_bytes is None if at_once is None else at_once
        if not (extra := self.steps.hear_ack if is_own else _handled(self.steps.listen)):
            return NOTHING
        if not terms.ack:
            return self._with(self._derived(sender.reply_airtime_s(reply_bytes), sending=False), extra)
        if self._includes_layer and not is_own:
            return self._use(terms.rx, size, sender, extra)
        stated = self._use(terms.ack.model_copy(update={"per_byte": None}), size, sender, extra)
        per_byte_j = self.listen(1, sender).joules - self.listen(0, sender).joules
        return stated._replace(joules=stated.joules + per_byte_j * max(size - sender.ack_bytes, 0))

    def time_out(self, heard: Operation) -> Operation | None:
        """Waiting in vain for an ACK that would come at once. None if the layer has no rule for that."""
        if self.steps.unanswered is None:
            return None
        return heard if self._includes_layer else self.extra(self.steps.unanswered)

    @property
    def _includes_layer(self) -> bool:
        return self.profile.terms.link_layer == self.layer.name

    def empty_window(self, extra: Extra) -> Operation:
        """Terms that were measured under this layer say what listening for nothing costs."""
        term = self.profile.terms.rx
        return _stated(term, 0) if term and self._includes_layer else self.extra(extra)

    def extra(self, extra: Extra) -> Operation:
        """What a link layer makes the radio and the processor do."""
        profile, times = self.profile, self.times
        startup_s, startup_w = self._phase(profile.radio.startup if profile.radio else None)
        on_s = (
            extra.listen_s + extra.send_s + extra.idle_s + (extra.listens + extra.sends) * times.turnaround_s
        )
        link_j = extra.idle_s * self._standby_w + extra.startups * startup_s * startup_w
        for sending, time_s, turns in (
            (False, extra.listen_s, extra.listens),
            (True, extra.send_s, extra.sends),
        ):
            if time_s or turns:
                link_j += self._radio_w(sending=sending) * time_s + turns * self._turnaround_j(
                    sending=sending
                )
        return NOTHING._replace(
            mcu_j=self._beside_radio_w * on_s,
            busy_s=on_s + extra.startups * startup_s,
            link_j=link_j,
            processing_j=extra.operations
            * self.processing_s
            * profile.watts(profile.mcu.active if profile.mcu else None),
            sending_s=extra.send_s,
        )

    def _use(
        self, term: Term | None, size: float, sender: "Device", extra: Extra, *, sending: bool = False
    ) -> Operation:
        """A stated term has the turnaround and the processor's work in it, but is above the idle floor."""
        airtime_s = sender.airtime_s(size)
        if not term:
            return self._with(self._derived(airtime_s, sending=sending), extra)
        stated = _stated(term, size)._replace(sending_s=airtime_s * sending)
        if self._includes_layer:
            return stated
        floor_s = (airtime_s + self.times.turnaround_s) * self.layer.sleeps
        return self._with(stated, extra._replace(operations=0, idle_s=extra.idle_s + floor_s))

    def _with(self, operation: Operation, extra: Extra) -> Operation:
        is_bare = not any(extra[:-2]) and not (extra.operations and self.processing_s)
        return operation if is_bare else operation.plus(self.extra(extra))

    def _derived(self, airtime_s: float, *, sending: bool) -> Operation:
        draw = self._draw(sending=sending)
        assert draw  # Profile requires it where a term is missing
        busy_s = airtime_s + self.times.turnaround_s
        return Operation(
            joules=self.profile.watts(draw) * airtime_s,
            derivation=f"{self.describe(draw)} × {format_si(airtime_s, 's')} on air",
            turnaround_j=self._turnaround_j(sending=sending),
            mcu_j=self._beside_radio_w * busy_s,
            busy_s=busy_s,
            sending_s=airtime_s * sending,
        )

    def describe(self, draw: Draw) -> str:
        supply = self.profile.supply
        return f"{draw.value} × {supply.value}" if supply and draw.si_unit == "A" else draw.value

    def coding_cycles(self, field: int) -> CodingCost | None:
        cycles = for_field(self.profile.coding, field)
        if cycles is None:
            return None
        parts = (cycles.per_packet, cycles.per_row, cycles.per_byte, cycles.per_output_byte)
        return CodingCost(*map(si_or_zero, parts))

    def coding_s(self, field: int) -> CodingCost:
        cycles, mcu = self.coding_cycles(field), self.profile.mcu
        return cycles.times(1 / mcu.clock.si) if cycles and mcu else CodingCost()

    def coding_j(self, field: int) -> CodingCost:
        profile = self.profile
        if term := for_field(profile.terms.nc, field):
            return CodingCost(
                *map(si_or_zero, (term.fixed, term.per_row, term.per_byte, term.per_output_byte))
            )
        if not (profile.mcu and self.coding_cycles(field)):
            raise SettingError(
                "field",
                f"the profile {profile.name} has no coding cost for GF({field}). Add `coding` and `mcu` "
                "sections to it, choose a field that it covers, or use the scheme none.",
            )
        return self.coding_s(field).times(profile.watts(profile.mcu.active))

    def coding_derivation(self, field: int, rows: int, row_bytes: int) -> str:
        work = f"{rows} rows of {row_bytes} B in GF({field})"
        cycles, mcu = self.coding_cycles(field), self.profile.mcu
        if for_field(self.profile.terms.nc, field) or not (cycles and mcu):
            return f"stated in the profile, for {work}"
        total = cycles.combination(rows, row_bytes)
        return f"{self.describe(mcu.active)} × {total:,.0f} cycles at {mcu.clock.value}, for {work}"


class Devices(NamedTuple):
    source: Device
    relay: Device
    sink: Device


def _handled(extra: Extra) -> Extra:
    return extra._replace(operations=extra.operations + 1)


def _stated(term: Term, packet_bytes: float) -> Operation:
    joules = max(0.0, term.fixed.si + si_or_zero(term.per_byte) * packet_bytes)
    slope = f" + {term.per_byte.value} × {packet_bytes:g} B" if term.per_byte else ""
    return Operation(joules, f"stated in the profile: {term.fixed.value}{slope}")
