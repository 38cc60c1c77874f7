"""Defaults, error estimates and `tol`, against answers that owe nothing to hrlri."""

import pickle
import warnings

import numpy as np
import pytest
from helpers import DATA, cli
from hypothesis import given, settings
from hypothesis import strategies as st

import hrlri
from hrlri.fourier.methods.bm6 import FLOWS, KICKS
from hrlri.fourier.methods.d79 import D79
from hrlri.fourier.solver import FourierSolver
from hrlri.fourier.stepping.scales import not_lipschitz_at
from hrlri.fourier.stepping.specify import specify
from hrlri.problem.equation import shipped_problems
from tests.answers import family, trials

X = np.arange(2048) / 2048
ELLIPTIC = {"g": "-u^3", "T": 1, "initial": {"u": 100}}
PENDULUM = {"g": "-sin(u)", "T": 3, "initial": {"u": "cos(2*pi*x)"}}
FAR_FROM_THE_UNIT_BOX = [
    ({"g": 0, "T": 150, "domain": [0, 400], "initial": {"u": "exp(-((x-200)/10)^2)"}}, 200, 0),
    ({"g": 0, "T": 150, "domain": [0, 400], "initial": {"u": "exp(-((x-200)/10)^2)"}}, 50, 0.5),
    *(
        (
            {
                "g": 0,
                "T": 25 * scale,
                "domain": [-50 * scale, 50 * scale],
                "initial": {"boxes": [{"x": [-10 * scale, 10 * scale], "u": 1}]},
            },
            25 * scale,
            0.5,
        )
        for scale in (1, 10)
    ),
    (
        {
            "g": "-sin(u)",
            "T": 50,
            "domain": [-40, 40],
            "initial": {"v": "4*sqrt(0.75)*sech(sqrt(0.75)*x)"},
        },
        0,
        4 * np.arctan(3**0.5 * np.sin(25)),
    ),
    (
        {"g": "-1e5*u", "T": 1, "initial": {"u": "cos(2*pi*x)"}},
        0,
        np.cos(np.hypot(1e5**0.5, 2 * np.pi)),
    ),
    (ELLIPTIC, 0, 100 * family.ellipj(100, 0.5)[1]),
]


@pytest.fixture(autouse=True)
def no_warning_goes_unnoticed():
    with warnings.catch_warnings(action="error", category=hrlri.HrlriWarning):
        yield


@pytest.mark.parametrize(("problem", "x", "exact"), FAR_FROM_THE_UNIT_BOX)
@pytest.mark.usefixtures("each_search")
def test_the_defaults_are_right_far_from_the_unit_box(problem, x, exact):
    assert hrlri.solve(problem).u(x) == pytest.approx(exact, rel=0.01, abs=0.01)
    assert hrlri.solve(problem, tol=1e-7).u(x) == pytest.approx(exact, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    "name", ["sine-gordon-1d", "klein-gordon-1d", "one-box-2d", "two-boxes-2d", "rough-2d"]
)
@pytest.mark.parametrize("N", [1, 128])
def test_the_papers_problems_keep_the_papers_settings(name, N):
    run = specify(hrlri.load_problem(shipped_problems()[name]), D79, N)
    assert (run.m, run.tau) == (1, 1 / (4 * N))


@settings(max_examples=8)
@given(st.tuples(*[st.floats(-12, 12).map(lambda decades: 10**decades)] * 3))
@pytest.mark.parametrize("arguments", [{"N": 16}, {"tol": 1e-3}], ids=str)
@pytest.mark.usefixtures("each_search")
def test_units_change_nothing(arguments, units):
    initial = {"u": "cos(2*pi*x)", "boxes": [{"x": [0.3, 0.45], "u": 1, "v": -20}]}
    problem = {"g": "-900*sin(u)", "T": 0.05, "domain": [[0, 1]], "damping": 2, "initial": initial}
    length, time, amplitude = units
    with warnings.catch_warnings(action="ignore"):
        plain = hrlri.solve(family.in_units(problem, 1, 1, 1), **arguments)
        scaled = hrlri.solve(family.in_units(problem, *units), **arguments)
    assert (scaled.method, scaled.N) == (plain.method, plain.N)
    assert scaled.tau / time == pytest.approx(plain.tau, rel=1e-6)
    assert scaled.error_estimate == pytest.approx(plain.error_estimate, rel=1e-5)
    x = X[::64] + 0.001
    assert scaled.u(length * x) / amplitude == pytest.approx(plain.u(x), abs=1e-8)


@pytest.mark.parametrize(
    ("problem", "rate"),
    [
        ({"g": "-u^3", "initial": {"v": 1e4}}, 200),  # u swings to 119
        ({"g": "1e6 - u^3", "initial": {"u": 0}}, 270),  # to 159
        ({"g": "cos(500*t)", "initial": {"u": 0}}, 500),
        ({"g": 0, "damping": 1000, "initial": {"v": 1}}, 500),
    ],
)
def test_the_default_step_follows_whatever_is_fast(problem, rate):
    assert 0.005 < rate * specify(hrlri.Problem(T=1, **problem), D79, 128).tau < 0.06


@pytest.mark.parametrize("seed", range(len(family.KINDS)), ids=lambda i: family.KINDS[i].__name__)
def test_one_of_each_kind_in_the_family(seed):
    case = family.member(seed)
    guess = trials.trial(case, trials.arguments_for("given", case, seed))
    assert not guess.missed and not guess.false_alarm
    assert min(guess.error, 0.3) < 3 * guess.estimate + case.tols[0] / 10  # the answer's own error
    assert guess.estimate < max(30 * guess.error, 1e-5)  # below, it is only an upper bound
    asked = trials.trial(case, trials.arguments_for("tol", case, seed))
    assert max(asked.error, asked.estimate) <= asked.arguments["tol"]
    assert asked.work < 4


@pytest.mark.parametrize(
    ("problem", "arguments", "remedy"),
    [
        (ELLIPTIC, {"N": 8, "tau": 3e-3}, "reduce tau from 0.003, or"),
        ({"g": "u^3", "T": 0.47, "initial": {"u": 4}}, {"method": "d79", "N": 64}, "blowing up"),
        ("sine-gordon-1d", {"method": "strang", "N": 64}, "%: recover more modes"),
        # In each of the rest, a coarser run would agree with this one.
        (
            {"g": "-1e5*u", "T": 0.1, "initial": {"u": "cos(2*pi*x) + cos(2*pi*80*x)"}},
            {"N": 16},
            "raise N from 16, or",
        ),
        (
            {"g": "-u^3", "T": 0.1, "initial": {"u": "400*exp(-((x - 0.5)/2e-4)^2)"}},
            {"N": 128},
            "raise N",
        ),
        (
            {"g": "1e4*exp(-((x - 0.52)/1e-3)^2)", "T": 0.5, "initial": {"u": 1}},
            {"method": "d79", "N": 16},
            "raise N",
        ),
        (
            {"g": "1e4*exp(-((t - 0.2537)/3e-4)^2)", "T": 0.5, "initial": {"u": 1}},
            {"method": "d79", "N": 4, "tau": 0.01},
            "reduce tau",
        ),
        (  # each step is a whole period of the mode, so the kicks of d79 never move it
            {"g": "-u", "T": 16, "initial": {"u": "cos(2*pi*x)"}},
            {"method": "d79", "N": 4, "tau": 1, "m": 0},
            "reduce tau",
        ),
    ],
)
def test_a_wrong_result_says_what_to_change(problem, arguments, remedy):
    with pytest.warns(hrlri.HrlriWarning, match=remedy):
        solution = hrlri.solve(problem, **arguments)
    assert (solution.N, solution.tau) == (arguments["N"], arguments.get("tau", solution.tau))


def test_a_jump_that_hr_front_cannot_track_counts_as_error():
    """u⁰ = 1 + xy disagrees with its walls, and is no shape."""
    problem = {"g": 0, "T": 0.2, "boundary": "dirichlet", "domain": [[0, 1]] * 2}
    with pytest.warns(hrlri.HrlriWarning, match="recover more modes"):
        solution = hrlri.solve(problem | {"initial": {"u": "1 + x*y"}}, "hr-front", 4, times=0)
    x = (np.arange(256) + 0.5) / 256
    exact = 1 + np.outer(x, x)
    error = np.linalg.norm(solution.u(x, x, t=0) - exact) / np.linalg.norm(exact)
    assert solution.error_estimate == pytest.approx(error, rel=0.3)


def test_the_check_changes_no_result_and_adds_a_third():
    case = family.breather(None, omega=0.6, T=20, half=40)
    arguments = {"method": "d79", "N": 256, "tau": 0.01}
    checked = trials.trial(case, arguments)
    assert checked.work < 1.36
    assert checked.estimate == pytest.approx(checked.error, rel=0.3)
    unchecked = hrlri.solve(case.problem, **arguments, check=False)
    assert unchecked.error_estimate is None
    assert case.error(unchecked) == checked.error


def test_runs_on_either_side_of_a_turning_point_do_not_vouch_for_each_other():
    """d79 gains (ωτ)²/24 in phase a radian. Some of these T put its crest between two runs."""
    for T in np.linspace(0.49, 0.503, 14):
        problem = {"g": "-1e4*u", "T": T, "initial": {"u": 1}}
        solution = hrlri.solve(problem, "d79", 4, tau=0.0025, m=0, check=False)
        FourierSolver(D79).assess(solution, thorough=False)
        assert solution.error_estimate > abs(solution.u(0) - np.cos(100 * T)) / 2


def test_the_estimate_covers_every_snapshot():
    """Damping wipes out the error by T, but not that of the earlier snapshots."""
    problem = {"g": "-400*u", "damping": 10, "T": 4, "initial": {"u": 1}}
    times, omega = np.linspace(0, 4, 41), 375**0.5
    solution = hrlri.solve(problem, "d79", 4, tau=0.005, times=times)
    exact = np.exp(-5 * times) * (np.cos(omega * times) + 5 / omega * np.sin(omega * times))
    largest = max(abs(solution.u(0, t=t) - value) for t, value in zip(times, exact, strict=True))
    assert solution.error_estimate == pytest.approx(largest, rel=0.5)


@pytest.mark.usefixtures("each_search")
def test_a_solution_that_is_zero_or_passes_through_it_draws_no_warning():
    assert hrlri.solve({"g": "-u^3", "T": 1, "initial": {"u": 0}}, tol=1e-8).error_estimate == 0
    struck = {"g": 0, "T": 0.5, "initial": {"v": "sin(2*pi*x)"}}
    for arguments in ({}, {"tol": 1e-6}):
        assert np.abs(hrlri.solve(struck, **arguments).u(X)).max() < 1e-7


def test_refinement_keeps_to_its_budget_and_says_so(monkeypatch):
    case = family.breather(None, omega=0.6, T=10, half=300)
    refined = hrlri.solve(case.problem)
    assert refined.method == "hr-lri" and refined.N > 128 and case.error(refined) < 0.01
    monkeypatch.setenv("HRLRI_MAX_REFINE_SECONDS", "0.001")
    with pytest.warns(hrlri.HrlriWarning, match="raise N from 128.*HRLRI_MAX_REFINE_SECONDS"):
        assert hrlri.solve(case.problem).N == 128


@pytest.mark.parametrize(
    "fixed", [{"method": "d79"}, {"N": 50}, {"tau": 0.01}, {"m": 3, "alpha": 1.5}], ids=str
)
def test_tol_never_overrides_what_is_given(fixed):
    case = family.cnoidal_wave(np.random.default_rng(0))
    solution = hrlri.solve(case.problem, tol=1e-4, **fixed)
    assert {key: getattr(solution, key) for key in fixed} == fixed
    assert case.error(solution) < 1e-4


@pytest.mark.usefixtures("fourier_search")
def test_tol_recovers_the_ripples_that_a_linear_g_makes_of_a_jump():
    initial = {"boxes": [{"x": [190, 210], "u": 1}]}
    solution = hrlri.solve({"g": "-u", "T": 100, "domain": [0, 400], "initial": initial}, tol=3e-3)
    kappa = np.arange(1, 2**21) * np.pi / 200
    modes = np.sin(10 * kappa) / (100 * kappa) * np.cos(100 * np.hypot(kappa, 1))
    assert solution.u(200) == pytest.approx(np.cos(100) / 20 + modes.sum(), abs=1e-4)
    assert solution.N < 100


@pytest.mark.usefixtures("each_search")
def test_tol_is_met_where_two_grids_misplace_a_jump_of_g_alike():
    case = family.switched_source(np.random.default_rng(2047))
    assert case.error(hrlri.solve(case.problem, tol=6e-3)) < 6e-3


@pytest.mark.usefixtures("fourier_search")
def test_tol_refines_space_and_time_separately():
    uniform = hrlri.solve(ELLIPTIC, tol=1e-9)
    assert uniform.N <= 16 and uniform.tau < 2e-3
    wide = hrlri.solve(family.breather(None, omega=0.6, T=5, half=400).problem, tol=1e-5)
    assert wide.N > 1000 and wide.tau > 0.05


CHAOTIC = {
    "g": "-sin(u) + 1.5*cos(2*t/3)",
    "damping": 0.5,
    "T": 400,
    "domain": [0, 3],
    "initial": {"u": 1},
}


@pytest.mark.parametrize(
    ("problem", "arguments", "reason"),
    [
        (PENDULUM, {"tol": 1e-17}, "double precision"),
        (CHAOTIC, {"tol": 1e-3}, "chaotic"),
        (PENDULUM, {"tol": 1e-8, "N": 3}, "N = 3 is too small"),
        (PENDULUM, {"tol": 1e-8, "tau": 0.5}, "tau = 0.5 is too long"),
        ("sine-gordon-1d", {"tol": 1e-12}, r"about N = \d+, .* s more.*HRLRI_MAX_TOL_SECONDS"),
        ("one-box-2d", {"tol": 1e-4, "method": "hr-lri"}, r"rough.*alpha = .* s more"),
    ],
)
@pytest.mark.usefixtures("fourier_search")
def test_a_tol_out_of_reach_says_what_was_reached_and_why(problem, arguments, reason, monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "10")
    with pytest.raises(hrlri.ToleranceError, match=f"reached an estimated.*{reason}") as caught:
        hrlri.solve(problem, **arguments)
    assert f"{caught.value.solution.error_estimate:.2g}" in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("problem", "tol", "reason"),
    [(PENDULUM, 1e-17, "double precision"), (CHAOTIC, 1e-3, "chaotic")],
)
def test_a_tol_that_no_kind_reaches_says_why(problem, tol, reason, monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "10")
    with pytest.raises(hrlri.ToleranceError, match=f"reached an estimated.*{reason}") as caught:
        hrlri.solve(problem, tol=tol)
    assert f"{caught.value.solution.error_estimate:.2g}" in str(caught.value)


@pytest.mark.parametrize("arguments", [{}, {"tol": 1e-4}], ids=str)
@pytest.mark.usefixtures("each_search")
def test_refining_confirms_a_true_blow_up(arguments):
    with pytest.raises(hrlri.BlowUpError) as caught:
        hrlri.solve({"g": "u^3", "T": 2, "initial": {"u": 4}}, **arguments)
    assert caught.value.time == pytest.approx(1.85407 / 4, abs=0.003)  # K(½)/u⁰


@pytest.mark.parametrize("tol", [0, 1, -1e-3, "much", float("nan")])
def test_a_bad_tol_is_refused(tol):
    with pytest.raises(hrlri.InputError, match=r"^tol: "):
        hrlri.solve(PENDULUM, tol=tol)


def test_a_g_that_is_not_lipschitz_draws_a_caveat_where_u_goes():
    problem = {"g": "-sign(u - 2)", "T": 0.5, "initial": {"u": "2 + cos(2*pi*x)"}}
    with pytest.warns(hrlri.HrlriWarning, match="not Lipschitz at u = 2,"):
        hrlri.solve(problem, "d79", 32)
    away = hrlri.solve(problem | {"initial": {"u": 5}}, "d79", 32)
    assert away.u(0.3) == pytest.approx(5 - 0.5**2 / 2, abs=1e-4)


@pytest.mark.parametrize(
    ("g", "place"),
    [
        ("sign(u)*sqrt(abs(u))", 0),
        ("abs(u - 0.3)^0.8", 0.3),
        ("sqrt(u)", 0),
        ("1e-3*step(u - 0.7) - 100*u", 0.7),
        *((smooth, None) for smooth in ("abs(u)", "u*abs(u)", "tanh(1e3*u)", "1e9 + tanh(u)")),
    ],
)
def test_which_g_are_lipschitz(g, place):
    found = not_lipschitz_at(hrlri.Problem(g=g, T=1, initial={"u": 0}), (-1, 1.1))
    assert found == (place if place is None else pytest.approx(place, abs=1e-4))


def test_bm6_meets_the_values_of_an_independent_prototype():
    assert (len(KICKS), len(FLOWS)) == (12, 11)
    k, x = 0.8, np.arange(-40, 40, 0.125)
    problem = {"g": "-sin(u)", "T": 20, "domain": [-40, 40], "initial": {"v": "3.2*sech(0.8*x)"}}
    exact = 4 * np.arctan(k / 0.6 * np.sin(12) / np.cosh(k * x))
    for tau, largest in ((1 / 4, 2.5e-7), (1 / 8, 3.8e-9), (1 / 16, 6.1e-11)):
        solution = hrlri.solve(problem, "bm6", 320, tau=tau, m=1, check=False)
        assert np.abs(solution.u(x) - exact).max() == pytest.approx(largest, rel=0.1)


def test_bm6_takes_the_same_step_on_a_line_as_on_a_plane():
    """The line has a loop of its own. A jump gives the highest mode some weight."""
    box, problem = {"x": [0.2, 0.43], "u": 3}, {"g": "-40*sin(u)", "T": 0.2, "damping": 1}
    line, plane = (
        hrlri.solve(problem | {"initial": {"boxes": [each]}}, "bm6", 4, tau=0.07, check=False)
        for each in (box, box | {"y": [0, 1]})
    )
    assert line.values("v", X[::99]) == pytest.approx(plane.values("v", X[::99], 0.3), abs=1e-12)


def test_the_command_meets_tol_and_stores_its_estimate(tmp_path):
    done = cli("solve", "sine-gordon-1d", "--tol", "1e-4", "-o", "a.zarr", cwd=tmp_path)
    stored = hrlri.open(tmp_path / "a.zarr")
    assert f"estimated error {stored.error_estimate:.1e}" in done.stdout
    x, u = np.loadtxt(DATA / "sine-gordon-1d.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    assert np.linalg.norm(stored.u(x) - u) < 1e-4 * np.linalg.norm(u)
