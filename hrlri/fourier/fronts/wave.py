"""What a solution has in closed form, in any dimension."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain
from hrlri.base.sobolev import Norm
from hrlri.fourier.data.sums import Data


@dataclass(frozen=True, eq=False)
class Wave(ABC):
    """The free wave of the data that jump, at the time t, and the kinks that g has grown on it.

    Damping is a factor: the free wave is e^(−γt/2) times the undamped one of u and u_t + γu/2.
    """

    data: Data
    domain: Domain
    speed: float
    damping: float
    t: float
    kinks: Array  # rows of (position as a fraction of the side, direction σ, Q = ∫J dt)

    @property
    def decay(self) -> float:
        return math.exp(-self.damping / 2 * self.t)

    @abstractmethod
    def values(self, field: str, positions: Sequence[Array]) -> Array:
        """u, v or u_x on a tensor grid of fractions of the sides, without the fronts' deltas."""

    def add_kinks(self, u: Array, v: Array, block: Block) -> None:  # noqa: B027 (optional)
        """Add the modes of the kinks to those of the free wave."""

    @abstractmethod
    def asymptotic_from(self, N: int, other: Self | None) -> int:
        """The |k|∞ up to which a norm of this wave minus `other` is summed mode by mode."""

    @abstractmethod
    def far_tail(self, other: Self | None, K: int, norms: Sequence[Norm]) -> list[float]:
        """The squared norms of this wave minus `other` over |k|∞ > K, from their fronts alone."""
