"""Sine and cosine modes, against dense matrices of sines and cosines."""

from functools import reduce

import numpy as np
import pytest

from hrlri.base.domain import wavenumbers
from hrlri.fourier.spectral.basis import Basis
from hrlri.fourier.spectral.blocks import shape_of
from hrlri.fourier.spectral.walled import WalledPointwise
from hrlri.problem.mirror import EVEN, ODD, Mirror

P, D, N_, DN, ND = (
    Mirror(),
    Mirror(ODD, ODD),
    Mirror(EVEN, EVEN),
    Mirror(ODD, EVEN),
    Mirror(EVEN, ODD),
)
CASES = [
    *(((mirror,), N) for mirror in (D, N_, DN, ND, Mirror(EVEN, EVEN, 3)) for N in (1, 9)),
    *((mirrors, 5) for mirrors in ((D, N_), (P, D), (N_, P), (DN, ND))),
    ((D, D), 70),
    ((ND, P, D), 3),
]


def functions(mirror, k, x):
    """Over (point, mode), at x from 0 to 1 between the ends."""
    angle = 2 * np.pi * np.outer(x, np.abs(k)) / mirror.copies
    if not mirror.lower:
        return np.where(k < 0, np.sin(angle), np.cos(angle))
    wanted = k % 2 == 1 if mirror.lower != mirror.upper else True
    return (np.sin(angle) if mirror.lower == ODD else np.cos(angle)) * wanted


def matrices(basis, points):
    cells = [points * mirror.width for mirror in basis.mirrors]
    return [
        functions(mirror, wavenumbers(k), (np.arange(n) + abs(mirror.lower) / 2) / n)
        for mirror, k, n in zip(basis.mirrors, basis.block, cells, strict=True)
    ]


def along_each_axis(array, matrices):
    return reduce(lambda a, matrix: np.tensordot(a, matrix, (0, 1)), matrices, array)


@pytest.mark.parametrize("finer", [0, 6])
@pytest.mark.parametrize(("mirrors", "N"), CASES)
def test_a_function_of_the_values_is_fitted_by_least_squares(mirrors, N, finer):
    basis, points = Basis(mirrors, N), 2 * N + finer
    modes = np.random.default_rng(0).normal(size=shape_of(basis.block))
    to_values = matrices(basis, points)
    values = along_each_axis(modes, to_values)
    fitted = along_each_axis(1 + values**2, [np.linalg.pinv(m, 1e-9) for m in to_values])

    def function(u, out):
        out[:] = 1 + u**2

    WalledPointwise(function, 1, 1, basis, points).apply(modes, modes)
    assert np.abs(modes - fitted).max() < 1e-12 * np.abs(fitted).max()


@pytest.mark.parametrize(("mirrors", "N"), CASES)
def test_the_complex_coefficients_sum_to_the_same_field(mirrors, N):
    basis, x = Basis(mirrors, N), np.array([0.0, 0.3, 0.77, 1.0])
    modes = np.random.default_rng(1).normal(size=shape_of(basis.block))
    real = [functions(m, wavenumbers(k), x) for m, k in zip(mirrors, basis.block, strict=True)]
    waves = [
        np.exp(2j * np.pi * np.outer(x / mirror.copies, wavenumbers(k)))
        for mirror, k in zip(mirrors, basis.torus_block, strict=True)
    ]
    waves[-1][:, 1:] *= 2
    coefficients, values = basis.expand(modes), along_each_axis(modes, real)
    assert along_each_axis(coefficients, waves).real == pytest.approx(values, abs=1e-10)
    assert along_each_axis(basis.compress(coefficients), real) == pytest.approx(values, abs=1e-10)
