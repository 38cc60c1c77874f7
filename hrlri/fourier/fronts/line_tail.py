"""The norm of fronts on a line beyond a large k, as a sum over their pairs."""

import math
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.fourier.data.piecewise import merge_places
from hrlri.line.power_sums import Weight, pair_sum


class Fronts(NamedTuple):
    """For large k, a field has the modes Σ_j exp(−2πik X_j)·(a_j + b_j/(2πik))/(2πik)^power.

    For u the power is 1, so a holds its jumps and b its kinks. For v it is 0.
    """

    X: Array
    a: Array
    b: Array

    def minus(self, other: "Fronts") -> "Fronts":
        amounts = np.array([np.append(self.a, -other.a), np.append(self.b, -other.b)]).T
        X, merged = merge_places(np.append(self.X, other.X), amounts)
        # Equal fronts cancel, up to the order in which their parts were added.
        merged[np.abs(merged) <= 1e-13 * np.abs(amounts).max(axis=0, initial=0)] = 0
        return Fronts(X, *merged.T)


def squared_norm(fields: list[Fronts], length: float, K: int, norm: Norm) -> float:
    """The squared norm of the modes |k| > K of u and v, divided by the length of the torus."""
    knee, total = math.sqrt(norm.offset) * length / (2 * math.pi), 0.0
    for fronts, order, power in zip(fields, (norm.s, norm.r), (1, 0), strict=True):
        if order is not None:
            weight = Weight(2 * (power - order), order, knee)
            total += length ** (-2 * order) * pair_sum(fronts, weight, K)
    return total
