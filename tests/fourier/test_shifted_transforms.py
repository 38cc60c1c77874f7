"""The transforms of a shifted grid between walls, against plain sums of sines and cosines."""

import numpy as np
import pytest

from hrlri.fourier.spectral import pointwise
from hrlri.fourier.spectral.basis import Basis
from hrlri.fourier.spectral.shifted import ShiftedPointwise
from hrlri.problem.mirror import EVEN, ODD, Mirror

SHIFTS = 0.13, 0.71
PAIRS = [
    (Mirror(ODD, ODD), Mirror(EVEN, EVEN)),
    (Mirror(EVEN, ODD), Mirror(ODD, EVEN)),
    (Mirror(), Mirror(ODD, ODD)),
    (Mirror(EVEN, EVEN, 3), Mirror()),
]


def waves(basis, axis, x):
    """Each mode at the points x, which run from 0 to 1 between the walls."""
    mirror, k = basis.mirrors[axis], np.array(basis.block[axis])[basis.existing[axis]]
    angles = 2 * np.pi * np.outer(x, np.abs(k)) / mirror.copies
    return np.where((k < 0) | (mirror.lower == ODD), np.sin(angles), np.cos(angles))


def grid(basis, axis):
    points = 2 * basis.N * basis.mirrors[axis].width
    return (np.arange(points) + SHIFTS[axis]) / points


def through(basis, modes, results):
    """The values of the modes, and the modes of `results`."""
    values, modes = np.zeros(results.shape), modes.copy()

    def function(start, given, wanted):
        given, wanted = (
            a.reshape(-1, values.shape[1])[: len(values) - start] for a in (given, wanted)
        )
        values[start : start + len(given)] = given
        wanted[:] = results[start : start + len(given)]

    transform = ShiftedPointwise(function, basis)
    transform.shift(*SHIFTS)
    transform.apply(modes)
    return values, modes


@pytest.mark.parametrize("mirrors", PAIRS)
def test_it_evaluates_the_modes_and_integrates_a_constant_exactly(mirrors, monkeypatch):
    monkeypatch.setattr(pointwise, "CHUNK_POINTS", 200)  # several strips, and rows left over
    basis, rng = Basis(mirrors, 19), np.random.default_rng(0)
    along_x, along_y = (waves(basis, axis, grid(basis, axis)) for axis in range(2))
    modes = rng.normal(size=(along_x.shape[1], along_y.shape[1]))
    inner = np.pad(rng.normal(size=(len(along_x) - 4, len(along_y) - 4)), 2)
    values, found = through(basis, modes, 3 + inner)
    assert values == pytest.approx(along_x @ modes @ along_y.T, abs=1e-11)

    nodes, weights = np.polynomial.legendre.leggauss(250)
    fine = [waves(basis, axis, (nodes + 1) / 2) for axis in range(2)]
    integrals = 3 * np.outer(*(weights / 2 @ each for each in fine))
    integrals += along_x.T @ inner @ along_y / inner.size
    squares = np.outer(*(weights / 2 @ each**2 for each in fine))
    assert found * squares == pytest.approx(integrals, abs=1e-12)
