"""Helpers that put a virtual meter on a pseudo-terminal, and feed parsers in pieces."""

import math
from contextlib import contextmanager

import numpy as np
from hypothesis import strategies as st

from emulator.lab.captures import open_capture, record
from emulator.lab.instruments import MeterSettings, open_meter
from emulator.lab.instruments.samples import join
from firmware_models.meters import PulsedLoad, virtual_meter
from firmware_models.ports import serve

# Name -> (kind, options of the virtual meter).
METERS = {
    "ppk2": ("ppk2", {}),
    "powershield": ("powershield", {}),
    "powershield-text": ("powershield-text", {}),
    "multimeter": ("scpi", {}),
    "source meter": ("scpi", {"source_meter": True}),
    "2450": ("scpi", {"model": 2450}),
    **{name: ("ina", {"sketch": name}) for name in ("adafruit", "ina226_we", "tillaart", "millis")},
}
SUPPLIES = ["ppk2", "powershield", "powershield-text", "source meter", "2450"]


def steady(current_a):
    return PulsedLoad(floor_a=current_a, pulse_a=current_a)


@contextmanager
def bench(name, load=None, **options):
    """Yield the virtual meter, and what `--meter` takes for it."""
    kind, defaults = METERS.get(name, (name, {}))
    device = virtual_meter(kind, load or PulsedLoad(), **{"speed": math.inf, **defaults, **options})
    with serve(device) as port:
        yield device, f"{kind}:{port}"


def record_from(spec, path, seconds, **settings):
    with (
        open_meter(spec, MeterSettings(**{"volts": 3.0, **settings})) as meter,
        record(meter, path, seconds=seconds) as recording,
    ):
        recording.wait_until(math.inf)
    return open_capture(path)


def samples_of(capture):
    return join(list(capture.chunks()))


def pieces(data, sizes):
    at = turn = 0
    while at < len(data):
        size = sizes[turn % len(sizes)]
        yield data[at : at + size]
        at, turn = at + size, turn + 1


chunk_sizes = st.lists(st.integers(0, 9) | st.integers(10, 3000), min_size=1, max_size=8).filter(any)
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 70), st.binary(max_size=40)), max_size=4)


def damaged(data, edits):
    for share, dropped, garbage in edits:
        at = int(share * len(data))
        data = data[:at] + garbage + data[at + dropped :]
    return data


def assert_same_samples(ours, theirs):
    assert len(ours) == len(theirs)
    if len(ours):
        np.testing.assert_allclose(ours.current_a, theirs.current_a, rtol=1e-12)
        for name in ("time_s", "clipped", "logic"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
