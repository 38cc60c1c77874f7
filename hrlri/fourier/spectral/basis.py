"""The modes that are stepped: complex exponentials on a torus, or sines and cosines between walls.

A wall is a mirror, so a field between walls is a symmetric field on a larger torus. Only its own
half of the coefficients is held, and they are real. Along a walled axis, the index k ≥ 0 stands for
cos κx or sin κx, with κ that of the torus. Along a periodic axis beside a walled one, k ≥ 0 stands
for cos κx and k < 0 for sin |κ|x. So ω and the linear flow need not know of walls.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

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

    @cached_property
    def real(self) -> bool:
        return any(mirror.lower for mirror in self.mirrors)

    @property
    def dtype(self) -> type:
        return float if self.real else complex

    @cached_property
    def torus_block(self) -> Block:
        return low_block(self.N, tuple(mirror.scale for mirror in self.mirrors))

    @cached_property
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
        axes = [_expansion(*each) for each in zip(self.mirrors, block, self.block, strict=True)]
        modes = modes[tuple(needed for needed, _ in axes)]
        for axis, (_, terms) in reversed(list(enumerate(axes))):
            first, *others = (modes.take(at, axis) * self._along(axis, w) for at, w in terms)
            modes = sum(others, first)
        return modes

    def compress(self, coefficients: Array) -> Array:
        """The inverse of `expand`. Any part without the walls' symmetry is dropped."""
        if not self.real:
            return coefficients
        last = len(self.mirrors) - 1
        for axis in range(last):
            (k, p), centre = self.projection(axis), coefficients.shape[axis] // 2
            p = self._along(axis, p / 2)
            plus, minus = (coefficients.take(centre + sign * k, axis) for sign in (1, -1))
            coefficients = p * plus + p.conj() * minus
        k, p = self.projection(last)
        return np.ascontiguousarray((p * coefficients[..., k]).real)

    def projection(self, axis: int) -> tuple[Array, Array]:
        """(|k|, p) for the real modes along an axis: in 1-D, each is Re(p·û_|k|)."""
        k = wavenumbers(self.block[axis])
        return np.abs(k), self.mirrors[axis].projection(k)

    def _along(self, axis: int, line: Array) -> Array:
        return line.reshape(-1, *[1] * (len(self.mirrors) - 1 - axis))


@lru_cache(maxsize=16)
def _expansion(mirror: Mirror, wanted: range, own: range) -> tuple[slice, list[tuple[Array, ...]]]:
    """The stretch of an axis that `expand` needs, and each term's indices in that and weights.

    A coefficient is one real mode of an axis with walls, and two of a periodic one.
    """
    k = wavenumbers(wanted)
    sources = [np.abs(k)] if mirror.lower else [np.abs(k), -np.abs(k)]
    lowest, highest = np.min(sources), np.max(sources)
    terms: list[tuple[Array, ...]] = []
    for q in sources:
        w = mirror.weights(q) * (not terms or k != 0)  # the mean has only a cosine
        terms.append((q - lowest, (k >= 0) * w + (k <= 0) * w.conj()))
    return slice(lowest - own.start, highest - own.start + 1), terms
