"""What hr-front says of the modes above N in 1-D, against exact modes and plain sums."""

import numpy as np
import pytest
from scipy.linalg import expm

import hrlri
from hrlri.fourier.fronts.line_tail import Fronts
from hrlri.line.power_sums import Weight, pair_sum


@pytest.mark.parametrize(("m", "damping"), [(0, 0), (45, 0), (45, 3)])
def test_the_band_holds_the_kinks_of_a_linear_g_whatever_the_shift(m, damping):
    """The kinks are a part in 100 of these modes, and what they leave out a part in 10⁴."""
    problem = {"g": "-30*u", "T": 0.37, "damping": damping}
    problem["initial"] = {"boxes": {"x": [0.2, 0.53], "u": 1, "v": 2}}
    solution, k = hrlri.solve(problem, "hr-front", 64, m=m, check=False), range(65, 130)
    kappa = 2 * np.pi * np.array(k)
    box = (np.exp(-0.2j * kappa) - np.exp(-0.53j * kappa)) / (1j * kappa)
    flows = [expm(0.37 * np.array([[0, 1], [-q * q - 30, -damping]])) for q in kappa]
    for ours, exact in zip(
        solution.at().coefficients((k,)), (flows @ np.array([1, 2])).T * box, strict=True
    ):
        assert np.linalg.norm(ours - exact) < 3e-4 * np.linalg.norm(exact)


@pytest.mark.parametrize("knee", [0, 3e3])
@pytest.mark.parametrize("gap", [1e-5, 2e-4, 0.011, 0.3])
def test_the_tail_of_neighbouring_fronts_is_the_plain_sum(gap, knee):
    """The kinks are as large as the jumps at K, so that their cross terms count."""
    K, weight = 2000, Weight(4, -1, knee)
    X, a, b = (
        0.3 + np.array([0, gap, 2.5 * gap]),
        np.array([1, -2, 0.5]),
        np.array([3e4, 1e4, -2e4]),
    )
    k = np.arange(K + 1.0, 200 * K)[:, None]
    modes = (np.exp(-2j * np.pi * k * X) * (a + b / (2j * np.pi * k))).sum(axis=1)
    plain = 2 * np.sum(np.abs(modes) ** 2 / (2 * np.pi * k.T) ** 4 / (1 + (knee / k.T) ** 2))
    assert pair_sum(Fronts(X, a, b), weight, K) == pytest.approx(plain, rel=1e-3, abs=0)
