"""The time to reach an error, read off runs of growing size."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.timing import duration

Setting = Callable[[int], tuple[float, float]]  # size → (seconds, error)
LONGEST_RUN = 1.0  # seconds, after which a ladder ends and its last slope is extrapolated
YEAR = 3.15e7


def ladder(setting: Setting, finest: float, growth: float) -> list[tuple[float, float]]:
    points: list[tuple[float, float]] = []
    for size in dict.fromkeys(round(growth**n) for n in range(60)):
        points.append(setting(size))
        if points[-1][1] <= finest or (points[-1][0] > LONGEST_RUN and len(points) > 2):
            break
    return points


def time_to_reach(points: Sequence[tuple[float, float]], target: float) -> tuple[float, bool]:
    """The seconds, interpolated in logarithms, and whether they had to be extrapolated."""
    seconds, errors = np.log(points).T
    if errors[-1] > math.log(target):
        slope = (seconds[-1] - seconds[-3]) / (errors[-1] - errors[-3])
        logarithm = seconds[-1] + slope * (math.log(target) - errors[-1])
        return (math.exp(min(logarithm, 99)) if slope < 0 else math.inf), True
    i = len(errors) - 1
    while i > 0 and errors[i - 1] <= math.log(target):  # a lucky coarse run does not count
        i -= 1
    if i == 0:
        return math.exp(seconds[0]), False
    return math.exp(np.interp(math.log(target), errors[[i, i - 1]], seconds[[i, i - 1]])), False


def cell(seconds: float, extrapolated: bool) -> str:
    if seconds > YEAR:
        return "not reached"
    return f"({duration(seconds)})" if extrapolated else duration(seconds)
