"""Features in u that are narrower than the gaps between the nodes of a cell."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hrlri

BUMPS = {
    "exp(-((u - 0.37)/0.003)^2)": lambda u, t: np.exp(-(((u - 0.37) / 0.003) ** 2)),
    "1/(1 + ((u - 0.37)/0.001)^4)": lambda u, t: 1 / (1 + ((u - 0.37) / 0.001) ** 4),
    "max(0, 1 - abs(u - 0.37)/0.003)": lambda u, t: max(0, 1 - abs(u - 0.37) / 0.003),
    "exp(1e5*(cos(u - 0.37) - 1))": lambda u, t: np.exp(1e5 * (np.cos(u - 0.37) - 1)),
    "exp(-((u - 0.27 - t/5)/0.003)^2)": lambda u, t: np.exp(-(((u - 0.27 - t / 5) / 0.003) ** 2)),
}
GAUSSIAN = next(iter(BUMPS))


def solved(tol=None, **keys):
    return hrlri.solve(hrlri.Problem(**keys), method="cells", tol=tol)


def in_small_steps(rate, start, T, step=1e-3):
    return solve_ivp(rate, (0, T), start, rtol=1e-10, atol=1e-12, max_step=step).y[0, -1]


@pytest.mark.parametrize("bump", BUMPS)
def test_a_narrow_bump_at_a_wall_or_a_delta_holds_u(bump):
    """Until a wave comes back, both obey u_t = 1 − 2·bump."""
    exact = in_small_steps(lambda t, y: [1 - 2 * BUMPS[bump](y[0], t)], [0], 0.9)
    ends = {"x": [{"neumann": f"-1 + 2*{bump}"}, "neumann"]}
    wall = solved(g=0, T=0.9, boundary=ends, initial={"u": 0})
    delta = solved(g=f"(2 - 4*{bump})*delta(x - 0.5)", T=0.9, initial={"u": 0})
    assert [wall.u(0), delta.u(0.5)] == pytest.approx([exact, exact], abs=1e-6)


@pytest.mark.parametrize("symmetry", [{}, {"symmetry": "spherical"}])
def test_a_narrow_barrier_in_g_turns_u_back(symmetry):
    """The force is odd about its centre, so its mean is 0."""

    def rate(t, y):
        z = (y[0] - 0.37) / 3e-4
        return [y[1], 1e4 * z * np.exp(-z * z)]

    g = "1e4*(u - 0.37)/3e-4*exp(-((u - 0.37)/3e-4)^2)"
    solution = solved(g=g, T=0.9, boundary="neumann", initial={"v": 1}, **symmetry)
    assert solution.u(0.5) == pytest.approx(in_small_steps(rate, [0, 1], 0.9, 3e-4), abs=1e-6)


@pytest.mark.parametrize("N", [4, 32])
def test_a_fixed_mesh_is_cut_at_a_narrow_bump(N):
    ends = {"x": [{"neumann": f"-1 + 2*{GAUSSIAN}"}, "neumann"]}
    wall = hrlri.Problem(g=0, T=0.9, boundary=ends, initial={"u": 0})
    held = 0.37 - 0.003 * math.sqrt(math.log(2))
    assert hrlri.solve(wall, N=N).u(0) == pytest.approx(held, abs=1e-5)
    barrier = hrlri.Problem(g=f"-500*{GAUSSIAN}", T=0.9, initial={"v": 1})
    exact = in_small_steps(lambda t, y: [y[1], -500 * BUMPS[GAUSSIAN](y[0], t)], [0, 1], 0.9)
    solution = hrlri.solve(barrier, N=N, method="cells")
    assert abs(solution.u(0.5) / exact - 1) < solution.error_estimate < 0.05


def test_a_narrow_bump_in_u_t_holds_v():
    exact = in_small_steps(lambda t, y: [y[1], 1 - 2 * BUMPS[GAUSSIAN](y[1], t)], [0, 0], 0.9)
    solution = solved(g=f"1 - 2*{GAUSSIAN.replace('u', 'u_t')}", T=0.9, initial={"u": 0})
    assert solution.u(0.5) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    ("bump", "area"), [(GAUSSIAN, 0.003 * math.sqrt(math.pi)), ("(abs(u - 0.37) < 0.003)", 0.006)]
)
def test_a_jump_feels_a_narrow_damping_between_its_two_sides(bump, area):
    """It shrinks at half the integral of the damping over the values that it spans."""
    solution = solved(g=f"-100*{bump}*u_t", T=0.3, boundary="neumann", initial={"u": "x < 0.5"})
    assert solution.u(0.8 - 1e-9) == pytest.approx(0.5 - 50 * area * 0.3, abs=1e-6)


def test_a_jump_across_a_kink_of_the_damping_meets_a_tight_tolerance():
    """The front runs from −0.7 to its height b, so b_t = −(0.7² + b·|b|)/4."""
    initial = {"u": -0.7, "boxes": [{"x": [0.4, 0.6], "u": 2}]}
    solution = solved(1e-10, g="-abs(u)*u_t", T=0.09, initial=initial)
    exact = in_small_steps(lambda t, b: -(0.49 + b * abs(b)) / 4, [0.3], 0.09)
    assert solution.u(0.69 - 1e-11) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(("level", "width"), [(0, 3e-5), (3, 1e-4), (0, 1e-4), (100, 2e-4)])
def test_a_spike_holds_u_although_its_area_is_below_the_tolerance(level, width):
    ends = {"x": [{"neumann": f"-1 + 2*exp(-((u - {level + 0.37})/{width})^2)"}, "absorbing"]}
    solution = solved(1e-3, g=0, T=0.5, boundary=ends, initial={"u": level})
    assert solution.u(0) == pytest.approx(level + 0.37, abs=1e-3)


def test_a_spike_in_u_t_that_takes_too_many_cells_is_not_stepped_over(monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "3")
    with pytest.raises(hrlri.ToleranceError, match="budget"):
        solved(1e-3, g="1 - 2*exp(-((u_t - 0.37)/1e-5)^2)", T=1, initial={"u": 0})
