"""Source, relay and sink of protocol/nodes.py, restated for the compiler, with packets as in spans.py.

Each function uses the same random words as its twin there, so the two engines count alike trial by trial.
"""

from typing import Any

import numpy as np

from emulator.coding.kernels import product, symbol
from emulator.coding.simd import VECTOR_BYTES, load, store, xor, zero
from emulator.coding.streams import compiled_uniform, compiled_word
from emulator.engines.compiled.spans import (
    CODED,
    MIXED,
    NOTHING,
    Code,
    add_multiple,
    clear_pile,
    copy_row,
    draw_words,
    forget,
    pile_of,
    pile_up,
    rows_of,
    sees_first,
    settle,
    stored_of,
    write_row,
)
from emulator.engines.compiled.world import ACCUMULATOR, FIFO, RECODER, Record, Scene
from emulator.engines.job import PURPOSES, RELAY, SOURCE
from emulator.jit import inlined
from emulator.pointers import advanced, call_at

SOURCE_ITSELF = -1


@inlined
def source_begin(scene: Scene, key: np.uint64) -> None:
    """No rank can pass the state's `spread`: the different packets sent so far, or else n."""
    flow = scene.flow
    scene.state.source_key, scene.state.spread = compiled_word(key, SOURCE), flow.n
    if flow.codes and not (flow.source_codes or flow.in_rounds):
        scene.state.spread = 0
        forget(scene, scene.sinks + scene.relays)


@inlined
def source_transmit(scene: Scene) -> int:
    flow, counts = scene.flow, scene.counts[0]
    packet: int = counts.source_sent_uncoded
    if not flow.source_codes:
        packet = np.int64(compiled_uniform(scene.state.source_key, packet) * flow.n)
        if flow.codes:
            scene.state.spread += sees_first(scene, scene.sinks + scene.relays, packet, True)
    elif packet == flow.systematic_packets:
        counts.source_sent_coded += 1
        return CODED + counts.source_sent_coded - 1
    counts.source_sent_uncoded += 1
    return packet


@inlined
def relay_of(scene: Scene, index: int) -> Record:
    return scene.all_relays[scene.paths[scene.sinks + index].relay]


@inlined
def _queued(scene: Scene, relay: Record, number: int) -> Any:
    return advanced(scene.queues, relay.first_queued + (number & scene.state.queue_mask))


@inlined
def free_relay(relay: Record) -> None:
    relay.head = relay.tail = 0


@inlined
def relay_begin(scene: Scene, index: int, key: np.uint64) -> None:
    """Whatever it holds is stale, and stays until it hears this transfer."""
    relay = relay_of(scene, index)
    relay.stale, relay.key = 1, compiled_word(key, RELAY + index * PURPOSES)
    if relay.tail == 0:
        _tune_in(scene.flow, relay)
    if scene.flow.relay_kind != FIFO:
        forget(scene, scene.sinks + index)


@inlined
def _tune_in(flow: Record, relay: Record) -> None:
    relay.head = relay.tail = relay.drawn = relay.stale = 0
    relay.kind, relay.systematic = flow.relay_kind, flow.systematic_relay


@inlined
def relay_receive(scene: Scene, index: int, packet: int, arrives: bool) -> None:
    flow, relay, counts, peer = scene.flow, relay_of(scene, index), scene.counts[index], scene.sinks + index
    counts.relay_received += arrives
    if relay.stale and arrives:
        _tune_in(flow, relay)
    if flow.relay_kind == FIFO:
        takes = arrives & (relay.tail - relay.head < flow.memory)
        counts.relay_dropped += arrives ^ takes
    elif flow.relay_kind == RECODER:
        # Uncoded packets come before any coded one, so each is innovative the first time.
        takes = sees_first(scene, peer, packet, arrives) & (relay.tail < flow.n)
        pile_up(scene, peer, packet, takes)
        if packet >= CODED:
            counts.relay_checks += arrives
            settle(scene, peer)
            takes &= scene.peers[peer].rank > relay.tail
        counts.relay_non_innovative += arrives ^ takes
    else:
        if arrives:
            call_at(flow.accumulate, (scene, index, packet))
        return
    _queued(scene, relay, relay.tail)[0] = packet
    relay.tail += takes


@inlined
def _rank_of_units(scene: Scene, code: Code, index: int, packet: int) -> int:
    """Of an accumulator's units, and a packet unless it is NOTHING."""
    peer, units = scene.sinks + index, stored_of(scene, code, index)
    clear_pile(scene.peers[peer])
    for at in range(0, scene.flow.memory * code.width, code.width):
        copy_row(code, advanced(units, at), advanced(rows_of(scene, code, peer), at))
        pile_up(scene, peer, MIXED, True)
    pile_up(scene, peer, packet, packet != NOTHING)
    settle(scene, peer)
    return np.int64(scene.peers[peer].rank)


@inlined
def accumulate(scene: Scene, code: Code, index: int, packet: int) -> None:
    """Add a packet to each unit with a random factor, unless it is a combination of the units."""
    relay, counts, units = relay_of(scene, index), scene.counts[index], stored_of(scene, code, index)
    memory, width = scene.flow.memory, code.width
    counts.relay_checks += 1
    if relay.tail == 0:
        for at in range(0, memory * width, VECTOR_BYTES):
            store(units, at, zero())
    if scene.flow.source_codes or not sees_first(scene, scene.sinks + index, packet, True):
        rank = _rank_of_units(scene, code, index, packet)
        if rank <= memory and rank == _rank_of_units(scene, code, index, NOTHING):
            counts.relay_non_innovative += 1
            return
    row, factors, words = scene.vectors, advanced(scene.vectors, width), _words_for(memory, code.bits)
    write_row(scene, code, packet, row)
    draw_words(relay.key, relay.drawn, words, factors)
    for column in range(0, width, VECTOR_BYTES):
        vector = load(row, column)
        for unit in range(memory):
            add_multiple(code, units, unit * width + column, symbol(code.bits, factors, 0, unit), vector)
    relay.tail, relay.drawn = relay.tail + 1, relay.drawn + words
    counts.relay_mixes += 1
    counts.relay_mixed_rows += memory


@inlined
def _words_for(factors: int, bits: int) -> int:
    return factors * bits + 63 >> 6


@inlined
def relay_transmit(scene: Scene, index: int) -> int:
    relay, counts = relay_of(scene, index), scene.counts[index]
    counts.relay_slots += 1
    packet: int = _queued(scene, relay, relay.head)[0]
    if relay.kind == FIFO:
        if relay.head == relay.tail:
            return NOTHING
        relay.head += 1
    elif relay.tail == 0:
        return NOTHING
    elif relay.systematic and relay.head < relay.tail and packet < CODED:
        relay.head += 1
    else:
        packet, relay.first_word = MIXED, relay.drawn
        if relay.kind == ACCUMULATOR:
            relay.drawn += 1
        else:
            relay.drawn += _words_for(relay.tail, scene.flow.bits)
            counts.relay_mixes += 1
            counts.relay_mixed_rows += relay.tail
    if packet < CODED:
        counts.relay_sent_uncoded += 1
    else:
        counts.relay_sent_coded += 1
    return packet


@inlined
def mix(scene: Scene, code: Code, index: int, sink: int) -> None:
    """Write the mixture that a relay has just sent on top of a sink's pile. Lost ones are never made."""
    relay, stored, width = relay_of(scene, index), stored_of(scene, code, index), code.width
    row = advanced(rows_of(scene, code, sink), scene.peers[sink].piled * width)
    if relay.kind == ACCUMULATOR:
        unit = np.int64(compiled_uniform(relay.key, relay.first_word) * scene.flow.memory)
        copy_row(code, advanced(stored, unit * width), row)
        return
    settled, factors = scene.peers[scene.sinks + index].rank, scene.vectors
    draw_words(relay.key, relay.first_word, relay.drawn - relay.first_word, factors)
    for column in range(0, width, VECTOR_BYTES):
        total = zero()
        for place in range(settled):
            factor = symbol(code.bits, factors, 0, place)
            total = xor(total, product(code.bits, code.tables, factor, load(stored, place * width + column)))
        store(row, column, total)
    for place in range(settled, relay.tail):  # these are uncoded, so each adds its factor at its index
        bit, factor = (
            pile_of(scene, scene.sinks + index)[place] * code.bits,
            symbol(code.bits, factors, 0, place),
        )
        row[bit >> 3] ^= factor << (bit & 7)
        if code.bits > 8:
            row[(bit >> 3) + 1] ^= factor >> 8


@inlined
def sink_receive(scene: Scene, index: int, sender: int, packet: int, arrives: bool) -> bool:
    """A packet of this generation, from a relay or else from SOURCE_ITSELF. Returns whether it decodes."""
    flow, sink, counts = scene.flow, scene.peers[index], scene.counts[index]
    counts.sink_received += arrives
    if packet >= CODED:
        counts.sink_checks += arrives
    if sink.rank == scene.state.spread:
        return False
    if sender == SOURCE_ITSELF or packet != MIXED:
        pile_up(scene, index, packet, sees_first(scene, index, packet, arrives))
    elif arrives:
        call_at(flow.mix, (scene, sender, index))
        pile_up(scene, index, packet, arrives)
    if sink.piled < flow.n:
        return False
    settle(scene, index)
    if sink.rank < flow.n:
        return False
    counts.sink_solved = flow.n - sink.uncoded
    sink.decoded, sink.decoded_s = 1, scene.state.now_s + flow.slot_s - flow.early_s
    scene.state.undecoded -= 1
    scene.counts[0].decode_slots = scene.counts[0].slots + 1
    return True
