"""What a trace says of its link's delivery in the long run."""

import math

import numpy as np

from emulator.channels.fit import Fit

LEAST_FADES = 20
"""Fewer say too little of how long a fade can be."""


def delivery_interval(fit: Fit) -> tuple[float, float] | None:
    """A 95 % interval. None if the trace has few fades, or drifts and so has no one delivery.

    Losses come in runs, so the independent samples are the cycles from one fade's start to the next. Their
    scatter gives the number of independent packets that the trace is worth, and that gives Wilson's interval.
    """
    if len(fit.fades) < LEAST_FADES or fit.drifts:
        return None
    received, delivery = fit.trace.received, fit.delivery
    starts = np.flatnonzero(np.diff(received.astype(np.int8)) == -1) + 1
    edges = np.concatenate([[0], starts, [fit.packets]])
    residuals = np.add.reduceat(received, edges[:-1], dtype=np.int64) - delivery * np.diff(edges)
    variance = float(residuals @ residuals) / fit.packets**2 * len(residuals) / (len(residuals) - 1)
    student = 1.96 + 2.5 / len(starts)  # within 0.01 of Student's quantile, from 19 degrees of freedom up
    # A regular pattern has no scatter, but is credited with no more than independent packets would be.
    weight = student**2 * max(variance / (delivery * (1 - delivery)), 1 / fit.packets)
    half_width = math.sqrt(weight * delivery * (1 - delivery) + weight**2 / 4)
    return (delivery + weight / 2 - half_width) / (1 + weight), (delivery + weight / 2 + half_width) / (
        1 + weight
    )
