"""Values measured with an independent NumPy prototype, and on a characteristic lattice."""

import numpy as np
import pytest
from helpers import DATA, exact

import hrlri


@pytest.mark.parametrize(
    ("name", "alpha", "expected"),
    [
        ("sine-gordon-1d", 2, [9.17e-2, 4.85e-2, 2.32e-2, 1.19e-2, 5.84e-3]),
        ("sine-gordon-1d", 1, [2.39e-1, 1.64e-1, 1.13e-1, 7.94e-2, 5.58e-2]),
        ("klein-gordon-1d", 2, [2.78e-2, 1.41e-2, 7.05e-3, 3.54e-3, 1.77e-3]),
        ("klein-gordon-1d", 1, [1.79e-1, 1.26e-1, 8.91e-2, 6.29e-2, 4.45e-2]),
    ],
)
def test_hr_lri_errors_in_1d(name, alpha, expected):
    runs = [hrlri.solve(name, N=N, alpha=alpha) for N in (64, 128, 256, 512, 1024)]
    assert [hrlri.error(run, exact(name)) for run in runs] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("sine-gordon-1d", [2.6e-3, 6.6e-4]), ("klein-gordon-1d", [7.4e-4, 1.9e-4])],
)
def test_hr_lri_point_values(name, expected):
    x, u = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1).T
    differences = [np.sqrt(np.mean((hrlri.solve(name, N=N).u(x) - u) ** 2)) for N in (256, 1024)]
    assert differences == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sine-gordon-1d", [3.4e-4, 8.2e-5, 2.0e-5, 5.0e-6, 1.3e-6]),
        ("klein-gordon-1d", [6.8e-5, 1.8e-5, 4.2e-6, 1.1e-6, 2.6e-7]),
    ],
)
def test_hr_front_errors(name, expected):
    runs = [hrlri.solve(name, "hr-front", N) for N in (64, 128, 256, 512, 1024)]
    assert [hrlri.error(run, exact(name)) for run in runs] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("name", ["sine-gordon-1d", "klein-gordon-1d"])
def test_hr_front_point_values(name):
    x, u = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1).T
    assert np.abs(exact(name).u(x) - u).max() < 1e-8


def test_errors_in_2d():
    """The reference ends at K, and lacks what the table's own law gives: 0.112/√K."""
    reference = hrlri.solve("one-box-2d", N=128, alpha=1.9)
    lacks = 1.40e-2 * np.sqrt(64 / reference.run.band)
    for alpha, expected in {
        1: [3.91e-2, 2.79e-2, 1.98e-2, 1.40e-2],
        1.5: [2.34e-2, 1.40e-2, 8.36e-3, 4.97e-3],
        2: [1.41e-2, 7.03e-3, 3.52e-3, 1.76e-3],
    }.items():
        runs = [hrlri.solve("one-box-2d", N=N, alpha=alpha) for N in (8, 16, 32, 64)]
        errors = [np.hypot(hrlri.error(run, reference), lacks) for run in runs]
        assert errors == pytest.approx(expected, rel=0.02)
