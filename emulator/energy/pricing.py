"""The one place where counts become joules and seconds, for emulated and expected counts alike.

Every price is linear in the counts, so it is a vector of weights in the order of COUNT_NAMES.
"""

import copy
import math
from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np

from emulator.energy.device import NOTHING, CodingCost, Device, Devices, Operation
from emulator.energy.timing import Timing, slot_timing
from emulator.protocol.counts import Counts, Weights, weigh, weights
from emulator.protocol.setup import SHORT_HEADER_BYTES, Setup

Accounting = Literal["paper", "device"]
Role = Literal["source", "relay", "sink"]
Bill = dict[str, Weights]
"""Joules per count, by term."""

ROLES: tuple[Role, ...] = ("source", "relay", "sink")
TERMS = (
    "tx",
    "rx",
    "nc",
    "ack",
    "turnaround",
    "link",
    "mcu",
    "processing",
    "idle",
    "startup",
    "tail",
    "waiting",
)
_ROUND_OFF = 1e-12


class Pricing:
    """Prices for one protocol on three devices.

    A transfer's bill also has its share of what a node spends between transfers. Wakings are taken to be far
    apart, so that the `waking_generations` transfers of each share one start-up and one tail; infinity
    leaves both out. Where there is traffic, the timeline finds that share: see `with_between`. The roles in
    `listening` never switch their receiver off, and `waking_j` is what each pays a waking to meet the others,
    while it sends for `signal_s`.
    """

    def __init__(
        self,
        setup: Setup,
        devices: Devices,
        accounting: Accounting,
        *,
        waking_generations: float = 1,
        sink_on_battery: bool = False,
        timing: Timing | None = None,
        listening: Collection[Role] = (),
        waking_j: Mapping[Role, float] | None = None,
        signal_s: Mapping[Role, float] | None = None,
    ) -> None:
        self.setup = setup
        self.devices = devices
        self.accounting = accounting
        self.timing = timing or slot_timing(setup, devices)
        self.counted: tuple[Role, ...] = ROLES if sink_on_battery and accounting == "device" else ROLES[:2]
        self.overlaps: dict[Role, Weights] = {}
        """What the term `mcu` is less, because coding overlaps the radio."""
        self.sending_s: dict[Role, Weights] = dict.fromkeys(ROLES, weights())
        """How long each node transmits."""
        self._signal_s = {role: (signal_s or {}).get(role, 0.0) / waking_generations for role in ROLES}
        self._listening, self._at_once = listening, devices.source.layer.acks_at_once(setup)
        self._transfer_bills = {role: self._bill(role) for role in ROLES}
        self._add_between(
            {
                role: {
                    "startup": math.prod(device.startup) * (role not in listening) / waking_generations,
                    "tail": math.prod(device.tail) * (role not in listening) / waking_generations,
                    "waiting": (waking_j or {}).get(role, 0.0) / waking_generations,
                }
                for role, device in zip(ROLES, devices, strict=True)
            }
        )

    def with_between(self, between_j: Mapping[Role, Mapping[str, float]]) -> "Pricing":
        """A copy with other joules between transfers, for one generation, by role and term."""
        other = copy.copy(self)
        other._add_between(between_j)
        return other

    def _add_between(self, between_j: Mapping[Role, Mapping[str, float]]) -> None:
        self.bills: dict[Role, Bill] = {}
        for role, own in self._transfer_bills.items():
            bill = dict(own)
            for term, joules in between_j[role].items():
                if own and joules and self.accounting == "device":
                    bill[term] = bill.get(term, 0) + weights(transfers=joules)
            self.bills[role] = {term: bill[term] for term in TERMS if term in bill}
        self.total: Weights = np.sum([self.node(role) for role in self.counted], axis=0)

    def node(self, role: Role) -> Weights:
        return sum(self.bills[role].values(), weights())

    def joules(self, counts: Counts) -> float:
        return weigh(self.total, counts)

    def seconds(self, counts: Counts) -> Weights:
        """What sets the length of such transfers: the protocol, or a node's duty cycle."""
        share = self.devices.source.layer.sending_share
        limits = [
            (self.sending_s[role] + weights(transfers=self._signal_s[role])) / share
            for role in ROLES
            if share < 1
        ]
        return max([self.timing.seconds, *limits], key=lambda each: weigh(each, counts))

    def terms_j(self, role: Role, counts: Counts) -> dict[str, float]:
        """A term whose parts cancel, as the idle time of a node that is never idle, is exactly 0."""
        terms_j = {}
        for term, vector in self.bills[role].items():
            joules = weigh(vector, counts)
            terms_j[term] = 0.0 if abs(joules) < _ROUND_OFF * weigh(np.abs(vector), counts) else joules
        return terms_j

    def _bill(self, role: Role) -> Bill:
        if role == "relay" and not self.setup.relay_on:
            return {}
        operations = {"ack": self._feedback(role), **self._data(role)}
        every = {count: cost for costs in operations.values() for count, cost in costs.items()}
        self.sending_s[role] = weights(**{count: cost.sending_s for count, cost in every.items()})
        bill = self._paper_bill(role) if self.accounting == "paper" else self._device_bill(role, operations)
        return {term: bill[term] for term in TERMS if term in bill and bill[term].any()}

    def _paper_bill(self, role: Role) -> Bill:
        """E_use of Shi, Médard and Lucani, section IV, with E_nc in the slots of the node that codes.

        The paper has one ACK. A protocol that plans its pauses pays E_ack for each, and for what it sends.
        """
        setup, (source, relay, sink) = self.setup, self.devices
        if role == "sink":
            return {}
        if role == "source":
            device, codes = source, setup.source_codes
            own_slots = weights(source_sent_coded=1, source_sent_uncoded=1)
            bill = {
                "tx": own_slots * source.send(setup.source_packet_bytes).joules,
                "ack": weights(transfers=source.hear_ack(sink).joules),
            }
        else:
            device, codes, own_slots = relay, setup.relay_codes, weights(relay_slots=1)
            bill = {
                "tx": own_slots * relay.send(setup.relay_packet_bytes).joules,
                "rx": weights(relay_listened=relay.listen(setup.source_packet_bytes, source).joules),
            }
        if setup.in_rounds or setup.feedback.real:
            bill["ack"] = weights(**{count: cost.joules for count, cost in self._feedback(role).items()})
        if codes:
            coding_slots = weights(**{f"{role}_sent_coded": 1}) if setup.in_rounds else own_slots
            bill["nc"] = coding_slots * device.coding_j(setup.field).combination(setup.n, setup.payload_bytes)
        return bill

    def _device_bill(self, role: Role, operations: dict[str, dict[str, Operation]]) -> Bill:
        device: Device = getattr(self.devices, role)
        every = {count: cost for costs in operations.values() for count, cost in costs.items()}

        def part(name: str, costs: dict[str, Operation]) -> Weights:
            return weights(**{count: getattr(cost, name) for count, cost in costs.items()})

        bill = {term: part("joules", costs) for term, costs in operations.items()}
        bill |= {term: part(f"{term}_j", every) for term in ("turnaround", "link", "mcu", "processing")}
        rest_s = self.timing.seconds - part("busy_s", every)
        if role in self._listening:
            bill["waiting"] = device.listening_w * rest_s
        else:
            bill["idle"] = device.idle_w * rest_s
        if self._codes(role):
            bill["nc"] = self._coding(role, device.coding_j(self.setup.field))
            self.overlaps[role] = self._awake_to_code_j(role, device, every)
            bill["mcu"] -= self.overlaps[role]
        return bill

    def _data(self, role: Role) -> dict[str, dict[str, Operation]]:
        """By term and count, the cost of each use of a node's radio for a data packet."""
        setup, (source, relay, sink) = self.setup, self.devices
        if role == "sink":
            listening = {"sink_listened_source": sink.listen(setup.source_packet_bytes, source)}
            if setup.relay_on:
                listening["sink_listened_relay"] = sink.listen(setup.relay_packet_bytes, relay)
            return {"rx": listening}
        device = source if role == "source" else relay
        coded_bytes = setup.source_packet_bytes if role == "source" else setup.relay_packet_bytes
        confirmed = self._at_once and setup.stops_and_waits
        sending = {
            f"{role}_sent_coded": device.send(coded_bytes),
            f"{role}_sent_uncoded": device.send(setup.packet_bytes(coded=False), confirmed=confirmed),
        }
        if role == "source":
            return {"tx": sending}
        return {"tx": sending, "rx": {"relay_listened": relay.listen(setup.source_packet_bytes, source)}}

    def _feedback(self, role: Role) -> dict[str, Operation]:
        """The same for replies and polls. Where two nodes may be heard, the longer frame counts."""
        setup, (source, relay, sink) = self.setup, self.devices
        size, relay_replies = setup.reply_bytes, setup.relay_on and (setup.in_rounds or setup.feedback.real)
        at_once = self._at_once
        if role == "source":
            repliers = (sink, relay) if relay_replies else (sink,)
            heard = max(source.hear_ack(device, size, at_once=at_once) for device in repliers)
            return {
                "ack_windows": heard,
                "source_polls": source.send(SHORT_HEADER_BYTES),
                "source_timeouts": self._timeout(source, heard),
            }
        if role == "relay":
            heard = relay.hear_ack(sink, size, at_once=at_once)
            return {
                "relay_ack_windows": heard,
                "relay_acks_sent": relay.send_ack(size, at_once=at_once),
                "relay_polls": relay.send(SHORT_HEADER_BYTES),
                "relay_poll_windows": relay.hear_ack(source, SHORT_HEADER_BYTES),
                "relay_timeouts": self._timeout(relay, heard),
            }
        polling = (source, relay) if setup.relay_on else (source,)
        return {
            "sink_acks_sent": sink.send_ack(size, at_once=at_once),
            "sink_poll_windows": max(sink.hear_ack(device, SHORT_HEADER_BYTES) for device in polling),
        }

    def _timeout(self, device: Device, heard: Operation) -> Operation:
        """With real feedback, the window was counted too, and the time-out takes its place."""
        unanswered = device.time_out(heard) if self._at_once and self.setup.stops_and_waits else None
        return unanswered.plus(heard, -self.setup.feedback.real) if unanswered else NOTHING

    def _codes(self, role: Role) -> bool:
        setup = self.setup
        return {"source": setup.source_codes, "relay": setup.relay_codes, "sink": setup.codes}[role]

    def _awake_to_code_j(self, role: Role, device: Device, operations: dict[str, Operation]) -> Weights:
        """What an MCU does not pay for being awake beside its radio, because it is coding then anyway.

        A slot's coding overlaps its radio operation for as long as the shorter lasts. The sink's solving
        comes after the last slot.
        """
        setup = self.setup
        if not any(radio.mcu_j for radio in operations.values()):
            return weights()
        seconds = self._coding(role, device.coding_s(setup.field))

        def overlap_j(use: str, **coding: float) -> float:
            radio = operations[use]
            return radio.mcu_j and radio.mcu_j * min(float(seconds @ weights(**coding)) / radio.busy_s, 1)

        if role == "source":
            return weights(source_sent_coded=overlap_j("source_sent_coded", source_sent_coded=1))
        if role == "sink":
            # The counts do not say who sent a coded arrival, so the shorter frame counts.
            senders = ["source"] * setup.source_codes + ["relay"] * setup.relay_on
            return weights(sink_checks=min(overlap_j(f"sink_listened_{s}", sink_checks=1) for s in senders))
        check_j = overlap_j("relay_listened", relay_checks=1)
        mix = {"relay_mixes": 1, "relay_mixed_rows": setup.memory}
        if setup.accumulates:  # it mixes when a packet arrives, after the check
            both_j = overlap_j("relay_listened", relay_checks=1, **mix)
            return weights(relay_checks=check_j, relay_mixes=both_j - check_j)
        # A mixture of fewer rows is taken to overlap in the same proportion as a full one.
        full = weights(**mix)
        watts = overlap_j("relay_sent_coded", **mix) / (float(seconds @ full) or 1)
        return weights(relay_checks=check_j) + watts * seconds * (full > 0)

    def _coding(self, role: Role, cost: CodingCost) -> Weights:
        """In the unit of `cost`: joules or seconds."""
        setup = self.setup
        whole_generation = cost.combination(setup.n, setup.payload_bytes)
        coefficient_row = cost.row(setup.coefficient_bytes)
        if role == "source":
            return weights(source_sent_coded=whole_generation)
        if role == "sink":
            # Gauss-Jordan takes 2r + 1 operations on coefficient rows at rank r: n on average.
            return weights(sink_solved=whole_generation, sink_checks=setup.n * coefficient_row)
        # As in the reference firmware, a relay's test for innovation takes r + 1 row operations at rank r.
        # An accumulator tests against its x units, and eliminates them anew whenever it has mixed.
        check_rows = setup.memory if setup.accumulates else (setup.n + 1) / 2
        rebuilt_rows = setup.memory * (setup.memory + 1) / 2 if setup.accumulates else 0
        row_bytes = setup.payload_bytes + setup.coefficient_bytes
        return weights(
            relay_mixes=cost.output(row_bytes) + rebuilt_rows * coefficient_row,
            relay_mixed_rows=cost.row(row_bytes),
            relay_checks=check_rows * coefficient_row,
        )
