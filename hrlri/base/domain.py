"""A box, and the wavenumbers of its Fourier modes."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from hrlri.base.arrays import Array

Block = tuple[range, ...]
"""A tensor product of wavenumbers, one range an axis."""


@dataclass(frozen=True)
class Domain:
    bounds: tuple[tuple[float, float], ...]
    scales: tuple[int, ...] = ()
    """How often each side holds that of the user's domain, which walls mirror and open ends pad.
    So that N keeps its meaning, |k|∞ stands for the largest |k_i|/scales[i]."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "scales", self.scales or (1,) * self.dim)

    @property
    def dim(self) -> int:
        return len(self.bounds)

    @property
    def lengths(self) -> tuple[float, ...]:
        return tuple(upper - lower for lower, upper in self.bounds)

    @property
    def volume(self) -> float:
        return math.prod(self.lengths)

    @property
    def counted_volume(self) -> float:
        """That of the user's domain, over which norms are taken."""
        return self.volume / math.prod(self.scales)

    def unit(self, axis: int, x: Any) -> Any:
        """A coordinate as a fraction of the side."""
        return (x - self.bounds[axis][0]) / self.lengths[axis]

    def grid(self, axis: int, points: int) -> Array:
        return self.bounds[axis][0] + self.lengths[axis] * (np.arange(points) / points)

    def kappa(self, block: Block) -> tuple[Array, ...]:
        """The components of κ, shaped to broadcast over the block."""
        sides = zip(block, self.lengths, strict=True)
        return np.ix_(*(wavenumbers(k) * (2 * np.pi / length) for k, length in sides))

    def kappa_squared(self, block: Block) -> Array:
        return reduce(np.add, (component**2 for component in self.kappa(block)))

    def kappa_by_rows(self, block: Block) -> tuple[Array, float]:
        """|κ|² of the leading axes for each row of a block, and κ/k along a row."""
        *units, unit = (2 * np.pi / length for length in self.lengths)
        rows = np.zeros(1)
        for k, step in zip(block, units, strict=False):
            rows = np.add.outer(rows, (step * wavenumbers(k)) ** 2).ravel()
        return rows, unit


def wavenumbers(k: range) -> Array:
    return np.arange(k.start, k.stop)
