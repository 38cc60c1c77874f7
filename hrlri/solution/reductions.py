"""Integrals, extremes and signs of an expression, on many stretches of a line at once."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hrlri.spectral.domain import Array

Function = Callable[[Array, Array], Array]
"""From the numbers of some stretches, and a row of x in each, to the values there."""

# Clenshaw and Curtis's rule on [0, 1]. It has nodes on the ends, so no jump can hide beside them.
_NODES = (1 + chebyshev.chebpts2(33)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, len(_NODES) - 1)).T
_WEIGHTS = _TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, len(_NODES), 2) ** 2))
_RULES = np.array([_WEIGHTS, *_TO_SERIES.T[-4:]])  # for the integral, and for the last terms
_SIGN_NODES = np.linspace(0, 1, 17)
_OFF_CENTRE = np.array([0.382])
_ZOOM = np.linspace(0, 1, 9)
MOST_HALVES = 32  # at one time, for each stretch: more than that are chasing rounding noise


class Stretches(NamedTuple):
    """Intervals of x in which the solution is smooth, each at one of the sample times."""

    sample: Array
    lower: Array
    upper: Array
    fields: Callable[[Collection[str], Array, Array], Mapping[str, Array]]
    """Like a `Function`, but it first takes the names of the fields that are wanted."""

    def cut_at(self, places: Array, apart: float) -> "Stretches":
        """The places ascend. One that is not `apart` from an end counts as that end."""
        if not len(places):
            return self
        first = np.searchsorted(places, self.lower + apart)
        cuts = np.maximum(np.searchsorted(places, self.upper - apart) - first, 0)
        whole = np.repeat(np.arange(len(cuts)), cuts + 1)  # the stretch that each part comes from
        part = np.arange(len(whole)) - np.searchsorted(whole, whole)
        before, after = (places.take(first[whole] + part + i, mode="clip") for i in (-1, 0))
        return Stretches(
            self.sample[whole],
            np.where(part > 0, before, self.lower[whole]),
            np.where(part < cuts[whole], after, self.upper[whole]),
            lambda names, rows, x: self.fields(names, whole[rows], x),
        )


def points_in(lower: Array, upper: Array, shares: Array) -> Array:
    return lower[:, None] + (upper - lower)[:, None] * shares


def integrals(f: Function, lower: Array, upper: Array, accuracy: float) -> tuple[Array, Array]:
    """Over each stretch, and a bound on their errors. Halving finds the kinks of f itself."""
    count, rows = len(lower), np.arange(len(lower))
    sums, allowed = np.zeros((2, count)), None
    while len(rows):
        values, widths = f(rows, points_in(lower, upper, _NODES)), upper - lower
        found = widths * np.einsum("mk,ik->mi", _RULES, values)  # BLAS would start threads
        errors = np.abs(found[1:]).max(axis=0)
        if allowed is None:
            allowed = accuracy * widths * np.abs(values[np.isfinite(values)]).max(initial=0)
        middle = (lower + upper) / 2
        again = (errors > allowed[rows]) & (lower < middle) & (middle < upper)
        again &= np.count_nonzero(again) <= MOST_HALVES * count
        for total, parts in zip(sums, (found[0], errors), strict=True):
            total += np.bincount(rows[~again], parts[~again], count)
        rows, middle = np.tile(rows[again], 2), middle[again]
        lower, upper = np.append(lower[again], middle), np.append(middle, upper[again])
    return sums[0], sums[1]


def raise_to_maxima(f: Function, stretches: Stretches, highest: Array) -> None:
    """`highest` has an entry for each sample. Every peak that might exceed it is zoomed in on."""
    sample, x = stretches.sample, points_in(stretches.lower, stretches.upper, _NODES)
    values = f(np.arange(len(x)), x)
    np.maximum.at(highest, sample, values.max(axis=1))
    beside = np.pad(values, ((0, 0), (1, 1)), "reflect")
    left, right = beside[:, :-2], beside[:, 2:]
    hopeful = 2 * values - np.minimum(left, right) > highest[sample, None]
    rows, node = np.nonzero(hopeful & (values >= left) & (values >= right))
    each = np.arange(len(rows))
    x = x[rows]
    for _ in range(12 if len(rows) else 0):
        ends = (x[each, np.clip(node + step, 0, x.shape[1] - 1)] for step in (-1, 1))
        x = points_in(next(ends), next(ends), _ZOOM)
        values = f(rows, x)
        node = values.argmax(axis=1)
        np.maximum.at(highest, sample[rows], values[each, node])


def lower_to_onsets(
    f: Function, stretches: Stretches, onsets: Array, size: float, accuracy: float
) -> float:
    """`onsets` has two rows over the samples: the least x from which f is positive, and negative.

    The later of the two is the first change of sign, also if that happens at a jump. Values within
    the accuracy of 0 have no sign. `size` is the largest |f| so far, and the new one is returned.
    """
    # One point in each stretch shows how far to the right the search must go at most.
    glimpse = f(
        np.arange(len(stretches.lower)), points_in(stretches.lower, stretches.upper, _OFF_CENTRE)
    )[:, 0]
    size, bounds = np.abs(glimpse[np.isfinite(glimpse)]).max(initial=size), onsets.copy()
    for bound, signed in zip(bounds, (glimpse, -glimpse), strict=True):
        is_clear = signed > accuracy**0.5 * size
        np.minimum.at(bound, stretches.sample[is_clear], stretches.upper[is_clear])
    near = np.flatnonzero(stretches.lower < bounds.max(axis=0)[stretches.sample])

    sample = stretches.sample[near]
    x = points_in(stretches.lower[near], stretches.upper[near], _SIGN_NODES)
    values, nodes = f(near, x), np.arange(len(_SIGN_NODES))
    size = np.abs(values[np.isfinite(values)]).max(initial=size)
    for onset, signed in zip(onsets, (values, -values), strict=True):
        is_clear = signed > accuracy * size
        rows = np.flatnonzero(is_clear.any(axis=1) & (x[:, 0] < onset[sample]))
        rows = rows[np.argsort(x[rows, 0], kind="stable")]
        rows = rows[np.unique(sample[rows], return_index=True)[1]]  # the leftmost at each time
        earlier = (signed[rows] <= 0) & (nodes < is_clear[rows].argmax(axis=1)[:, None])
        node, found = np.where(earlier, nodes, -1).max(axis=1), x[rows, 0]
        if (inside := node >= 0).any():
            bracket = rows[inside], node[inside] + np.array([[0], [1]])
            found[inside] = _zeros(
                f, near[rows[inside]], x[bracket], values[bracket], accuracy / 100
            )
        onset[sample[rows]] = found
    return size


def _zeros(f: Function, rows: Array, ends: Array, values: Array, accuracy: float) -> Array:
    """In the brackets between two rows of ends, by the Illinois variant of false position."""
    (a, b), (at_a, at_b) = ends, values
    narrow = accuracy * (b - a) + 4 * np.spacing(np.abs(ends).max(axis=0))
    small = accuracy * np.abs(values).min(axis=0)
    for _ in range(100):
        if not (is_open := (np.abs(b - a) > narrow) & (np.abs(at_b) > small)).any():
            break
        share = at_b / (at_b - at_a)
        new = b + is_open * np.where((share >= 0) & (share <= 1), share, 0.5) * (a - b)
        at_new = f(rows, new[:, None])[:, 0]
        crossed = np.sign(at_new) != np.sign(at_b)
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = new, at_new
    return b
