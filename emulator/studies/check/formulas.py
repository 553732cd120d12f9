"""Each node's joules by term, for any counts, straight from the figures of its profile.

This restates docs/profiles.md. It must use neither the pricing nor the operations of a Device.
"""

from collections import defaultdict
from typing import NamedTuple

from emulator.energy.device import Device, Devices
from emulator.energy.figures import Figure, si_or_zero
from emulator.energy.pricing import Role
from emulator.energy.profile import Profile, Term, for_field
from emulator.energy.timing import Timing
from emulator.protocol.counts import Counts
from emulator.protocol.setup import SHORT_HEADER_BYTES, Setup


class _Use(NamedTuple):
    """Of the radio, once. An energy that the profile states outright takes no time."""

    joules: float
    turnaround_j: float = 0.0
    seconds: float = 0.0
    is_handled: bool = False
    """By the processor, as is every frame but the radio's own ACK."""


class _Work(NamedTuple):
    """Of the coder."""

    combinations: float = 0.0
    rows: float = 0.0
    row_bytes: float = 0.0
    """Of all the rows together."""
    output_bytes: float = 0.0
    """Of all the combinations together."""

    def cost(self, *prices: Figure | None) -> float:
        """With a price for each of its members, in their order."""
        return sum(amount * si_or_zero(price) for amount, price in zip(self, prices, strict=True))


def elapsed_s(timing: Timing, done: Counts) -> float:
    windows = done.ack_windows + done.other_windows
    pauses_s = windows * timing.window_s + done.polls * timing.poll_s + done.timeouts * timing.timeout_s
    return done.slots * timing.slot_s + pauses_s


class NodeFormulas:
    def __init__(self, role: Role, setup: Setup, devices: Devices, timing: Timing) -> None:
        self._role, self._setup, self._timing = role, setup, timing
        self._source, self._relay, self._sink = (device.profile for device in devices)
        self._device: Device = getattr(devices, role)
        self._profile: Profile = self._device.profile
        self._codes = {"source": setup.source_codes, "relay": setup.relay_codes, "sink": setup.codes}[role]

    def paper_terms_j(self, done: Counts) -> dict[str, float]:
        setup = self._setup
        if self._role == "sink":
            return {}
        if self._role == "source":
            slots, coded = done.source_sent_coded + done.source_sent_uncoded, done.source_sent_coded
            terms_j = {"tx": slots * self._send(setup.source_packet_bytes).joules}
            terms_j["ack"] = done.transfers * self._hear(self._sink, None).joules
        else:
            slots, coded = done.relay_slots, done.relay_sent_coded
            terms_j = {"tx": slots * self._send(setup.relay_packet_bytes).joules}
            terms_j["rx"] = done.relay_listened * self._listen(self._source, setup.source_packet_bytes).joules
        if setup.in_rounds or setup.feedback.real:
            terms_j["ack"] = sum(times * use.joules for term, times, use in self._uses(done) if term == "ack")
        if self._codes:
            terms_j["nc"] = (coded if setup.in_rounds else slots) * self._coding_j(self._whole_generation)
        return terms_j

    def device_terms_j(self, done: Counts, waking_generations: float) -> dict[str, float]:
        profile, radio, mcu = self._profile, self._profile.radio, self._profile.mcu
        terms_j, radio_s = defaultdict[str, float](float), 0.0
        for term, times, use in self._uses(done):
            terms_j[term] += times * use.joules
            terms_j["turnaround"] += times * use.turnaround_j
            radio_s += times * use.seconds
            if mcu and use.is_handled:
                terms_j["processing"] += times * si_or_zero(mcu.per_operation) * profile.watts(mcu.active)
        idle = radio.idle if radio and radio.idle else profile.sleep
        terms_j["idle"] = profile.watts(idle) * (elapsed_s(self._timing, done) - radio_s)
        if self._codes:
            terms_j["nc"] = sum(times * self._coding_j(work) for times, work in self._coding(done))
        if mcu:
            terms_j["mcu"] = profile.watts(mcu.during_radio) * (radio_s - self._overlap_s(done))
        for term in ("startup", "tail"):
            if phase := getattr(radio, term, None):
                terms_j[term] = (
                    done.transfers / waking_generations * phase.time.si * profile.watts(phase.draw)
                )
        return terms_j

    def late_coding_s(self, done: Counts) -> float:
        """Coding that no slot makes room for, and that therefore counts as coming after the last."""
        if self._role == "sink" and self._codes:
            unhidden_s = max(self._coding_s(self._check) - self._shortest_coded_s, 0)
            return done.sink_solved * self._coding_s(self._whole_generation) + done.sink_checks * unhidden_s
        return 0.0

    def _uses(self, done: Counts) -> list[tuple[str, float, _Use]]:
        """The term that each belongs to, and how often it is made."""
        setup, source, relay, sink = self._setup, self._source, self._relay, self._sink
        poll, reply_bytes = self._send(SHORT_HEADER_BYTES), setup.reply_bytes
        reply = self._send(_ack_bytes(self._profile) if reply_bytes is None else reply_bytes)
        reply = reply._replace(is_handled=reply.is_handled and reply_bytes is not None)
        uncoded = self._send(setup.packet_bytes(coded=False))
        if self._role == "source":
            repliers = [sink] + [relay] * (setup.relay_on and (setup.in_rounds or setup.feedback.real))
            return [
                ("tx", done.source_sent_coded, self._send(setup.source_packet_bytes)),
                ("tx", done.source_sent_uncoded, uncoded),
                ("ack", done.ack_windows, max(self._hear(each, reply_bytes) for each in repliers)),
                ("ack", done.source_polls, poll),
            ]
        if self._role == "relay":
            return [
                ("tx", done.relay_sent_coded, self._send(setup.relay_packet_bytes)),
                ("tx", done.relay_sent_uncoded, uncoded),
                ("rx", done.relay_listened, self._listen(source, setup.source_packet_bytes)),
                ("ack", done.relay_ack_windows, self._hear(sink, reply_bytes)),
                ("ack", done.relay_acks_sent, reply),
                ("ack", done.relay_polls, poll),
                ("ack", done.relay_poll_windows, self._hear(source, SHORT_HEADER_BYTES)),
            ]
        pollers = [source] + [relay] * setup.relay_on
        return [
            ("rx", done.sink_listened_source, self._listen(source, setup.source_packet_bytes)),
            ("rx", done.sink_listened_relay * setup.relay_on, self._listen(relay, setup.relay_packet_bytes)),
            ("ack", done.sink_acks_sent, reply),
            ("ack", done.sink_poll_windows, max(self._hear(each, SHORT_HEADER_BYTES) for each in pollers)),
        ]

    def _send(self, size_bytes: float) -> _Use:
        if stated := self._profile.terms.tx:
            return _stated(stated, size_bytes)
        return self._on_air(_airtime_s(self._profile, size_bytes), sends=True)

    def _listen(self, sender: Profile, size_bytes: float) -> _Use:
        if stated := self._profile.terms.rx:
            return _stated(stated, size_bytes)
        return self._on_air(_airtime_s(sender, size_bytes), sends=False)

    def _hear(self, sender: Profile, reply_bytes: float | None) -> _Use:
        """A reply or a poll. None is the radio's own ACK."""
        size_bytes = _ack_bytes(sender) if reply_bytes is None else reply_bytes
        if not (stated := self._profile.terms.ack):
            heard = self._on_air(_airtime_s(sender, size_bytes) if sender.radio else 0.0, sends=False)
            return heard._replace(is_handled=reply_bytes is not None)
        more_bytes = max(size_bytes - _ack_bytes(sender), 0)
        return _Use(
            stated.fixed.si + self._listen(sender, more_bytes).joules - self._listen(sender, 0).joules
        )

    def _on_air(self, airtime_s: float, *, sends: bool) -> _Use:
        watts, radio = self._profile.watts, self._profile.radio
        assert radio and self._device.output_dbm is not None
        draw = radio.transmit[self._device.output_dbm] if sends else radio.receive
        if not (turn := radio.turnaround):
            return _Use(watts(draw) * airtime_s, 0.0, airtime_s, True)
        settling = (turn.to_transmit if sends else turn.to_receive) or draw
        return _Use(watts(draw) * airtime_s, watts(settling) * turn.time.si, airtime_s + turn.time.si, True)

    @property
    def _whole_generation(self) -> _Work:
        return _Work(1, self._setup.n, self._setup.generation_bytes, self._setup.payload_bytes)

    @property
    def _check(self) -> _Work:
        """A test for innovation."""
        setup = self._setup
        rows = setup.n if self._role == "sink" else setup.memory if setup.accumulates else (setup.n + 1) / 2
        return _Work(0, rows, rows * setup.coefficient_bytes)

    def _mixture(self, mixes: float, rows: float) -> _Work:
        setup = self._setup
        all_rows = rows + mixes * setup.accumulates * setup.memory * (setup.memory + 1) / 2
        row_bytes = rows * setup.payload_bytes + all_rows * setup.coefficient_bytes
        return _Work(mixes, all_rows, row_bytes, mixes * (setup.payload_bytes + setup.coefficient_bytes))

    def _coding(self, done: Counts) -> list[tuple[float, _Work]]:
        if self._role == "source":
            return [(done.source_sent_coded, self._whole_generation)]
        if self._role == "sink":
            return [(done.sink_solved, self._whole_generation), (done.sink_checks, self._check)]
        return [(1, self._mixture(done.relay_mixes, done.relay_mixed_rows)), (done.relay_checks, self._check)]

    def _coding_s(self, work: _Work) -> float:
        cycles, mcu = for_field(self._profile.coding, self._setup.field), self._profile.mcu
        if not (cycles and mcu):
            return 0.0
        prices = (cycles.per_packet, cycles.per_row, cycles.per_byte, cycles.per_output_byte)
        return work.cost(*prices) / mcu.clock.si

    def _coding_j(self, work: _Work) -> float:
        profile = self._profile
        if stated := for_field(profile.terms.nc, self._setup.field):
            return work.cost(stated.fixed, stated.per_row, stated.per_byte, stated.per_output_byte)
        return self._coding_s(work) * profile.watts(profile.mcu.active if profile.mcu else None)

    @property
    def _shortest_coded_s(self) -> float:
        """Of a sink's listening for a packet that may be coded."""
        setup = self._setup
        frames = [(self._source, setup.source_packet_bytes)] * setup.source_codes
        frames += [(self._relay, setup.relay_packet_bytes)] * setup.relay_on
        return min(self._listen(*frame).seconds for frame in frames)

    def _overlap_s(self, done: Counts) -> float:
        """How long the MCU codes while its radio is on."""
        setup, check_s = self._setup, self._coding_s(self._check)
        if not self._codes:
            return 0.0
        if self._role == "source":
            sending_s = self._send(setup.source_packet_bytes).seconds
            return done.source_sent_coded * min(self._coding_s(self._whole_generation), sending_s)
        if self._role == "sink":
            return done.sink_checks * min(check_s, self._shortest_coded_s)
        listening_s = self._listen(self._source, setup.source_packet_bytes).seconds
        full_s = self._coding_s(self._mixture(1, setup.memory))
        if setup.accumulates:
            only_checked_s = (done.relay_checks - done.relay_mixes) * min(check_s, listening_s)
            return only_checked_s + done.relay_mixes * min(check_s + full_s, listening_s)
        mixing_s = self._coding_s(self._mixture(done.relay_mixes, done.relay_mixed_rows))
        share = min(self._send(setup.relay_packet_bytes).seconds / full_s, 1) if full_s else 0
        return done.relay_checks * min(check_s, listening_s) + share * mixing_s


def _airtime_s(sender: Profile, size_bytes: float) -> float:
    radio = sender.radio
    return (radio.framing.si + 8 * size_bytes) / radio.bit_rate.si if radio else si_or_zero(sender.slot)


def _ack_bytes(sender: Profile) -> float:
    """Beyond the framing."""
    radio = sender.radio
    return (radio.ack_frame.si - radio.framing.si) / 8 if radio and radio.ack_frame else 0.0


def _stated(term: Term, size_bytes: float) -> _Use:
    return _Use(max(term.fixed.si + si_or_zero(term.per_byte) * size_bytes, 0))
