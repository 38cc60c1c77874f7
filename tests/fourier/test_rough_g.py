"""A g that is narrow, jumps or switches is solved rightly, or the result says that it is not."""

import warnings

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import hrlri
from hrlri.formulas.period import period
from hrlri.fourier.accuracy.estimate import least_N
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.solver import FourierSolver
from hrlri.fourier.spectral.flow import linear_flow
from hrlri.fourier.stepping.march import march
from hrlri.fourier.stepping.specify import specify
from hrlri.reading.expression import parse
from tests.answers import features, trials

STRING = {"T": 0.7, "boundary": "dirichlet", "initial": {"u": 0}}
FORCED = [name for name, method in METHODS.items() if "t" in method.handles]


@pytest.fixture(autouse=True)
def no_warning_goes_unnoticed():
    with warnings.catch_warnings(action="error", category=hrlri.HrlriWarning):
        yield


@pytest.mark.parametrize("seed", range(3000, 3010), ids=lambda i: features.KINDS[i % 10].__name__)
def test_one_of_each_kind_at_a_round_position(seed):
    case = features.member(seed)
    asked = trials.trial(case, trials.arguments_for("tol", case, seed))
    assert asked.error <= asked.arguments["tol"] and asked.error < 3 * asked.estimate + 1e-9


@pytest.mark.parametrize(
    ("change", "tol", "x", "exact"),
    [
        (
            {"g": "exp(-((x-0.5)/0.002)^2)/0.002", "initial": {"u": "sin(pi*x)"}},
            1e-6,
            0.5,
            0.0315736,
        ),
        ({"g": "where((x>0.49)&(x<0.51),1,0)"}, 1e-4, 0.5, 0.00695),
        ({"g": "1*(abs(x-0.61)<0.005)"}, None, 0.61, 0.0034875),
        ({"g": "sin(pi*x)*mod(t,0.25)", "T": 3.1}, 1e-7, 0.5, 0.02529170),
        ({"g": "sin(pi*x)*floor(3*t)", "T": 1.1}, 1e-7, 0.5, 0.26183183),
        ({"g": "sin(pi*x)*tanh(3000*(t-0.31))", "T": 1}, 1e-7, 0.5, 0.11390185),
    ],
)
@pytest.mark.usefixtures("each_search")
def test_known_values(change, tol, x, exact):
    solution = hrlri.solve(STRING | change, tol=tol)
    assert solution.u(x) == pytest.approx(exact, rel=3 * (tol or 3e-4))  # tol is not pointwise


def test_a_slow_kink_bounces_off_a_narrow_impurity():
    problem = {
        "g": "-(1+0.5*exp(-(x/.02)^2)/(.02*sqrt(pi)))*sin(u)",
        "T": 100,
        "domain": [-40, 40],
        "boundary": "neumann",
        "parameters": {"w": "sqrt(1 - 0.2^2)"},
        "initial": {"u": "4*atan(exp((x + 10)/w))", "v": "-0.4/w*sech((x + 10)/w)"},
    }
    with pytest.warns(hrlri.HrlriWarning, match="raise N"):
        hrlri.solve(problem, "d79", 128, tau=0.05)
    N = least_N(specify(hrlri.Problem(**problem), Bm6, 1))
    solution = hrlri.solve(problem, "d79", N, tau=0.015, check=False)
    assert solution.u(-11.43) == pytest.approx(np.pi, abs=0.1)


@pytest.mark.parametrize(
    "g",
    [
        "exp(-((x - 31/64)/1e-3)^2)",
        "u*exp(-(x/1e-3)^2)",  # at a wall
        "sin(pi*x) + 0.01*sech((x - 0.25)/1e-3)",
        "sin(u)/cosh((x - 0.5)/1e-3)^2",
        "sqrt(1 + x + 0.01*max(1 - abs(x - 0.5)/1e-3, 0))",
        "exp(-((x - 0.5)^2 + (y - 0.5)^2 + (z - 0.25)^2)/1e-6)",
        "hypot(x - 0.5, y - 0.3) < 1e-3",
        "(abs(x - 0.5) < 1e-3) & (abs(y - 0.3) < 1e-3)",
        "exp(-((x - 0.5)^2 + (t - 0.3)^2)/1e-6)",
    ],
)
def test_a_grid_must_be_fine_enough_to_see_a_feature(g):
    assert 250 < least_N(specify(hrlri.Problem(**STRING, g=g), Bm6, 1, tau=0.1)) < 5000


@pytest.mark.parametrize(
    "g",
    [
        "u*sin(x - 0.5)/(x - 0.5)",
        "where(x == 0, 0.5, (1 - cos(x))/x^2)",
        "(x < 0.3) + (x > 0.1*3)",
        "1/(1 + exp(100*(x - 0.5)))",
    ],
)
def test_a_pole_or_a_gap_that_cancels_is_no_bump(g):
    assert least_N(specify(hrlri.Problem(**STRING, g=g), Bm6, 1, tau=0.1)) <= 32


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
@pytest.mark.parametrize("method", FORCED)
def test_a_grid_holds_all_of_a_source_that_jumps(method, boundary):
    """The mean of u has u″ = the mean of g, wherever the box lies between the points."""
    problem = {
        "g": "(x > 0.003) & (x < 0.3137)",
        "T": 0.1,
        "boundary": boundary,
        "initial": {"u": 0},
    }
    solution = hrlri.solve(problem, method, 8, tau=1e-4, m=0, check=False)
    mean = solution.u((np.arange(64) + 0.5) / 64).mean()
    assert mean == pytest.approx(0.3107 * 0.1**2 / 2, rel=2e-3)


def test_a_grid_holds_all_of_a_rectangle():
    g = "where((abs(x - 0.41) < 0.13) & (y > 0.77), 1, 0)"
    problem = {"g": g, "T": 1, "boundary": {"y": "neumann"}, "initial": {"u": 0}}
    x = (np.arange(32) + 0.5) / 32
    solution = hrlri.solve(problem, "d79", 6, tau=0.1, m=0, check=False)
    assert solution.u(x, x).mean() == pytest.approx(0.26 * 0.23 / 2, rel=1e-12)


@pytest.mark.parametrize("method", FORCED)
def test_switches_and_cusps_in_t_cost_no_order(method):
    """One switch lies on the grid of times, and a snapshot lies just behind the other."""
    problem = {"g": "(t > 0.5) - 3*step(t - 0.7137) + sqrt(t)", "T": 1, "initial": {"u": 0}}

    def exact(t):
        return (t - 0.5) ** 2 / 2 - 3 * (t - 0.7137) ** 2 / 2 + 4 / 15 * t**2.5

    scheme, times = METHODS[method], [0.714, 1]
    for tau in (1 / 16, 1 / 64):
        solution = hrlri.solve(problem, method, 2, tau=tau, m=0, times=times, check=False)
        errors = [abs(solution.u(0, t=t) - exact(t)) for t in times]
        assert max(errors) < 0.5 * tau**scheme.order + 1e-13


@pytest.mark.usefixtures("each_search")
def test_a_cusp_in_t_meets_a_tight_tol():
    exact = quad(lambda t: t**0.5 * np.sin(np.pi * t) / np.pi, 0, 1, epsabs=1e-14, epsrel=1e-12)[0]
    solution = hrlri.solve(STRING | {"g": "sin(pi*x)*sqrt(t)", "T": 1}, tol=1e-10)
    assert solution.u(0.5) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("method", ["bm6", "hr-front"])
def test_a_run_with_divided_steps_resumes_from_any_checkpoint(method, monkeypatch):
    class Every:
        def __init__(self, start=None):
            self.load, self.due, self.saved = lambda: start, lambda: True, []

        def save(self, arrays):
            self.saved.append({name: array.copy() for name, array in arrays.items()})

    monkeypatch.setattr("hrlri.fourier.stepping.march.STRETCH_SECONDS", 1e-9)
    initial = {"boxes": [{"x": [0.2, 0.45], "u": 1}]}
    problem = hrlri.Problem(g="floor(4*t)*step(t - 0.33) - sin(u)", T=0.6, initial=initial)
    run, first = specify(problem, METHODS[method], 8, tau=0.05), Every()
    whole = march(run, METHODS[method], 1, first)
    assert len(first.saved) == 12
    for saved in first.saved:
        resumed = march(run, METHODS[method], 1, Every(saved))
        assert np.array_equal(resumed.u_modes, whole.u_modes)
        assert np.array_equal(resumed.kinks, whole.kinks)


@pytest.mark.parametrize(
    ("g", "place"),
    [
        ("where(x==0, sin(2*pi*t), 0)", "x = 0,"),
        ("-sin(u)*(1 - 0.5*(x != 0.3))", "x = 0.3,"),
        ("((x == 0.5) & (y == 0.25))*u", "x = 0.5, y = 0.25,"),
        ("where(x >= 1, sin(2*pi*t), 0) - u", "x = 1,"),
        ("(t == 0.2) - u", "t = 0.2,"),
    ],
)
def test_a_term_that_acts_only_at_a_point_is_refused(g, place):
    with pytest.raises(hrlri.InputError, match=rf"^g: a term acts only at {place}.*exp\("):
        hrlri.solve(STRING | {"g": g})


@pytest.mark.parametrize(
    "g",
    [
        "where(x == 0, 1, sin(x)/x)",
        "where(x == 0, 0, u*sin(x)/x)",
        "where(x == 0.5, 0.5, x > 0.5)",
        "where(x == 0.5, 1, cos(x - 0.5))",
        "where(x > 0, sin(t), 0) + (x < 1e-9)*cos(t)",
        "floor(3*t) == 1",
        "mod(floor(10*x), 2) == 0",
    ],
)
def test_an_equality_that_fills_a_gap_or_holds_on_an_interval_is_accepted(g):
    assert hrlri.load_problem(STRING | {"g": g}).g == g


@pytest.mark.parametrize(
    ("g", "turns"),
    [
        ("0.25 - (1 + x)*sin(u)", 1),
        ("sin(u) + sin(u/2 - t)", 2),
        ("sin(2*u) + cos(3*u)", 1),
        ("tan(u + sin(2*u))", 0.5),
        *(
            (g, None)
            for g in ["u - sin(u)", "sin(u^2)", "sin(x*u)", "sin(u) + sin(pi*u)", "sin(t)"]
        ),
    ],
)
def test_the_period_in_u(g, turns):
    assert period(parse(g, "uxt")) == (turns and pytest.approx(2 * np.pi * turns))


def test_a_running_phase_hides_no_radian():
    problem = {"g": "0.25 - sin(u)", "damping": 0.1, "T": 1000, "domain": [-200 / 5.5, 200 / 5.5]}
    problem |= {"boundary": {"x": {"neumann": -3}}, "initial": {"u": "-3*x"}}
    with pytest.warns(hrlri.HrlriWarning, match="raise N from 256"):
        coarse = hrlri.solve(problem, "bm6", 256, tau=0.405, m=0)
    error = abs(coarse.u(0) - 2171.378) / (2 * np.pi)
    FourierSolver(Bm6).assess(coarse, thorough=False)
    assert error > 0.1 and error / 2 < coarse.error_estimate


def test_a_long_step_that_is_accurate_draws_no_warning_in_a_sweep():
    problem = hrlri.load_problem("kink-collision", {"V": 0.2431})
    solution = hrlri.solve(problem, "bm6", 64, tau=0.14, check=False)
    FourierSolver(Bm6).assess(solution, thorough=False)
    assert solution.error_estimate < 0.003


def test_the_flow_is_exact_around_critical_damping():
    omega = 1.5 * np.array([0, 0.9, 0.98, 0.999, 1 - 1e-9, 1, 1 + 1e-9, 1.001, 1.02])
    for w, (c, s, back) in zip(omega, np.transpose(linear_flow(omega, 2.0, 3.0)), strict=True):
        exact = expm(2 * np.array([[-1.5, 1], [1.5**2 - w**2, -1.5]]))
        assert np.array([[c, s], [back, c]]) == pytest.approx(exact, abs=1e-13)


def test_short_waves_count_at_an_early_snapshot_though_damping_removes_them_by_T():
    problem = {"g": 0, "damping": 40, "T": 1, "initial": {"boxes": [{"x": [0.2, 0.45], "u": 1}]}}
    with pytest.warns(hrlri.HrlriWarning, match="recover more modes"):
        solution = hrlri.solve(problem, "d79", 16, times=[0, 0.5])
    x = (np.arange(4000) + 0.5) / 4000
    box = 1.0 * ((x > 0.2) & (x < 0.45))
    error = np.linalg.norm(solution.u(x, t=0) - box) / np.linalg.norm(box)
    assert solution.error_estimate == pytest.approx(error, rel=0.5)
