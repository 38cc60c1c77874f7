"""A formula in 2-D or 3-D that is smooth between its walls, though its mirror image is not.

It is fitted by a sum of products of piecewise polynomials, whose coefficients are exact.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, wavenumbers
from hrlri.formulas.trees import evaluate
from hrlri.fourier.data.fitting import NODES, TO_LEGENDRE
from hrlri.fourier.data.series import Series
from hrlri.fourier.periodic.form import Form
from hrlri.problem.mirror import ODD, Mirror
from hrlri.reading.expression import Node

FIRST_PANELS = {2: 16, 3: 4}  # along each axis. Those that do not resolve the formula are halved
MOST_PANELS = {2: 2**13, 3: 2**9}  # the product over the axes
MOST_HALVINGS = 12
WITH_KINKS = {2: 2, 3: 1}  # halvings. They would not resolve a kink, unless it lies on an edge
_KINKS = {"abs", "min", "max", "where"}
RESOLVED = 1e-11  # relative size of the last Legendre coefficients
NO_RANK = 1e-13  # a relative residual below this is rounding


class Separable(Series):
    """Σ core[i, j, …]·X_i(x)·Y_j(y)·…, where a factor has a Legendre series on each panel.

    `edges` are those of the panels along each axis, as shares of it.
    """

    def __init__(
        self,
        core: Array,
        factors: list[Array],
        edges: list[Array],
        mirrors: tuple[Mirror, ...],
        scale: float,
    ) -> None:
        self.core, self.factors, self.mirrors, self.scale = core, factors, mirrors, scale
        self.edges = edges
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
        edges, n = self.edges[axis] / mirror.copies, np.arange(series.shape[2])[:, None]
        widths, own = np.diff(edges), np.zeros((len(series), len(q)), complex)
        for width in np.unique(widths):
            moments = (-1j * np.sign(q)) ** n * spherical_jn(n, np.pi * np.abs(q) * width) * width
            turns = np.outer(edges[:-1][widths == width] + width / 2, q) % 1  # exact in binary
            phases = np.exp(-2j * np.pi * turns)
            own += np.einsum("rpn,nk,pk->rk", series[:, widths == width], moments, phases)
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
    residual, weights = matrix.astype(float, order="C"), []
    lengths = np.linalg.norm(residual, axis=0)
    floor = NO_RANK * lengths.max()
    while not vectors or (lengths.max() > floor and len(vectors) < len(matrix)):
        vectors.append(residual[:, lengths.argmax()] / (lengths.max() or 1))
        weights.append(np.einsum("i,ij", vectors[-1], residual))
        for rows in (slice(i, i + 16) for i in range(0, len(matrix), 16)):  # these stay in cache
            residual[rows] -= np.outer(vectors[-1][rows], weights[-1])
        lengths = np.sqrt(np.einsum("ij,ij->j", residual, residual))
    return np.array(vectors), np.array(weights)


def separable_fit(tree: Node, form: Form, least_scale: float) -> Separable | None:
    """The fit of a formula, or None if even the finest panels do not resolve it."""
    dim = form.region.dim
    edges = [np.linspace(0, 1, FIRST_PANELS[dim] + 1)] * dim
    for _ in range(1 + (WITH_KINKS[dim] if _KINKS & tree.operations else MOST_HALVINGS)):
        if math.prod(len(each) - 1 for each in edges) > MOST_PANELS[dim]:
            break
        axes = [
            a + (b - a) * (each[:-1, None] + np.diff(each)[:, None] * (NODES + 1) / 2).ravel()
            for each, (a, b) in zip(edges, form.padded.bounds, strict=True)
        ]
        core = evaluate(tree, np.ix_(*axes))
        if not np.isfinite(core).all():
            break
        scale = max(least_scale, np.abs(core).max())
        coarse = [_tails(core, axis) > RESOLVED * scale for axis in range(dim)]
        if not any(map(np.any, coarse)):
            factors = []
            for _ in range(dim):  # each turn factors the first axis, and moves it to the end
                vectors, weights = _column_space(core.reshape(len(core), -1))
                factors.append(vectors.reshape(len(vectors), -1, len(NODES)) @ TO_LEGENDRE.T)
                core = weights.T.reshape(*core.shape[1:], -1)
            return Separable(core, factors, edges, form.mirrors, scale)
        edges = [
            np.union1d(each, (each[:-1] + each[1:])[halved] / 2)
            for each, halved in zip(edges, coarse, strict=True)
        ]
    return None


def _tails(values: Array, axis: int) -> Array:
    """For each panel of an axis, the largest of the last Legendre coefficients along any line."""
    lines = np.moveaxis(values, axis, 0).reshape(values.shape[axis] // len(NODES), len(NODES), -1)
    return np.abs(TO_LEGENDRE[-4:] @ lines).max(axis=(1, 2))
