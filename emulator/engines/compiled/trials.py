"""Trials of three nodes on the compiled engine.

A random packet is almost always innovative to a recoder that still lacks some. So the recoder takes it on
trust, and its pile is settled later, in one go. If that shows it to have been misled, the waking is played
again without trust. Either way the counts are exact.
"""

import math

import numpy as np
from numpy.typing import NDArray

from emulator.coding.streams import compiled_uniform, compiled_word
from emulator.engines.compiled.air import restart_links
from emulator.engines.compiled.engine import free_relays, new_world, transfer
from emulator.engines.compiled.world import COUNTS, Records, World, entered
from emulator.engines.job import ALIGNED_START, WARM_UP, Job, seed_stream
from emulator.jit import inlined, kernel
from emulator.pointers import advanced, as_words, pointer_to
from emulator.protocol.counts import COUNT_NAMES

_COUNT_WORDS = len(COUNT_NAMES)
_DOUBT_BITS = 5
"""About one waking in 2 to this power may be played twice."""


def compiled_counts(job: Job, first_trial: int, trials: int, world: World | None = None) -> NDArray[np.int64]:
    """A row of counts for each trial: the same rows as `node_counts` gives."""
    earlier = first_trial % job.in_a_row  # a waking is played from its start
    first_trial, trials = first_trial - earlier, trials + earlier
    counts = np.empty(trials + 1, COUNTS)  # the spare row takes what warm-ups count
    seed_key = np.uint64(seed_stream(job.seed).key)
    _trials(world or new_world(job.network), job.in_a_row, _trusted_ranks(job), seed_key, first_trial, counts)
    return counts[:trials].view(np.int64).reshape(trials, len(COUNT_NAMES))[earlier:]


def _trusted_ranks(job: Job) -> int:
    """At rank r, a packet is not innovative with the chance q^(r − n)."""
    setup = job.setup
    if not (setup.source_codes and setup.relay_codes and setup.relay_on) or setup.accumulates:
        return 0
    return max(0, setup.n + 1 - math.ceil((_DOUBT_BITS + math.log2(job.in_a_row)) / math.log2(setup.field)))


@kernel
def _trials(
    arrays: World, in_a_row: int, trusted_ranks: int, seed_key: np.uint64, first: int, counts: Records
) -> None:
    world, rows, end = entered(arrays), pointer_to(counts), len(counts) - 1
    state, start = world.state[0], 0
    state.misled = 0
    while start < end:
        state.trusted_ranks, state.misled = 0 if state.misled else trusted_ranks, 0
        free_relays(world)
        for index in range(start, min(start + in_a_row, end)):
            key = compiled_word(seed_key, first + index)
            if index == start and world.flows[0].leaves_stale:
                _trial(world, compiled_word(key, WARM_UP), True, advanced(rows, end))
            _trial(world, key, index == start, advanced(rows, index))
        start += 0 if state.misled else in_a_row


@inlined
def _trial(world: World, key: np.uint64, afresh: bool, counts: Records) -> None:
    if afresh:
        restart_links(world, key, compiled_uniform(compiled_word(key, ALIGNED_START), 0))
    for place in range(_COUNT_WORDS):
        as_words(counts)[place] = 0
    transfer(world, world.flows[0], key, 0, world.state[0].now_s, counts)
