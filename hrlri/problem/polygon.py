"""What makes a list of points a simple polygon."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError

FLAT = 1e-14  # an area or a distance that is only rounding, relative to the polygon


def corners_of(points: Array) -> Array:
    """The points without repeats in a row, such as a last point that closes the outline."""
    return points[(points != np.roll(points, -1, axis=0)).any(axis=1)]


def signed_area(points: Array) -> float:
    """Positive if the points run anticlockwise."""
    spokes = points - points[0]
    return float(_cross(spokes, np.roll(spokes, -1, axis=0)).sum() / 2)


def require_simple(points: Array) -> None:
    """Refuse an outline that has no inside, or that crosses or touches itself."""
    starts = corners_of(points)
    if len(starts) < 3:
        raise InputError(f"a polygon needs at least 3 different points, not {len(starts) or 1}")
    unit = (starts - starts[0]) / np.maximum(np.ptp(starts, axis=0), np.finfo(float).tiny)
    ends, count = np.roll(unit, -1, axis=0), len(unit)
    if np.abs(_cross(unit, unit[np.abs(unit).sum(axis=1).argmax()])).max() <= FLAT:
        raise InputError("the points lie on one line, so the polygon has no inside")
    for i in range(count):
        others = np.arange(i + 2, count - (i == 0))  # an edge meets its two neighbours anyway
        for j in others[_meet(unit[i], ends[i], unit[others], ends[others])][:1]:
            first, second = (_describe(starts[k], starts[(k + 1) % count]) for k in (i, j))
            raise InputError(
                f"the outline crosses or touches itself, where the edge {first} meets the edge "
                f"{second}. List the points in their order along the outline, or use two polygons"
            )


def _describe(start: Array, end: Array) -> str:
    return " to ".join(f"({x:g}, {y:g})" for x, y in (start, end))


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _meet(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Whether the segment ab has a point in common with each segment cd."""

    def straddles(start: Array, end: Array, p: Array, q: Array) -> Array:
        sides = np.array([_cross(end - start, p - start), _cross(end - start, q - start)])
        return (sides.min(axis=0) <= FLAT) & (sides.max(axis=0) >= -FLAT)

    overlap = (np.minimum(a, b) <= np.maximum(c, d)) & (np.minimum(c, d) <= np.maximum(a, b))
    return straddles(a, b, c, d) & straddles(c, d, a, b) & overlap.all(axis=1)
