"""The clock and the links within one transfer: the twin of objects/air.py."""

import numpy as np

from emulator.coding.streams import compiled_word, is_within
from emulator.engines.compiled.world import Record, Records, Scene, World
from emulator.engines.job import ACK, BY_CHANCE, LINK, PURPOSES
from emulator.jit import inlined
from emulator.pointers import call_at


@inlined
def restart_links(world: World, key: np.uint64, share: float) -> None:
    """Set the clock to 0, and start the channels afresh; traces at that share of their length."""
    state = world.state[0]
    state.now_s = 0.0
    if state.restart:
        call_at(state.restart, (world, key, share))


@inlined
def open_air(scene: Scene, key: np.uint64, start_s: float) -> None:
    state = scene.state
    state.now_s, state.ack_key = start_s, compiled_word(key, ACK)
    state.step = state.ack_drawn = 0
    for place in range(scene.flow.paths):
        scene.paths[place].key = compiled_word(key, LINK + place * PURPOSES)
    if scene.has_memory and scene.flow.resume:
        call_at(scene.flow.resume, (scene, key))


@inlined
def close_air(scene: Scene) -> None:
    for place in range(scene.flow.paths if scene.has_memory and scene.flow.resume else 0):
        path = scene.paths[place]
        link = scene.links[path.link]
        link.last_used_s, link.bad = scene.state.now_s, path.bad
        link.clock += scene.state.step


@inlined
def onward(scene: Scene, relay: int, sink: int) -> int:
    """The place of the path from a relay to a sink."""
    return scene.sinks * (relay + 1) + scene.relays + sink


@inlined
def delivers(scene: Scene, place: int) -> bool:
    """Ask only when somebody listens: a link that is given in seconds draws as it is asked."""
    path = scene.paths[place]
    if not scene.has_memory:
        return is_within(path.key, scene.state.step, path.limit)
    if not path.stride:
        if path.follow:
            call_at(path.follow, (scene, place))
        return bool(path.limit)
    return is_within(path.key, scene.state.step * path.stride, path.limit)


@inlined
def returns(scene: Scene, forward: Record) -> bool:
    """Whether a reply to the sender on the path `forward` arrives."""
    if forward.back != BY_CHANCE:
        return delivers(scene, forward.back)
    state = scene.state
    state.ack_drawn += 1
    return is_within(state.ack_key, state.ack_drawn - 1, scene.flow.ack_limit)


@inlined
def may_go_on(scene: Scene) -> bool:
    medium = scene.counts[0]
    if medium.slots + medium.polls < scene.flow.max_slots:
        return True
    medium.unfinished = 1
    return False


@inlined
def _pass(scene: Scene, steps: int, seconds: float) -> None:
    state = scene.state
    if scene.has_memory and scene.flow.has_chains:
        for step in range(state.step, state.step + steps):
            _step_chains(scene.paths, scene.flow.paths, step)
    state.step += steps
    state.now_s += seconds


@inlined
def _step_chains(paths: Records, count: int, step: int) -> None:
    for place in range(count):
        path = paths[place]
        if path.is_chain:
            path.bad ^= is_within(path.key, 2 * step + 1, path.leave_limits[np.uint64(path.bad)])
            path.limit = path.limits[np.uint64(path.bad)]


@inlined
def pass_slots(scene: Scene, slots: int) -> None:
    scene.counts[0].slots += slots
    _pass(scene, slots, slots * scene.flow.slot_s)


@inlined
def wait(scene: Scene, slots: int) -> None:
    scene.counts[0].wait_slots += slots
    pass_slots(scene, slots)


@inlined
def pass_window(scene: Scene, source_listens: bool) -> None:
    scene.counts[0].ack_windows += source_listens
    scene.counts[0].other_windows += not source_listens
    _pass(scene, scene.flow.real, scene.flow.window_s)


@inlined
def time_out(scene: Scene, by_source: bool) -> None:
    scene.counts[0].timeouts += 1
    scene.counts[0].source_timeouts += by_source
    scene.state.now_s += scene.flow.timeout_s


@inlined
def pass_poll(scene: Scene) -> None:
    scene.counts[0].polls += 1
    _pass(scene, scene.flow.real, scene.flow.poll_s)
