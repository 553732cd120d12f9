"""Trials of three nodes on the compiled engine."""

import numpy as np
from numpy.typing import NDArray

from emulator.coding.streams import compiled_uniform, compiled_word
from emulator.engines.compiled.air import restart_links
from emulator.engines.compiled.engine import free_relays, new_world, transfer
from emulator.engines.compiled.world import COUNTS, Records, World, entered
from emulator.engines.job import ALIGNED_START, WARM_UP, Job, seed_stream
from emulator.jit import kernel
from emulator.pointers import advanced, pointer_to
from emulator.protocol.counts import COUNT_NAMES


def compiled_counts(job: Job, first_trial: int, trials: int, world: World | None = None) -> NDArray[np.int64]:
    """A row of counts for each trial: the same rows as `node_counts` gives."""
    earlier = first_trial % job.in_a_row  # a waking is played from its start
    first_trial, trials = first_trial - earlier, trials + earlier
    counts = np.zeros(trials + 1, COUNTS)  # the spare row takes what warm-ups count
    seed_key = np.uint64(seed_stream(job.seed).key)
    _trials(world or new_world(job.network), job.in_a_row, seed_key, first_trial, counts)
    return counts[:trials].view(np.int64).reshape(trials, len(COUNT_NAMES))[earlier:]


@kernel
def _trials(arrays: World, in_a_row: int, seed_key: np.uint64, first: int, counts: Records) -> None:
    world = entered(arrays)
    flow, state, spare = world.flows[0], world.state[0], len(counts) - 1
    for index in range(spare):
        trial_key, afresh = compiled_word(seed_key, first + index), index % in_a_row == 0
        if afresh:
            free_relays(world)
        for counted in range(0 if afresh and flow.leaves_stale else 1, 2):
            key = trial_key if counted else compiled_word(trial_key, WARM_UP)
            if afresh:
                restart_links(world, key, compiled_uniform(compiled_word(key, ALIGNED_START), 0))
            if not counted:
                counts[spare] = counts[index]
            transfer(
                world,
                flow,
                key,
                0,
                state.now_s,
                advanced(pointer_to(counts), index if counted else spare),
            )
