"""A wall as a mirror, beyond which a field goes on as its own image."""

from dataclasses import dataclass, replace

import numpy as np

from hrlri.base.arrays import Array

EVEN, ODD = 1, -1


@dataclass(frozen=True)
class Mirror:
    """The symmetry of one axis about its two ends: EVEN or ODD, or 0 if the axis is periodic."""

    lower: int = 0
    upper: int = 0
    width: int = 1  # the distance between those ends, in lengths of the user's domain

    @property
    def signs(self) -> tuple[int, ...]:
        """The sign of each copy of the interval in one period. Every second copy is reversed."""
        if not self.lower:
            return (1,)
        like_walls = self.lower == self.upper
        return (1, self.upper) if like_walls else (1, self.upper, -1, self.lower)

    @property
    def copies(self) -> int:
        return len(self.signs)

    @property
    def scale(self) -> int:
        return self.copies * self.width

    @property
    def even(self) -> "Mirror":
        """The symmetry of a coefficient such as f′(u), which no wall turns over."""
        return replace(self, lower=abs(self.lower), upper=abs(self.upper))

    def fold(self, position: Array) -> tuple[Array, Array]:
        """For fractions of the period: their images between the ends, from 0 to 1, and signs."""
        copy, inside = np.divmod(position * self.copies, 1)
        copy = copy.astype(int) % self.copies
        return np.where(copy % 2, 1 - inside, inside), np.array(self.signs)[copy]

    def fold_cells(self, cells: Array, count: int) -> tuple[Array, Array]:
        """The same for the indices of cells, if `count` of them lie between the ends."""
        copy, inside = np.divmod(cells % (count * self.copies), count)
        return np.where(copy % 2, count - 1 - inside, inside), np.array(self.signs)[copy]

    def weights(self, k: Array, copies: int | None = None) -> Array:
        """The w for which the real mode k is w·exp(i|κ|x) + its conjugate; 0 if there is none.

        `copies` is that of the torus to which k refers, if it is not this mirror's own.
        """
        sine = k < 0 if not self.lower else np.full(k.shape, self.lower == ODD)
        exists = ~sine | (k != 0)
        if (copies or self.copies) == 4:
            exists &= k % 2 == (self.lower != self.upper)
        return np.where(sine, -0.5j, 0.5) * exists

    def projection(self, k: Array) -> Array:
        """The p for which the real mode k is Re(p·û), where û is the coefficient on the torus."""
        return self.weights(k).conj() * np.where(k, 4, 2)
