"""Every output of every shipped problem, and the energy of data that are all but continuous."""

import math
from contextlib import nullcontext

import matplotlib.pyplot as plt
import numpy as np
import pytest

import hrlri
from hrlri.problem.equation import shipped_problems

WITH_JUMPS = {"klein-gordon-1d", "one-box-2d", "sine-gordon-1d", "square-pulse", "two-boxes-2d"}


@pytest.mark.parametrize("name", shipped_problems())
def test_every_output_of_a_shipped_problem(name, tmp_path):
    problem = hrlri.load_problem(name)
    problem = problem.model_copy(update={"T": problem.T / 50})
    dim, T = problem.dim, problem.T
    solution = hrlri.solve(problem, N=128 if dim == 1 else 16, times=[0, T], check=False)

    dataset = solution.to_xarray(7)
    axes = [dataset[axis].values for axis in "xy"[:dim]]
    for field in "uv":
        values = getattr(solution, field)(*axes)
        assert np.isfinite(values).all()
        assert values == pytest.approx(dataset[field].values[-1], abs=1e-8)
    assert 0 < solution.norm("L2") <= solution.norm("L2xH-1") < math.inf
    assert name in repr(solution)

    solution.save(tmp_path / "run.zarr", points=8)
    opened = hrlri.open(tmp_path / "run.zarr")
    np.testing.assert_array_equal(opened.u(*axes), solution.u(*axes))
    assert hrlri.error(opened, solution, t="max") == 0

    for kind in ("profile", "spacetime") if dim == 1 else ("field", "surface"):
        assert solution.plot(kind).axes[0].has_data()
    with pytest.raises(hrlri.InputError, match="infinite") if name in WITH_JUMPS else nullcontext():
        [line] = opened.plot("energy").axes[0].lines[:1]
        assert np.isfinite(line.get_ydata()).all()
        assert np.isfinite(solution.energy()).all()
    plt.close("all")


def test_the_energy_of_the_josephson_ring():

    solution = hrlri.solve("josephson-ring", N=256, times=[0, 100], check=False)
    x = np.linspace(-20, 20, 40001)
    u = 4 * np.arctan(np.exp(x)) - math.asin(0.1)
    density = 2 / np.cosh(x) ** 2 + 1 - np.cos(u) + 0.1 * u
    assert solution.energy()[0] == pytest.approx(np.trapezoid(density, x), rel=1e-7)


@pytest.mark.parametrize("method", ["bm6", "hr-lri", "hr-front"])
@pytest.mark.parametrize("width", [0.1, 0.125])  # it misses the walls by 1e-11 and 1e-7
@pytest.mark.parametrize("amplitude", [1, 1e-9])
def test_a_pulse_that_all_but_meets_its_walls_has_an_energy(method, width, amplitude):
    initial = {"u": f"{amplitude}*exp(-((x - 0.5)/{width})^2)"}
    problem = hrlri.Problem(g=0, T=0.3, initial=initial, boundary="dirichlet")
    energy = hrlri.solve(problem, method, N=64, m=0, check=False).energy()
    assert energy / amplitude**2 == pytest.approx(math.sqrt(math.pi / 8) / width, rel=1e-6)


def test_so_has_one_in_the_plane():
    initial = {"u": "exp(-((x - 0.5)^2 + (y - 0.45)^2)/0.12^2)"}
    problem = hrlri.Problem(g=0, T=0.1, initial=initial, boundary="dirichlet")
    assert not problem.data.u.continuous
    energy = hrlri.solve(problem, N=32, m=0, check=False).energy()
    assert energy == pytest.approx(math.pi / 2, rel=1e-6)


def test_a_jump_counts_once_it_is_beyond_the_error():
    def energy(jump, error):
        initial = {"u": "1000 + sin(2*pi*x)", "boxes": {"x": [0.25, 0.5], "u": jump}}
        solution = hrlri.solve(hrlri.Problem(g=0, T=0.3, initial=initial), "hr-front", N=32, m=0)
        solution.error_estimate = error
        return solution.energy()

    assert energy(1e-4, 1e-3) == pytest.approx(math.pi**2, rel=1e-4)
    for jump, error in ((1e-4, 1e-6), (1e-4, None), (0.1, 0.5)):
        with pytest.raises(hrlri.InputError, match="infinite"):
            energy(jump, error)
