"""The built-in channels that have memory: the twins of the classes in channels/.

The plain functions are routines, which engine.py compiles for the networks that need them.
"""

import numpy as np

from emulator.channels.gilbert_elliott import fading_chance, stay_s
from emulator.coding.streams import compiled_uniform, compiled_word, limit_for
from emulator.engines.compiled.world import (
    INDEPENDENT,
    REPLAY,
    TIMED_GILBERT,
    TIMED_REPLAY,
    TWO_STATE,
    Record,
    Scene,
    World,
)
from emulator.engines.job import LINK_SKIP, LINK_START, PURPOSES
from emulator.jit import inlined

_ALWAYS = limit_for(1.0)


def restart(world: World, key: np.uint64, share: float) -> None:
    """Start the channels afresh; traces at that share of their length."""
    for index in range(world.state[0].links):
        link = world.links[index]
        if link.kind == INDEPENDENT:
            continue
        link.start_key = compiled_word(key, LINK_START + index * PURPOSES)
        link.last_used_s = link.clock = link.change = 0.0
        link.drawn = 0
        if link.kind == TWO_STATE:
            link.bad = compiled_uniform(link.start_key, 0) < link.bad_share
        elif link.kind == TIMED_GILBERT:
            _draw_fade(link, 0.0, 1 - link.delivery)
        else:
            offset = share * world.runs[link.last_run].end
            link.offset = offset if link.kind == TIMED_REPLAY else np.int64(offset)


def resume(scene: Scene, key: np.uint64) -> None:
    """At the start of a transfer, skip the slots since each link was last used."""
    for place in range(scene.flow.paths):
        path = scene.paths[place]
        link = scene.links[path.link]
        if link.kind == REPLAY or link.kind == TWO_STATE:
            idle_slots = np.int64((scene.state.now_s - link.last_used_s) / scene.flow.slot_s + 0.5)
            link.clock += idle_slots
            if idle_slots and link.kind == TWO_STATE:
                memory = link.persistence ** np.float64(idle_slots)
                draw = compiled_uniform(compiled_word(key, LINK_SKIP + place * PURPOSES), 0)
                link.bad = draw < link.bad_share + (link.bad - link.bad_share) * memory
        if link.kind != INDEPENDENT:
            path.bad, path.limit = link.bad, path.limits[np.uint64(link.bad)]


def follow(scene: Scene, place: int) -> None:
    """Bring a trace, or a chain in continuous time, up to the present."""
    path, now_s = scene.paths[place], scene.state.now_s
    link = scene.links[path.link]
    clock = link.clock + scene.state.step if link.kind == REPLAY else now_s
    if clock >= link.change and link.kind == TIMED_GILBERT:
        chance = fading_chance(link.bad == 0, now_s - link.change, link.delivery, link.mean_fade_s)
        _draw_fade(link, now_s, chance)
    elif clock >= link.change:
        low, high, runs = link.first_run, link.last_run, scene.runs
        position = (link.offset + clock) % runs[high].end
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if runs[middle].end > position else (middle + 1, high)
        link.bad, link.change = runs[low].received == 0, clock + (runs[low].end - position)
    path.bad, path.limit = link.bad, (1 - link.bad) * _ALWAYS


@inlined
def _draw_fade(link: Record, time_s: float, chance: float) -> None:
    faded = compiled_uniform(link.start_key, link.drawn) < chance
    uniform = compiled_uniform(link.start_key, link.drawn + 1)
    link.change = time_s + stay_s(faded, uniform, link.delivery, link.mean_fade_s)
    link.bad, link.drawn = faded, link.drawn + 2
