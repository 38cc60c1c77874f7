"""The norm of fronts in the plane beyond a large wavenumber, as a sum over their pairs.

Along its normal, a front at X has the modes exp(−iκX)·(a + b/iκ). For u, divide these by iκ.
"""

import math
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm

SAME_FRONT = 1e-13  # a smaller gap, relative to the longer side, is only rounding
CANCELLED = 1e-13  # a sum of products that is only rounding, relative to its terms
_STEP = 0.5
_NODES = np.exp(np.arange(-24, 48, _STEP))


class Pairs(NamedTuple):
    """Every ordered pair of fronts that interfere, each front with itself included."""

    left: Array  # rows of (a, b) of u and (a, b) of v
    right: Array
    gap: Array  # the distance from the left front to the right one, along their normal
    weight: Array  # the length over which they face each other
    start: Array  # the |κ| at which the tail begins, in the direction of that normal
    # The ends of two fronts interfere too, by Fresnel's diffraction.
    apart: Array  # the difference of the distances they have travelled; 0 for whole fronts
    aside: Array  # the distance between the two ends, along the fronts

    def squared_norm(self, norm: Norm) -> float:
        fields = ((norm.s, 1, slice(0, 2)), (norm.r, 0, slice(2, 4)))
        return sum(self._share(s, norm.offset, p, at) for s, p, at in fields if s is not None)

    def _share(self, order: float, offset: float, power: int, columns: slice) -> float:
        left, right = self.left[:, columns], self.right[:, columns]
        # Drop jumps and kinks that cancel, since each alone would make some norms infinite.
        squares, remain = self.weight[:, None] * left * right, np.zeros(2, bool)
        for kind in (self.apart == 0, self.apart != 0):
            terms = squares[kind & (self.gap == 0)]
            remain |= np.abs(terms.sum(axis=0)) > CANCELLED * np.abs(terms).sum(axis=0)
        if not remain.any():
            return 0.0
        if 2 * (power + remain.argmax() - order) <= 1:
            return math.inf
        (a, b), (c, d) = (left * remain).T, (right * remain).T
        geometry = np.column_stack([self.gap, self.start, self.apart, self.aside])
        distinct, index = np.unique(geometry, axis=0, return_inverse=True)
        batches = np.array_split(distinct, 1 + len(distinct) // 1024)
        total = 0.0
        for extra, products in enumerate((a * c, 1j * (a * d - b * c), b * d)):
            if products.any():
                integrals = [_integrals(rows, order, offset, 2 * power + extra) for rows in batches]
                total += np.sum(self.weight * products * np.concatenate(integrals)[index]).real
        return max(total / np.pi, 0.0)


def _integrals(geometry: Array, order: float, offset: float, power: int) -> Array:
    """∫ exp(iκ·gap)·(offset + κ²)^order/κ^power from `start` on, for each row of `geometry`.

    The path is turned to a complex ray on which the integrand decays.
    """
    from scipy.special import erfcx

    gap, start, apart, aside = geometry.T
    steps = np.outer(start * np.exp(0.25j * np.pi * np.sign(gap)), _NODES)
    kappa, ends = start[:, None] + steps, apart != 0
    logarithm = order * np.log(offset + kappa**2) - power * np.log(kappa)
    terms = _STEP * steps * np.exp(1j * kappa * gap[:, None] + logarithm)
    root, s = np.sqrt(0.5j * kappa[ends] / apart[ends, None]), aside[ends, None]
    terms[ends] *= (1 / (math.sqrt(math.pi) * root) - s * erfcx(root * s)) / 2
    ratio = math.exp(_STEP * (1 + 2 * order - power))  # of the terms beyond the last node
    return terms.sum(axis=1) + terms[:, -1] * ratio / (1 - ratio)
