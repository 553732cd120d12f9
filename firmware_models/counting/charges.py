"""Whole coders as counted, beside what the emulator charges a profile for the same work."""

from typing import NamedTuple

from emulator.energy.device import Device, Devices
from emulator.energy.library import load_profile
from emulator.energy.pricing import Pricing, Role
from emulator.protocol.counts import weights
from emulator.protocol.setup import Setup
from firmware_models.counting.machine import Machine

PROFILE, CORE = "nrf52840-ble", "cortex-m4"
SIZES = ((4, 20), (10, 64), (32, 240))
"""n, and the bytes of a payload."""
_PACKETS = 160
"""About so many are counted at each size, in whole generations."""


class Charge(NamedTuple):
    """In cycles."""

    counted: float
    charged: float


def compare(machine: Machine, field: int, n: int, payload_bytes: int) -> dict[str, Charge]:
    """For a packet; decoding is for each of the n that it gives."""
    transfers = [machine.transfer(field, [bytes(payload_bytes)] * n) for _ in range(max(_PACKETS // n, 1))]
    packets, solved = sum(each.packets for each in transfers), n * len(transfers)
    profile = load_profile(PROFILE)
    assert profile.mcu
    cycle_j = profile.watts(profile.mcu.active) / profile.mcu.clock.si
    setup, device = Setup("both", n, n, field, payload_bytes), Device(profile)
    bills = Pricing(setup, Devices(device, device, device), "device").bills

    def charged(role: Role, **counts: float) -> float:
        return float(bills[role]["nc"] @ weights(**counts)) / cycle_j

    return {
        "encode": Charge(
            sum(each.encoding for each in transfers) / packets, charged("source", source_sent_coded=1)
        ),
        "take": Charge(sum(each.taking for each in transfers) / packets, charged("relay", relay_checks=1)),
        "recode": Charge(
            sum(each.recoding for each in transfers) / len(transfers),
            charged("relay", relay_mixes=1, relay_mixed_rows=n),
        ),
        "decode": Charge(
            sum(each.decoding for each in transfers) / solved,
            charged("sink", sink_solved=1, sink_checks=packets / solved),
        ),
    }
