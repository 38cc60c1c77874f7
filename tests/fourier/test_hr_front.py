from functools import partial

import numpy as np
import pytest
from helpers import DATA, all_modes, exact, slope
from hypothesis import example, given
from hypothesis import strategies as st

import hrlri
from hrlri.fourier.fronts import line
from tests.answers.lattice import solve_on_lattice

solve = partial(hrlri.solve, check=False)

FORCES = {
    "-12*sin(u)": lambda u: -12 * np.sin(u),
    "-u^3": lambda u: -(u**3),
    "2*exp(-u^2) - u": lambda u: 2 * np.exp(-(u**2)) - u,
}
CELLS = 40  # so some edges sit on the grid of 2N points, and some do not
heights = st.sampled_from([0, 1, -1, 0.5, 1.75])
boxes = st.lists(
    st.tuples(st.sets(st.integers(0, CELLS), min_size=2, max_size=2), heights, heights).map(
        lambda box: (*sorted(box[0]), *box[1:])
    ),
    max_size=3,
)


def test_the_lattice_solver_meets_the_shared_values():
    x, u = np.loadtxt(DATA / "sine-gordon-1d.csv", delimiter=",", skiprows=1).T
    fine = [(1200, 1700, 5, -5), (2300, 2800, 2.5, -2.5)]
    nodes, values = solve_on_lattice(lambda u: 40 * np.sin(u), fine, 4000, 2000)
    assert np.abs(np.interp(x, nodes, values, period=1) - u).max() < 1e-6


@given(
    boxes,
    st.sampled_from(list(FORCES)),
    st.integers(1, 4400),
    st.sampled_from([(0, 1, 1), (-3, 5, 1), (0.7, 0.3, 2.5)]),
    st.sampled_from([512, 500]),
)
@example([(0, 10, 1, 0), (10, 20, 1.75, -1)], "-u^3", 1000, (0, 1, 1), 512)  # touching, at the edge
@example([(0, 10, 1, 1), (30, 40, 1, 1)], "-12*sin(u)", 4000, (0, 1, 1), 512)  # one box, wrapped
@example([(10, 30, 1.75, 0)], "-12*sin(u)", 1000, (0, 1, 1), 512)  # they meet at T, on grid points
@example([(7, 19, 0, 1.75)], "-u^3", 3001, (0, 1, 1), 512)  # a jump in v alone
@example([], "2*exp(-u^2) - u", 999, (0, 1, 1), 512)
def test_it_agrees_with_the_lattice(boxes, g, levels, scaling, N):
    cells = 50 * CELLS
    x, u = solve_on_lattice(
        FORCES[g], [(50 * a, 50 * b, *uv) for a, b, *uv in boxes], cells, levels
    )
    lower, length, speed = scaling
    rate = speed / length  # the same problem, stretched in x and t
    problem = hrlri.Problem(
        g=f"{rate**2}*({g})",
        T=levels / (2 * cells) / rate,
        domain=[lower, lower + length],
        speed=speed,
        initial=[
            hrlri.Box(x=lower + length * np.array([a, b]) / CELLS, u=height, v=velocity * rate)
            for a, b, height, velocity in boxes
        ],
    )
    solution = solve(problem, "hr-front", N)
    assert np.abs(solution.u(lower + length * x) - u).max() < 2e-5


def test_it_is_second_order_on_piecewise_smooth_data_of_every_kind():
    problem = hrlri.Problem(
        g="-15*sin(u)",
        T=0.777,
        initial=hrlri.Formula(u="cos(2*pi*x)", v="abs(x - 0.5)")
        + hrlri.Piece(x=(0.13, 0.61), u="exp(2*x)", v="sin(9*x)")
        + hrlri.Samples(u=[0, 1, 0.5], v=[1, 0, 0, 2, 1], read_as="cells"),
    )
    reference, sizes = solve(problem, "hr-front", 8192), 2 ** np.arange(5, 11)
    errors = [hrlri.error(solve(problem, "hr-front", N), reference) for N in sizes]
    assert slope(1 / sizes, errors) == pytest.approx(2, abs=0.15)
    # hr-lri shares none of its tracking, and must tend to the same solution.
    errors = [hrlri.error(solve(problem, N=N), reference) for N in sizes]
    assert slope(1 / sizes, errors) == pytest.approx(1, abs=0.15)


def test_without_jumps_it_is_d79_with_recovery():
    problem = hrlri.Problem(g="-9*sin(u)", T=0.4, initial={"u": "1/(1.05 + cos(2*pi*x))"})
    front, d79 = solve(problem, "hr-front", 16), solve(problem, "d79", 16, m=0, alpha=3)
    assert hrlri.error(front, d79) < 1e-12 < hrlri.error(front, solve(problem, "d79", 16, m=0))


def test_it_is_sharp_at_a_jump_and_does_not_ring():
    solution = solve("sine-gordon-1d", "hr-front", 64)
    left, right = solution.u([0.55 - 1e-12, 0.55 + 1e-12])
    assert right - left == pytest.approx(2.5, abs=1e-9)
    x = np.linspace(0.5501, 0.6, 3000)
    assert np.abs(solution.u(x) - exact("sine-gordon-1d").u(x)).max() < 3e-4


def test_v_is_the_time_derivative_between_fronts():
    problem = hrlri.Problem(
        g="-15*sin(u)",
        T=0.21,
        speed=1.5,
        domain=[0, 2],
        initial=hrlri.Piece(x=(0.5, 1), u="x^2", v=2),
    )
    solution = solve(problem, "hr-front", 512, times=[0.2 - 1e-4, 0.2, 0.2 + 1e-4])
    x = np.array([0.1, 0.3, 0.6, 0.75, 1.1, 1.5])
    quotient = (solution.u(x, t=0.2 + 1e-4) - solution.u(x, t=0.2 - 1e-4)) / 2e-4
    assert solution.v(x, t=0.2) == pytest.approx(quotient, abs=1e-4)


@pytest.mark.parametrize("T", [0.25, 0.0625, 0.0625 + 3e-7, 0.0625 + 2e-6])  # fronts meet at 1/16
def test_the_tail_of_the_norm_is_the_integral_of_the_closed_form(T):
    """With u⁰ alone and g = 0, ‖u‖² is known exactly, and Parseval gives the rest."""
    problem = hrlri.Problem(g="0", T=T, initial=hrlri.Box(x=(0.3, 0.425), u=2))
    front, cut = solve(problem, "hr-front", 8), solve(problem, N=512, m=0, tau=0.01)
    _, u, _ = all_modes(cut)
    whole = 2 * 0.125 + 2 * max(0, 0.125 - 2 * T)
    beyond = whole - 2 * np.sum(np.abs(u) ** 2) + abs(u[0]) ** 2
    assert hrlri.error(cut, front, "L2") == pytest.approx(np.sqrt(beyond), rel=1e-6)


@pytest.mark.parametrize("norm", [0, 0.3, "L2"])
@pytest.mark.parametrize(
    "initial", [hrlri.Box(x=(0.2, 0.45), v=3), hrlri.Piece(x=(0.2, 0.45), u="20*x^2", v=3)]
)
def test_the_far_tail_does_not_depend_on_where_it_takes_over(initial, norm, monkeypatch):
    problem = hrlri.Problem(g="-9*sin(u)", T=0.3, speed=0.8, domain=[0, 2], initial=initial)
    front, cut = solve(problem, "hr-front", 16), solve(problem, "hr-front", 16, alpha=3)
    errors = []
    for start in (2**12, 2**21):
        monkeypatch.setattr(line, "ASYMPTOTIC_FROM", start)
        errors.append(hrlri.error(cut, front, norm))
    assert errors[0] == pytest.approx(errors[1], rel=1e-4)


@pytest.mark.parametrize(
    "text", ["sqrt(1/16 - (x - 0.5)^2)", "sin(2*pi*x - pi/2)*tanh((x - 0.5)/1e-5)"]
)
def test_the_tail_of_data_with_very_narrow_features(text, monkeypatch):
    """At t = 0, a band that reaches 2²⁰ leaves little out of the sum."""
    piece = hrlri.Piece(x=(0.25, 0.75), u=text)
    problem = hrlri.Problem(g=0, T=0.01, initial=piece)
    front, cut, wide = (solve(problem, "hr-front", 16, alpha=a, times=0) for a in (None, 3, 5))
    monkeypatch.setattr(line, "ASYMPTOTIC_BY", 2**17)
    assert hrlri.error(cut, front, t=0) == pytest.approx(hrlri.error(cut, wide, t=0), rel=0.005)


def test_a_norm_that_jumps_do_not_lie_in_is_infinite():
    coarse = solve("sine-gordon-1d", N=16)
    assert hrlri.error(coarse, exact("sine-gordon-1d"), norm=1) == np.inf
    front = solve("sine-gordon-1d", "hr-front", 64)
    assert hrlri.error(front, exact("sine-gordon-1d"), norm=1) < 0.1  # the jumps cancel
