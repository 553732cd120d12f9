"""The scenario, format version 1: everything that decides the result of a three-node run."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from emulator.coding.fields import POLYNOMIALS
from emulator.energy.layers import LAYERS
from emulator.energy.layers.base import Release, Waiting
from emulator.energy.layers.ble import Phy
from emulator.energy.pricing import Accounting
from emulator.engines.trials import Engine
from emulator.inputs.document import normal_key
from emulator.inputs.schema import (
    Fault,
    LevelDbm,
    Probability,
    Schema,
    one_of,
    setting_error,
    whole_number,
)
from emulator.inputs.units import parse_number, parse_probability, parse_quantity, parse_share, shown
from emulator.protocol.setup import REPEATING_SCHEMES, FeedbackKind, Route, Schedule, Scheme, Systematic
from emulator.scenarios.links import Link

SCENARIO_VERSION = 1
MAX_N = 4096
MAX_PAYLOAD_BYTES = 65536
MAX_TRIALS = 10**10
DEFAULT_LINKS = {"sd": 0.25, "sr": 0.8, "rd": 0.8}
"""The links of the paper's source-only figure."""
WAYS_BACK = {"sd": "ds", "sr": "rs", "rd": "dr"}
LINK_NAMES = (*DEFAULT_LINKS, *WAYS_BACK.values())
LINK_KEYS = tuple(f"link_{name}" for name in LINK_NAMES)
LAYER_KEYS = (
    *("link_layer", "phy", "spreading_factor", "bandwidth", "duty_cycle"),
    *("waiting", "wake_interval", "clock_drift", "release"),
)

BestAlpha = Literal["best-time", "best-energy"]


def _field(value: object) -> int | str:
    text = str(value).strip().lower().removeprefix("gf(").removesuffix(")").removesuffix(".0")
    if text in ("inf", ".inf"):
        return "inf"
    if text not in map(str, POLYNOMIALS):
        raise ValueError(f"{shown(value)} is not a field that is supported. Choose 2, 16, 256 or 65536.")
    return int(text)


def _alpha(value: object) -> float | str:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return one_of(*get_args(BestAlpha))(value)
    return parse_probability(value)


def _payload(value: object) -> int:
    return whole_number(1, MAX_PAYLOAD_BYTES)(
        f"{parse_quantity(value, 'size', bare_unit='B').value / 8:.10g}"
    )


def _systematic(value: object) -> str:
    return (
        ("source" if value else "none") if isinstance(value, bool) else one_of(*get_args(Systematic))(value)
    )


def _precision(value: object) -> float:
    share = parse_share(value)
    if not 1e-5 <= share < 0.5:
        raise ValueError(f"{value} is out of range. Write a share from 0.001% to under 50%, such as 0.5%.")
    return share


def _burst_generations(value: object) -> float:
    """Not always whole: wakings of equal size hold different numbers of different generations."""
    number = parse_number(value)
    if not 1 <= number <= 1e12:
        raise ValueError(f"{value} is out of range. Write 1 or more.")
    return int(number) if number.is_integer() else number


def _margin(value: object) -> float:
    if not -5 <= (number := parse_number(value)) <= 5:
        raise ValueError(f"{value} is out of range. Write -5 to 5 standard deviations, such as 0.5.")
    return number


def _engine(value: object) -> str:
    """Results keep the name `batch`, under which the compiled engine was released."""
    return one_of("compiled", *get_args(Engine))(value).replace("compiled", "batch")


def _phy(value: object) -> str:
    spellings = {phy.lower(): phy for phy in get_args(Phy)}
    return str(spellings[one_of(*spellings)(value)])


def _spreading_factor(value: object) -> int:
    return whole_number(7, 12)(str(value).strip().lower().removeprefix("sf"))


def _bandwidth(value: object) -> str:
    if parse_quantity(value, "frequency").value not in (125e3, 250e3, 500e3):
        raise ValueError(f"{value} is no bandwidth of LoRaWAN. Write 125 kHz, 250 kHz or 500 kHz.")
    return str(value)


def _duty_cycle(value: object) -> float:
    if not 1e-6 <= (share := parse_share(value)) <= 1:
        raise ValueError(f"{value} is out of range. Write a share of up to 100%, such as 1%.")
    return share


def _release(value: object) -> str:
    """YAML reads a bare `off` as false."""
    return "off" if value is False else one_of(*get_args(Release))(value)


def parse_drift(value: object) -> float:
    text = str(value).strip().lower().removeprefix("±")
    text = "0 ppm" if text == "0" else text
    if not text.endswith("ppm") or not 0 <= (ppm := parse_number(text[:-3])) <= 1e5:
        raise ValueError(f"{shown(value)} is not a clock's tolerance. Write 0 to 100000 ppm, such as 40 ppm.")
    return ppm * 1e-6


def _drift(value: object) -> str:
    parse_drift(value)
    return str(value)


def with_unit(*dimensions: str, may_be_zero: bool = False) -> Callable[[object], str]:
    """The text is kept, so that a resolved scenario reads back."""

    def check(value: object) -> str:
        amount = parse_quantity(value, *dimensions).value
        if not (1e-15 <= amount <= 1e15 or (may_be_zero and amount == 0)):
            raise ValueError(f"{value} is out of range. Write an amount above zero.")
        return str(value)

    return check


def period_s(traffic: str, waking_bytes: float) -> float:
    amount, dimension = parse_quantity(traffic, "bit rate", "time")
    return amount if dimension == "time" else 8 * waking_bytes / amount


Traffic = Annotated[str, BeforeValidator(with_unit("bit rate", "time"))]
"""A rate of payload, or the time between wakings."""
ProfileName = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
Size = Annotated[int, BeforeValidator(whole_number(1, MAX_N))]
Slots = Annotated[int, BeforeValidator(whole_number(0, 10**9))]


class Settings(Schema):
    """A Schema that Python callers construct directly, and that raises our own errors there too."""

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise setting_error(error) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some settings changed."""
        fields = type(self).model_fields
        kept = {
            name: value
            for name, value in self
            if name in self.model_fields_set and fields[name].alias not in changes
        }
        return type(self)(**{**kept, **changes})

    def to_dict(self) -> dict[str, Any]:
        """Plain data that loads again as a file, in YAML or JSON."""
        return self.model_dump(mode="json", exclude_none=True)


class TransferSettings(Settings):
    """The protocol, and what else a three-node run and a deployment have in common."""

    version: Literal[1] = 1
    scheme: Annotated[Scheme, BeforeValidator(one_of(*get_args(Scheme)))] = "source"
    n: Size = 10
    memory: Size | None = None
    field: Annotated[int | Literal["inf"], BeforeValidator(_field)] = 256
    payload_bytes: Annotated[int, BeforeValidator(_payload)] | None = Field(None, alias="payload")
    systematic: Annotated[Systematic, BeforeValidator(_systematic)] = "none"
    alpha: Annotated[float | BestAlpha, BeforeValidator(_alpha)] = 0.6
    schedule: Annotated[Schedule, BeforeValidator(one_of(*get_args(Schedule)))] = "random"
    route: Annotated[Route, BeforeValidator(one_of(*get_args(Route)))] | None = None
    margin: Annotated[float, BeforeValidator(_margin)] = 0.0
    feedback: Annotated[FeedbackKind, BeforeValidator(one_of(*get_args(FeedbackKind)))] | None = None
    p_ack: Probability | None = 1.0
    """With real feedback it is None unless it was given, and replies then cross the links."""
    ack_delay_slots: Slots = Field(0, alias="ack_delay")
    listen_every: Slots = 0
    reply_repeats: Annotated[int, BeforeValidator(whole_number(1, 64))] = 1
    backoff_slots: Slots = Field(0, alias="backoff")
    burst_generations: Annotated[float, BeforeValidator(_burst_generations)] | None = None
    profile: ProfileName = "nrf52840-ble"
    link_layer: Annotated[str, BeforeValidator(one_of(*LAYERS))] | None = None
    phy: Annotated[Phy, BeforeValidator(_phy)] | None = None
    spreading_factor: Annotated[int, BeforeValidator(_spreading_factor)] | None = None
    bandwidth: Annotated[str, BeforeValidator(_bandwidth)] | None = None
    duty_cycle: Annotated[float, BeforeValidator(_duty_cycle)] | None = None
    waiting: Annotated[Waiting, BeforeValidator(one_of(*get_args(Waiting)))] | None = None
    wake_interval: Annotated[str, BeforeValidator(with_unit("time"))] | None = None
    clock_drift: Annotated[str, BeforeValidator(_drift)] | None = None
    release: Annotated[Release, BeforeValidator(_release)] | None = None
    accounting: Annotated[Accounting, BeforeValidator(one_of(*get_args(Accounting)))] | None = None
    seed: Annotated[int, BeforeValidator(whole_number(0, 2**64 - 1))] = 1
    max_slots: Annotated[int, BeforeValidator(whole_number(1, 10**9))] = 1_000_000
    engine: Annotated[Engine, BeforeValidator(_engine)] | None = None

    @model_validator(mode="after")
    def _with_a_profile_that_suits(self) -> Self:
        """It stays unset, so that a copy with another link layer gets another."""
        if "profile" not in self.model_fields_set:
            object.__setattr__(self, "profile", LAYERS[self.link_layer or "none"].usual_profile)
        return self

    @model_validator(mode="before")
    @classmethod
    def _no_chance_unless_given(cls, data: Any) -> Any:
        given = {normal_key(key): value for key, value in data.items()} if isinstance(data, Mapping) else {}
        is_real = str(given.get("feedback")).strip().lower() == "real"
        if is_real and "p_ack" not in given:
            return {**data, "p_ack": None}
        if not is_real and given.get("p_ack", 1) is None:
            return {key: value for key, value in data.items() if normal_key(key) != "p_ack"}
        return data

    @property
    def in_rounds(self) -> bool:
        return self.schedule == "rounds" or self.scheme in REPEATING_SCHEMES

    @property
    def uses_relay(self) -> bool:
        """Rounds have no α, so there it decides only if no route is given."""
        return self.route != "direct" and (self.alpha != 1 or (self.in_rounds and self.route is not None))

    @model_validator(mode="after")
    def _protocol_makes_sense(self) -> Self:
        if self.memory and self.memory > self.n:
            raise Fault(
                "memory", f"the relay holds at most one generation. Write {self.n} (that is n) or less."
            )
        if self.systematic != "none" and self.scheme not in ("source", "both"):
            raise Fault(
                "systematic", f"the source does not code in scheme {self.scheme}. Use source or both."
            )
        if self.systematic == "both" and (self.scheme != "both" or (self.memory or self.n) < self.n):
            raise Fault(
                "systematic", "`both` needs scheme both and memory equal to n. Otherwise use `source`."
            )
        if self.scheme == "none" and self.schedule == "rounds":
            raise Fault("schedule", "scheme none picks packets at random. In rounds, use selective-repeat.")
        if self.field == 65536 and self.payload_bytes and self.payload_bytes % 2:
            raise Fault("payload", f"GF(65536) has 2-byte symbols. Write {self.payload_bytes + 1} B.")
        return self


class Scenario(TransferSettings):
    """One source, one relay and one sink. docs/scenarios.md describes every setting.

    Settings left at None follow from the others; a result holds the scenario with those filled in.
    """

    p_sd: Probability | None = None
    p_sr: Probability | None = None
    p_rd: Probability | None = None
    link_sd: Link | None = None
    link_sr: Link | None = None
    link_rd: Link | None = None
    p_ds: Probability | None = None
    p_rs: Probability | None = None
    p_dr: Probability | None = None
    link_ds: Link | None = None
    link_rs: Link | None = None
    link_dr: Link | None = None
    source_profile: ProfileName | None = None
    relay_profile: ProfileName | None = None
    sink_profile: ProfileName | None = None
    output_power_dbm: LevelDbm | None = Field(None, alias="output_power")
    relay_output_power_dbm: LevelDbm | None = Field(None, alias="relay_output_power")
    sink_on_battery: bool = False
    traffic: Traffic | None = None
    trials: Annotated[int, BeforeValidator(whole_number(1, MAX_TRIALS))] | None = None
    precision: Annotated[float, BeforeValidator(_precision)] | None = None

    if TYPE_CHECKING:  # a checker would demand each field's stored type, and refuse what is parsed into it

        def __init__(self, /, **settings: Any) -> None: ...

    @model_validator(mode="wrap")
    @classmethod
    def _not_a_deployment(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        if isinstance(data, Mapping) and "nodes" in data:
            raise Fault(
                "nodes",
                "this is a deployment, for `run`, `sweep` or `advise`. Here, give three nodes by links.",
            )
        return validate(data)

    @model_validator(mode="after")
    def _each_link_once(self) -> Self:
        for name in LINK_NAMES:
            if getattr(self, f"p_{name}") is not None and getattr(self, f"link_{name}") is not None:
                raise Fault(f"link_{name}", f"p_{name} describes the same link. Keep one of them.")
        return self

    def link(self, name: str) -> Any:
        """One of LINK_NAMES, however it was given. A way back is None unless it was."""
        given = (getattr(self, f"link_{name}"), getattr(self, f"p_{name}"), DEFAULT_LINKS.get(name))
        return next((link for link in given if link is not None), None)
