"""Work that the compiled engine leaves out or puts off must never change a count."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.channels.base import Independent, Links
from emulator.channels.gilbert_elliott import GilbertElliott
from emulator.coding.streams import limit_for
from emulator.engines.compiled import trials
from emulator.engines.job import Job
from emulator.engines.objects.trials import node_counts
from emulator.protocol.setup import Feedback, Setup

LINKS = Links(Independent(0.2), GilbertElliott(0.1, 0.4), Independent(0.7))


@pytest.mark.parametrize(
    "more",
    [{}, {"feedback": Feedback(p_ack=0.5)}, {"schedule": "rounds"}, {"systematic": "both"}],
    ids=["plain", "stale", "rounds", "systematic"],
)
@pytest.mark.parametrize("in_a_row", [1, 3])
def test_a_recoder_that_is_often_misled_counts_alike(monkeypatch, more, in_a_row):
    # In GF(2), two of three sets of four packets are dependent.
    monkeypatch.setattr(trials, "_trusted_ranks", lambda job: job.setup.n)
    job = Job(Setup("both", 4, 4, 2, 2, **more), LINKS, 5, 1000, in_a_row)
    assert np.array_equal(trials.compiled_counts(job, 1, 40), node_counts(job, 1, 40))


@pytest.mark.parametrize(("n", "field"), [(64, 2), (65, 2), (32, 256), (33, 256), (17, 65536)])
@pytest.mark.parametrize("scheme", ["relay", "both"])
def test_rows_at_the_edge_of_a_word_or_a_vector_count_alike(scheme, n, field):
    job = Job(Setup(scheme, n, n, field, 2), LINKS, 5, 1000)
    assert np.array_equal(trials.compiled_counts(job, 0, 2), node_counts(job, 0, 2))


@given(st.floats(0, 1))
def test_a_limit_parts_the_draws_where_its_chance_does(chance):
    limit = limit_for(chance)
    assert (limit - 1) / 2**53 < chance <= limit / 2**53
