"""What `advise` is asked: the goal, the limits, and the values to search."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from emulator.errors import SettingError
from emulator.inputs.schema import Fault, one_of
from emulator.inputs.units import parse_number, parse_quantity
from emulator.protocol.setup import REPEATING_SCHEMES, Route, Setup
from emulator.scenarios.deployment import Capacity, Load
from emulator.scenarios.scenario import Settings
from emulator.scenarios.values import checked_value, several

Goal = Literal["energy", "throughput", "lifetime"]
_USUAL_PERCENTILE = 95.0
SEARCHED = (
    "scheme",
    "n",
    "memory",
    "field",
    "systematic",
    "alpha",
    "route",
    "schedule",
    "listen_every",
    "reply_repeats",
    "margin",
    "backoff_slots",
    "output_power_dbm",
    "relay_output_power_dbm",
)


def _values_of(name: str) -> BeforeValidator:
    def parse(value: object) -> tuple[Any, ...] | None:
        if value is None:
            return None
        try:
            values = [checked_value(name, each) for each in several(value) or [value]]
        except SettingError as error:
            raise ValueError(error.problem) from None
        if name in ("alpha", "field") and (word := next((v for v in values if isinstance(v, str)), None)):
            raise ValueError(f"{word} cannot be searched. Give numbers, or leave it out.")
        return tuple(dict.fromkeys(values))

    return BeforeValidator(parse)


def _above_zero(dimension: str, bare_unit: str | None = None, per: float = 1) -> Callable[[object], float]:
    def parse(value: object) -> float:
        is_si = isinstance(value, int | float) and not isinstance(value, bool) and bare_unit is None
        amount = parse_number(value) if is_si else parse_quantity(value, dimension, bare_unit=bare_unit).value
        if not 1e-12 <= amount <= 1e15:
            raise ValueError(f"{value} is out of range. Write an amount above zero.")
        return amount / per

    return parse


def _percentile(value: object) -> float:
    percent = parse_number(str(value).strip().removesuffix("%"))
    if not 50 <= percent <= 99.99:
        raise ValueError(f"{value} is out of range. Write a percentage from 50 to 99.99, such as 95.")
    return percent


Bytes = Annotated[float, BeforeValidator(_above_zero("size", "B", per=8))]
Values = tuple[Any, ...] | None


class Question(Settings):
    """docs/advice.md describes every setting. A searched one that is left out takes its usual values."""

    goal: Annotated[Goal, BeforeValidator(one_of(*get_args(Goal)))] = "energy"
    deadline_s: Annotated[float, BeforeValidator(_above_zero("time"))] | None = Field(None, alias="deadline")
    percentile: Annotated[float, BeforeValidator(_percentile)] = _USUAL_PERCENTILE
    relay_ram_bytes: Bytes | None = Field(None, alias="relay_ram")
    frame_bytes: Bytes | None = Field(None, alias="frame")
    burst_bytes: Bytes | None = Field(None, alias="burst")
    traffic_bps: Annotated[float, BeforeValidator(_above_zero("bit rate"))] | None = Field(
        None, alias="traffic"
    )
    battery: Capacity | None = None
    relay_battery: Capacity | None = None
    relay_on_mains: bool = False
    other_load: Load | None = None

    scheme: Annotated[Values, _values_of("scheme")] = None
    n: Annotated[Values, _values_of("n")] = None
    memory: Annotated[Values, _values_of("memory")] = None
    field: Annotated[Values, _values_of("field")] = None
    systematic: Annotated[Values, _values_of("systematic")] = None
    alpha: Annotated[Values, _values_of("alpha")] = None
    route: Annotated[Values, _values_of("route")] = None
    schedule: Annotated[Values, _values_of("schedule")] = None
    listen_every: Annotated[Values, _values_of("listen_every")] = None
    reply_repeats: Annotated[Values, _values_of("reply_repeats")] = None
    margin: Annotated[Values, _values_of("margin")] = None
    backoff_slots: Annotated[Values, _values_of("backoff_slots")] = Field(None, alias="backoff")
    output_power_dbm: Annotated[Values, _values_of("output_power_dbm")] = Field(None, alias="output_power")
    relay_output_power_dbm: Annotated[Values, _values_of("relay_output_power_dbm")] = Field(
        None, alias="relay_output_power"
    )

    if TYPE_CHECKING:  # a checker would demand each field's stored type, and refuse deadline="50ms"

        def __init__(self, /, **settings: Any) -> None: ...

    @property
    def routes(self) -> list[Route]:
        """Those that `route` and `alpha` leave open."""
        alphas = self.alpha or (0.5, 1)
        return [
            route
            for route in self.route or get_args(Route)
            if (1 in alphas if route == "direct" else any(0 < alpha < 1 for alpha in alphas))
        ]

    def allows(self, setup: Setup) -> bool:
        """For what the search did not choose: whether it has the values asked for, and fits.

        A setting that plays no part in the protocol does not rule it out, just as in the search.
        """
        feedback, paper = setup.feedback, setup.scheme not in REPEATING_SCHEMES
        memories = self.memory and [min(memory, setup.n) for memory in self.memory]
        ways = self.systematic and ["source" if w == "both" != setup.scheme else w for w in self.systematic]
        chosen: list[tuple[object, Sequence[object] | None, bool]] = [
            (setup.scheme, self.scheme, True),
            (setup.n, self.n, not setup.stops_and_waits),
            (setup.field, self.field, setup.codes),
            (setup.systematic, ways, setup.source_codes),
            (min(setup.memory, setup.n), memories, setup.relay_on),
            (setup.schedule, self.schedule, paper and (setup.relay_on or setup.in_rounds)),
            (setup.alpha, self.alpha, setup.relay_on and not setup.in_rounds),
            (setup.margin, self.margin, setup.codes and setup.in_rounds),
            (feedback.listen_every, self.listen_every, not setup.in_rounds),
            (feedback.repeats, self.reply_repeats, feedback.real),
            (feedback.backoff_slots, self.backoff_slots, setup.in_rounds),
        ]
        return (
            (setup.route if setup.relay_on else "direct") in self.routes
            and (setup.in_rounds or self.schedule != ("rounds",))
            and all(value in allowed for value, allowed, matters in chosen if allowed and matters)
            and setup.relay_ram_bytes <= (self.relay_ram_bytes or math.inf)
            and setup.largest_packet_bytes <= (self.frame_bytes or math.inf)
        )

    @model_validator(mode="after")
    def _suits_the_goal(self) -> Self:
        for key in ("battery", "relay_battery", "relay_on_mains", "other_load"):
            if self.goal != "lifetime" and getattr(self, key):
                raise Fault(key, "this counts only for the goal lifetime. Set that goal, or leave this out.")
        if self.relay_battery and self.relay_on_mains:
            raise Fault("relay_battery", "the relay is on mains. Keep one of the two settings.")
        if self.percentile != _USUAL_PERCENTILE and self.deadline_s is None:
            raise Fault("percentile", "this goes with a deadline. Give one such as 50 ms.")
        return self
