"""One transfer in the paper's schedules: the twin of objects/slotted.py."""

import numpy as np

from emulator.coding.streams import compiled_word, is_within
from emulator.engines.compiled.air import delivers, may_go_on, onward, pass_slots, pass_window, returns, wait
from emulator.engines.compiled.nodes import (
    SOURCE_ITSELF,
    free_relay,
    relay_begin,
    relay_of,
    relay_receive,
    relay_transmit,
    sink_receive,
    source_transmit,
)
from emulator.engines.compiled.spans import NOTHING
from emulator.engines.compiled.world import Record, Scene
from emulator.engines.job import SCHEDULE
from emulator.jit import inlined
from emulator.pointers import call_at


@inlined
def slotted_transfer(scene: Scene, key: np.uint64, sender: int) -> None:
    """`sender` is the relay that has the first turn."""
    flow, state = scene.flow, scene.state
    _begin(scene, key)
    schedule_key, turn, phase, next_pause = compiled_word(key, SCHEDULE), 0, 0, flow.listen_every
    source_is_next = flow.tdma_frame > 0 or is_within(schedule_key, turn, flow.source_limit)
    while state.awaited and may_go_on(scene):
        # A turn is drawn a slot early, so that the processor soon finds out when it has guessed it wrong.
        from_source, turn = source_is_next, turn + 1
        if flow.tdma_frame:
            phase += flow.tdma_share
            phase -= flow.tdma_frame if phase >= flow.tdma_frame else 0
            source_is_next = phase < flow.tdma_share
        else:
            source_is_next = is_within(schedule_key, turn, flow.source_limit)
        if from_source:
            _source_slot(scene)
        else:
            _relay_slot(scene, sender)
            sender = sender + 1 if sender + 1 < scene.relays else 0
        pass_slots(scene, 1)
        if turn == next_pause if next_pause else state.answerers > 0:
            next_pause += flow.listen_every
            if flow.real:
                call_at(flow.real_pause, (scene,))
            else:
                _ideal_pause(scene)


@inlined
def _begin(scene: Scene, key: np.uint64) -> None:
    scene.state.awaited, scene.state.answerers = scene.sinks, 0
    for index in range(scene.relays):
        relay_begin(scene, index, key)
        peer = scene.peers[scene.sinks + index]
        peer.awake, peer.awaited = 1, 0
        for sink in range(scene.sinks):
            path = scene.paths[onward(scene, index, sink)]
            path.awaited = (path.delivery > 0) | (scene.flow.real == 0)
            peer.awaited += path.awaited
            scene.peers[sink].relayed |= path.delivery > 0


@inlined
def _source_slot(scene: Scene) -> None:
    packet = source_transmit(scene)
    if not scene.state.undecoded:
        scene.counts[0].late_packets += 1
    for index in range(scene.relays):
        if scene.peers[scene.sinks + index].awake:
            scene.counts[index].relay_listened += 1
            relay_receive(scene, index, packet, delivers(scene, scene.sinks + index))
    for index in range(scene.sinks - 1, -1, -1):
        sink = scene.peers[index]
        if sink.relayed > scene.flow.overhears:
            continue
        if sink.decoded:
            scene.counts[index].sink_listened_source += scene.flow.real
            continue
        scene.counts[index].sink_listened_source += 1
        if sink_receive(scene, index, SOURCE_ITSELF, packet, delivers(scene, index)):
            _prepare_ack(scene, index)


@inlined
def _relay_slot(scene: Scene, sender: int) -> None:
    packet, stale = relay_transmit(scene, sender), relay_of(scene, sender).stale
    if packet != NOTHING and (stale or not scene.state.undecoded):
        scene.counts[0].late_packets += 1
    for index in range(scene.sinks - 1, -1, -1):
        counts = scene.counts[index]
        if scene.peers[index].decoded:
            counts.sink_listened_relay += scene.flow.real
            continue
        counts.sink_listened_relay += 1
        if packet == NOTHING:
            continue
        arrives = delivers(scene, onward(scene, sender, index))
        if stale:
            counts.sink_received += arrives
        elif sink_receive(scene, index, sender, packet, arrives):
            _prepare_ack(scene, index)


@inlined
def _prepare_ack(scene: Scene, sink: int) -> None:
    scene.peers[sink].ready_slot = scene.counts[0].slots + 1 + scene.flow.delay_slots
    scene.peers[scene.state.answerers].answerer = sink
    scene.state.answerers += 1


@inlined
def _ideal_pause(scene: Scene) -> None:
    peers, is_due, kept = scene.peers, scene.flow.listen_every > 0, 0
    for place in range(scene.state.answerers):
        index = peers[place].answerer
        if peers[index].ready_slot <= scene.counts[0].slots:
            is_due = True
            scene.counts[index].sink_acks_sent += 1
            if returns(scene, scene.paths[index]):
                _heard_by_source(scene, index)
            for relay in range(scene.relays):
                path = scene.paths[onward(scene, relay, index)]
                if peers[scene.sinks + relay].awake and returns(scene, path):
                    _heard_by_relay(peers[scene.sinks + relay], path)
        peers[kept].answerer = index
        kept += peers[index].awaited
    scene.state.answerers = kept
    if is_due:
        for relay in range(scene.relays):
            scene.counts[relay].relay_ack_windows += peers[scene.sinks + relay].awake
        pass_window(scene, is_due)
        _release_relays(scene)


def real_pause(scene: Scene) -> None:
    """A routine."""
    flow, peers, counts, sinks = scene.flow, scene.peers, scene.counts, scene.sinks
    wait(scene, flow.delay_slots)
    for index in range(sinks):
        answers, path = peers[index].decoded, scene.paths[index]
        for _ in range(flow.repeats):
            counts[index].sink_acks_sent += answers
            listens = peers[index].awaited & path.can_return != 0
            if listens and answers and returns(scene, path):
                _heard_by_source(scene, index)
            for relay in range(scene.relays):
                relayed = scene.paths[onward(scene, relay, index)]
                counts[relay].relay_ack_windows += relayed.awaited
                if relayed.awaited and answers and returns(scene, relayed):
                    _heard_by_relay(peers[sinks + relay], relayed)
            pass_window(scene, listens)
    _release_relays(scene)
    for relay in range(scene.relays):
        answers, path = 1 - peers[sinks + relay].awake, scene.paths[sinks + relay]
        for _ in range(flow.repeats):
            counts[relay].relay_acks_sent += answers
            listens = scene.state.awaited > 0 and path.can_return != 0
            if listens and answers and returns(scene, path):
                for index in range(sinks):
                    if scene.paths[onward(scene, relay, index)].delivery > 0:
                        _heard_by_source(scene, index)
            pass_window(scene, listens)


@inlined
def _heard_by_source(scene: Scene, sink: int) -> None:
    scene.state.awaited -= scene.peers[sink].awaited
    scene.peers[sink].awaited = 0


@inlined
def _heard_by_relay(relay: Record, path: Record) -> None:
    relay.awaited -= path.awaited
    path.awaited = 0


@inlined
def _release_relays(scene: Scene) -> None:
    for index in range(scene.relays):
        peer = scene.peers[scene.sinks + index]
        if peer.awake and not peer.awaited:
            peer.awake = 0
            free_relay(relay_of(scene, index))
