"""Many trials of a job, on either engine, folded into a tally."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from emulator.coding.streams import compiled_uniform, compiled_word
from emulator.engines.compiled.engine import new_world
from emulator.engines.compiled.trials import compiled_counts
from emulator.engines.compiled.world import is_compiled, twin
from emulator.engines.job import ALIGNED_START, Job, Network, seed_stream
from emulator.engines.objects.air import SlotEvent
from emulator.engines.objects.trials import NodeEngine
from emulator.engines.tally import GROUPS, Tally
from emulator.errors import SettingError
from emulator.jit import kernel

Engine = Literal["nodes", "batch"]
"""`batch` is the name under which the compiled engine was released."""
TrialObserver = Callable[[int, SlotEvent], None]
Chunk = TypeVar("Chunk")
Done = TypeVar("Done")

_LARGEST_CHUNK = 16_384
_GROWTH = 32
_CHUNK_S = 0.05
"""Short enough for Ctrl-C and the progress bar to feel alive. Sums are exact, so no result depends on it."""


def choose_engine(network: Network, wanted: Engine | None = None, needs_nodes: str | None = None) -> Engine:
    """The compiled one where it can be. `needs_nodes` names what else rules it out."""
    if not all(map(is_compiled, network.channels)):
        needs_nodes = "a Python channel"
    if needs_nodes and wanted == "batch":
        raise SettingError("engine", f"{needs_nodes} needs the node engine. Write nodes, or leave it out.")
    return "nodes" if needs_nodes else wanted or "batch"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(work: Callable[[Chunk], Done], chunks: Iterable[Chunk], jobs: int) -> Iterator[Done]:
    """In order, and with few chunks begun, so that an interruption waits for little."""
    if jobs == 1:
        yield from map(work, chunks)
        return
    with ThreadPoolExecutor(jobs) as pool:
        running: deque[Future[Done]] = deque()
        try:
            for chunk in chunks:
                running.append(pool.submit(work, chunk))
                if len(running) > 2 * jobs:
                    yield running.popleft().result()
            yield from (future.result() for future in running)
        finally:
            pool.shutdown(cancel_futures=True)


def tallies(
    job: Job, trials: range, engine: Engine, jobs: int | None = None, observer: TrialObserver | None = None
) -> Iterator[Tally]:
    """Tallies of chunks of `trials` in order, rounded up to whole wakings. `jobs` changes only the speed."""
    in_a_row = job.in_a_row
    first = trials.start // in_a_row
    wakings = range(first, first + math.ceil(len(trials) / in_a_row))
    count = _on_nodes(job, observer) if engine == "nodes" else _on_compiled(job)
    jobs = 1 if engine == "nodes" else jobs or usable_cores()

    size, largest = 1, max(1, min(_LARGEST_CHUNK // in_a_row, math.ceil(len(wakings) / jobs)))

    def work(chunk: range) -> Tally:
        """Each chunk shows how large the next may be, so one that was held up does no lasting harm."""
        nonlocal size
        start_s = time.perf_counter()
        rows = count(range(chunk.start * in_a_row, chunk.stop * in_a_row))
        fitting = int(len(chunk) * _CHUNK_S / max(time.perf_counter() - start_s, 1e-6))
        size = max(1, min(fitting, _GROWTH * len(chunk), largest))
        return Tally().add(rows, _trace_groups(job, chunk), in_a_row)

    def cut() -> Iterator[range]:
        rest = wakings
        while rest:
            chunk, rest = rest[:size], rest[size:]
            yield chunk

    # The first chunk compiles the kernels in this thread, and the second is too small to share.
    chunks = cut()
    yield from map(work, islice(chunks, 2))
    yield from on_threads(work, chunks, jobs)


def _on_compiled(job: Job) -> Callable[[range], NDArray[np.int64]]:
    world = new_world(job.network)
    return lambda trials: compiled_counts(job, trials.start, len(trials), twin(world))


def _on_nodes(job: Job, observer: TrialObserver | None) -> Callable[[range], NDArray[np.int64]]:
    nodes = NodeEngine(job)
    return lambda trials: np.array(
        [nodes.trial(number, observer and partial(observer, number)).values() for number in trials], np.int64
    )


def _trace_groups(job: Job, wakings: range) -> NDArray[np.int64] | None:
    """Each waking's group: the stretch of the traces in which it starts."""
    if not any(channel.aligned for channel in job.network.channels):
        return None
    groups = np.empty(len(wakings), np.int64)
    _fill_groups(np.uint64(seed_stream(job.seed).key), wakings.start, job.in_a_row, groups)
    return groups


@kernel
def _fill_groups(seed_key: np.uint64, first: int, in_a_row: int, groups: NDArray[np.int64]) -> None:
    for index in range(len(groups)):
        start_key = compiled_word(compiled_word(seed_key, (first + index) * in_a_row), ALIGNED_START)
        groups[index] = int(compiled_uniform(start_key, 0) * GROUPS)
