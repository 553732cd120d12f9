"""The hardware profile, format version 1. docs/profiles.md describes every key."""

import weakref
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, model_validator

from emulator.energy.figures import (
    BitRate,
    Cycles,
    Draw,
    Duration,
    Energy,
    Figure,
    Frequency,
    Sensitivity,
    SetDuration,
    Size,
    Voltage,
    is_figure,
)
from emulator.inputs.document import normal_key
from emulator.inputs.schema import Fault, LevelDbm, Schema, one_of

PROFILE_VERSION = 1
FieldKey = Annotated[str, BeforeValidator(one_of("2", "16", "256", "65536", "any"))]
T = TypeVar("T")


class Phase(Schema):
    time: Duration
    draw: Draw


class Turnaround(Schema):
    """Settling before each transmission or listening window. The draws default to those of the state."""

    time: Duration
    to_transmit: Draw | None = None
    to_receive: Draw | None = None


class Radio(Schema):
    bit_rate: BitRate
    framing: Size
    largest_payload: Size | None = None
    ack_frame: Size | None = None
    gap: SetDuration | None = None
    output_power: LevelDbm = 0.0
    transmit: dict[LevelDbm, Draw] = {}
    receive: Draw | None = None
    idle: Draw | None = None
    turnaround: Turnaround | None = None
    startup: Phase | None = None
    tail: Phase | None = None
    release: Phase | None = None
    attach: Phase | None = None
    sensitivity: Sensitivity | None = None

    @model_validator(mode="before")
    @classmethod
    def _single_level(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            given = {normal_key(key): value for key, value in data.items()}
            if given.get("transmit") is not None and is_figure(given["transmit"]):
                return {**given, "transmit": {str(given.get("output_power", 0)): given["transmit"]}}
        return data

    @model_validator(mode="after")
    def _usual_level_is_listed(self) -> Self:
        if self.transmit and self.output_power not in self.transmit:
            raise Fault(
                "output_power",
                f"`transmit` has no figure for {self.output_power:g} dBm. "
                f"Set output_power to one of {level_list(list(self.transmit))}.",
            )
        return self


class Mcu(Schema):
    clock: Frequency
    active: Draw
    during_radio: Draw | None = None
    per_operation: Duration | None = None


class CodingCycles(Schema):
    """A combination takes per_packet + per_output_byte × bytes + rows × (per_row + per_byte × bytes)."""

    per_packet: Cycles | None = None
    per_row: Cycles | None = None
    per_byte: Cycles
    per_output_byte: Cycles | None = None


class Term(Schema):
    """The energy of a whole operation above the resting floor: fixed + per_byte × the packet's bytes."""

    fixed: Energy
    per_byte: Energy | None = None


class CodingTerm(Term):
    """A combination costs fixed + per_output_byte × bytes + rows × (per_row + per_byte × bytes)."""

    per_row: Energy | None = None
    per_output_byte: Energy | None = None


class Terms(Schema):
    """Energies given outright, as `measure` writes them. Each takes the place of the derived one."""

    tx: Term | None = None
    rx: Term | None = None
    ack: Term | None = None
    nc: dict[FieldKey, CodingTerm] = {}
    link_layer: Annotated[str, BeforeValidator(one_of("csma", "tsch", "ble", "lora"))] | None = None
    """One whose work the terms include, because they were measured under it."""


_FOUND: dict[int, dict[str, Figure]] = {}
"""Each living profile's figures, as every plan asks for them. If kept on it, copies would inherit them."""


class Profile(Schema):
    version: Literal[1] = 1
    name: str = "unnamed"
    description: str = ""
    standard: str = ""
    notes: tuple[str, ...] = ()
    sources: dict[str, str] = {}
    measurement: dict[str, Any] = {}
    supply: Voltage | None = None
    sleep: Draw | None = None
    slot: SetDuration | None = None
    radio: Radio | None = None
    mcu: Mcu | None = None
    coding: dict[FieldKey, CodingCycles] = {}
    terms: Terms = Terms()

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        radio, terms = self.radio, self.terms
        if radio is None and not (self.slot and self.slot.si and terms.tx and terms.rx and terms.ack):
            raise Fault(
                "radio", "this section is needed, unless `slot` and `terms` tx, rx and ack are given."
            )
        if radio and not radio.transmit and not terms.tx:
            raise Fault("radio", "it has no `transmit` figure. Add one, such as `transmit: 17.4 mA`.")
        if radio and not radio.receive and not (terms.rx and terms.ack):
            raise Fault("radio", "it has no `receive` figure. Add one, such as `receive: 18.8 mA`.")
        if self.coding and not self.mcu:
            raise Fault("coding", "cycles need an `mcu` section with `clock` and `active`. Add it.")
        if not self.supply and any(figure.si_unit == "A" for figure in self.figures().values()):
            raise Fault("supply", "currents become watts only with a voltage. Add one: `supply: 3.0 V`.")
        return self

    def watts(self, draw: Draw | None) -> float:
        if draw is None:
            return 0.0
        return draw.si * self.supply.si if self.supply and draw.si_unit == "A" else draw.si

    def figures(self) -> dict[str, Figure]:
        """Every figure, by its place: `radio.transmit.0 dBm`."""
        if id(self) not in _FOUND:
            _FOUND[id(self)] = dict(_figures(self, ""))
            weakref.finalize(self, _FOUND.pop, id(self))
        return dict(_FOUND[id(self)])

    def scaled(self, place: str, factor: float) -> "Profile":
        """A copy with one figure multiplied by `factor`."""
        return self.with_factors({place: factor})

    def with_factors(self, factors: Mapping[str, float]) -> "Profile":
        profile: Profile = _scaled(self, "", factors)
        return profile

    @property
    def is_simulated(self) -> bool:
        return any(figure.kind == "simulated" for figure in self.figures().values())


def for_field(table: Mapping[str, T], field: int) -> T | None:
    return table.get(str(field), table.get("any"))


def level_list(levels_dbm: list[float]) -> str:
    return ", ".join(f"{level:g}" for level in sorted(levels_dbm)) + " dBm"


def _parts(node: object, place: str) -> Iterator[tuple[Any, str, Any]]:
    if isinstance(node, BaseModel | dict):
        for key, value in dict(node).items():
            name = f"{key:g} dBm" if isinstance(key, float) else key
            yield key, f"{place}.{name}".lstrip("."), value


def _figures(node: object, place: str) -> Iterator[tuple[str, Figure]]:
    if isinstance(node, Figure):
        yield place, node
    else:
        for _, part_place, part in _parts(node, place):
            yield from _figures(part, part_place)


def _scaled(node: Any, place: str, factors: Mapping[str, float]) -> Any:
    if not any(wanted.startswith(place) for wanted in factors):
        return node
    if isinstance(node, Figure):
        return node.scaled(factors[place]) if place in factors else node
    parts = {key: _scaled(part, at, factors) for key, at, part in _parts(node, place)}
    return node.model_copy(update=parts) if isinstance(node, BaseModel) else parts or node
