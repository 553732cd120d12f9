"""Numbers and scenarios in words, the same in every table and page."""

from collections.abc import Mapping, Sequence

from emulator.channels.base import Channel, Independent
from emulator.channels.gilbert_elliott import GilbertElliott, TimedGilbert
from emulator.channels.replay import Replay, TimedReplay
from emulator.energy.device import Device
from emulator.energy.layers.base import LinkLayer, Waiting
from emulator.energy.pricing import ROLES
from emulator.engines.tally import Estimate
from emulator.inputs.doubts import MOST_DIGITS, format_doubt
from emulator.inputs.units import format_amount
from emulator.protocol.setup import Family, Feedback, Setup
from emulator.scenarios.plan import Plan

PLUS_MINUS = "± is the 95 % interval of the emulation, which takes the hardware's figures as exact."
TERM_LABELS = {
    "tx": "sending (E_tx)",
    "rx": "listening (E_rx)",
    "nc": "coding (E_nc)",
    "ack": "replies (E_ack)",
    "turnaround": "turnaround",
    "link": "link layer",
    "mcu": "MCU beside the radio",
    "processing": "MCU handling frames",
    "idle": "idle",
    "startup": "start-up",
    "tail": "tail",
    "waiting": "waiting for traffic",
    "sleep": "sleep",
    "other": "other load",
}
FAMILY_LABELS: dict[Family, str] = {
    "uncoded": "no coding, no relay",
    "uncoded-relayed": "no coding, with relay",
    "coded": "source codes, no relay",
    "source": "source codes, relay forwards",
    "relay": "only the relay codes",
    "both": "source and relay code",
}
_RELEASES = {
    "tail": "",
    "early": "a modem leaves the network as soon as it is done",
    "off": "a modem is switched off between wakings",
}
_NAMES_LISTED = 5
_SCHEMES = {
    "source": "coding at the source",
    "relay": "coding at the relay",
    "both": "coding at source and relay",
    "none": "no coding",
    "arq": "stop-and-wait",
    "selective-repeat": "selective repeat",
}


amount = format_amount


def with_interval(estimate: Estimate, unit: str = "", most_digits: int = MOST_DIGITS) -> str:
    """`76.0 ± 0.3 µJ`, or each side of the 95 % interval on its own where they differ."""
    mean, _, low, high = estimate
    if low is None or high is None:
        return amount(mean, unit)
    return format_doubt(mean, high - mean, unit, below=mean - low, most_digits=most_digits)


def describe_protocol(setup: Setup, field: object = None) -> str:
    parts = [_SCHEMES[setup.scheme], f"n = {setup.n} × {setup.payload_bytes} B"]
    if setup.source_codes or setup.relay_codes:
        parts.append(f"GF({field or setup.field})")
    if setup.systematic != "none":
        parts.append("systematic" if setup.systematic == "source" else "systematic at both")
    if setup.in_rounds and setup.codes:
        parts.append("in rounds" + f" with margin {setup.margin:g}" * bool(setup.margin))
    if not setup.relay_on:
        return ", ".join([*parts, "relay off"])
    if not setup.stops_and_waits:
        parts.append(f"relay memory {setup.memory}")
    if not setup.in_rounds:
        parts.append(f"α = {setup.alpha:.4g} ({setup.schedule})")
    if setup.in_rounds or not setup.overhears:
        parts.append("the sink overhears" if setup.overhears else "hop by hop")
    return ", ".join(parts)


def describe_feedback(feedback: Feedback, *, choices: bool = True) -> str:
    """Without `choices`, only what binds every protocol."""
    heard = "always arrive" if feedback.p_ack == 1 else f"arrive with probability {feedback.p_ack:g}"
    parts = [f"{feedback.kind}: replies {'cross the links backwards' if feedback.backwards else heard}"]
    if feedback.delay_slots:
        parts.append(f"{feedback.delay_slots} slots late")
    if feedback.repeats > 1 and choices:
        parts.append(f"sent {feedback.repeats} times")
    if feedback.backoff_slots and choices:
        parts.append(f"the sender backs off for up to {feedback.backoff_slots:,} slots")
    if feedback.listen_every and choices:
        parts.append(f"listened for every {feedback.listen_every} slots")
    elif not (feedback.real or feedback.listen_every):
        parts.append("listened for just when they come")
    return ", ".join(parts)


def describe_channel(channel: Channel) -> str:
    delivery = channel.long_run_delivery()
    share = "" if delivery is None else f"{delivery:.4g}"
    if type(channel) is Independent:
        return share
    kind = "with fades" if type(channel) in (GilbertElliott, TimedGilbert) else type(channel).__name__
    if type(channel) is Replay:
        kind = f"trace of {channel.length:,.0f} slots"
    elif type(channel) is TimedReplay:
        kind = f"trace of {amount(channel.length, 's')}"
    return f"{share} ({kind})" if share else kind


def describe_device(device: Device) -> str:
    level = "" if device.output_dbm is None else f" at {device.output_dbm:g} dBm"
    return device.profile.name + level


def listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_LISTED
    return ", ".join(names[:_NAMES_LISTED]) + f" and {more} more" * (more > 0)


def layer_lines(
    layer: LinkLayer, waits: Mapping[str, Waiting], *, has_traffic: bool = True
) -> list[tuple[str, str]]:
    """`waits` are by name, and leave out a sink on mains that pays nothing."""
    parts = [layer.describe() * (layer.name != "none"), _RELEASES[layer.release]]
    lines = [("Link", "; ".join(filter(None, parts)))] * any(parts)
    every = (
        f"every {amount(layer.wake_interval_s, 's', 3)}, with clocks within {1e6 * layer.clock_drift:g} ppm"
    )
    ways = {
        "free": "pays nothing to be there when traffic comes",
        "schedule": f"wakes on a schedule {every}",
        "sampling": f"samples the channel {every}",
        "always": "always listens",
    }
    for wait in dict.fromkeys(waits.values()):
        who = [name for name, own in waits.items() if own == wait]
        unpaid = ". The time between wakings counts only with traffic" * (wait != "free" and not has_traffic)
        lines.append(("Waiting", f"{listed(who)}{': each' * (len(who) > 1)} {ways[wait]}{unpaid}"))
    return lines


def describe_plan(plan: Plan) -> list[tuple[str, str]]:
    """A label and a line for each side of a scenario."""
    setup, pricing, job = plan.setup, plan.pricing, plan.job
    links = []
    names = (("source", "sink"), ("source", "relay"), ("relay", "sink"))
    for (sender, receiver), link, back in zip(names, job.links_in_use, job.ways_back, strict=False):
        if setup.route != "hop" or receiver == "relay" or sender == "relay":
            links.append(f"{sender} → {receiver} {describe_channel(link)}")
            links[-1] += f" and back {describe_channel(back)}" if back and setup.feedback.real else ""
    hardware = {role: describe_device(device) for role, device in zip(ROLES, pricing.devices, strict=True)}
    if not setup.relay_on:
        del hardware["relay"]
    mixed = ", ".join(f"{role} {name}" for role, name in hardware.items())
    devices = mixed if len(set(hardware.values())) > 1 else hardware["source"]
    waits = {
        f"the {role}": wait for role, wait in plan.waits.items() if role in pricing.counted or wait != "free"
    }
    return [
        ("Protocol", describe_protocol(setup, plan.scenario.field)),
        ("Delivery", ", ".join(links)),
        ("Feedback", describe_feedback(setup.feedback)),
        ("Hardware", f"{devices}; {pricing.accounting} accounting"),
        *layer_lines(pricing.devices.source.layer, waits, has_traffic=bool(plan.scenario.traffic)),
        ("Slot", f"{amount(pricing.timing.slot_s, 's')}, set by {pricing.timing.set_by}"),
    ]
