"""The modes that are stepped: complex exponentials on a torus, or sines and cosines between walls.

A wall is a mirror, so a field between walls is a symmetric field on a larger torus. Only its own
half of the coefficients is held, and they are real. Along a walled axis, the index k ≥ 0 stands for
cos κx or sin κx, with κ that of the torus. Along a periodic axis beside a walled one, k ≥ 0 stands
for cos κx and k < 0 for sin |κ|x. So ω and the linear flow need not know of walls.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, wavenumbers
from hrlri.fourier.spectral.blocks import low_block, slices_of
from hrlri.problem.mirror import Mirror


@dataclass(frozen=True)
class Basis:
    """The modes |k|∞ ≤ N."""

    mirrors: tuple[Mirror, ...]
    N: int

    @property
    def real(self) -> bool:
        return any(mirror.lower for mirror in self.mirrors)

    @property
    def dtype(self) -> type:
        return float if self.real else complex

    @property
    def torus_block(self) -> Block:
        return low_block(self.N, tuple(mirror.scale for mirror in self.mirrors))

    @property
    def block(self) -> Block:
        """The wavenumbers along each axis of an array of modes."""
        if not self.real:
            return self.torus_block
        pairs = zip(self.mirrors, self.torus_block, strict=True)
        return tuple(range(0 if mirror.lower else -k[-1], k.stop) for mirror, k in pairs)

    @property
    def existing(self) -> tuple[slice, ...]:
        """The entries of an array of modes that are used. Between unlike walls, only odd k are."""
        return tuple(slice(1, None, 2) if m.lower != m.upper else slice(None) for m in self.mirrors)

    def expand(self, modes: Array, block: Block | None = None) -> Array:
        """The complex coefficients on the torus, for a block within N. Without walls, a view."""
        block = block or self.torus_block
        if not self.real:
            return modes[slices_of(block, self.block)]
        first, *others = (weights * modes[at] for at, weights in _expansion(self, block))
        return sum(others, first)

    def compress(self, coefficients: Array) -> Array:
        """The inverse of `expand`. Any part without the walls' symmetry is dropped."""
        if not self.real:
            return coefficients
        last = len(self.mirrors) - 1
        for axis in range(last):
            (k, p), centre = self.projection(axis), coefficients.shape[axis] // 2
            p = p.reshape(-1, *[1] * (last - axis)) / 2
            plus, minus = (coefficients.take(centre + sign * k, axis) for sign in (1, -1))
            coefficients = p * plus + p.conj() * minus
        k, p = self.projection(last)
        return np.ascontiguousarray((p * coefficients[..., k]).real)

    def projection(self, axis: int) -> tuple[Array, Array]:
        """(|k|, p) for the real modes along an axis: in 1-D, each is Re(p·û_|k|)."""
        k = wavenumbers(self.block[axis])
        return np.abs(k), self.mirrors[axis].projection(k)


def _expansion(basis: Basis, block: Block) -> Iterator[tuple[tuple[Array, ...], Array]]:
    """For each term of `expand`: the modes that it reads, and their weights."""
    for term in product(*_terms_by_axis(basis, block)):
        indices, weights = zip(*term, strict=True)
        yield np.ix_(*indices), reduce(np.multiply.outer, weights)


@lru_cache(maxsize=8)
def _terms_by_axis(basis: Basis, block: Block) -> list[list[tuple[Array, Array]]]:
    """A coefficient is one real mode of an axis with walls, and two of a periodic one."""
    choices = []
    for mirror, k, own in zip(basis.mirrors, map(wavenumbers, block), basis.block, strict=True):
        terms: list[tuple[Array, Array]] = []
        for q in (np.abs(k),) if mirror.lower else (np.abs(k), -np.abs(k)):
            w = mirror.weights(q) * (not terms or k != 0)  # the mean has only a cosine
            terms.append((q - own.start, (k >= 0) * w + (k <= 0) * w.conj()))
        choices.append(terms)
    return choices
