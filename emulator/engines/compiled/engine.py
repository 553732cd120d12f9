"""One transfer of any flow: the twin of objects/engine.py.

The engine is compiled as *routines*, which call each other by addresses that the tables hold. So a network
waits only for those that it uses, and a routine that is compiled for each field does not multiply with one
that is compiled for each kind of schedule.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from emulator.coding.simd import VECTOR_BYTES
from emulator.coding.streams import compiled_word
from emulator.engines.compiled.air import close_air, open_air
from emulator.engines.compiled.links import follow, restart, resume
from emulator.engines.compiled.nodes import accumulate, free_relay, mix
from emulator.engines.compiled.rounds import round_transfer
from emulator.engines.compiled.slotted import real_pause, slotted_transfer
from emulator.engines.compiled.spans import Code, eliminate_pile, forget, settle
from emulator.engines.compiled.world import (
    INDEPENDENT,
    TWO_STATE,
    Record,
    Records,
    Scene,
    World,
    argument_types,
    tabulate,
)
from emulator.engines.job import SOURCE, Flow, Network
from emulator.jit import address_of, inlined
from emulator.pointers import advanced, call_at

Routine = Callable[..., None]


def new_world(network: Network) -> World:
    world = tabulate(network)
    kinds = world.links["kind"][world.paths["link"]]
    if (world.links["kind"] != INDEPENDENT).any():
        world.state["restart"], world.flows["resume"] = _address(restart), _address(resume)
    if (followed := (kinds != INDEPENDENT) & (kinds != TWO_STATE)).any():
        world.paths["follow"][followed] = _address(follow)
    for record, flow in zip(world.flows, network.flows, strict=True):
        for name, routine in _routines(flow, int(record["bits"]), int(record["width"])).items():
            record[name] = _address(routine)
    return world


def _routines(flow: Flow, bits: int, width: int) -> dict[str, Routine]:
    setup = flow.setup
    settles, mixes, accumulates = _coders(bits, width == VECTOR_BYTES)
    routines = {"play": _player(setup.in_rounds, flow.sinks == 1 and len(flow.relays) <= 1)}
    if setup.feedback.real and not setup.in_rounds:
        routines["real_pause"] = real_pause
    if setup.codes:
        routines["settle"] = settles
    if setup.relay_on and setup.relay_codes:
        routines["mix"] = mixes
    if setup.relay_on and setup.accumulates:
        routines["accumulate"] = accumulates
    return routines


@cache
def _address(routine: Routine) -> int:
    names = routine.__code__.co_varnames[: routine.__code__.co_argcount]
    return address_of(routine, *(argument_types()[name] for name in names))


def _named(traits: str, *routines: Any) -> tuple[Routine, ...]:
    """Machine code is kept and found by name, so each version of a routine needs its own."""
    for routine in routines:
        routine.__name__ = routine.__qualname__ = f"{routine.__name__}_{traits}"
    return routines


@cache
def _player(in_rounds: bool, is_single: bool) -> Routine:
    """`is_single`: for one sink and one relay at most."""

    def play(world: World, flow: Record, key: np.uint64, turn: int, start_s: float, counts: Records) -> None:
        sinks, relays, first = (1, flow.relays & 1, 0) if is_single else (flow.sinks, flow.relays, turn)
        scene = Scene(
            flow,
            advanced(world.paths, flow.first_path),
            world.links,
            world.runs,
            advanced(world.tables, flow.first_table),
            world.relays,
            world.peers,
            world.queues,
            world.piles,
            world.vectors,
            world.state[0],
            counts,
            sinks,
            relays,
        )
        _begin(scene, key, start_s)
        if in_rounds:
            round_transfer(scene, key, first)
        else:
            slotted_transfer(scene, key, first)
        _end(scene)

    return _named(f"{'rounds' if in_rounds else 'slots'}_{'single' if is_single else 'many'}", play)[0]


@cache
def _coders(bits: int, is_narrow: bool) -> tuple[Routine, ...]:
    """`is_narrow`: for rows of one vector."""

    def settles(scene: Scene, index: int) -> None:
        eliminate_pile(scene, _code(scene, bits, is_narrow), index)

    def mixes(scene: Scene, index: int, sink: int) -> None:
        mix(scene, _code(scene, bits, is_narrow), index, sink)

    def accumulates(scene: Scene, index: int, packet: int) -> None:
        accumulate(scene, _code(scene, bits, is_narrow), index, packet)

    return _named(f"{bits}_{'narrow' if is_narrow else 'wide'}", settles, mixes, accumulates)


@inlined
def _code(scene: Scene, bits: int, is_narrow: bool) -> Code:
    return Code(bits, VECTOR_BYTES if is_narrow else scene.flow.width, scene.tables)


@inlined
def transfer(world: World, flow: Record, key: np.uint64, turn: int, start_s: float, counts: Records) -> None:
    """`counts` must be zero. Afterwards the sinks' peers tell when they decoded, and the state the time."""
    call_at(flow.play, (world, flow, key, turn, start_s, counts))


@inlined
def free_relays(world: World) -> None:
    for number in range(world.state[0].relays):
        free_relay(world.relays[number])


@inlined
def _begin(scene: Scene, key: np.uint64, start_s: float) -> None:
    open_air(scene, key, start_s)
    scene.state.source_key, scene.state.undecoded = compiled_word(key, SOURCE), scene.sinks
    for index in range(scene.sinks):
        sink = scene.peers[index]
        sink.decoded, sink.relayed, sink.awaited = 0, 0, 1
        forget(scene, index)


@inlined
def _end(scene: Scene) -> None:
    close_air(scene)
    medium = scene.counts[0]
    medium.transfers = 1
    for index in range(scene.sinks):
        sink, counts = scene.peers[index], scene.counts[index]
        if not sink.decoded:
            settle(scene, index)
            medium.decode_slots, sink.decoded_s = medium.slots, scene.state.now_s
        counts.sink_non_innovative = counts.sink_received - sink.rank
