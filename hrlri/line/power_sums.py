"""Sums over all large k of the modes of fronts on a line, pair by pair."""

import math
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array


class Weight(NamedTuple):
    """k^(−p)·(1 + (knee/k)²)^order. On a long domain, |κ| reaches 1 only at a large k: the knee."""

    p: float
    order: float = 0.0
    knee: float = 0.0

    def __call__(self, k: Array | float) -> Array:
        return k**-self.p * (1 + (self.knee / k) ** 2) ** self.order


def pair_sum(fronts: tuple[Array, Array, Array], weight: Weight, K: int) -> float:
    """2 Σ_{k>K} (2π)^(−p)·weight(k)·|Σ_j exp(−2πik X_j)(a_j + b_j/(2πik))|²"""
    X, a, b = fronts
    total = 0.0
    for left, right, extra, factor in ((a, a, 0, 1), (b, a, 1, -2j), (b, b, 2, 1)):
        rows, columns, p = np.flatnonzero(left), np.flatnonzero(right), weight.p + extra
        if len(rows) and len(columns):
            if p <= 1:
                return math.inf
            for some in np.array_split(rows, 1 + len(rows) // 64):
                sums = _power_sum(X[columns] - X[some, None], weight._replace(p=p), K)
                pairs = np.sum(left[some, None] * right[columns] * sums)
                total += (factor * (2 * np.pi) ** -p * pairs).real
    return max(2 * total, 0.0)


def _power_sum(gap: Array, weight: Weight, K: int) -> Array:
    """Σ_{k>K} exp(2πik·gap)·weight(k) for large K, by the integral whose midpoint rule it is.

    With M = K + ½ and z = −2πi·gap·M it is (M·e^(−z)/sinc(gap))·∫ e^(−zr)·weight(M + Mr) dr over
    r > 0. For a large z, its series in 1/z is enough. Otherwise the path is turned to a ray on
    which e^(−zr) decays, and summed by the trapezoidal rule in log r. If z = 0, the terms beyond
    the last node form a geometric series.
    """
    gap, M = gap - np.rint(gap), K + 0.5
    z = -2j * np.pi * M * gap
    near = np.abs(z) < 200
    far = np.where(near, 1, z)
    p = weight.p + 2 * weight.order * weight.knee**2 / (weight.knee**2 + M**2)  # the power near M
    integral = weight(M) * (1 - p / far + p * (p + 1) / far**2) / far
    step = 0.2
    r = np.exp(np.arange(-40, 40 + math.log1p(weight.knee / M), step))
    ray = np.exp(0.25j * np.pi * np.sign(gap[near, None])) * r
    terms = step * ray * np.exp(-z[near, None] * ray) * weight(M + M * ray)
    integral[near] = terms.sum(axis=1) + terms[:, -1] / math.expm1(step * (weight.p - 1))
    return M * np.exp(-z) * integral / np.sinc(gap)
