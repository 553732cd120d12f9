"""One source with its sinks and perhaps a relay: the ground on which protocols are compared."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from emulator.channels.base import Channel, Independent
from emulator.energy.battery import Battery, battery_of
from emulator.energy.device import Device, Devices
from emulator.energy.timing import Timing
from emulator.engines.job import Flow, Network
from emulator.errors import KeyPath
from emulator.protocol.setup import Setup
from emulator.scenarios.blame import blaming
from emulator.scenarios.frames import Channels, depends_on_length, replies_apart, reply_bytes
from emulator.scenarios.links import AnyLink
from emulator.scenarios.priced_site import Prices, price_site, timing_of
from emulator.scenarios.scenario import TransferSettings
from emulator.scenarios.site import Member, Node, Sending, Site

Level = float | None
SOURCE, RELAY = range(2)
"""The first nodes of a contest's sites. Its sinks follow."""
_NO_LINK = Independent(0.0)


class Party(NamedTuple):
    device: Device
    battery: str | None = None
    other_w: float = 0.0
    in_total: bool = True
    """Whether its joules count for the goal energy. A sink's on mains do not."""
    on_battery: bool = True
    """Whether it must save power while it waits for traffic."""

    def battery_on(self, device: Device) -> Battery | None:
        """What a cell can give depends on the peak, and so on the output power."""
        return battery_of(self.battery, device, device.peak_w + self.other_w) if self.battery else None


class Path(NamedTuple):
    link: AnyLink
    way_back: AnyLink | None
    key: str | KeyPath
    """The setting to blame."""
    is_two_way: bool = False
    """Whether the way back is the very same channel."""


class Candidate(NamedTuple):
    setup: Setup
    source_dbm: Level
    relay_dbm: Level
    waking_bytes: float
    pads: bool = False
    """Whether what does not fill a generation is padded and sent, or waits for the next waking."""
    chose_payload: bool = False

    @property
    def generations(self) -> float:
        exact = self.waking_bytes / self.setup.generation_bytes
        return max(1.0, float(math.ceil(exact)) if self.pads else exact)

    @property
    def filled(self) -> float:
        return self.waking_bytes / (self.generations * self.setup.generation_bytes) if self.pads else 1.0

    @property
    def is_plain_arq(self) -> bool:
        setup = self.setup
        return (
            setup.stops_and_waits
            and not setup.relay_on
            and setup.feedback.repeats == 1
            and not setup.feedback.backoff_slots
        )

    @property
    def intricacy(self) -> tuple[float, ...]:
        """Of two that tie, the one with less is preferred."""
        setup = self.setup
        coders = setup.source_codes + (setup.relay_codes and setup.relay_on)
        return (
            *(coders, setup.relay_on, not setup.stops_and_waits, setup.route == "overhear"),
            *(
                setup.feedback.repeats,
                setup.feedback.backoff_slots,
                setup.relay_ram_bytes,
                setup.n,
                setup.field,
                abs(setup.margin),
            ),
        )

    def settings(self, *, with_defaults: bool = False) -> dict[str, Any]:
        """Those of a scenario, or of a source in a deployment. What plays no part is left out."""
        setup, feedback = self.setup, self.setup.feedback
        own = {key: getattr(setup, key) for key in ("scheme", "n", "payload_bytes", "schedule", "route")}
        optional = {
            "field": setup.codes,
            "systematic": setup.source_codes,
            "memory": setup.relay_on,
            "alpha": not (setup.in_rounds and setup.relay_on),
            "margin": setup.in_rounds and setup.codes,
        }
        own |= {key: getattr(setup, key) for key, matters in optional.items() if matters}
        own |= (
            {"backoff_slots": feedback.backoff_slots}
            if setup.in_rounds
            else {"listen_every": feedback.listen_every}
        )
        own |= {"reply_repeats": feedback.repeats} if feedback.real else {}
        generations = self.generations
        own["burst_generations"] = int(generations) if generations.is_integer() else generations
        if with_defaults:
            return own
        usual = {"reply_repeats": 1, "backoff_slots": 0, "margin": 0, "burst_generations": 1}
        return {key: value for key, value in own.items() if key not in usual or value != usual[key]}


@dataclass(frozen=True)
class Contest:
    settings: TransferSettings
    """The facts that bind all candidates: payload, feedback, accounting and so on."""
    source: Party
    relay: Party | None
    sinks: tuple[Party, ...]
    paths: tuple[Path, ...]
    """Source to each sink; and with a relay, source to relay, and relay to each sink."""
    traffic_bps: float | None
    searches_power: bool = True
    prices: Prices = field(default_factory=dict, repr=False)
    """Found so far. Contests with the same accounting, whose profiles outlive them, may share these."""
    _channels: Channels = field(default_factory=Channels, repr=False)
    _devices: dict[tuple[int, Level], Device] = field(default_factory=dict, repr=False)

    @property
    def parties(self) -> tuple[Party, ...]:
        """By node."""
        return (self.source, self.relay or Party(self.source.device), *self.sinks)

    def devices(self, candidate: Candidate) -> Devices:
        """With the first sink."""
        levels = ((SOURCE, candidate.source_dbm), (RELAY, candidate.relay_dbm))
        for node, level in levels:
            if (node, level) not in self._devices:
                self._devices[node, level] = replace(self.parties[node].device, level_dbm=level)
        return Devices(self._devices[levels[0]], self._devices[levels[1]], self.sinks[0].device)

    def _ends(self, devices: Devices) -> list[tuple[Device, Device]]:
        """By path."""
        sinks = [sink.device for sink in self.sinks]
        ends = [(devices.source, each) for each in (*sinks, devices.relay)]
        return (ends + [(devices.relay, sink) for sink in sinks])[: len(self.paths)]

    def channels(self, setup: Setup, devices: Devices, slot_s: float) -> list[Channel]:
        """By path, for its data packets."""
        channels = []
        for at, (path, ends) in enumerate(zip(self.paths, self._ends(devices), strict=True)):
            size = setup.relay_packet_bytes if at > len(self.sinks) else setup.source_packet_bytes
            with blaming(path.key):
                channels.append(self._channels.of(path.link, *ends, size, slot_s))
        return channels

    def written(self, candidate: Candidate) -> dict[str, Any]:
        """Its settings. `run` takes padding for data, so with any, a period replaces the rate."""
        if candidate.filled == 1 or not self.traffic_bps:
            return candidate.settings()
        return candidate.settings() | {"traffic": f"{8 * candidate.waking_bytes / self.traffic_bps:.12g} s"}

    def site(self, candidate: Candidate, seed: int) -> Site:
        setup, first = candidate.setup, self.devices(candidate)
        accounting = self.settings.accounting
        assert accounting
        trios = {id(sink.device): (setup, first._replace(sink=sink.device)) for sink in self.sinks}
        network = self._network(setup, first, timing_of(list(trios.values()), self.prices), seed)
        devices = (first.source, first.relay, *(sink.device for sink in self.sinks))
        nodes = [Node(device, party.on_battery) for device, party in zip(devices, self.parties, strict=True)]
        members = tuple(Member(node) for node in range(len(nodes)) if node != RELAY or setup.relay_on)
        waking_bits = 8 * candidate.generations * setup.generation_bytes * candidate.filled
        period_s = waking_bits / self.traffic_bps if self.traffic_bps else math.inf
        sending = Sending(period_s, candidate.generations, members, candidate.filled)
        return price_site(network, nodes, [sending], accounting, self.prices)

    def _network(self, setup: Setup, devices: Devices, timing: Timing, seed: int) -> Network:
        sinks, ends = len(self.sinks), self._ends(devices)
        used = len(self.paths) if setup.relay_on else sinks
        channels = self.channels(setup, devices, timing.slot_s)[:used]
        pairs: list[tuple[int, int | None]] = []
        for at, (path, (sender, receiver)) in enumerate(zip(self.paths[:used], ends, strict=False)):
            pairs.append((at, None))
            back = path.link if path.way_back is None and replies_apart(path.link, setup) else path.way_back
            if at < sinks and setup.route == "hop" and channels[sinks + 1 + at].long_run_delivery() != 0:
                channels[at] = _NO_LINK
            elif path.is_two_way and not depends_on_length(path.link):
                pairs[at] = (at, at)
            elif back is not None and setup.feedback.real:
                pairs[at] = (at, len(channels))
                with blaming(path.key):
                    size = reply_bytes(setup, receiver)
                    channels.append(self._channels.of(back, receiver, sender, size, timing.slot_s))
        flow = Flow.of(setup, (0,) * setup.relay_on, sinks, pairs)
        return Network((flow,), tuple(channels), timing, seed, self.settings.max_slots)

    def on_links(self, *deliveries: float) -> "Contest":
        """With independent losses, and no ways back of their own."""
        paths = (Path(share, None, path.key) for share, path in zip(deliveries, self.paths, strict=True))
        return replace(self, paths=tuple(paths), _channels=Channels())
