"""The modes that are stepped: complex exponentials on a torus, or sines and cosines between walls.

A wall is a mirror, so a field between walls is a symmetric field on a larger torus. Only its own
half of the coefficients is held, and they are real. Along a walled axis, the index k ≥ 0 stands for
cos κx or sin κx, with κ that of the torus. Along a periodic axis beside a walled one, k ≥ 0 stands
for cos κx and k < 0 for sin |κ|x. So ω and the linear flow need not know of walls.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, wavenumbers
from hrlri.base.jit import kernel, scaled
from hrlri.fourier.spectral.blocks import as_rows, low_block, shape_of, slices_of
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
        out = np.zeros(shape_of(block), complex)
        for term in _expansion(self, block):
            _add_gathered(as_rows(out), as_rows(np.ascontiguousarray(modes)), *term)
        return out

    def compress(self, coefficients: Array) -> Array:
        """The inverse of `expand`. Any part without the walls' symmetry is dropped."""
        if not self.real:
            return coefficients
        out = np.empty(shape_of(self.block))
        *leading, last = _projections(self)
        if len(leading) == 2:  # in 3-D the first axis is done apart, and then each plane
            (q, weight), centre = leading.pop(0), len(coefficients) // 2
            weight = weight[:, None, None]
            both = weight * coefficients[centre + q] + weight.conj() * coefficients[centre - q]
            coefficients = both / 2
        across = leading[0] if leading else (np.zeros(1, int), np.ones(1, complex))
        planes = (np.reshape(a, (-1, *np.atleast_2d(a).shape[-2:])) for a in (out, coefficients))
        for modes, torus in zip(*planes, strict=True):
            _project(modes, np.ascontiguousarray(torus), *across, *last)
        return out

    def projection(self, axis: int) -> tuple[Array, Array]:
        """(|k|, p) for the real modes along an axis: in 1-D, each is Re(p·û_|k|)."""
        k = wavenumbers(self.block[axis])
        return np.abs(k), self.mirrors[axis].projection(k)


@lru_cache(maxsize=8)
def _projections(basis: Basis) -> list[tuple[Array, Array]]:
    return [basis.projection(axis) for axis in range(len(basis.mirrors))]


@lru_cache(maxsize=8)
def _expansion(basis: Basis, block: Block) -> list[tuple[Array, ...]]:
    """For each term of `expand`: the rows that it reads and their weights, then the columns'."""
    choices = []
    for mirror, k, own in zip(basis.mirrors, map(wavenumbers, block), basis.block, strict=True):
        terms: list[tuple[Array, Array]] = []
        for q in (np.abs(k),) if mirror.lower else (np.abs(k), -np.abs(k)):
            w = mirror.weights(q) * (not terms or k != 0)  # the mean has only a cosine
            terms.append((q - own.start, (k >= 0) * w + (k <= 0) * w.conj()))
        choices.append(terms)
    expansion: list[tuple[Array, ...]] = []
    for *leading, last in product(*choices):
        rows, weights = np.zeros(1, int), np.ones(1, complex)
        for (q, w), own in zip(leading, basis.block, strict=False):
            rows, weights = np.add.outer(rows * len(own), q).ravel(), np.outer(weights, w).ravel()
        expansion.append((rows, weights, *last))
    return expansion


@kernel
def _add_gathered(out: Array, modes: Array, rows: Array, wx: Array, ky: Array, wy: Array) -> None:
    for r in range(len(rows)):
        line, source = out[r], modes[rows[r]]
        for i in range(len(ky)):
            line[i] += wx[r] * scaled(source[ky[i]], wy[i])


@kernel
def _project(modes: Array, torus: Array, kx: Array, px: Array, ky: Array, py: Array) -> None:
    for r in range(len(kx)):
        plus, minus = torus[len(torus) // 2 + kx[r]], torus[len(torus) // 2 - kx[r]]
        for i in range(len(ky)):
            both = px[r] * plus[ky[i]] + px[r].conjugate() * minus[ky[i]]
            modes[r, i] = (py[i] * both).real / 2
