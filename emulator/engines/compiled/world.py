"""A network as the tables that compiled code works on."""

from collections.abc import Iterator
from functools import cache
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np

from emulator.channels.base import Channel, Independent
from emulator.channels.gilbert_elliott import GilbertElliott, TimedGilbert
from emulator.channels.replay import Recorded, Replay, TimedReplay
from emulator.coding.fields import get_field
from emulator.coding.kernels import padded_rows
from emulator.coding.simd import VECTOR_BYTES
from emulator.coding.streams import limit_for
from emulator.engines.job import Flow, Network
from emulator.jit import inlined
from emulator.pointers import pointer_to, pointer_type
from emulator.protocol.counts import COUNT_NAMES
from emulator.protocol.schedulers import tdma_ratio
from emulator.protocol.setup import LONGEST_ROUND

Record: TypeAlias = Any
Records: TypeAlias = Any

INDEPENDENT, TWO_STATE, REPLAY, TIMED_REPLAY, TIMED_GILBERT = range(5)
_KINDS = {
    Independent: INDEPENDENT,
    GilbertElliott: TWO_STATE,
    Replay: REPLAY,
    TimedReplay: TIMED_REPLAY,
    TimedGilbert: TIMED_GILBERT,
}
FIFO, RECODER, ACCUMULATOR = range(3)
ROUTINES = ("play", "real_pause", "resume", "settle", "mix", "accumulate", "pick_unit")
"""A flow holds the address of each, or 0 if it has no use for it: see engine.py."""


def record_type(
    whole: str, real: str = "", keys: str = "", *more: tuple[str, type, int]
) -> np.dtype[np.void]:
    kinds = ((whole, np.int64), (real, np.float64), (keys, np.uint64))
    return np.dtype([*((name, kind) for names, kind in kinds for name in names.split()), *more])


COUNTS = record_type(" ".join(COUNT_NAMES))
_FLOW = record_type(
    "n memory block bits width first_table codes source_codes relay_kind systematic_packets systematic_relay "
    "seeded in_rounds stops_and_waits overhears source_limit tdma_share tdma_frame real ack_limit repeats "
    "delay_slots listen_every backoff_slots leaves_stale relays sinks first_path paths has_chains max_slots "
    "row_words seen_size " + " ".join(ROUTINES),
    "margin slot_s window_s poll_s timeout_s early_s",
    "last_word_mask",
)
_PATH = record_type(
    "link relay back can_return awaited stride limit is_chain bad follow",
    "delivery",
    "key",
    ("limits", np.int64, 2),  # by state: good, bad
    ("leave_limits", np.int64, 2),
)
"""A link as one flow uses it. A packet arrives if the word at `stride` × the step is within `limit`.

Without a stride, the limit says all. `relay` is the number of a relay at its end. `awaited`: the relay at
its start has not heard the sink at its end.
"""
_LINK = record_type(
    "kind first_run last_run bad drawn",
    "bad_share persistence delivery mean_fade_s offset clock change last_used_s",
    "start_key",
)
"""What a channel with memory keeps between transfers."""
_RUN = record_type("received", "end")
_RELAY = record_type("kind systematic stale head tail drawn first_queued", "", "key")
"""It outlasts a transfer. It has taken `tail` packets into its queue, and sent on the first `head`."""
_MIXTURE = record_type("relay held first_word")
"""How to make one: from the first `held` packets of a relay, with factors from that word of its stream."""
_PEER = record_type(
    "rank piled uncoded decoded ready_slot awaited relayed answerer awake knows_end in_doubt",
    "decoded_s",
    "pivots",
    ("by_pivot", np.uint64, 64),
    *((name, np.uint64, LONGEST_ROUND // 64) for name in ("unheard", "lack", "wanted")),
)
"""A node within one transfer: the sinks, then the relays, then the source."""
_STATE = record_type(
    "stamp step ack_drawn seed spread trusted_ranks misled undecoded awaited answerers chosen by_relay "
    "coded words first_of_block fruitless links relays queue_mask restart",
    "now_s",
    "ack_key source_key",
)


class World(NamedTuple):
    """In Python these are arrays. Compiled code takes `entered(world)`, in which they are bare pointers."""

    flows: Any
    paths: Any
    links: Any
    runs: Any
    """Of all traces, one after another."""
    tables: Any
    relays: Any
    peers: Any
    queues: Any
    """For each relay, a ring of packets."""
    piles: Any
    """For each peer, the packets that it has seen and those that it has piled up: see spans.py."""
    mixtures: Any
    """By sink and place in its pile."""
    vectors: Any
    """Two spare rows, n rows for each peer, and then each relay's stored packets."""
    state: Any
    """One record."""


class Scene(NamedTuple):
    """What one transfer works on: the world as its flow sees it."""

    flow: Any
    paths: Any
    links: Any
    runs: Any
    tables: Any
    all_relays: Any
    peers: Any
    queues: Any
    piles: Any
    mixtures: Any
    vectors: Any
    state: Any
    counts: Any
    sinks: int
    """How many. This and the rest stand here so that they can be constants: see `_player` in engine.py."""
    relays: int
    has_memory: bool
    """False only if all links are independent."""


@inlined
def entered(world: World) -> World:
    return World(
        pointer_to(world.flows),
        pointer_to(world.paths),
        pointer_to(world.links),
        pointer_to(world.runs),
        pointer_to(world.tables),
        pointer_to(world.relays),
        pointer_to(world.peers),
        pointer_to(world.queues),
        pointer_to(world.piles),
        pointer_to(world.mixtures),
        pointer_to(world.vectors),
        pointer_to(world.state),
    )


@cache
def argument_types() -> dict[str, Any]:
    """numba's type for each name that an argument of a routine may have."""
    items: list[Any] = [
        _FLOW,
        _PATH,
        _LINK,
        _RUN,
        np.uint16,
        _RELAY,
        _PEER,
        np.int64,
        np.int64,
        _MIXTURE,
        np.uint8,
    ]
    *arrays, counts = (pointer_type(numba.from_dtype(np.dtype(item))) for item in (*items, _STATE, COUNTS))
    flow, state, whole = numba.from_dtype(_FLOW), numba.from_dtype(_STATE), numba.int64
    return {
        "world": numba.types.NamedTuple(arrays, World),
        "scene": numba.types.NamedTuple(
            [flow, *arrays[1:-1], state, counts, whole, whole, numba.boolean], Scene
        ),
        "flow": flow,
        "counts": counts,
        "key": numba.uint64,
        **dict.fromkeys(("start_s", "share"), numba.float64),
        **dict.fromkeys(("turn", "place", "index", "sink", "packet"), whole),
    }


def is_compiled(channel: Channel) -> bool:
    """By exact type: a user's subclass may behave differently."""
    return type(channel) in _KINDS


def tabulate(network: Network) -> World:
    """All but the addresses of routines."""
    flows = network.flows
    fields = [get_field(order) for order in sorted({flow.setup.field for flow in flows})]
    starts = np.cumsum([0, *(len(field.tables) for field in fields)])
    first_tables = {field.order: start for field, start in zip(fields, starts, strict=False)}
    rows, paths = [], list[tuple[Any, ...]]()
    for flow in flows:
        places = {"first_table": first_tables[flow.setup.field], "first_path": len(paths)}
        values = _flow_values(network, flow) | places
        rows.append(tuple(values[name] for name in _FLOW.names or ()))
        paths += _paths(network, flow)
    table = np.array(rows, _FLOW)
    peers, n = table["sinks"] + table["relays"], table["n"]
    vector_rows = table["codes"] * (2 + peers * n + table["relays"] * table["memory"])
    relays = np.zeros(max(number for flow in flows for number in (0, *flow.relays)) + 1, _RELAY)
    ring = _power_of_two_above(int(table["memory"].max()))
    relays["first_queued"] = ring * np.arange(len(relays))
    state = np.zeros(1, _STATE)
    state["links"], state["relays"], state["queue_mask"] = len(network.channels), len(relays), ring - 1
    return World(
        table,
        np.array(paths, _PATH),
        *_link_tables(network.channels),
        tables=fields[0].tables if len(fields) == 1 else np.concatenate([field.tables for field in fields]),
        relays=relays,
        peers=np.zeros(peers.max() + 1, _PEER),
        queues=np.zeros(ring * len(relays), np.int64),
        piles=np.zeros((2 * (peers + 1) * table["seen_size"]).max(), np.int64),
        mixtures=np.zeros((table["sinks"] * n).max(), _MIXTURE),
        vectors=padded_rows(1, (vector_rows * table["width"]).max())[0],
        state=state,
    )


def twin(world: World) -> World:
    """For another thread. What never changes is shared."""
    changing = ("paths", "links", "relays", "peers", "queues", "piles", "mixtures", "state")
    vectors = padded_rows(1, len(world.vectors))[0]
    return world._replace(vectors=vectors, **{name: getattr(world, name).copy() for name in changing})


def _power_of_two_above(number: int) -> int:
    return 1 << number.bit_length()


def _flow_values(network: Network, flow: Flow) -> dict[str, Any]:
    setup, feedback = flow.setup, flow.setup.feedback
    bits = get_field(setup.field).bits
    share, frame = tdma_ratio(setup.alpha) if setup.schedule == "tdma" else (0, 0)
    same = "n memory block codes source_codes seeded in_rounds stops_and_waits overhears margin"
    return {
        **{name: getattr(setup, name) for name in same.split()},
        **vars(feedback),
        **network.timing._asdict(),
        **dict.fromkeys(ROUTINES, 0),
        "bits": bits,
        "width": -(-setup.coefficient_bytes // VECTOR_BYTES) * VECTOR_BYTES,
        "relay_kind": ACCUMULATOR if setup.accumulates else RECODER if setup.relay_codes else FIFO,
        "systematic_packets": 0 if setup.systematic == "none" else setup.n,
        "systematic_relay": setup.systematic == "both",
        "source_limit": limit_for(setup.alpha),
        "ack_limit": limit_for(feedback.p_ack),
        "tdma_share": share,
        "tdma_frame": frame,
        "leaves_stale": setup.leaves_relay_stale,
        "relays": len(flow.relays),
        "sinks": flow.sinks,
        "paths": len(flow.links),
        "has_chains": any(isinstance(network.channels[link], GilbertElliott) for link in flow.links),
        "max_slots": network.max_slots,
        "row_words": -(-setup.n * bits // 64),
        "last_word_mask": 2**64 - 1 >> -setup.n * bits % 64,
        "seen_size": _power_of_two_above(setup.n),
    }


def _paths(network: Network, flow: Flow) -> Iterator[tuple[Any, ...]]:
    relays, deliveries = dict(enumerate(flow.relays, flow.sinks)), network.deliveries(flow)
    for place, (link, back, shares) in enumerate(zip_longest(flow.links, flow.ways_back, deliveries)):
        forwards, backwards = shares or (0, 0)
        values = dict.fromkeys(_PATH.names or (), 0) | _draws(network.channels[link])
        values |= {"link": link, "relay": relays.get(place, 0), "back": back or 0}
        yield tuple((values | {"delivery": forwards, "can_return": backwards > 0}).values())


def _draws(channel: Channel) -> dict[str, Any]:
    """A chain draws two words a step: for the packet, and for its next state."""
    if isinstance(channel, GilbertElliott):
        is_certain = {channel.good_delivery, channel.bad_delivery} <= {0, 1}
        return {
            "is_chain": 1,
            "stride": 0 if is_certain else 2,
            "limits": (limit_for(channel.good_delivery), limit_for(channel.bad_delivery)),
            "leave_limits": (limit_for(channel.good_to_bad), limit_for(channel.bad_to_good)),
        }
    return {"stride": 1, "limit": limit_for(channel.delivery)} if isinstance(channel, Independent) else {}


def _link_tables(channels: tuple[Channel, ...]) -> tuple[Records, Records]:
    """Like nodes may have one channel object in many places. Each place is a link with a state of its own."""
    distinct = {id(channel): channel for channel in channels}
    links, first = np.zeros(len(distinct), _LINK), 0
    runs = np.empty(sum(len(each.ends) for each in distinct.values() if isinstance(each, Recorded)), _RUN)
    for link, channel in zip(links, distinct.values(), strict=True):
        link["kind"] = _KINDS[type(channel)]
        if isinstance(channel, TimedGilbert):
            link["delivery"], link["mean_fade_s"] = channel.delivery, channel.mean_fade_s
        elif isinstance(channel, GilbertElliott):
            link["bad_share"] = channel.bad_share
            link["persistence"] = 1 - channel.good_to_bad - channel.bad_to_good
        elif isinstance(channel, Recorded):
            end = first + len(channel.ends)
            runs["received"][first:end], runs["end"][first:end] = channel.received, channel.ends
            link["first_run"], link["last_run"], first = first, end - 1, end
    places = {key: place for place, key in enumerate(distinct)}
    return links[[places[id(channel)] for channel in channels]], runs
