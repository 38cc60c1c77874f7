"""Gauss-Legendre rules, and the Legendre series of values at their nodes."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array

TERMS = 32  # of each Legendre series. Larger rules are computed less accurately


@cache
def gauss_rule(order: int) -> tuple[Array, Array]:
    """The `order` nodes and weights on [−1, 1]. All callers share them: do not write to them."""
    return legendre.leggauss(order)


def composite_rule(edges: Array, order: int) -> tuple[Array, Array]:
    """The nodes and weights, as flat arrays, of a rule on each interval between `edges`."""
    nodes, weights = gauss_rule(order)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


@cache
def to_legendre(order: int) -> Array:
    """The matrix that takes the values at the nodes to Legendre coefficients."""
    return np.linalg.inv(legendre.legvander(gauss_rule(order)[0], order - 1))


NODES, WEIGHTS = gauss_rule(TERMS)


def nodes_between(lower: Array, upper: Array) -> Array:
    """A row of Gauss nodes for each interval."""
    return (lower + upper)[:, None] / 2 + (upper - lower)[:, None] / 2 * NODES


def series_of(values: Array) -> Array:
    """From rows of values at the nodes. Taking out a constant keeps the rounding small."""
    middle = values[..., TERMS // 2]
    series = (values - middle[..., None]) @ to_legendre(TERMS).T
    series[..., 0] += middle
    return series


def end_values(series: Array) -> tuple[Array, Array]:
    """At the lower and at the upper end of each interval."""
    return series @ (-1.0) ** np.arange(series.shape[1]), series.sum(axis=1)
