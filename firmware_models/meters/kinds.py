"""The virtual counterpart of each kind that `--meter` takes."""

from typing import Any

from firmware_models.meters.base import VirtualMeter
from firmware_models.meters.ina import VirtualIna
from firmware_models.meters.joulescope import VirtualJoulescope
from firmware_models.meters.load import Load
from firmware_models.meters.powershield import VirtualPowerShield
from firmware_models.meters.ppk2 import VirtualPpk2
from firmware_models.meters.scpi import VirtualScpi


def virtual_meter(kind: str, load: Load, *, volts: float = 3.0, **options: Any) -> VirtualMeter:
    """A device for `ports.serve`. `volts` is the board's own supply, for a meter that has none."""
    if kind == "ina":
        return VirtualIna(load, volts=volts, **options)
    if kind == "joulescope":
        return VirtualJoulescope(load, volts=volts, **options)
    kinds: dict[str, type[VirtualMeter]] = {
        "ppk2": VirtualPpk2,
        "powershield": VirtualPowerShield,
        "powershield-text": VirtualPowerShield,
        "scpi": VirtualScpi,
    }
    return kinds[kind](load, **options)
