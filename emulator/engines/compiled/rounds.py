"""One transfer in rounds: the twin of objects/rounds.py and of protocol/rounds.py.

Receivers are peers: the sinks, and after them the one relay that takes part. A peer's `lack` is what its
upstream has heard of it, and a sender's `wanted` is that of all its receivers together. Bitmaps take up to
four words; a count takes the first.
"""

import numpy as np

from emulator.coding.streams import compiled_uniform
from emulator.engines.compiled.air import (
    delivers,
    may_go_on,
    onward,
    pass_poll,
    pass_slots,
    pass_window,
    returns,
    time_out,
    wait,
)
from emulator.engines.compiled.nodes import (
    free_relay,
    relay_begin,
    relay_of,
    relay_receive,
    relay_transmit,
    sink_receive,
    sink_settle,
    source_transmit,
)
from emulator.engines.compiled.world import FIFO, Record, Scene
from emulator.jit import called, inlined
from emulator.protocol.round_frames import SEEDS
from emulator.protocol.rounds import planned_packets, resting_slots
from emulator.protocol.setup import LONGEST_ROUND

_OUT, _OVERHEARS, _RECEIVES = range(3)


@inlined
def round_transfer(scene: Scene, key: np.uint64, chosen: int) -> None:
    state, peers, medium, sinks = scene.state, scene.peers, scene.counts[0], scene.sinks
    state.seed, state.chosen = np.int64(compiled_uniform(state.source_key, 0) * SEEDS), chosen
    if scene.relays:
        free_relay(relay_of(scene, chosen))
        relay_begin(scene, chosen, key)
        peers[sinks].relayed = 0
        for index in range(sinks):
            peers[index].relayed = scene.paths[onward(scene, chosen, index)].delivery > 0
    for first in range(0, scene.flow.n, scene.flow.block):
        state.first_of_block = first
        _open_block(scene, min(scene.flow.block, scene.flow.n - first))
        while not medium.unfinished:
            sent = _leg(scene)
            if not scene.relays or not (sent or state.by_relay):
                break
            if state.by_relay and not (scene.flow.source_codes and scene.flow.relay_kind == FIFO):
                break
            _hand_over(scene)
    if scene.relays:
        free_relay(relay_of(scene, chosen))


@inlined
def _open_block(scene: Scene, size: int) -> None:
    state = scene.state
    state.by_relay, state.coded = 0, scene.flow.source_codes
    state.words = 1 if scene.flow.source_codes else (size + 63) // 64
    for index in range(_peers(scene)):
        peer = scene.peers[index]
        peer.in_doubt = 0
        for word in range(state.words):
            peer.unheard[word] = ~np.uint64(0) >> np.uint64(max(64 * (word + 1) - size, 0))
            peer.lack[word] = np.uint64(size) if scene.flow.source_codes else peer.unheard[word]


@inlined
def _hand_over(scene: Scene) -> None:
    state, sinks = scene.state, scene.sinks
    state.by_relay ^= 1
    if not state.by_relay:
        scene.peers[sinks].lack[0] = scene.peers[sinks].in_doubt = 1
    elif scene.flow.relay_kind != FIFO and not state.coded:
        for index in range(sinks):
            lack, packets = scene.peers[index].lack, 0
            for word in range(state.words):
                packets += _set_bits(lack[word])
            lack[0] = packets
        state.coded = state.words = 1


@inlined
def _set_bits(word: np.uint64) -> int:
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count


@inlined
def _peers(scene: Scene) -> int:
    return scene.sinks + (scene.relays > 0)


@inlined
def _role(scene: Scene, peer: Record) -> int:
    if peer.relayed == scene.state.by_relay:
        return _RECEIVES
    return _OVERHEARS if peer.relayed and scene.flow.overhears else _OUT


@inlined
def _upstream(scene: Scene, index: int, relayed: int) -> int:
    """The place of the path to a peer, from the relay or from the source."""
    chosen: int = scene.state.chosen
    if relayed:
        return onward(scene, chosen, index)
    return index + chosen * (index == scene.sinks)


@inlined
def _gather(scene: Scene, by_relay: int) -> Record:
    """Bring a sender's `wanted` up to date, and return the sender."""
    state, sender = scene.state, scene.peers[_peers(scene) - by_relay]
    for word in range(state.words):
        total = np.uint64(0)
        for index in range(_peers(scene)):
            peer = scene.peers[index]
            if peer.relayed == by_relay:
                total = max(total, peer.lack[word]) if state.coded else total | peer.lack[word]
        sender.wanted[word] = total
    return sender


@inlined
def _own_lack(scene: Scene, index: int, word: int) -> np.uint64:
    """Until a sink's pile is settled, its count is right only in whether it is 0."""
    state, peer = scene.state, scene.peers[index]
    if index < scene.sinks:
        return np.uint64(scene.flow.n - peer.rank if state.coded else np.int64(peer.unheard[word]))
    if not state.coded:
        return np.uint64(peer.unheard[word] & peer.wanted[word])
    relay, wanted = relay_of(scene, state.chosen), np.int64(peer.wanted[0])
    if scene.flow.relay_kind == FIFO:
        return np.uint64(max(min(scene.flow.memory, wanted) - (relay.tail - relay.head), 0))
    return np.uint64((scene.flow.n - relay.tail) * (wanted > 0))


@inlined
def _lacks(scene: Scene, index: int) -> bool:
    lack = np.uint64(0)
    for word in range(scene.state.words):
        lack |= _own_lack(scene, index, word)
    return bool(lack != 0)


@inlined
def _is_awaited(state: Record, peer: Record) -> bool:
    lack = np.uint64(0)
    for word in range(state.words):
        lack |= peer.lack[word]
    return bool(lack != 0)


@inlined
def _leg(scene: Scene) -> bool:
    state, peers, sent = scene.state, scene.peers, False
    if scene.relays:
        _gather(scene, 1)
    state.fruitless = 0
    _wake(scene)
    while _poll(scene):
        wanted = _gather(scene, state.by_relay).wanted
        packets, place = _plan(scene, wanted), -1
        if not packets:
            break
        receivers = _wake(scene)
        for _ in range(packets):
            if not may_go_on(scene):
                return sent
            while not state.coded:
                place += 1
                if wanted[np.uint64(place >> 6)] >> np.uint64(place & 63) & np.uint64(1):
                    break
            _slot(scene, place)
            sent = True
        wait(scene, scene.flow.delay_slots)
        if scene.relays and scene.flow.overhears and not state.by_relay:
            for index in range(scene.sinks):
                if peers[index].relayed and _window(scene, index, peers[index].knows_end != 0):
                    peers[scene.sinks].knows_end = 1
            _gather(scene, 1)
        for index in range(_peers(scene)):
            if _role(scene, peers[index]) == _RECEIVES:
                _window(scene, index, _reports(scene, index, receivers))
                if scene.flow.stops_and_waits and _is_awaited(state, peers[index]):
                    scene.counts[state.chosen].relay_timeouts += state.by_relay
                    time_out(scene, state.by_relay == 0)
        _rest(scene)
    return sent


@inlined
def _rest(scene: Scene) -> None:
    scene.state.fruitless += 1
    wait(scene, resting_slots(scene.state.fruitless, scene.flow.backoff_slots))


@inlined
def _plan(scene: Scene, wanted: Record) -> int:
    state, packets = scene.state, 0
    if not state.coded:
        for word in range(state.words):
            packets += _set_bits(wanted[word])
    elif state.by_relay and scene.flow.relay_kind == FIFO:
        relay = relay_of(scene, state.chosen)
        packets = min((relay.tail - relay.head) * (wanted[0] != 0), LONGEST_ROUND)
    else:
        for index in range(_peers(scene)):
            peer = scene.peers[index]
            if peer.relayed == state.by_relay:
                delivery = scene.paths[_upstream(scene, index, peer.relayed)].delivery
                packets = max(
                    packets, planned_packets(int(np.int64(peer.lack[0])), delivery, scene.flow.margin)
                )
    return packets


@inlined
def _wake(scene: Scene) -> int:
    """Returns the number of receivers."""
    state, receivers = scene.state, 0
    for index in range(_peers(scene)):
        peer = scene.peers[index]
        role, peer.knows_end = _role(scene, peer), 0
        receivers += role == _RECEIVES
        if role == _RECEIVES:
            peer.awake = _is_awaited(state, peer) or scene.flow.stops_and_waits != 0
        else:
            peer.awake = role == _OVERHEARS and _lacks(scene, index)
    return receivers


@inlined
def _slot(scene: Scene, place: int) -> None:
    state, medium, sinks = scene.state, scene.counts[0], scene.sinks
    by_relay, chosen = state.by_relay, state.chosen
    relay_counts, packet = scene.counts[chosen], state.first_of_block + place
    medium.late_packets += state.undecoded == 0
    if state.coded:
        packet = relay_transmit(scene, chosen) if by_relay else source_transmit(scene)
    else:
        medium.source_sent_uncoded += 1 - by_relay
        relay_counts.relay_sent_uncoded += by_relay
        relay_counts.relay_slots += by_relay

    for index in range(_peers(scene)):
        peer = scene.peers[index]
        if not (peer.awake and (scene.flow.stops_and_waits or _lacks(scene, index))):
            continue
        own = scene.counts[index if index < sinks else chosen]
        own.relay_listened += index == sinks
        own.sink_listened_source += (index < sinks) & (1 - by_relay)
        own.sink_listened_relay += by_relay
        if not delivers(scene, _upstream(scene, index, by_relay)):
            continue
        peer.knows_end, is_new = 1, False
        if not state.coded:
            word, bit = np.uint64(place >> 6), np.uint64(1) << np.uint64(place & 63)
            is_new = peer.unheard[word] & bit != 0
            peer.unheard[word] &= ~bit
        if index < sinks:
            sink_receive(scene, index, chosen, packet, True)
        elif scene.flow.codes:
            relay_receive(scene, chosen, packet, True)
        else:
            own.relay_received += 1
            own.relay_non_innovative += not is_new
    pass_slots(scene, 1)


@inlined
def _reports(scene: Scene, index: int, receivers: int) -> bool:
    peer = scene.peers[index]
    if scene.flow.stops_and_waits:
        return peer.knows_end != 0 and not _lacks(scene, index)
    return bool(peer.awake != 0 and (peer.knows_end != 0 or receivers == 1 or scene.flow.real == 0))


@called
def _window(scene: Scene, index: int, reports: bool) -> bool:
    state, peer, heard = scene.state, scene.peers[index], False
    if not (reports or scene.flow.real):
        return False
    relay_counts, awaited = scene.counts[state.chosen], _is_awaited(state, peer)
    for _ in range(scene.flow.repeats):
        if index < scene.sinks:
            scene.counts[index].sink_acks_sent += reports
        else:
            relay_counts.relay_acks_sent += reports
        listens = awaited and not heard
        if listens and reports and returns(scene, scene.paths[_upstream(scene, index, peer.relayed)]):
            heard = True
            if index < scene.sinks:
                sink_settle(scene, index)
            for word in range(state.words):
                lack = _own_lack(scene, index, word)
                if lack != peer.lack[word] and peer.relayed == state.by_relay:
                    state.fruitless = -1
                peer.lack[word] = lack
        relay_counts.relay_ack_windows += listens & peer.relayed
        pass_window(scene, listens and peer.relayed == 0)
    peer.in_doubt = awaited and not heard and scene.flow.stops_and_waits == 0
    return heard


@inlined
def _poll(scene: Scene) -> bool:
    state, medium, polls = scene.state, scene.counts[0], 0
    for index in range(_peers(scene)):
        peer = scene.peers[index]
        while peer.in_doubt and peer.relayed == state.by_relay and may_go_on(scene):
            medium.source_polls += 1 - state.by_relay
            scene.counts[state.chosen].relay_polls += state.by_relay
            polls += 1
            arrives = scene.flow.real == 0 or delivers(scene, _upstream(scene, index, peer.relayed))
            _await_polls(scene, index, 1 - scene.flow.real)
            pass_poll(scene)
            wait(scene, scene.flow.delay_slots)
            _window(scene, index, arrives)
            _rest(scene)
    for index in range(_peers(scene) if polls else 0):
        _await_polls(scene, index, polls * scene.flow.real * scene.peers[index].awake)
    return bool(medium.unfinished == 0)


@inlined
def _await_polls(scene: Scene, index: int, polls: int) -> None:
    if index < scene.sinks:
        scene.counts[index].sink_poll_windows += polls
    else:
        scene.counts[scene.state.chosen].relay_poll_windows += polls
