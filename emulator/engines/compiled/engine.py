"""One transfer of any flow: the twin of objects/engine.py.

The engine is compiled as *routines*, which call each other by addresses that the tables hold. So a network
waits only for those that it uses, and a routine that is compiled for each field does not multiply with one
that is compiled for each kind of schedule.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from emulator.coding.simd import VECTOR_BYTES
from emulator.engines.compiled.air import close_air, open_air
from emulator.engines.compiled.links import follow, restart, resume
from emulator.engines.compiled.nodes import (
    accumulate,
    confirm_trust,
    free_relay,
    mix,
    pick_unit,
    sink_settle,
    source_begin,
)
from emulator.engines.compiled.rounds import round_transfer
from emulator.engines.compiled.slotted import real_pause, slotted_transfer
from emulator.engines.compiled.spans import STAMP_STEP, Code, clear_pile, eliminate_pile, eliminate_words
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
from emulator.engines.job import Flow, Network
from emulator.jit import address_of, inlined
from emulator.pointers import advanced, call_at, on_stack
from emulator.protocol.setup import Setup

Routine = Callable[..., None]
_WORD, _NARROW, _WIDE = range(3)
"""A row of coefficients is one word of GF(2), one vector, or more."""


def new_world(network: Network) -> World:
    world = tabulate(network)
    kinds = world.links["kind"][world.paths["link"]]
    if has_memory := bool((world.links["kind"] != INDEPENDENT).any()):
        world.state["restart"], world.flows["resume"] = _address(restart), _address(resume)
    if (followed := (kinds != INDEPENDENT) & (kinds != TWO_STATE)).any():
        world.paths["follow"][followed] = _address(follow)
    for record, flow in zip(world.flows, network.flows, strict=True):
        for name, routine in _routines(flow, has_memory).items():
            record[name] = _address(routine)
    return world


def _routines(flow: Flow, has_memory: bool) -> dict[str, Routine]:
    setup, is_single = flow.setup, flow.sinks == 1 and len(flow.relays) <= 1
    settles, mixes, picks, accumulates = _coders(setup.field.bit_length() - 1, _row_size(setup))
    has_memory |= setup.in_rounds or not is_single  # a version without would not repay its compiling
    routines = {"play": _player(setup.in_rounds, is_single, has_memory)}
    if setup.feedback.real and not setup.in_rounds:
        routines["real_pause"] = real_pause
    if setup.codes:
        routines["settle"] = settles
    if flow.relays and setup.accumulates:
        routines["accumulate"], routines["pick_unit"] = accumulates, picks
    elif flow.relays and setup.relay_codes:
        routines["mix"] = mixes
    return routines


def _row_size(setup: Setup) -> int:
    if setup.field == 2 and setup.n <= 64:
        return _WORD
    return _NARROW if setup.coefficient_bytes <= VECTOR_BYTES else _WIDE


@cache
def _address(routine: Routine) -> int:
    """The names of its arguments tell their types."""
    names = routine.__code__.co_varnames[: routine.__code__.co_argcount]
    return address_of(routine, *(argument_types()[name] for name in names))


@cache
def _player(in_rounds: bool, is_single: bool, has_memory: bool) -> Routine:
    """`is_single`: for one sink and one relay at most. The traits are constants in the same source."""

    def play(world: World, flow: Record, key: np.uint64, turn: int, start_s: float, counts: Records) -> None:
        sinks, relays, first = (1, flow.relays & 1, 0) if is_single else (flow.sinks, flow.relays, turn)
        world.state[0].stamp += STAMP_STEP
        scene = Scene(
            on_stack(flow),
            advanced(world.paths, flow.first_path),
            world.links,
            world.runs,
            advanced(world.tables, flow.first_table),
            world.relays,
            world.peers,
            world.queues,
            world.piles,
            world.mixtures,
            world.vectors,
            on_stack(world.state[0]),
            counts,
            sinks,
            relays,
            has_memory,
        )
        _begin(scene, key, start_s)
        if in_rounds:
            round_transfer(scene, key, first)
        else:
            slotted_transfer(scene, key, first)
        _end(scene)
        world.state[0].now_s, world.state[0].misled = scene.state.now_s, scene.state.misled

    return play


@cache
def _coders(bits: int, size: int) -> tuple[Routine, ...]:
    is_word, is_narrow = size == _WORD, size != _WIDE

    def settles(scene: Scene, index: int) -> None:
        if is_word:
            eliminate_words(scene, _code(scene, bits, is_narrow), index)
        else:
            eliminate_pile(scene, _code(scene, bits, is_narrow), index)

    def mixes(scene: Scene, sink: int) -> None:
        mix(scene, _code(scene, bits, is_narrow), sink)

    def picks(scene: Scene, index: int, sink: int) -> None:
        pick_unit(scene, _code(scene, bits, is_narrow), index, sink)

    def accumulates(scene: Scene, index: int, packet: int) -> None:
        accumulate(scene, _code(scene, bits, is_narrow), index, packet)

    return settles, mixes, picks, accumulates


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
    source_begin(scene, key)
    scene.state.undecoded = scene.sinks
    for index in range(scene.sinks):
        sink = scene.peers[index]
        sink.decoded, sink.relayed, sink.awaited = 0, 0, 1
        clear_pile(sink)


@inlined
def _end(scene: Scene) -> None:
    close_air(scene)
    medium = scene.counts[0]
    medium.transfers = 1
    for index in range(scene.relays if scene.state.trusted_ranks else 0):
        confirm_trust(scene, scene.sinks + index)
    for index in range(scene.sinks):
        sink, counts = scene.peers[index], scene.counts[index]
        if not sink.decoded:
            sink_settle(scene, index)
            medium.decode_slots, sink.decoded_s = medium.slots, scene.state.now_s
        counts.sink_non_innovative = counts.sink_received - sink.rank
