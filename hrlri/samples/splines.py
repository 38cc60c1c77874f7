"""The function behind samples that do not lie on the equal steps of the domain."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.gauss import gauss_rule

Curve = Callable[[Array], Array]
IMAGES = 32  # points beyond an end: a spline's end conditions fade to rounding over so many
OVERSHOOT = 0.1  # of the range of the values


def spline(x: Array, values: Array, bounds: tuple[float, float]) -> tuple[Curve, bool]:
    """The cubic spline along the first axis, or if that swings too far, a monotone cubic.

    The second result says whether it is the spline.
    """
    from scipy.interpolate import CubicSpline, PchipInterpolator

    smooth, monotone = CubicSpline(x, values), PchipInterpolator(x, values)
    between = np.clip([*bounds, *(x[1:] + x[:-1]) / 2], *bounds)
    is_close = np.abs(smooth(between) - monotone(between)).max() <= OVERSHOOT * np.ptp(values)
    return (smooth, True) if is_close or not np.ptp(values) else (monotone, False)


def repeated(x: Array, values: Array, period: float, twist: float) -> tuple[Array, Array]:
    """With some points of the neighbouring periods."""
    turns, index = np.divmod(np.arange(-IMAGES, len(x) + IMAGES), len(x))
    return x[index] + period * turns, (values[index].T + twist * turns).T


def mirrored(x: Array, values: Array) -> tuple[Array, Array]:
    """With some points beyond the axis r = 0, about which a smooth field is even."""
    index = np.flatnonzero(x > 0)[IMAGES::-1]
    return np.append(-x[index], x[x >= 0]), np.append(values[index], values[x >= 0])


def to_the_wall(x: Array, values: Array, wall: float, level: float) -> tuple[Array, Array]:
    """With a point on a Dirichlet wall, if the samples head for its value.

    Otherwise the small error of extrapolation would be a jump, which travels and may focus.
    """
    curve, _ = spline(x, values, (x[0], x[-1]))
    gap, next_gap = np.sort(np.abs(x - wall))[:2]
    miss = np.abs(curve(np.array(wall)) - level).max()
    if not miss <= (1e-6 + 0.03 * gap / next_gap) * np.ptp(values):
        return x, values
    apart = np.abs(x - wall) > 0.1 * next_gap
    place = x[apart].searchsorted(wall)
    return np.insert(x[apart], place, wall), np.insert(values[apart], place, level, axis=0)


def extended(x: Array, values: Array, bounds: tuple[float, float]) -> tuple[Array, Array]:
    """With a point on each end that lies several steps beyond the samples, as geomspace leaves one.

    A cubic that is continued so far would magnify their rounding, so a straight line leads there.
    """
    for wall in bounds:
        distances = np.abs(x - wall)
        last, before = distances.argsort()[:2]
        if not x[0] <= wall <= x[-1] and distances[last] > 2 * abs(x[before] - x[last]):
            far = np.abs(distances - 2 * distances[last]).argmin()
            level = values[last] + (values[far] - values[last]) / (x[far] - x[last]) * (
                wall - x[last]
            )
            place = x.searchsorted(wall)
            x, values = np.insert(x, place, wall), np.insert(values, place, level, axis=0)
    return x, values


def cubic_pieces(curve: Curve, x: Array, bounds: tuple[float, float]) -> tuple[Array, Array]:
    """The edges of the intervals, and a Legendre series for each."""
    (lower, upper), nodes = bounds, gauss_rule(4)[0]
    hair = 1e-9 * (upper - lower)
    edges = np.concatenate([[lower], x[(lower + hair < x) & (x < upper - hair)], [upper]])
    values = curve(edges[:-1] + np.outer(nodes + 1, np.diff(edges) / 2))
    return edges, np.linalg.solve(legendre.legvander(nodes, 3), values).T


def cell_edges(centres: Array, bounds: tuple[float, float]) -> Array:
    """Those that put every centre in the middle of its cell, or else those half way between."""
    signs = (-1.0) ** np.arange(len(centres) + 1)
    edges = signs * np.cumsum(np.append(bounds[0], 2 * signs[1:] * centres))
    widths = np.diff(edges)
    if widths.min() <= 0 or abs(edges[-1] - bounds[1]) > 0.01 * widths.min():
        edges[1:-1] = (centres[1:] + centres[:-1]) / 2
    edges[-1] = bounds[1]
    return edges
