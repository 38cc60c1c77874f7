"""What the kernels of the plane share: they work along rows of ascending y, on a torus."""

import math

from hrlri.spectral.domain import Array
from hrlri.spectral.jit import inlined

ON_FRONT = 2.0**-36  # as a fraction of the longer side; further than any point is nudged


@inlined
def images(lower: float, upper: float, points: Array, period: float) -> range:
    """The periods by which [lower, upper] can be moved to lie among ascending points."""
    return range(
        math.ceil((points[0] - upper) / period), math.floor((points[-1] - lower) / period) + 1
    )


@inlined
def first_from(bound: float, points: Array) -> int:
    """The index of the first of ascending points that is ≥ bound. On a grid the guess is right."""
    if bound <= points[0]:
        return 0
    if bound > points[-1]:
        return len(points)
    i = int((len(points) - 1) * (bound - points[0]) / (points[-1] - points[0]))
    while points[i] < bound:
        i += 1
    while points[i - 1] >= bound:
        i -= 1
    return i


@inlined
def between(lower: float, upper: float, points: Array) -> slice:
    return slice(first_from(lower, points), first_from(upper, points))


@inlined
def where(value: float, slope: float, lower: float, upper: float) -> tuple[float, float]:
    """The y for which lower ≤ value + slope·y < upper."""
    if slope == 0:
        return (-math.inf, math.inf) if lower <= value < upper else (math.inf, -math.inf)
    first, second = (lower - value) / slope, (upper - value) / slope
    return min(first, second), max(first, second)
