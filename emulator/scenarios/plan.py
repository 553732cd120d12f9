"""From a scenario to what the engines and the pricing need, refusing what cannot work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from emulator.channels.base import Channel, Independent, Links
from emulator.energy.device import Device, Devices
from emulator.energy.layers.base import Waiting
from emulator.energy.library import load_profile, profile_reference
from emulator.energy.plausibility import implausible
from emulator.energy.pricing import ROLES, Accounting, Pricing, Role
from emulator.energy.ranges import Change, changed
from emulator.energy.timing import Timing, slot_timing
from emulator.engines.job import Job
from emulator.errors import SettingError
from emulator.protocol.setup import Setup
from emulator.scenarios.blame import blaming
from emulator.scenarios.frames import Channels, depends_on_length, length_warnings, replies_apart, reply_bytes
from emulator.scenarios.link_layer import layer_warnings, make_layer, refuse_unsuited
from emulator.scenarios.meetings import meet
from emulator.scenarios.priced_site import price_site
from emulator.scenarios.protocol import make_setup, refuse_endless
from emulator.scenarios.scenario import DEFAULT_LINKS, LINK_NAMES, WAYS_BACK, Scenario, period_s
from emulator.scenarios.site import Member, Node, Sending, Site
from emulator.scenarios.trace_link import survey_warnings, trace_warnings

MOST_WAKING_PACKETS = 16_384
SEARCH_WAKING_PACKETS = 512
"""A search for α makes many runs, so it follows a link through a shorter waking than a run does."""


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    """With memory, payload, links, feedback, accounting and the paths of profiles filled in."""
    job: Job
    pricing: Pricing
    warnings: tuple[str, ...]

    @property
    def setup(self) -> Setup:
        return self.job.setup

    @property
    def site(self) -> Site:
        """The three nodes as a small deployment. Its nodes are in the order of ROLES."""
        nodes, sending = _as_deployed(self.scenario, self.setup, self.pricing.devices)
        return price_site(self.job.network, nodes, [sending], self.pricing.accounting)

    @property
    def waits(self) -> dict[Role, Waiting]:
        """How each node that data comes to is there when it comes."""
        nodes, sending = _as_deployed(self.scenario, self.setup, self.pricing.devices)
        waits = meet(self.job.network, nodes, [sending], self.pricing.accounting).waits
        return {role: wait for role, wait in zip(ROLES, waits, strict=True) if wait}

    def on_other_hardware(self, change: Change) -> "Plan":
        """To price the same counts again."""
        devices = Devices(*changed(self.pricing.devices, change))
        job = replace(self.job, timing=slot_timing(self.setup, devices))
        return replace(self, job=job, pricing=_pricing(self.scenario, job, devices, self.pricing.accounting))


def _as_deployed(scenario: Scenario, setup: Setup, devices: Devices) -> tuple[list[Node], Sending]:
    generations = scenario.burst_generations or 1
    waking_s = (
        period_s(scenario.traffic, generations * setup.generation_bytes) if scenario.traffic else math.inf
    )
    nodes = [
        Node(devices.source, True),
        Node(devices.relay, True),
        Node(devices.sink, scenario.sink_on_battery),
    ]
    members = (Member(node) for node, role in enumerate(ROLES) if role != "relay" or setup.relay_on)
    return nodes, Sending(waking_s, generations, tuple(members))


def _pricing(scenario: Scenario, job: Job, devices: Devices, accounting: Accounting) -> Pricing:
    nodes, sending = _as_deployed(scenario, job.setup, devices)
    waits, _, (sending,) = meet(job.network, nodes, [sending], accounting)
    return Pricing(
        job.setup,
        devices,
        accounting,
        waking_generations=sending.generations,
        sink_on_battery=scenario.sink_on_battery,
        timing=job.timing,
        listening=[role for role, wait in zip(ROLES, waits, strict=True) if wait == "always"],
        waking_j={ROLES[member.node]: member.waking_j for member in sending.members},
        signal_s={ROLES[member.node]: member.signal_s for member in sending.members},
    )


def _channels(scenario: Scenario, setup: Setup, devices: Devices, timing: Timing) -> dict[str, Channel]:
    """By LINK_NAMES."""
    made, channels, by_letter = Channels(), {}, dict(zip("srd", devices, strict=True))
    for name in LINK_NAMES:
        sender, receiver, key = by_letter[name[0]], by_letter[name[1]], name
        size = {"s": setup.source_packet_bytes, "r": setup.relay_packet_bytes}.get(name[0], 0.0)
        if name not in DEFAULT_LINKS:
            size = reply_bytes(setup, sender)
            if scenario.link(name) is None and replies_apart(scenario.link(name[::-1]), setup):
                key = name[::-1]
        if (link := scenario.link(key)) is not None:
            with blaming(f"link_{key}"):
                channels[name] = made.of(link, sender, receiver, size, timing.slot_s)
    return channels


def make_plan(scenario: Scenario, most_waking_packets: int = MOST_WAKING_PACKETS) -> Plan:
    """α must be a number by now. An infinite field is given the packet sizes and costs of GF(256)."""
    scenario = with_full_paths(scenario)
    devices = load_devices(scenario)
    setup, warnings = make_setup(scenario, devices.source, [devices.relay], [devices.sink])
    in_use = list(devices) if setup.relay_on else [devices.source, devices.sink]
    accounting = scenario.accounting or default_accounting(in_use)
    if scenario.sink_on_battery and accounting == "paper":
        warnings.append("the paper's accounting leaves the sink free. Use the device accounting to count it.")

    timing = slot_timing(setup, devices)
    channels = _channels(scenario, setup, devices, timing)
    if not setup.feedback.real and len(channels) > len(DEFAULT_LINKS):
        warnings.append(
            "a link for replies is given, and ideal feedback does not use it. Set feedback to real."
        )
    if setup.route == "hop":
        channels["sd"] = Independent(0.0)
        channels.pop("ds", None)
    links = Links(*(channels[name] for name in DEFAULT_LINKS))
    ways_back = tuple(channels.get(name) for name in WAYS_BACK.values())
    job = Job(setup, links, scenario.seed, scenario.max_slots, timing=timing, ways_back=ways_back)
    job = job.in_wakings(scenario.burst_generations or 1, most_waking_packets)
    if setup.route == "hop" and links.rd.long_run_delivery() == 0:
        raise SettingError("p_rd", "the route hop needs this link. Give it a chance, or take another route.")
    refuse_endless(job.network, job.network.flows[0], "p_sd")

    resolved: dict[str, object] = {
        "memory": setup.memory,
        "payload_bytes": setup.payload_bytes,
        "accounting": accounting,
    }
    resolved |= {f"p_{n}": scenario.link(n) for n in DEFAULT_LINKS if getattr(scenario, f"link_{n}") is None}
    resolved["feedback"] = setup.feedback.kind
    pricing = _pricing(scenario, job, devices, accounting)
    used = [(scenario.link(name), each) for name, each in channels.items() if each in job.network.channels]
    warnings += device_warnings(in_use) + layer_warnings(scenario, in_use, accounting) + trace_warnings(used)
    from_source = (setup.source_packet_bytes, devices.source.output_dbm)
    sent = {"sd": from_source}
    if setup.relay_on:
        sent |= {"sr": from_source, "rd": (setup.relay_packet_bytes, devices.relay.output_dbm)}
    warnings += survey_warnings((scenario.link(name), channels[name], *each) for name, each in sent.items())
    if any(depends_on_length(link) for link, _ in used):
        warnings += length_warnings(setup, devices.source)
    plan = Plan(scenario.model_copy(update=resolved), job, pricing, ())
    return replace(plan, warnings=(*warnings, *_unpaid_waiting(plan)))


def _unpaid_waiting(plan: Plan) -> list[str]:
    if plan.scenario.traffic or plan.pricing.devices.source.layer.waiting == "free":
        return []
    waiters = [role for role, wait in plan.waits.items() if role in plan.pricing.counted and wait != "free"]
    return [
        f"what the {role} spends waiting between wakings is left out, and may outweigh all the rest. "
        "Give `traffic` to count it."
        for role in waiters
    ]


def with_full_paths(scenario: Scenario) -> Scenario:
    references = {}
    for key in ("profile", "source_profile", "relay_profile", "sink_profile"):
        if reference := getattr(scenario, key):
            with blaming(key):
                references[key] = profile_reference(reference)
    return scenario.model_copy(update=references)


def load_devices(scenario: Scenario) -> Devices:
    relay_key = "output_power_dbm" if scenario.relay_output_power_dbm is None else "relay_output_power_dbm"
    devices, layer = [], make_layer(scenario)
    for role, level_key in zip(ROLES, ("output_power_dbm", relay_key, ""), strict=True):
        key = f"{role}_profile" if getattr(scenario, f"{role}_profile") else "profile"
        with blaming(key):
            profile = load_profile(getattr(scenario, key))
        is_off = role == "relay" and not scenario.uses_relay
        with blaming(level_key):
            devices.append(Device(profile, None if is_off else getattr(scenario, level_key, None), layer))
        with blaming(key):
            if not is_off:
                refuse_unsuited(devices[-1])
    return Devices(*devices)


def default_accounting(devices: Sequence[Device]) -> Accounting:
    """A profile without a radio, such as `unit`, has only the paper's four terms."""
    return "device" if any(device.profile.radio for device in devices) else "paper"


def device_warnings(devices: Sequence[Device]) -> list[str]:
    warnings = []
    profiles = {id(device.profile): device.profile for device in devices}.values()
    standards = sorted({profile.standard for profile in profiles} - {""})
    if len(standards) > 1:
        warnings.append(f"the nodes use different radio standards ({', '.join(standards)}).")
    for name in sorted({profile.name for profile in profiles if profile.is_simulated}):
        warnings.append(f"the profile {name} comes from a virtual bench: its figures are simulated.")
    for profile in {profile.name: profile for profile in profiles}.values():
        if profile.measurement.get("warnings"):
            warnings.append(
                f"the calibration of {profile.name} gave warnings. Read them in the profile's notes."
            )
        warnings += implausible(profile)
    return warnings
