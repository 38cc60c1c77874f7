"""Index helpers for the 2-D kernels, which work on a torus along grid rows of ascending y."""

import math

from hrlri.base.arrays import Array
from hrlri.base.jit import inlined

ON_FRONT = 2.0**-36  # a point this near, in lengths of the longer side, counts as on a front


@inlined
def images(lower: float, upper: float, points: Array, period: float) -> range:
    """The whole numbers of periods that move [lower, upper] into the range of ascending points."""
    return range(
        math.ceil((points[0] - upper) / period), math.floor((points[-1] - lower) / period) + 1
    )


@inlined
def first_from(bound: float, points: Array) -> int:
    """The index of the first ascending point ≥ bound. It starts where a uniform grid has it."""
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
    """The interval of y in which lower ≤ value + slope·y < upper."""
    if slope == 0:
        return (-math.inf, math.inf) if lower <= value < upper else (math.inf, -math.inf)
    first, second = (lower - value) / slope, (upper - value) / slope
    return min(first, second), max(first, second)
