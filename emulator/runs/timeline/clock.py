"""The steps of the timeline. They are compiled, and serve both engines.

Time passes in independent *spans*. Each has new phases for the sources and new starts for the channels, and
begins with a warm-up that is not counted. A waking's data is ready, its nodes start up if they sleep, and
then it waits for any beat of their schedule, and queues for the medium, which it keeps for all its
generations. Where the link layer lets transfers overlap, it queues only for its own source and relays.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.coding.streams import compiled_uniform, compiled_word
from emulator.engines.compiled.air import restart_links
from emulator.engines.compiled.engine import free_relays, transfer
from emulator.engines.compiled.world import Record, Records, World, entered, record_type
from emulator.engines.job import TURN
from emulator.jit import inlined, kernel, shared
from emulator.pointers import pointer_to
from emulator.protocol.counts import COUNT_NAMES, MEDIUM_COUNTS

PHASES, UNCOUNTED, TRACE_START, LINK_START, WARM_UP, BEATS = range(6)
TAIL_S, IDLE_S, STARTUPS = range(len(COUNT_NAMES), len(COUNT_NAMES) + 3)
"""A member's sums have the counts, and then these: how it spent the pauses before its transfers."""
_SLOTS, _UNFINISHED = COUNT_NAMES.index("slots"), COUNT_NAMES.index("unfinished")
_FLOW_TRIALS = 2**40
"""Flow f's k-th generation is trial f × this + k, so the first flow draws as a three-node run does."""

SOURCE = record_type(
    "first_member relays sinks in_rounds first_outcome first_sink_latency "
    "first_waking waking counted_wakings trial left turn",
    "period_s per_period generations phase data_ready_s next_event_s align_s first_beat_s wake_s "
    "busy_since_s",
)
NODE = record_type("", "tail_s startup_s busy_until_s awake_s held_until_s")
CLOCK = record_type(
    "spans periods flow turn pending uncounted gives_up gave_up overlaps",
    "warm_up_s warm_up_spread_s counted_from_s start_s medium_free_s busy_since_s longest_busy_s trace_place",
    "spans_key trials_key links_key uncounted_key key",
)
OUTCOME = np.dtype([("latency_s", np.float32), ("slots", np.int32), ("ends_waking", np.bool_)], align=True)


class Timeline(NamedTuple):
    clock: Records
    sources: Records
    nodes: Records
    member_nodes: NDArray[np.int64]
    queue: NDArray[np.int64]
    """The flows, as a heap by the time of their next event."""
    sums: NDArray[np.float64]
    """By group of spans and member."""
    outcomes: Records
    """Of each counted transfer. Latency runs from when the data is ready until the last sink has decoded."""
    sink_latencies_s: NDArray[np.float32]
    """Of each sink, for the flows that have several."""


@inlined
def _place_wakings(clock: Record, source: Record, flow: int, span: int) -> None:
    phases = compiled_word(compiled_word(clock["spans_key"], span), PHASES)
    periods = (clock["periods"] + span) // clock["spans"]
    source["phase"] = compiled_uniform(phases, flow)
    source["counted_wakings"] = math.ceil(periods * source["per_period"] - source["phase"])


@kernel
def count_wakings(clock: Records, sources: Records, first_spans: Any, wakings: NDArray[np.int64]) -> None:
    """Add each group's counted wakings, by flow, to the row after it."""
    for group in range(len(first_spans) - 1):
        for span in range(first_spans[group], first_spans[group + 1]):
            for flow in range(len(sources)):
                _place_wakings(clock[0], sources[flow], flow, span)
                wakings[group + 1, flow] += sources[flow]["counted_wakings"]


@inlined
def _await_data(clock: Record, source: Record) -> None:
    if source["period_s"] < math.inf:
        source["data_ready_s"] = (
            clock["counted_from_s"] + (source["waking"] + source["phase"]) * source["period_s"]
        )
    else:
        source["data_ready_s"] = math.inf if source["waking"] else 0.0
    source["next_event_s"], source["left"] = max(source["data_ready_s"], 0.0), 0


@inlined
def _sift(sources: Records, queue: Any, size: int, place: int) -> None:
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            child += sources[queue[child + 1]]["next_event_s"] < sources[queue[child]]["next_event_s"]
        if sources[queue[place]]["next_event_s"] <= sources[queue[child]]["next_event_s"]:
            return
        queue[place], queue[child] = queue[child], queue[place]
        place = child


@kernel
def begin_span(timeline: Timeline, span: int) -> None:
    """Afterwards, restart the links from the clock's `links_key` and `trace_place`."""
    clock, sources = timeline.clock[0], timeline.sources
    key = compiled_word(clock["spans_key"], span)
    # Spans start evenly along the traces, so that a group of them stands for one stretch.
    clock["trace_place"] = (span + compiled_uniform(compiled_word(key, TRACE_START), 0)) / clock["spans"]
    spread = compiled_uniform(compiled_word(key, WARM_UP), 0)
    clock["counted_from_s"] = clock["warm_up_s"] + spread * clock["warm_up_spread_s"]
    clock["links_key"], clock["uncounted_key"] = compiled_word(key, LINK_START), compiled_word(key, UNCOUNTED)
    clock["pending"] = 0 if clock["gave_up"] else len(sources)
    clock["medium_free_s"] = clock["busy_since_s"] = clock["uncounted"] = 0
    for number in range(len(timeline.nodes)):
        timeline.nodes[number]["busy_until_s"] = timeline.nodes[number]["awake_s"] = -math.inf
        timeline.nodes[number]["held_until_s"] = 0.0
    for flow in range(len(sources)):
        source = sources[flow]
        source["first_waking"] += source["counted_wakings"]
        source["busy_since_s"] = 0.0
        _place_wakings(clock, source, flow, span)
        source["first_beat_s"] = compiled_uniform(compiled_word(key, BEATS), flow) * source["align_s"]
        source["waking"] = math.ceil(-clock["counted_from_s"] / source["period_s"] - source["phase"])
        _await_data(clock, source)
        timeline.queue[flow] = flow
    for place in range(len(sources) // 2 - 1, -1, -1):
        _sift(pointer_to(sources), pointer_to(timeline.queue), len(sources), place)


@inlined
def _takes_part(source: Record, place: int) -> bool:
    """In rounds, only the relay whose turn it is wakes."""
    return not (source["in_rounds"] and 0 < place <= source["relays"] and place != source["turn"] + 1)


@inlined
def _is_counted(source: Record) -> bool:
    return bool(0 <= source["waking"] < source["counted_wakings"])


@shared
def first_generation(waking: Any, generations: Any) -> Any:
    return np.floor(waking * generations + 1e-6)


@inlined
def _trial_key(clock: Record, source: Record, flow: int) -> np.uint64:
    if _is_counted(source):
        return compiled_word(clock["trials_key"], flow * _FLOW_TRIALS + source["trial"])
    clock["uncounted"] += 1
    return compiled_word(clock["uncounted_key"], clock["uncounted"])


@inlined
def _free_s(timeline: Timeline, source: Record) -> float:
    """When what this flow queues for is free."""
    if not timeline.clock[0]["overlaps"]:
        return float(timeline.clock[0]["medium_free_s"])
    free_s = 0.0
    for place in range(1 + source["relays"]):
        node = timeline.nodes[timeline.member_nodes[source["first_member"] + place]]
        free_s = max(free_s, node["held_until_s"])
    return free_s


@kernel
def next_transfer(timeline: Timeline) -> bool:
    """Set the clock's `flow`, `key`, `turn` and `start_s`. False once all that counts has been carried."""
    clock, sources = timeline.clock[0], timeline.sources
    while clock["pending"]:
        flow = timeline.queue[0]
        source = sources[flow]
        if source["left"]:
            clock["flow"], clock["key"] = flow, _trial_key(clock, source, flow)
            turn = source["turn"] + (0 if source["in_rounds"] else source["left"])
            clock["turn"] = turn % max(source["relays"], 1)
            clock["start_s"] = max(source["next_event_s"], _free_s(timeline, source))
            return True
        waking, ready_s = source["first_waking"] + source["waking"], source["next_event_s"]
        source["trial"] = int(first_generation(waking, source["generations"]))
        source["left"] = int(first_generation(waking + 1, source["generations"])) - source["trial"]
        turn_key = compiled_word(_trial_key(clock, source, flow), TURN)
        source["turn"] = int(compiled_uniform(turn_key, 0) * source["relays"])
        for place in range(1 + source["relays"] + source["sinks"]):
            node = timeline.nodes[timeline.member_nodes[source["first_member"] + place]]
            if _takes_part(source, place):
                if ready_s > max(node["busy_until_s"], node["awake_s"]) + node["tail_s"]:
                    node["awake_s"] = ready_s + node["startup_s"]
                source["next_event_s"] = max(source["next_event_s"], node["awake_s"])
        if source["align_s"]:
            beats = np.ceil((source["next_event_s"] - source["first_beat_s"]) / source["align_s"] - 1e-9)
            source["next_event_s"] = source["first_beat_s"] + beats * source["align_s"]
        source["next_event_s"] += source["wake_s"]
        _sift(pointer_to(sources), pointer_to(timeline.queue), len(sources), 0)
    return False


@kernel
def book(
    timeline: Timeline, group: int, counts: NDArray[np.int64], decoded_s: NDArray[np.float64], end_s: float
) -> None:
    """Enter the transfer that `next_transfer` asked for."""
    clock, sources = timeline.clock[0], timeline.sources
    source = sources[clock["flow"]]
    relays, sinks, counted = source["relays"], source["sinks"], _is_counted(source)
    if source["data_ready_s"] > _free_s(timeline, source):
        source["busy_since_s"] = clock["busy_since_s"] = source["data_ready_s"]
    since_s = source["busy_since_s"] if clock["overlaps"] else clock["busy_since_s"]
    clock["medium_free_s"], clock["longest_busy_s"] = end_s, max(clock["longest_busy_s"], end_s - since_s)
    for place in range(1 + relays):
        timeline.nodes[timeline.member_nodes[source["first_member"] + place]]["held_until_s"] = end_s
    for place in range(1 + relays + sinks):
        if _takes_part(source, place):
            member = source["first_member"] + place
            node, sums = timeline.nodes[timeline.member_nodes[member]], timeline.sums[group, member]
            if counted:
                record = place - 1 - relays if place > relays else max(place - 1, 0)
                for at in range(MEDIUM_COUNTS):
                    sums[at] += counts[0, at]
                for at in range(MEDIUM_COUNTS, TAIL_S):
                    sums[at] += counts[record, at]
                _rest(node, max(clock["start_s"] - node["busy_until_s"], 0.0), pointer_to(sums))
            node["busy_until_s"] = max(node["busy_until_s"], end_s)
    if counted:
        outcome = timeline.outcomes[source["first_outcome"] + source["trial"]]
        outcome["slots"], outcome["ends_waking"] = counts[0, _SLOTS], source["left"] == 1
        for sink in range(sinks):
            latency_s = decoded_s[sink] - source["data_ready_s"]
            outcome["latency_s"] = max(outcome["latency_s"], latency_s)
            if sinks > 1:
                timeline.sink_latencies_s[source["first_sink_latency"] + source["trial"] * sinks + sink] = (
                    latency_s
                )

    source["trial"], source["left"] = source["trial"] + 1, source["left"] - 1
    if not source["left"]:
        source["waking"] += 1
        clock["pending"] -= source["waking"] == source["counted_wakings"]
        _await_data(clock, source)
        _sift(pointer_to(sources), pointer_to(timeline.queue), len(sources), 0)
    if clock["gives_up"] and counts[0, _UNFINISHED]:
        clock["gave_up"], clock["pending"] = 1, 0


@inlined
def _rest(node: Record, pause_s: float, sums: Any) -> None:
    """A radio lingers in its tail, sleeps, and starts up as late as it can; or, for lack of time, idles."""
    sums[TAIL_S] += min(pause_s, node["tail_s"])
    if pause_s > 0 and pause_s * (1 + 1e-9) >= node["tail_s"] + node["startup_s"]:
        sums[STARTUPS] += 1
    else:
        sums[IDLE_S] += max(pause_s - node["tail_s"], 0.0)


@kernel
def play_spans(
    timeline: Timeline,
    arrays: World,
    first_spans: NDArray[np.int64],
    first_group: int,
    counts: NDArray[np.int64],
    records: Records,
    decoded_s: NDArray[np.float64],
) -> None:
    """On the compiled engine. `records` is `counts` again, by name."""
    world, clock = entered(arrays), timeline.clock[0]
    for group in range(len(first_spans) - 1):
        for span in range(first_spans[group], first_spans[group + 1]):
            begin_span(timeline, span)
            restart_links(world, clock["links_key"], clock["trace_place"])
            free_relays(world)
            while next_transfer(timeline):
                flow = world.flows[clock["flow"]]
                for record in range(max(flow["relays"], flow["sinks"])):
                    for at in range(TAIL_S):
                        counts[record, at] = 0
                transfer(world, flow, clock["key"], clock["turn"], clock["start_s"], pointer_to(records))
                for sink in range(flow["sinks"]):
                    decoded_s[sink] = world.peers[sink]["decoded_s"]
                book(timeline, first_group + group, counts, decoded_s, world.state[0]["now_s"])
