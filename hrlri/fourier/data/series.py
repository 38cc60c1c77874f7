"""Real periodic functions that know their exact Fourier coefficients."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain, wavenumbers
from hrlri.base.jit import kernel
from hrlri.fourier.spectral.blocks import as_rows, intersect, low_block, shape_of, slices_of
from hrlri.line.phases import add_phases


class Series(ABC):
    bandwidth: float = math.inf
    """The coefficients vanish for |k|∞ beyond this."""

    continuous = True

    work = 0.1
    """What it adds to the time of a recovered mode in 2-D or 3-D, as a share of the rest."""

    @abstractmethod
    def add_to(self, out: Array, block: Block) -> None:
        """Add the coefficients of a block of modes to `out`."""

    def coefficients(self, block: Block) -> Array:
        out = np.zeros(shape_of(block), complex)
        self.add_to(out, block)
        return out

    def jump(self, axis: int) -> float:
        """Roughly, the largest jump that a line along this axis meets."""
        return 0.0

    def products(self) -> list[Sequence["Series"]] | None:
        """In 2-D and 3-D, it as a sum of products of one real function an axis, if it is one."""
        return None


def phases(k: range, position: float) -> Array:
    """exp(−2πik·position)"""
    out = np.zeros(len(k), complex)
    add_phases(out, k, np.array([position]), np.ones(1))
    return out


@kernel
def _add_outer(out: Array, rows: Array, columns: Array) -> None:
    for r in range(len(rows)):
        line, factor = out[r], rows[r]
        for i in range(len(columns)):
            line[i] += factor * columns[i]


class Product(Series):
    """A multiple of a product of one function an axis."""

    def __init__(self, amplitude: float, factors: Sequence[Series]) -> None:
        self.amplitude, self.factors = amplitude, factors
        self.bandwidth = max(factor.bandwidth for factor in factors)
        self.continuous = all(factor.continuous for factor in factors)

    def add_to(self, out: Array, block: Block) -> None:
        *leading, last = (f.coefficients((k,)) for f, k in zip(self.factors, block, strict=True))
        rows = reduce(np.multiply.outer, leading, np.array([self.amplitude], complex))
        _add_outer(as_rows(out), rows.ravel(), last)

    def jump(self, axis: int) -> float:
        factor = self.factors[axis]
        return 0.0 if factor.continuous else abs(self.amplitude) * factor.jump(0)

    def products(self) -> list[Sequence[Series]] | None:
        if len(self.factors) == 1:
            return None
        return [[Product(self.amplitude, self.factors[:1]), *self.factors[1:]]]


class Polynomial(Series):
    """A trigonometric polynomial, given by the coefficients of the modes in `block`."""

    def __init__(self, modes: Array, block: Block) -> None:
        self.modes, self.block = modes, block
        self.bandwidth = max(k[-1] for k in block)

    @classmethod
    def interpolating(cls, values: Array) -> "Polynomial":
        """Through values on a uniform grid. +N and −N share a Nyquist coefficient."""
        block = tuple(low_block(n // 2, values.ndim)[axis] for axis, n in enumerate(values.shape))
        k = [wavenumbers(axis) for axis in block]
        modes = np.fft.rfftn(values, norm="forward")[np.ix_(*k)]
        for wavenumber, points in zip(np.ix_(*k), values.shape, strict=True):
            modes *= np.where(2 * np.abs(wavenumber) == points, 0.5, 1)
        return cls(modes, block)

    def add_to(self, out: Array, block: Block) -> None:
        common = intersect(block, self.block)
        if all(common):
            out[slices_of(common, block)] += self.modes[slices_of(common, self.block)]

    def jump(self, axis: int) -> float:
        """Samples have one if the power of their slope doubles in each of the last octaves."""
        k = np.abs(wavenumbers(self.block[axis]))
        if (top := k.max()) < 16:
            return 0.0
        squares = np.moveaxis(np.abs(self.modes) ** 2, axis, 0).reshape(len(k), -1)
        slopes = (2 * np.pi * k) ** 2 * squares.sum(axis=1)
        octaves = np.array(
            [slopes[(top / 2**n < k) & (k <= 2 * top / 2**n)].sum() for n in (3, 2, 1)]
        )
        doubles = (1.3 * octaves[:-1] < octaves[1:]) & (octaves[1:] < 4 * octaves[:-1])
        return math.sqrt(2 * octaves[-1] / top) if doubles.all() else 0.0


class Cells(Series):
    """A function that is constant on each cell of a uniform grid."""

    work = 1.5

    def __init__(self, values: Array) -> None:
        self.values = values
        self.spectrum = np.fft.fftn(values, norm="forward")
        self.continuous = bool(np.ptp(values) == 0)

    def add_to(self, out: Array, block: Block) -> None:
        residues, factors = [], []
        for k, cells in zip(map(wavenumbers, block), self.values.shape, strict=True):
            # The transform of one cell, sinc(k/n)·exp(−iπk/n), with its angle reduced exactly.
            angle = np.pi * (k % cells) / cells
            sinc = np.divide(np.sin(angle) * cells, np.pi * k, np.ones(len(k)), where=k != 0)
            residues.append(k % cells)
            factors.append(sinc * np.exp(-1j * angle))
        out += self.spectrum[np.ix_(*residues)] * reduce(np.multiply.outer, factors)

    def jump(self, axis: int) -> float:
        return float(np.abs(self.values - np.roll(self.values, 1, axis)).max())


class DiscSeries(Series):
    """A constant on a disc: area·2J₁(|κ|R)/(|κ|R), shifted to the centre."""

    continuous, work = False, 2.0

    def __init__(
        self, amplitude: float, center: Sequence[float], radius: float, domain: Domain
    ) -> None:
        self.mean = amplitude * math.pi * radius**2 / domain.volume
        self.center = [domain.unit(axis, c) for axis, c in enumerate(center)]
        self.amplitude, self.radius, self.domain = amplitude, radius, domain

    def add_to(self, out: Array, block: Block) -> None:
        profile = _disc_profile(self.radius, self.domain, block)
        along_x, along_y = map(phases, block, self.center)
        out += profile * np.outer(self.mean * along_x, along_y)

    def jump(self, axis: int) -> float:
        return abs(self.amplitude)


@lru_cache(maxsize=8)
def _disc_profile(radius: float, domain: Domain, block: Block) -> Array:
    """It is kept for the mirror images of a disc, and for its u and v."""
    from scipy.special import j1

    z = radius * np.sqrt(domain.kappa_squared(block))
    return np.divide(2 * j1(z), z, np.ones_like(z), where=z > 0)
