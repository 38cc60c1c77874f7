"""Gauss's rule, and the Legendre series of values at its nodes."""

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array

TERMS = 32  # of each Legendre series
NODES, WEIGHTS = legendre.leggauss(TERMS)
_TO_SERIES = np.linalg.inv(legendre.legvander(NODES, TERMS - 1)).T


def nodes_between(lower: Array, upper: Array) -> Array:
    """A row of Gauss nodes for each interval."""
    return (lower + upper)[:, None] / 2 + (upper - lower)[:, None] / 2 * NODES


def series_of(values: Array) -> Array:
    """From rows of values at the nodes. Taking out a constant keeps the rounding small."""
    middle = values[..., TERMS // 2]
    series = (values - middle[..., None]) @ _TO_SERIES
    series[..., 0] += middle
    return series


def end_values(series: Array) -> tuple[Array, Array]:
    """At the lower and at the upper end of each interval."""
    return series @ (-1.0) ** np.arange(series.shape[1]), series.sum(axis=1)
