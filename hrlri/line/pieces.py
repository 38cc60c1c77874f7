"""A 1-D solution at one time as piecewise polynomials, which every kind of solver can read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.gauss import nodes_between, series_of
from hrlri.exceptions import InputError, LimitError

RESOLVED = 1e-13  # the last terms of a series that is exact, over the size of its field
PLATEAU = 1e-10  # below this, last terms that halving does not reduce are the noise of the values
MOST_INTERVALS = 2**17


class Pieces(NamedTuple):
    """u and v across the user's domain. Row i of each is its Legendre series on interval i."""

    edges: Array  # in x, ascending, from one end of the domain to the other
    u: Array
    v: Array  # without its delta functions
    impulses: Array
    """Rows of (x, strength), for the terms strength·δ of v. Each x is one of the edges.

    On a wall the strength is all inside the domain, and a Dirichlet wall has none. One on the
    periodic edge stands at the lower end. Where the density jumps, the strength is the momentum
    over the mean of the two densities.
    """
    noise: float = 0.0  # a step of u below this is only an error, and no jump


class Outside(NamedTuple):
    """The fields just beyond the lower and the upper end. They count only where it is open.

    They differ from those inside if a front stands on that end.
    """

    x: Array
    u: Array
    v: Array
    u_x: Array


def same_place(edges: Array) -> float:
    """Two solutions may put one front this far apart, by rounding alone."""
    return 1e-13 * (edges[-1] - edges[0]) + 4e-15 * max(abs(edges[0]), abs(edges[-1]))


def edges_with(side: tuple[float, float], places: Array) -> Array:
    """The ends of a side and the places between them, but none that only rounding tells apart."""
    apart, places = same_place(np.array(side)), np.sort(places)
    places = places[(side[0] + apart < places) & (places < side[1] - apart)]
    return np.concatenate([side[:1], places[np.diff(places, prepend=-np.inf) > apart], side[1:]])


def snapped(x: Array, places: Array, apart: float) -> Array:
    """With each x moved onto the nearest of some ascending places, if it is as close as `apart`."""
    if not len(places):
        return x
    nearest = places[np.searchsorted((places[:-1] + places[1:]) / 2, x)]
    return np.where(np.abs(x - nearest) <= apart, nearest, x)


def fitted(
    values: Callable[[Array], Array],
    edges: Array,
    T: float,
    crossing: float = 0,
    least: tuple[float, float] = (0, 0),
) -> Pieces:
    """Halve the intervals until polynomials hold u and v, which `values` gives in two rows.

    A v that would not change u within the time T needs no accuracy of its own. Where u is 0, it
    holds the rounding of what v adds in the time that a wave takes for `crossing` the domain.
    u and v count as at `least` so large, for values that may be nothing but rounding.
    """
    lower, upper, narrowest = edges[:-1], edges[1:], 16 * same_place(edges)
    plateau = max(PLATEAU, 100 * narrowest / (edges[-1] - edges[0]))
    sizes, before, done = np.array(least, float), np.full(len(lower), np.inf), []
    while len(lower):
        if len(lower) > MOST_INTERVALS:
            raise LimitError("this solution has too many short waves to be held as polynomials")
        x = nodes_between(lower, upper)
        fields = values(x.ravel()).reshape(2, *x.shape)
        if not (finite := np.isfinite(fields).all(axis=0)).all():
            raise InputError(f"the solution is NaN or infinite at x = {x[~finite][0]:.6g}")
        sizes = np.maximum(sizes, np.abs(fields).max(axis=(1, 2)))
        scales = (
            np.maximum(sizes, [sizes[1] * max(T * 1e-6, crossing * 1e-4), sizes[0] / T]) + 1e-300
        )
        series = series_of(fields)
        tail = (np.abs(series[..., -3:]).max(axis=2) / scales[:, None]).max(axis=0)
        stalled = (before / 3 < tail) & (tail < plateau)
        fine = (tail <= RESOLVED) | stalled | (upper - lower < narrowest)
        # The sizes so far: towards a focus they grow without bound, and would trim all the rest.
        done.append((lower[fine], *map(trimmed, series[:, fine], 2e-15 * sizes)))
        lower, upper, before = lower[~fine], upper[~fine], np.tile(tail[~fine], 2)
        middle = (lower + upper) / 2
        lower, upper = np.append(lower, middle), np.append(middle, upper)
    lower, u, v = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(lower)
    u, v = u[order], v[order]
    return Pieces(np.append(lower[order], edges[-1]), u, v, np.empty((0, 2)), 1e-11 * sizes[0])


def trimmed(series: Array, rounding: float) -> Array:
    """With zeros for the last terms that are only rounding, which derivatives would magnify."""
    largest_from_here = np.maximum.accumulate(np.abs(series[:, ::-1]), axis=1)[:, ::-1]
    largest_from_here[:, 0] = np.inf
    return np.where(largest_from_here > rounding, series, 0.0)
