"""Source, relay and sink of protocol/nodes.py, restated for the compiler, with packets as in spans.py.

Each function uses the same random words as its twin there, so the two engines count alike trial by trial.
"""

from typing import Any

import numpy as np

from emulator.coding.kernels import symbol
from emulator.coding.simd import VECTOR_BYTES, load
from emulator.coding.streams import compiled_uniform, compiled_word
from emulator.engines.compiled.spans import (
    CODED,
    MIXED,
    NOTHING,
    WRITTEN,
    Code,
    add_multiple,
    clear_pile,
    clear_rows,
    combine_rows,
    combine_uncoded,
    copy_row,
    draw_words,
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
    flow = scene.flow
    scene.state.source_key = compiled_word(key, SOURCE)
    scene.state.spread = 0 if flow.codes and not flow.source_codes else flow.n


@inlined
def _spread(scene: Scene, packet: int, arrives: bool) -> None:
    """No rank can pass the state's `spread`: the uncoded packets that anybody has heard, or else n."""
    if scene.state.spread < scene.flow.n:
        scene.state.spread += sees_first(scene, scene.sinks + scene.relays, packet, arrives)


@inlined
def source_transmit(scene: Scene) -> int:
    flow, counts = scene.flow, scene.counts[0]
    packet = int(counts.source_sent_uncoded)
    if not flow.source_codes:
        packet = int(compiled_uniform(scene.state.source_key, packet) * flow.n)
    elif packet == flow.systematic_packets:
        packet = CODED + int(counts.source_sent_coded)
        counts.source_sent_coded += 1
        return packet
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
    clear_pile(scene.peers[scene.sinks + index])


@inlined
def _tune_in(flow: Record, relay: Record) -> None:
    relay.head = relay.tail = relay.drawn = relay.stale = 0
    relay.kind, relay.systematic = flow.relay_kind, flow.systematic_relay


@inlined
def relay_receive(scene: Scene, index: int, packet: int, arrives: bool) -> None:
    flow, relay, counts, peer = scene.flow, relay_of(scene, index), scene.counts[index], scene.sinks + index
    counts.relay_received += arrives
    _spread(scene, packet, arrives)
    if relay.stale and arrives:
        _tune_in(flow, relay)
    if flow.relay_kind == FIFO:
        takes = arrives & (relay.tail - relay.head < flow.memory)
        counts.relay_dropped += arrives ^ takes
    elif flow.relay_kind == RECODER:
        takes = sees_first(scene, peer, packet, arrives) & (relay.tail < flow.n)
        counts.relay_checks += arrives & (packet >= CODED)
        # Uncoded packets come before any coded one, so each is innovative the first time.
        if packet < CODED or relay.tail < scene.state.trusted_ranks:
            pile_up(scene, peer, packet, takes)
        elif takes:
            confirm_trust(scene, peer)
            pile_up(scene, peer, packet, takes)
            settle(scene, peer)
            takes = scene.peers[peer].rank > relay.tail
        counts.relay_non_innovative += arrives ^ takes
    else:
        if arrives:
            call_at(flow.accumulate, (scene, index, packet))
        return
    _queued(scene, relay, relay.tail)[0] = packet
    relay.tail += takes


@inlined
def confirm_trust(scene: Scene, peer: int) -> None:
    """Settle a recoder's pile. If it took a packet that was not innovative, stop: see trials.py."""
    taken = scene.peers[peer].piled
    settle(scene, peer)
    if scene.peers[peer].rank < taken:
        scene.state.misled, scene.flow.max_slots = 1, 0


@inlined
def _rank_of_units(scene: Scene, code: Code, index: int, packet: int) -> int:
    """Of an accumulator's units, and a packet unless it is NOTHING."""
    peer, units = scene.sinks + index, stored_of(scene, code, index)
    clear_pile(scene.peers[peer])
    for at in range(0, scene.flow.memory * code.width, code.width):
        copy_row(code, advanced(units, at), advanced(rows_of(scene, code, peer), at))
        pile_up(scene, peer, WRITTEN, True)
    pile_up(scene, peer, packet, packet != NOTHING)
    settle(scene, peer)
    return int(scene.peers[peer].rank)


@inlined
def accumulate(scene: Scene, code: Code, index: int, packet: int) -> None:
    """Add a packet to each unit with a random factor, unless it is a combination of the units."""
    relay, counts, units = relay_of(scene, index), scene.counts[index], stored_of(scene, code, index)
    memory, width = scene.flow.memory, code.width
    counts.relay_checks += 1
    if relay.tail == 0:
        clear_rows(units, memory * width)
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
        packet = MIXED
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
def pick_unit(scene: Scene, code: Code, index: int, sink: int) -> None:
    """Put the unit that an accumulator has just sent on a sink's pile."""
    relay = relay_of(scene, index)
    unit = np.int64(compiled_uniform(relay.key, relay.drawn - 1) * scene.flow.memory)
    row = advanced(rows_of(scene, code, sink), scene.peers[sink].piled * code.width)
    copy_row(code, advanced(stored_of(scene, code, index), unit * code.width), row)
    pile_up(scene, sink, WRITTEN, True)


@inlined
def _note_mixture(scene: Scene, index: int, sink: int) -> None:
    """A recoder never changes what it has stored, so what it has just sent can be made later."""
    relay, mixture = relay_of(scene, index), scene.mixtures[sink * scene.flow.n + scene.peers[sink].piled]
    mixture.relay, mixture.held = index, relay.tail
    mixture.first_word = relay.drawn - _words_for(relay.tail, scene.flow.bits)


@inlined
def mix(scene: Scene, code: Code, sink: int) -> None:
    """Write the rows of the mixtures on a sink's pile."""
    pile, factors = pile_of(scene, sink), scene.vectors
    for place in range(scene.peers[sink].rank, scene.peers[sink].piled):
        if pile[place] == MIXED:
            pile[place], mixture = WRITTEN, scene.mixtures[sink * scene.flow.n + place]
            words, row = (
                _words_for(mixture.held, code.bits),
                advanced(rows_of(scene, code, sink), place * code.width),
            )
            draw_words(relay_of(scene, mixture.relay).key, mixture.first_word, words, factors)
            if scene.flow.source_codes:
                confirm_trust(scene, scene.sinks + mixture.relay)
                combine_rows(code, stored_of(scene, code, mixture.relay), factors, mixture.held, row)
            else:
                combine_uncoded(code, pile_of(scene, scene.sinks + mixture.relay), factors, mixture.held, row)


@inlined
def sink_settle(scene: Scene, index: int) -> None:
    if scene.flow.mix:
        call_at(scene.flow.mix, (scene, index))
    settle(scene, index)


@inlined
def sink_receive(scene: Scene, index: int, sender: int, packet: int, arrives: bool) -> bool:
    """A packet of this generation, from a relay or else from SOURCE_ITSELF. Returns whether it decodes."""
    flow, sink, counts = scene.flow, scene.peers[index], scene.counts[index]
    counts.sink_received += arrives
    if packet >= CODED:
        counts.sink_checks += arrives
    else:
        _spread(scene, packet, arrives)
    may_be_new = arrives & (sink.rank < scene.state.spread)
    if sender == SOURCE_ITSELF or packet != MIXED:
        pile_up(scene, index, packet, sees_first(scene, index, packet, may_be_new))
    elif flow.relay_kind == RECODER:
        _note_mixture(scene, sender, index)
        pile_up(scene, index, packet, may_be_new)
    elif may_be_new:
        call_at(flow.pick_unit, (scene, sender, index))
    if sink.piled < flow.n or sink.decoded:
        return False
    sink_settle(scene, index)
    if sink.rank < flow.n:
        return False
    counts.sink_solved = flow.n - sink.uncoded
    sink.decoded, sink.decoded_s = 1, scene.state.now_s + flow.slot_s - flow.early_s
    scene.state.undecoded -= 1
    scene.counts[0].decode_slots = scene.counts[0].slots + 1
    return True
