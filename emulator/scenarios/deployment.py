"""A scenario that names its nodes and links, format version 1."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from emulator.energy.battery import check_battery
from emulator.energy.pricing import ROLES, Role
from emulator.inputs.document import normal_key
from emulator.inputs.schema import Fault, LevelDbm, Schema, one_of, suggestion, whole_number
from emulator.scenarios.links import Link
from emulator.scenarios.scenario import ProfileName, Scenario, Traffic, TransferSettings, with_unit

MAX_NODES = 1000
MAX_TRANSFERS = 2_000_000
PROTOCOL_KEYS = (
    *(
        "scheme",
        "n",
        "memory",
        "field",
        "payload_bytes",
        "systematic",
        "alpha",
        "schedule",
        "route",
        "margin",
    ),
    *("listen_every", "reply_repeats", "backoff_slots", "burst_generations"),
)
"""What a source may set for its own transfers."""

_ARROW = re.compile(r"\s*(?:<?->|→|↔)\s*")


def is_two_way(link_key: str) -> bool:
    return "<->" in link_key or "↔" in link_key


def _role(value: object) -> str:
    """Any source can relay, so one that says that it does is just a source."""
    words = sorted(re.findall(r"[a-z]+", str(value).lower()))
    return "source" if words in (["relay", "source"], ["and", "relay", "source"]) else one_of(*ROLES)(value)


Capacity = Annotated[str, BeforeValidator(check_battery)]
Load = Annotated[str, BeforeValidator(with_unit("current", "power", may_be_zero=True))]
Names = Annotated[list[str], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class NodeSettings(Schema):
    role: Annotated[Role, BeforeValidator(_role)]
    count: Annotated[int, BeforeValidator(whole_number(1, MAX_NODES))] | None = None
    profile: ProfileName | None = None
    output_power_dbm: LevelDbm | None = Field(None, alias="output_power")
    battery: Capacity | None = None
    other_load: Load | None = None
    traffic: Traffic | None = None
    to: Names | None = None
    via: Names | None = None
    # TransferSettings judges these, together with the deployment's own values.
    scheme: Any = None
    n: Any = None
    memory: Any = None
    field: Any = None
    payload_bytes: Any = Field(None, alias="payload")
    systematic: Any = None
    alpha: Any = None
    schedule: Any = None
    route: Any = None
    margin: Any = None
    listen_every: Any = None
    reply_repeats: Any = None
    backoff_slots: Any = Field(None, alias="backoff")
    burst_generations: Any = None

    @model_validator(mode="after")
    def _suits_the_role(self) -> Self:
        if self.role == "source" and self.traffic is None:
            raise Fault(
                "traffic", "a source needs this. Add a rate such as 6 kbit/s, or a period such as 2 s."
            )
        for key in ("traffic", "to", "via", *PROTOCOL_KEYS):
            if self.role != "source" and getattr(self, key) is not None:
                raise Fault(
                    type(self).model_fields[key].alias or key,
                    "only a source sets this. Move it there, or to the top.",
                )
        return self


class Deployment(TransferSettings):
    """Sources, relays and sinks that share one medium. docs/deployments.md describes every setting."""

    nodes: dict[str, NodeSettings]
    links: dict[str, Link]
    trials: Annotated[int, BeforeValidator(whole_number(1, MAX_TRANSFERS))] | None = None
    """Generations for each source, on average."""

    if TYPE_CHECKING:  # a checker would demand each field's stored type, and refuse what is parsed into it

        def __init__(self, /, **settings: Any) -> None: ...

    @model_validator(mode="wrap")
    @classmethod
    def _no_three_node_settings(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        for key in data if isinstance(data, Mapping) else ():
            if normal_key(key) == "traffic":
                raise Fault(key, "in a deployment each source has its own. Move it under `nodes`.")
            if normal_key(key) in Scenario.model_fields.keys() - cls.model_fields.keys():
                raise Fault(key, "this is for three nodes. A deployment has `nodes`, `links` and `trials`.")
        return validate(data)

    @model_validator(mode="after")
    def _links_join_nodes(self) -> Self:
        if (total := sum(node.count or 1 for node in self.nodes.values())) > MAX_NODES:
            raise Fault("nodes", f"{total:,} nodes are past the limit of {MAX_NODES:,}. Use fewer.")
        if not any(node.role == "source" for node in self.nodes.values()):
            raise Fault("nodes", "none is a source. Add one with `role: source`.")
        keys = self.link_keys()
        for (sender, receiver), key in keys.items():
            is_way_back = (receiver, sender) in keys and self._carries_data(receiver, sender)
            if not (self._carries_data(sender, receiver) or is_way_back):
                roles = self.nodes[sender].role, self.nodes[receiver].role
                target = "itself" if sender == receiver else f"a {roles[1]}"
                raise Fault(
                    ("links", key),
                    f"data does not go from a {roles[0]} to {target}. A link runs from a source to another "
                    "node, or from a relay to a sink. For replies, it may also run back along one of those.",
                )
        sinks = [name for name, node in self.nodes.items() if node.role == "sink"]
        others = [name for name, node in self.nodes.items() if node.role != "sink"]
        for name, node in self.nodes.items():
            for key, kind, known in (("to", "sink", sinks), ("via", "relay or source", others)):
                for target in getattr(node, key) or ():
                    if target not in known:
                        raise Fault(
                            ("nodes", name, key), f"{target} is no {kind}. {suggestion(target, known)}"
                        )
        return self

    def _carries_data(self, sender: str, receiver: str) -> bool:
        if sender == receiver:
            return self.nodes[sender].role == "source" and (self.nodes[sender].count or 1) > 1
        roles = self.nodes[sender].role, self.nodes[receiver].role
        return roles[0] == "source" or roles == ("relay", "sink")

    def link_keys(self) -> dict[tuple[str, str], str]:
        """The key in `links` for each sender and receiver. One with `<->` stands for both directions."""
        keys: dict[tuple[str, str], str] = {}
        for key in self.links:
            ends = self.ends(key)
            for pair in (ends, ends[::-1]) if is_two_way(key) else (ends,):
                if keys.setdefault(pair, key) != key:
                    raise Fault(("links", key), "this link is already given. Keep one of them.")
        return keys

    def ends(self, link_key: str) -> tuple[str, str]:
        names = _ARROW.split(link_key.strip())
        if len(names) != 2:
            raise Fault(("links", link_key), "write a link as `sender -> receiver: 0.8`.")
        for name in names:
            if name not in self.nodes:
                raise Fault(("links", link_key), f"no node is called {name}. {suggestion(name, self.nodes)}")
        return names[0], names[1]
