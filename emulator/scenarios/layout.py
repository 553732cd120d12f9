"""From a deployment's settings to its nodes, channels and flows, refusing what cannot work."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from emulator.channels.base import Channel, Independent
from emulator.energy.battery import Battery, battery_of, load_w
from emulator.energy.device import Device, Devices
from emulator.energy.layers.base import LinkLayer
from emulator.energy.library import load_profile, profile_reference
from emulator.energy.pricing import Accounting, Role
from emulator.energy.timing import Timing
from emulator.engines.job import Flow, Network
from emulator.errors import SettingError
from emulator.protocol.setup import Setup
from emulator.scenarios.blame import blaming
from emulator.scenarios.deployment import PROTOCOL_KEYS, Deployment, NodeSettings
from emulator.scenarios.frames import Channels, depends_on_length, length_warnings, replies_apart, reply_bytes
from emulator.scenarios.link_layer import layer_warnings, make_layer, refuse_unsuited
from emulator.scenarios.plan import default_accounting, device_warnings
from emulator.scenarios.priced_site import price_site, timing_of
from emulator.scenarios.protocol import make_setup, refuse_endless
from emulator.scenarios.scenario import TransferSettings, period_s
from emulator.scenarios.site import Member, Node, Sending, Site
from emulator.scenarios.trace_link import survey_warnings, trace_warnings

MAX_LINKS = 20_000
_NOTABLY_SHORTER = 0.75
Ends = tuple[str, str]
_NO_LINK = Independent(0.0)


@dataclass(frozen=True, eq=False)
class Group:
    """One entry of `nodes`: a station, or several that are alike."""

    name: str
    stations: tuple[str, ...]
    role: Role
    device: Device
    battery: Battery | None
    other_w: float


class Service(NamedTuple):
    """How each source of a group sends."""

    source: Group
    relays: tuple[Group, ...]
    sinks: tuple[Group, ...]
    setup: Setup
    period_s: float
    generations: float

    def hops(self) -> Iterator[tuple[Group, Group, int]]:
        """Who sends data to whom, in packets of how many bytes."""
        for receiver in (*self.sinks, *self.relays):
            yield self.source, receiver, self.setup.source_packet_bytes
        for relay in self.relays:
            yield from ((relay, sink, self.setup.relay_packet_bytes) for sink in self.sinks)

    def trios(self) -> list[Devices]:
        """Each relay and sink, with the first of each other role."""
        first = Devices(self.source.device, (self.relays or self.sinks)[0].device, self.sinks[0].device)
        relayed = [first._replace(relay=group.device) for group in self.relays]
        return relayed + [first._replace(sink=group.device) for group in self.sinks]


@dataclass(frozen=True)
class Layout:
    deployment: Deployment
    """With the accounting, the feedback and the paths of profiles filled in."""
    accounting: Accounting
    stations: dict[str, Group]
    """In the order of the site's nodes."""
    services: tuple[Service, ...]
    site: Site
    warnings: tuple[str, ...]

    @property
    def timing(self) -> Timing:
        return self.site.network.timing


def make_layout(deployment: Deployment) -> Layout:
    deployment = _with_full_paths(deployment)
    layer = make_layer(deployment)
    groups = {name: _group(deployment, layer, name, node) for name, node in deployment.nodes.items()}
    stations = {station: group for group in groups.values() for station in group.stations}
    if len(stations) < sum(len(group.stations) for group in groups.values()):
        raise SettingError("nodes", "a name is also one that `count` gives to another node. Rename it.")
    keys = deployment.link_keys()
    heard_by: dict[str, dict[Group, int]] = defaultdict(dict)  # with each link's place in the file
    for place, (sender, receiver) in enumerate(keys):
        heard_by[sender][groups[receiver]] = place
    warnings: list[str] = []
    services = [
        _service(deployment, g, groups, heard_by, warnings) for g in groups.values() if g.role == "source"
    ]
    if (
        sum(len(s.source.stations) * (_size(s.relays) + 1) * (_size(s.sinks) + 1) for s in services)
        > MAX_LINKS
    ):
        raise SettingError("links", f"its flows use more than the limit of {MAX_LINKS:,} links. Use fewer.")

    timing = timing_of([(each.setup, trio) for each in services for trio in each.trios()])
    devices = [group.device for group in groups.values()]
    accounting = deployment.accounting or default_accounting(devices)
    made, patterns = Channels(), {}
    for key, link in deployment.links.items():
        with blaming(("links", key)):
            one, other = (groups[name].device for name in deployment.ends(key))
            patterns[key] = made.of(link, one, other, 0, timing.slot_s)
    site = _site(deployment, services, stations, patterns, accounting, timing)

    used = {member.node for sending in site.sendings for member in sending.members}
    unused = {group.name: None for node, group in enumerate(stations.values()) if node not in used}
    warnings += [f"{name} takes part in no transfer." for name in unused]
    if deployment.feedback != "real" and any(
        groups[sender].role == "sink" for sender, _ in map(deployment.ends, patterns)
    ):
        warnings.append(
            "a link from a sink is for replies, and ideal feedback does not use it. Set `feedback: real`."
        )
    warnings += device_warnings(devices) + layer_warnings(deployment, devices, accounting)
    warnings += _padded_slots(services, timing) if layer.name != "none" else []
    for group in groups.values():
        warnings += [f"{group.name}: {doubt}" for doubt in (group.battery.warnings if group.battery else ())]
    if any(map(depends_on_length, deployment.links.values())):
        warnings += dict.fromkeys(w for s in services for w in length_warnings(s.setup, s.source.device))
    warnings += trace_warnings((deployment.links[key], channel) for key, channel in patterns.items())
    warnings += survey_warnings(
        (deployment.links[hop], patterns[hop], packet_bytes, sender.device.output_dbm)
        for service in services
        for sender, receiver, packet_bytes in service.hops()
        if (hop := keys.get((sender.name, receiver.name)))
    )
    resolved = deployment.model_copy(
        update={"accounting": accounting, "feedback": deployment.feedback or "ideal"}
    )
    return Layout(resolved, accounting, stations, tuple(services), site, tuple(warnings))


def _padded_slots(services: list[Service], timing: Timing) -> list[str]:
    """A real link layer lets a short frame end early."""
    own_s = {s.source.name: timing_of([(s.setup, trio) for trio in s.trios()]).slot_s for s in services}
    return [
        f"{name}: its frames need {slot_s / timing.slot_s:.0%} of the slot that all sources share. It idles "
        "for the rest, so its energy and latency are too high. To see by how much, run it alone."
        for name, slot_s in own_s.items()
        if slot_s < _NOTABLY_SHORTER * timing.slot_s
    ]


def _size(groups: tuple[Group, ...]) -> int:
    return sum(len(group.stations) for group in groups)


def _with_full_paths(deployment: Deployment) -> Deployment:
    nodes = {}
    for name, node in deployment.nodes.items():
        with blaming(("nodes", name, "profile")):
            nodes[name] = node.model_copy(
                update={"profile": node.profile and profile_reference(node.profile)}
            )
    with blaming("profile"):
        return deployment.model_copy(
            update={"nodes": nodes, "profile": profile_reference(deployment.profile)}
        )


def _group(deployment: Deployment, layer: LinkLayer, name: str, node: NodeSettings) -> Group:
    with blaming(("nodes", name, "profile") if node.profile else "profile"):
        profile = load_profile(node.profile or deployment.profile)
        refuse_unsuited(Device(profile, None, layer))
    with blaming(("nodes", name, "output_power")):
        device = Device(profile, node.output_power_dbm, layer)
    with blaming(("nodes", name, "other_load")):
        other_w = load_w(node.other_load, device) if node.other_load else 0.0
    with blaming(("nodes", name, "battery")):
        battery = battery_of(node.battery, device, device.peak_w + other_w) if node.battery else None
    stations = [f"{name}-{number + 1}" for number in range(node.count)] if node.count else [name]
    return Group(name, tuple(stations), node.role, device, battery, other_w)


def _service(
    deployment: Deployment,
    source: Group,
    groups: dict[str, Group],
    heard_by: dict[str, dict[Group, int]],
    warnings: list[str],
) -> Service:
    node, place = deployment.nodes[source.name], ("nodes", source.name)
    neighbours = [group for group in heard_by[source.name] if group.role != "sink"]
    near = {source.name, *(group.name for group in neighbours)}
    reached = sorted(
        (at, group.name) for name in near for group, at in heard_by[name].items() if group.role == "sink"
    )
    sinks = [groups[name] for name in dict.fromkeys(node.to or (name for _, name in reached))]
    if not sinks:
        raise SettingError(place, f"no link leads from it to a sink. Add one: `{source.name} -> SINK: 0.8`.")
    relays = [group for group in neighbours if not set(sinks).isdisjoint(heard_by[group.name])]
    for name in node.via or ():
        if groups[name] not in relays:
            raise SettingError(
                (*place, "via"),
                f"{name} cannot relay for it. Add links from {source.name} to it, and from it to a sink.",
            )
    relays = [group for group in relays if node.via is None or group.name in node.via]

    own = {key: getattr(node, key) for key in PROTOCOL_KEYS if getattr(node, key) is not None}
    try:
        if not relays and own.get("route", "direct") != "direct":
            raise SettingError("route", "no relay links it to a sink. Add the links, or write direct.")
        settings = own_settings(deployment, own | ({} if relays else {"route": "direct"}))
        if (isinstance(settings.alpha, str) and settings.route != "direct") or settings.field == "inf":
            key = "field" if settings.field == "inf" else "alpha"
            raise SettingError(key, f"{getattr(settings, key)} is for three nodes. Here, write a number.")
        setup, doubts = make_setup(settings, source.device, _devices(relays), _devices(sinks))
    except SettingError as error:
        if not own and error.path[0] not in ("to", "via"):
            raise
        raise SettingError((*place, str(error.path[0]).removesuffix("_bytes")), error.problem) from None
    warnings += [f"{source.name}: {doubt}" for doubt in doubts]
    assert node.traffic
    generations = settings.burst_generations or 1
    waking_s = period_s(node.traffic, generations * setup.generation_bytes)
    return Service(
        source, tuple(relays if setup.relay_on else ()), tuple(sinks), setup, waking_s, generations
    )


def own_settings(deployment: Deployment, own: dict[str, Any]) -> TransferSettings:
    """The deployment's relay memory, systematic coding and schedule hold as far as they suit the source."""
    shared = {key: getattr(deployment, key) for key in TransferSettings.model_fields}
    plain = TransferSettings(**(shared | {"memory": None, "systematic": "none", "schedule": "random"} | own))
    shared["memory"] = deployment.memory and min(deployment.memory, plain.n)
    if plain.scheme not in ("source", "both"):
        shared["systematic"] = "none"
    if plain.scheme == "none" and deployment.schedule == "rounds":
        shared["schedule"] = "random"
    in_rounds = plain.in_rounds or own.get("schedule", shared["schedule"]) == "rounds"
    shared["listen_every" if in_rounds else "backoff_slots"] = 0
    return TransferSettings(**(shared | own))


def _devices(groups: list[Group]) -> list[Device]:
    return [group.device for group in groups for _ in group.stations]


def _site(
    deployment: Deployment,
    services: list[Service],
    stations: dict[str, Group],
    patterns: dict[str, Channel],
    accounting: Accounting,
    timing: Timing,
) -> Site:
    keys, nodes = deployment.link_keys(), {station: node for node, station in enumerate(stations)}
    numbers: dict[tuple[Ends, int], int] = {}
    channels, made = list[Channel](), Channels()

    def key_of(ends: Ends) -> str | None:
        return keys.get((stations[ends[0]].name, stations[ends[1]].name))

    def number_of(ends: Ends, packet_bytes: float, key: str | None) -> int:
        """A link that is not listed never delivers. One that is listed both ways at once is one channel."""
        channel = patterns[key] if key else _NO_LINK
        if key and depends_on_length(link := deployment.links[key]):
            with blaming(("links", key)):
                sender, receiver = (stations[each].device for each in ends)
                channel = made.of(link, sender, receiver, packet_bytes, timing.slot_s)
        elif key and key == key_of(ends[::-1]):
            ends = min(ends), max(ends)
        if numbers.setdefault((ends, id(channel)), len(channels)) == len(channels):
            channels.append(channel)
        return numbers[ends, id(channel)]

    def way_back(ends: Ends, setup: Setup) -> int | None:
        key, forward = key_of(ends[::-1]), key_of(ends)
        key = key or (forward if forward and replies_apart(deployment.links[forward], setup) else None)
        return number_of(ends[::-1], reply_bytes(setup, stations[ends[1]].device), key) if key else None

    flows, sendings, first_flows = list[Flow](), list[Sending](), dict[str, int]()
    for service in services:
        first_flows[service.source.name], setup = len(flows), service.setup
        sinks = [station for group in service.sinks for station in group.stations]
        for source in service.source.stations:
            relays = [each for group in service.relays for each in group.stations if each != source]
            links = [
                *((source, each) for each in (*sinks, *relays)),
                *((r, s) for r in relays for s in sinks),
            ]
            if service.setup.route == "hop":  # not even a reply crosses the direct link
                served = {s for s in sinks if all(key_of((relay, s)) for relay in relays)}
                links[: len(sinks)] = [(sink if sink in served else source, sink) for sink in sinks]
            sizes = [setup.source_packet_bytes] * (len(sinks) + len(relays))
            sizes += [setup.relay_packet_bytes] * (len(links) - len(sizes))
            forwards = [number_of(ends, size, key_of(ends)) for ends, size in zip(links, sizes, strict=True)]
            pairs = [(forward, way_back(ends, setup)) for forward, ends in zip(forwards, links, strict=True)]
            flows.append(Flow.of(setup, tuple(nodes[each] for each in relays), len(sinks), pairs))
            members = (Member(nodes[each]) for each in (source, *relays, *sinks))
            sendings.append(Sending(service.period_s, service.generations, tuple(members)))
    network = Network(tuple(flows), tuple(channels), timing, deployment.seed, deployment.max_slots)
    for name, first in first_flows.items():
        refuse_endless(network, flows[first], ("nodes", name))
    hardware = [Node(group.device, group.battery is not None, group.name) for group in stations.values()]
    return price_site(network, hardware, sendings, accounting)
