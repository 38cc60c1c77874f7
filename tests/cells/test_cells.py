"""The solver `cells`, as a user calls it, against exact solutions and published values."""

import math

import numpy as np
import pytest
from scipy.special import j0, j1, jn_zeros, spherical_jn

import hrlri
from tests.answers import line
from tests.answers.line.verdict import judge

GAMMA = {"G": "1/sqrt(1 - 0.2^2)"}
AT_REST = {"boundary": "dirichlet", "initial": {"u": 0}}
COLLISION = {
    "g": "2*u*(1 - u^2)",
    "T": 100,
    "domain": [0, 64],
    "boundary": "neumann",
    "parameters": GAMMA,
    "initial": {
        "u": "1 + tanh(G*(x - 7)) - tanh(G*(x + 7))",
        "v": "0.2*G*(sech(G*(x - 7))^2 + sech(G*(x + 7))^2)",
    },
}
BREATHER = {"g": "-sin(u)", "T": 20, "domain": [-50, 50], "initial": {"v": "3.2*sech(0.8*x)"}}


def breather(x, t):
    return 4 * np.arctan(0.8 / 0.6 * np.sin(0.6 * t) / np.cosh(0.8 * x))


def breather_error(solution, t=20):
    x = np.linspace(-50, 50, 2001)
    return np.linalg.norm(solution.u(x, t=t) - breather(x, t)) / np.linalg.norm(breather(x, 20))


SLOW_KINDS = {"moving_edge", "kink_in_u", "steep_medium", "narrow_source", "chaos"}


@pytest.mark.parametrize("kind", [kind.__name__ for kind in line.KINDS])
def test_one_problem_of_each_kind_meets_its_tolerance(kind):
    case = line.member(line.seeds_of(kind)[1])
    tol = 1e-4 if kind in SLOW_KINDS else case.tols[0] if case.tols else max(1e-10, case.least_tol)
    verdict = judge(case, tol)
    assert verdict.outcome in ("met", "refused"), verdict
    assert verdict.message or verdict.error <= max(tol, case.least_tol)


@pytest.mark.parametrize(
    ("problem", "x", "expected"),
    [
        (COLLISION, [0, 5, 8], [-1.01000727, -1.01125983, -0.96328489]),
        (
            {
                "g": "exp(-((x-0.5)/0.002)^2)/0.002",
                "T": 0.7,
                "boundary": "dirichlet",
                "initial": {"u": "sin(pi*x)"},
            },
            [0.5],
            [0.0315736],
        ),
        ({"g": "1*(abs(x-0.61)<0.005)", "T": 0.7, **AT_REST}, [0.61], [0.0034875]),
        ({"g": "sin(pi*x)*mod(t,0.25)", "T": 3.1, **AT_REST}, [0.5], [0.02529170]),
        ({"g": "sin(pi*x)*floor(3*t)", "T": 1.1, **AT_REST}, [0.5], [0.26183183]),
        ({"g": "sin(pi*x)*tanh(3000*(t-0.31))", "T": 1, **AT_REST}, [0.5], [0.11390185]),
    ],
)
def test_known_values_come_from_cells_when_only_tol_is_given(problem, x, expected):
    solution = hrlri.solve(problem, tol=1e-9)
    assert solution.method == "cells"
    np.testing.assert_allclose(solution.u(x), expected, rtol=0, atol=1e-8)


def test_twelve_digits_at_any_time():
    solution = hrlri.solve(BREATHER, tol=1e-12)
    assert max(breather_error(solution, t) for t in (0.123, 7.7, 19.99, 20)) < 1e-12


def square_wave_echoes(x, t):
    """u_tt = u_xx on [0, 1] from rest, with u = sign(sin 4πt) at 0 and u = 0 at 1."""

    def drive(t):
        return np.sign(np.sin(4 * np.pi * t)) * (t > 0)

    return sum(drive(t - 2 * n - x) - drive(t - 2 * n - 2 + x) for n in range(3))


@pytest.mark.parametrize("seed", range(12))
def test_fronts_that_meet_at_a_switch_to_within_rounding(seed):
    """In units in which no round number is exact, and far from the origin."""
    random = np.random.default_rng(seed)
    length, second = 10 ** random.uniform(-8, 8, 2)
    start = length * (0, 3.3, 300, 7e4)[seed % 4]
    problem = hrlri.Problem(
        g="0",
        T=2.25 * second,
        speed=length / second,
        domain=[start, start + length],
        boundary={"x": [{"dirichlet": f"sign(sin(4*pi*t/{second}))"}, "dirichlet"]},
        initial=hrlri.Box(x=(start + length / 4, start + length * 3 / 4), u=2),
    )
    x = (np.arange(200) + 0.5) / 200

    def box(x):
        return 2 * (abs(x % 2 - 0.5) < 0.25) - 2 * (abs(x % 2 - 1.5) < 0.25)

    expected = square_wave_echoes(x, 2.25) + (box(x - 2.25) + box(x + 2.25)) / 2
    np.testing.assert_allclose(
        hrlri.solve(problem, tol=1e-8).u(start + length * x), expected, atol=1e-8
    )


@pytest.mark.parametrize("boundary", ["open", "neumann", {"x": {"periodic": "2*pi"}}, "absorbing"])
def test_a_switch_that_changes_nothing_leaves_the_solution_as_it_was(boundary):
    """Each switch restarts the march, here just as fronts cross each other and the interfaces."""
    problem = {
        "g": "-3*sin(u) + delta(x - 0.75)*cos(u)",
        "T": 1.5,
        "density": "where(x < 0.5, 1, 4)",
        "damping": "0.5 + x",
        "boundary": boundary,
        "initial": {"pieces": [{"x": [0.25, 0.5], "u": "1 + x", "v": "x"}]},
    }
    switched = problem | {"g": problem["g"] + " + 1e-30*floor(8*t)"}
    x = (np.arange(500) + 0.3) / 500
    plain, restarted = (hrlri.solve(each, tol=1e-11).u(x) for each in (problem, switched))
    np.testing.assert_allclose(restarted, plain, rtol=0, atol=1e-9)


def test_values_on_and_beside_the_axis_of_a_ball():
    problem = {"g": "0", "T": 3.3, "symmetry": "spherical", "boundary": "dirichlet"}
    solution = hrlri.solve(problem | {"initial": {"u": "sin(pi*x)/(pi*x)"}}, tol=1e-12)
    x, phase = np.array([0, 1e-9, 1e-6, 1e-4, 1e-2, 0.5]), 3.3 * np.pi
    slope = np.pi * spherical_jn(0, np.pi * x, derivative=True) * np.cos(phase)
    np.testing.assert_allclose(solution.u(x), np.sinc(x) * np.cos(phase), atol=1e-10)
    np.testing.assert_allclose(solution.v(x), -np.pi * np.sinc(x) * np.sin(phase), atol=1e-8)
    np.testing.assert_allclose(solution.state.values("u_x", [x], 3.3), slope, atol=1e-7)


def test_the_lowest_mode_of_a_drum():
    k = jn_zeros(0, 1)[0]
    series = " + ".join(
        f"({(-k * k / 4) ** j / math.factorial(j) ** 2})*x^{2 * j}" for j in range(16)
    )
    problem = {"g": "0", "T": 3, "symmetry": "cylindrical", "boundary": "dirichlet"}
    solution, x = (
        hrlri.solve(problem | {"initial": {"u": series}}, tol=1e-12),
        np.linspace(0, 1, 11),
    )
    np.testing.assert_allclose(solution.u(x), j0(k * x) * np.cos(3 * k), atol=1e-12)
    slope = solution.state.values("u_x", [x], 3.0)
    np.testing.assert_allclose(slope, -k * j1(k * x) * np.cos(3 * k), atol=1e-10)


def test_a_narrow_strip_that_moves_is_not_missed():
    """Between Neumann walls, the mean of u has the mean of g as its second derivative."""
    problem = {"g": "1*(abs(x - 0.3 - t/2) < 0.001)", "T": 0.5, **AT_REST, "boundary": "neumann"}
    mean = hrlri.solve(problem, "cells", tol=1e-3).u((np.arange(4000) + 0.5) / 4000).mean()
    assert mean == pytest.approx(0.002 * 0.5**2 / 2, rel=2e-3)


def test_a_short_pulse_at_a_wall_is_not_missed():
    wall = {"dirichlet": "exp(-((t - 0.5)/1e-4)^2)"}
    solution = hrlri.solve({"g": "0", "T": 0.9, **AT_REST, "boundary": {"x": [wall, "open"]}})
    z = np.linspace(-3, 3, 13)
    np.testing.assert_allclose(solution.u(0.4 + 1e-4 * z), np.exp(-z * z), atol=1e-6)


def test_g_need_have_no_value_beyond_T_or_the_walls():
    """u = x(1 − x)·(1 − t)^3.5 has a g with the root of 1 − t."""
    g = "8.75*x*(1 - x)*(1 - t)^1.5 + 2*(1 - t)^3.5 + (u - x*(1 - x)*(1 - t)^3.5)*sqrt(x)"
    initial = {"u": "x*(1 - x)", "v": "-3.5*x*(1 - x)"}
    solution = hrlri.solve(
        {"g": g, "T": 1, "boundary": "dirichlet", "initial": initial}, "cells", tol=1e-7
    )
    assert np.abs(solution.u(np.linspace(0, 1, 21))).max() < 1e-7


def test_blow_up_is_reported_at_its_earliest_time_and_not_before():
    """u = 1/(1 − t)² where the data are flat, and it blows up later where they are lower."""
    initial = {"pieces": [{"x": [0, 3], "u": 0.7}, {"x": [3, 8], "u": 1, "v": 2}]}
    problem = {"g": "6*u^2", "T": 0.99, "domain": [0, 8], "boundary": "neumann", "initial": initial}
    assert hrlri.solve(problem, tol=1e-9).u(7.0) == pytest.approx(1e4, rel=1e-8)
    with pytest.raises(hrlri.BlowUpError) as caught:
        hrlri.solve(problem | {"T": 3}, "cells", tol=1e-3)
    assert caught.value.time == pytest.approx(1, abs=3e-3)


def test_a_tolerance_below_rounding_is_refused_with_the_best_solution():
    with pytest.raises(hrlri.ToleranceError, match="double precision") as caught:
        hrlri.solve(BREATHER, "cells", tol=1e-18)
    assert breather_error(caught.value.solution) < 1e-13


def test_an_instability_that_grows_from_rounding_is_refused():
    problem = {"g": "400*sin(u)", "T": 6, "initial": {"u": "sin(2*pi*x)*1e-3 + 2*pi"}}
    with pytest.raises(hrlri.ToleranceError, match="chaotic or unstable"):
        hrlri.solve(problem, "cells", tol=1e-6)


def test_the_budget_ends_a_hopeless_search_early(monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "0.3")
    with pytest.raises(hrlri.ToleranceError, match="HRLRI_MAX_TOL_SECONDS"):
        hrlri.solve(COLLISION | {"T": 1e6}, "cells", tol=1e-8)


def test_a_fourier_method_takes_over_where_it_is_sooner():
    """It has the exact flow of a linear g, where cells would follow each of the 1600 periods."""
    solution = hrlri.solve({"g": "-1e8*u", "T": 1, "initial": {"u": "sin(2*pi*x)"}}, tol=1e-8)
    assert solution.method == "bm6"
    assert solution.u(0.25) == pytest.approx(math.cos(math.hypot(1e4, 2 * math.pi)), abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"g": "-u_t^3"}, "jumps at x = 0.25.*nonlinearly"),
        ({"g": "u_x*u_t"}, "jumps at x = 0.25.*nonlinearly"),
        ({"symmetry": "spherical"}, "focuses on the axis at t = 0.25"),
        ({"symmetry": "cylindrical"}, "focuses on the axis at t = 0.25"),
        (
            {"g": "-u_t^3", "initial": {"u": 0}, "boundary": {"dirichlet": "step(t - 0.5)"}},
            "jumps at x = 0, t = 0.5",
        ),
        ({"speed": "1 + x", "initial": {"random": {}}}, "random data.*a speed that depends on x"),
        ({"speed": "1 + x", "initial": {"u": "log(x - 0.5)"}}, "NaN or infinite near x = 0"),
        ({"g": "-u/x^2", "symmetry": "cylindrical"}, "1/x² on the axis"),
        ({"damping": "log(x - 0.5)"}, "damping is NaN or infinite at x = 0"),
        ({"boundary": {"dirichlet": "sqrt(0.5 - t)"}}, "boundary: it is NaN .* t = 0.5"),
        ({"speed": "1 + x^2", "boundary": "open", "T": 3}, "beyond the open end"),
    ],
)
def test_what_has_no_answer_is_refused_with_its_cause(changes, message):
    problem = {"g": "0", "T": 1, "boundary": "neumann", "initial": hrlri.Box(x=(0.25, 0.5), u=1)}
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.solve(problem | changes)


def test_a_lone_kink_on_a_ring_still_draws_its_warning():
    problem = {"g": "-sin(u)", "T": 1, "domain": [-20, 20], "initial": {"u": "4*atan(exp(x))"}}
    with pytest.warns(hrlri.HrlriWarning, match="periodic: 6.28319"):
        assert hrlri.solve(problem, tol=1e-6).method == "cells"


def test_a_problem_that_only_cells_can_take_goes_to_it_by_default():
    solution = hrlri.solve(BREATHER | {"boundary": "absorbing"})
    assert solution.method == "cells"
    assert breather_error(solution) < solution.error_estimate < 1e-6


def test_a_fixed_mesh_converges_and_knows_its_error():
    solutions = [hrlri.solve(BREATHER, "cells", N) for N in (128, 256, 512)]
    errors = [breather_error(each) for each in solutions]
    assert errors[0] > 1e-9 and errors[0] > 200 * errors[1] > 200**2 * errors[2]
    for solution, error in zip(solutions[:2], errors, strict=False):
        assert solution.error_estimate == pytest.approx(error, rel=3)
        assert solution.error_estimate > error / 2
    by_tau = hrlri.solve(BREATHER, "cells", tau=solutions[1].tau)
    assert by_tau.N == 256 and breather_error(by_tau) == errors[1]


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11])
def test_its_N_and_tau_give_a_solution_that_is_at_least_as_accurate(tol):
    found = hrlri.solve(BREATHER, tol=tol)
    again = hrlri.solve(BREATHER, found.method, N=found.N, tau=found.tau)
    assert breather_error(again) <= max(breather_error(found), 1e-14)


@pytest.mark.parametrize("kind", ["kink_in_u", "moving_edge"])
def test_they_do_so_along_a_singular_curve_too(kind):
    case = line.member(line.seeds_of(kind)[0])
    found = hrlri.solve(case.problem, "cells", tol=1e-3)
    again = hrlri.solve(case.problem, "cells", N=found.N, tau=found.tau, check=False)
    assert case.error(lambda x, t: again.u(x)) <= case.error(lambda x, t: found.u(x))


def test_only_the_snapshots_are_kept_when_the_cells_do_not_fit(monkeypatch):
    dense = hrlri.solve(BREATHER, tol=1e-9, times=[5.5])
    monkeypatch.setenv("HRLRI_MAX_DENSE_MIB", "0.1")
    sparse, x = hrlri.solve(BREATHER, tol=1e-9, times=[5.5]), np.linspace(-50, 50, 101)
    assert np.array_equal(sparse.u(x, t=5.5), dense.u(x, t=5.5))
    assert sparse.state.field.solved.series.nbytes < dense.state.field.solved.series.nbytes
    with pytest.raises(hrlri.InputError, match="Only the snapshots were kept"):
        sparse.u(x, t=3)


def test_zero_stays_zero():
    solution = hrlri.solve({"g": "-sin(u)", "T": 5, **AT_REST}, tol=1e-12)
    assert solution.method == "cells" and not solution.u(np.linspace(0, 1, 5)).any()


def test_the_ground_state_of_a_coulomb_potential():
    """The pole of g on the axis must not shrink the cells along all of it."""
    problem = {"g": "(2/x - 2)*u", "T": 10, "domain": [0, 40], "symmetry": "spherical"}
    solution = hrlri.solve(
        problem | {"boundary": "dirichlet", "initial": {"u": "exp(-x)"}}, tol=1e-10
    )
    x = np.linspace(0, 5, 11)
    np.testing.assert_allclose(solution.u(x), np.exp(-x) * np.cos(10), atol=1e-9)
    assert len(solution.state.field.solved.cells) < 5000


def test_a_narrow_bump_beside_a_pole_that_cancels_is_not_missed():
    """Between Neumann walls, the mean of u has the mean of g as its second derivative."""
    g = "(x^2/1e-6)*exp(-(x/1e-3)^2)/x"
    solution = hrlri.solve({"g": g, "T": 0.5, **AT_REST, "boundary": "neumann"}, "cells", tol=1e-6)
    mean = solution.u((np.arange(20000) + 0.5) / 20000).mean()
    assert mean == pytest.approx(0.5 * 0.5**2 / 2, rel=1e-5)


def test_a_kink_in_u_is_followed_between_the_outermost_nodes_and_the_edges():
    verdict = judge(line.member(line.seeds_of("kink_in_u")[2]), 1e-9)
    assert verdict.error < 1e-9, verdict


@pytest.mark.parametrize("symmetry", ["spherical", "cylindrical"])
def test_a_kink_in_u_on_an_axis(symmetry):
    """u stays the same everywhere. It swings down as cos t, and on below 0 twice as fast."""
    problem = {"g": "-u - 3*min(u, 0)", "T": 2, "boundary": "neumann", "initial": {"u": 1}}
    solution = hrlri.solve(problem | {"symmetry": symmetry}, tol=1e-7)
    np.testing.assert_allclose(solution.u([0.1, 0.5, 1]), -np.sin(4 - np.pi) / 2, atol=3e-7)


@pytest.mark.parametrize(
    "idle", ["sqrt(max(x - 5, 0))", "max(x - 5, 0)^0.7", "atan(exp(x + 800)) - pi/2"]
)
def test_a_term_whose_slope_is_zero_times_infinity_does_not_hide_the_others(idle):
    """With the speed x, u = √x·sin(π·log x)·cos ωt, where ω² = π² + ¼."""
    initial = {"u": f"sqrt(x)*sin(pi*log(x)) + {idle}"}
    problem = {"g": "0", "T": 2, "domain": [1, "e"], "boundary": "dirichlet", "initial": initial}
    solution, x = hrlri.solve(problem | {"speed": f"x + {idle}"}, tol=1e-9), np.linspace(1, np.e, 9)
    expected = np.sqrt(x) * np.sin(np.pi * np.log(x)) * np.cos(2 * np.hypot(np.pi, 0.5))
    np.testing.assert_allclose(solution.u(x), expected, atol=1e-8)
