"""A formula in 2-D or 3-D that is smooth between its walls, though its mirror image is not.

It is fitted by a sum of products of piecewise polynomials, whose coefficients are exact.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import numpy as np
from numpy.polynomial import legendre

from hrlri.fourier.data.fitting import NODES, TO_LEGENDRE
from hrlri.fourier.data.series import Series
from hrlri.fourier.periodic.form import Form
from hrlri.problem.trees import evaluate
from hrlri.reading.expression import Node
from hrlri.spectral.basis import ODD, Mirror
from hrlri.spectral.domain import Array, Block, wavenumbers

PANELS = {2: (16, 64), 3: (4, 8)}  # along each axis, tried in turn
RESOLVED = 1e-11  # relative size of the last Legendre coefficients
NO_RANK = 1e-13  # a relative residual below this is rounding


class Separable(Series):
    """Σ core[i, j, …]·X_i(x)·Y_j(y)·…, where a factor has a Legendre series on each equal panel."""

    def __init__(
        self, core: Array, factors: list[Array], mirrors: tuple[Mirror, ...], scale: float
    ) -> None:
        self.core, self.factors, self.mirrors, self.scale = core, factors, mirrors, scale
        self._spectra = lru_cache(maxsize=64)(self._spectrum)
        self.mismatches = {axis: self._mismatch(axis) for axis in range(core.ndim)}
        """The largest jump at the ends of each axis."""
        self.continuous = max(self.mismatches.values()) <= 100 * RESOLVED * scale

    def add_to(self, out: Array, block: Block) -> None:
        out += _contract(self.core, [self._spectra(*each) for each in enumerate(block)])

    def jump(self, axis: int) -> float:
        return 0.0 if self.continuous else self.mismatches[axis]

    def products(self) -> list[Sequence[Series]]:
        """One for each line of the core."""
        *ranks, _ = self.core.shape
        return [
            [
                _Combination(self._spectra, axis, weights)
                for axis, weights in enumerate([*map(_unit, ranks, index), self.core[index]])
            ]
            for index in np.ndindex(*ranks)
        ]

    def _spectrum(self, axis: int, k: range) -> Array:
        """The modes k of each factor, by ∫ P_n(s)·exp(−izs) ds = 2·(−i)ⁿ·j_n(z) on [−1, 1]."""
        from scipy.special import spherical_jn

        series, mirror, q = self.factors[axis], self.mirrors[axis], wavenumbers(k)
        count, n = series.shape[1] * mirror.copies, np.arange(series.shape[2])[:, None]
        moments = (-1j * np.sign(q)) ** n * spherical_jn(n, np.pi * np.abs(q) / count) / count
        centres = np.outer(2 * np.arange(series.shape[1]) + 1, q) % (2 * count)
        own = np.einsum("rpn,nk,pk->rk", series, moments, np.exp(-1j * np.pi * centres / count))
        if not mirror.lower:
            return own
        both = own + mirror.lower * own.conj()
        return both * (2 * (q % 2) if mirror.copies == 4 else 1)

    def _mismatch(self, axis: int) -> float:
        series, mirror = self.factors[axis], self.mirrors[axis]
        lower, upper = (legendre.legval(end, series[:, at].T) for end, at in ((-1, 0), (1, -1)))
        ends = [lower * (mirror.lower == ODD), upper * (mirror.upper == ODD)]
        matrices = [factor[:, :, 0] for factor in self.factors]  # the means of the panels
        matrices[axis] = np.column_stack(ends if mirror.lower else [lower - upper])
        return float(np.abs(_contract(self.core, matrices)).max())


class _Combination(Series):
    """A weighted sum of the factors of one axis."""

    def __init__(self, spectra: Callable[[int, range], Array], axis: int, weights: Array) -> None:
        self.spectra, self.axis, self.weights = spectra, axis, weights

    def add_to(self, out: Array, block: Block) -> None:
        out += self.weights @ self.spectra(self.axis, block[0])


def _unit(length: int, index: int) -> Array:
    return np.eye(length)[index]


def _contract(core: Array, matrices: list[Array]) -> Array:
    return reduce(lambda a, matrix: np.tensordot(a, matrix, (0, 0)), matrices, core)


def _column_space(matrix: Array) -> tuple[Array, Array]:
    """Unit rows V, and W, with matrix = VᵀW: Gram–Schmidt on the largest column that is left.

    It stops at the rank, which is small. LAPACK would not, and its bits depend on its threads.
    """
    vectors: list[Array] = []
    residual, weights = matrix.astype(float), []
    lengths = np.linalg.norm(residual, axis=0)
    floor = NO_RANK * lengths.max()
    while not vectors or (lengths.max() > floor and len(vectors) < len(matrix)):
        vectors.append(residual[:, lengths.argmax()] / (lengths.max() or 1))
        weights.append(np.einsum("i,ij", vectors[-1], residual))
        residual -= np.outer(vectors[-1], weights[-1])
        lengths = np.linalg.norm(residual, axis=0)
    return np.array(vectors), np.array(weights)


def separable_fit(tree: Node, form: Form, least_scale: float) -> Separable | None:
    """The fit of a formula, or None if even the finest panels do not resolve it."""
    for count in PANELS[form.region.dim]:
        unit = (np.arange(count)[:, None] + (NODES + 1) / 2).ravel() / count
        core = evaluate(tree, np.ix_(*(a + (b - a) * unit for a, b in form.padded.bounds)))
        if not np.isfinite(core).all():
            return None
        scale = max(least_scale, np.abs(core).max())
        factors: list[Array] = []
        for _ in range(core.ndim):  # each turn factors the first axis, and moves it to the end
            lines = core.reshape(len(core), -1)
            tails = TO_LEGENDRE[-4:] @ lines.reshape(count, len(NODES), -1)
            size = scale * np.sqrt(len(unit)) ** len(factors)
            if np.abs(tails).max() > RESOLVED * size:
                break
            vectors, weights = _column_space(lines)
            factors.append(vectors.reshape(-1, count, len(NODES)) @ TO_LEGENDRE.T)
            core = weights.T.reshape(*core.shape[1:], -1)
        else:
            return Separable(core, factors, form.mirrors, scale)
    return None
