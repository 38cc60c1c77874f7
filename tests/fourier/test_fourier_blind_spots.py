"""What a Fourier run and its coarser companion would both miss."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erf

import hrlri

X = np.linspace(0, 1, 4001)
STRING = {"g": "0", "domain": [0, 1], "T": 0.2}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "open"])
@pytest.mark.parametrize(
    "blow",
    [
        "5e5*((x - 0.3)^2 < 1e-12)",
        "7.5e6*max(0, 1 - 1e14*(x - 0.3)^2)",
        "exp(-((x - 0.3)/1e-7)^2)/1e-7/sqrt(pi)",
    ],
)
def test_a_narrow_blow_lifts_the_string_by_half_its_area(blow, boundary):
    initial = {"u": "0.1*sin(2*pi*x)", "v": blow}
    sol = hrlri.solve(STRING | {"initial": initial, "boundary": boundary}, "hr-front", check=False)
    assert sol.u(0.35) == pytest.approx(0.525, abs=1e-8)


@pytest.mark.parametrize(
    ("problem", "warning"),
    [
        ({"initial": {"v": "1e20*(x < 1e-20)"}}, "spike at x = 0"),
        ({"g": "1e30*(t < 1e-30)", "initial": {"u": "0"}}, "spike at t = 0"),
        ({"domain": [[0, 1]] * 2, "initial": {"v": "exp(-((x - 0.3)/1e-7)^2)"}}, "so narrow"),
    ],
)
def test_a_spike_that_cannot_be_held_draws_a_warning(problem, warning):
    with pytest.warns(hrlri.HrlriWarning, match=warning):
        hrlri.load_problem(STRING | problem)


@pytest.mark.parametrize(
    ("g", "T"), [("1e12*(t < 1e-12)", 200), ("1e15*(t < 1e-15)", 1), ("1e12*exp(-1e12*t)", 1)]
)
def test_a_brief_push_at_the_start_gives_its_whole_impulse(g, T):
    sol = hrlri.solve({"g": g, "domain": [0, T], "T": T, "initial": {"u": "0"}}, "bm6", tol=1e-6)
    assert sol.u(0.5) == pytest.approx(T, rel=1e-6)


def test_steps_that_resonate_with_a_narrow_source_do_not_pass_for_order_six():
    w, T = 0.002, 10

    def twice_integrated(s):
        return (s * erf(s / w) + w * np.exp(-((s / w) ** 2)) / np.sqrt(np.pi)) / 2

    source = {"g": f"exp(-((x - 0.5)/{w})^2)/{w}/sqrt(pi)", "T": T, "boundary": "open"}
    sol = hrlri.solve(STRING | source | {"initial": {"u": "0"}}, "bm6", tol=1e-3)
    exact = np.array([0.5, -1, 0.5]) @ twice_integrated(X - 0.5 + np.array([[T], [0], [-T]]))
    assert rms(sol.u(X) - exact) / rms(exact) < min(2 * sol.error_estimate, 1e-3)


def test_tol_holds_at_a_brief_event_among_many_snapshots():
    """The string falls off the hilltop within a few snapshots, and then rests."""
    n, times = 256, np.linspace(0, 600, 301)
    x, k = 40 * (np.arange(n) / n - 0.5), 2 * np.pi * np.fft.rfftfreq(n, 40 / n)

    def rate(t, y):
        w, v = y.reshape(2, n)
        return np.append(v, np.fft.irfft(-(k**2) * np.fft.rfft(w)) + np.sin(w) - v)

    start = np.append(1e-6 * np.exp(-(x**2)), 0 * x)
    fall = solve_ivp(rate, (0, 60), start, "DOP853", times[:31], rtol=1e-11, atol=1e-14)
    hilltop = {"g": "-sin(u)", "damping": 1, "initial": {"u": "pi + 1e-6*exp(-x^2)"}}
    sol = hrlri.solve(hilltop | {"domain": [-20, 20], "T": 600}, "bm6", tol=1e-5, times=times)
    errors = [rms(sol.u(x, t=t) - np.pi - w) for t, w in zip(fall.t, fall.y[:n].T, strict=True)]
    assert max(errors) < min(1e-5, 2 * sol.error_estimate) * 2 * np.pi  # it is amplified rounding


def mathieu(k_squared, T):
    def rate(t, y):
        return y[1], -(k_squared + 100 * np.cos(20 * np.sqrt(2) * t)) * y[0]

    return solve_ivp(rate, (0, T), (1, 0), "DOP853", rtol=1e-10, atol=1e-10).y[0, -1]


PUMPED = {"g": "-100*cos(20*sqrt(2)*t)*(u - 1)", "domain": [[0, "2*pi"]] * 2, "T": 7}


def test_a_seed_below_tol_grows_by_parametric_resonance():
    sol = hrlri.solve(PUMPED | {"initial": {"u": "1 + 1e-5*cos(10*x)*cos(10*y)"}}, tol=1e-3)
    assert sol.u(0.0, 0.0) == pytest.approx(1 + 1e-5 * mathieu(200, 7), abs=1e-3)


def test_a_run_too_coarse_for_an_amplified_seed_warns():
    initial = {"u": "1 + 0.1*cos(x) + 1e-5*cos(10*x)*cos(10*y)"}
    with pytest.warns(hrlri.HrlriWarning, match="raise N"):
        hrlri.solve(PUMPED | {"initial": initial}, "bm6", 8, tau=0.02)


def test_a_seed_below_tol_grows_where_g_pushes_outwards():
    initial = {"u": "1 + 1e-9*cos(30*x)"}
    problem = {"g": "1600*(u - 1)", "domain": [0, "2*pi"], "T": 0.5, "initial": initial}
    sol = hrlri.solve(problem, "bm6", tol=1e-5)
    assert sol.u(0.0) == pytest.approx(1 + 1e-9 * np.cosh(0.5 * np.sqrt(700)), abs=1e-5)


@pytest.mark.parametrize("boundary", ["periodic", {"x": [{"dirichlet": 101325}] * 2}])
def test_a_small_signal_on_a_large_level_is_resolved(boundary):
    sound = {"T": 1, "initial": {"u": "101325 + 0.02*sin(80*pi*x)"}, "boundary": boundary}
    sol = hrlri.solve(STRING | sound, "bm6", tol=1e-4, observe={"p": "u(0.00625)"})
    assert sol.observed["p_error"].max() < 0.002
    assert sol.u(1 / 160) - 101325 == pytest.approx(0.02, rel=0.01)
    assert sol.energy()[-1] == pytest.approx((0.02 * 80 * np.pi) ** 2 / 4, rel=0.02)


@pytest.mark.parametrize(("T", "N"), [(40, None), (120, 12)], ids=["slight", "over 1 %"])
def test_an_error_that_swamps_a_small_signal_draws_a_warning(T, N):
    sound = {"T": T, "domain": [0, "2*pi"], "initial": {"u": "101325 + 0.02*cos(x)"}}
    with pytest.warns(hrlri.HrlriWarning, match="nearly constant"):
        hrlri.solve(STRING | sound, N=N)


@pytest.mark.parametrize("settings", [{"tol": 1e-4}, {"N": 16}])
def test_the_error_of_a_probe_shows_a_ripple_that_the_run_drops(settings):
    sound = {"T": 1, "initial": {"u": "1e5*cos(2*pi*x) + 0.02*cos(80*pi*x)"}}
    seen = hrlri.solve(STRING | sound, "bm6", **settings, observe={"p": "u(0.25)"}).observed
    miss = np.abs(seen["p"] - 0.02 * np.cos(80 * np.pi * seen["t"]))
    assert (miss <= seen["p_error"]).all()


POLE = {"g": "u^2", "T": 2, "initial": {"u": "6/x^2", "v": "-12*sqrt(2)/x^3"}}


@pytest.mark.parametrize("settings", [{}, {"method": "bm6", "tol": 1e-6}])
def test_a_blow_up_in_the_padding_does_not_count(settings):
    sol = hrlri.solve(POLE | {"domain": [2.5, 3.5], "boundary": "open"}, **settings)
    exact = 6 / (2.5 + X + 2 * np.sqrt(2)) ** 2
    assert rms(sol.u(2.5 + X) - exact) < settings.get("tol", 1e-4) * rms(6 / (2.5 + X) ** 2)


def test_a_blow_up_within_reach_of_an_open_end_counts():
    """The pole of 6/(x − √2·t)² enters the domain's cone of dependence at t = 1.21."""
    initial = {"u": "6/x^2", "v": "12*sqrt(2)/x^3"}
    with pytest.raises(hrlri.BlowUpError) as blow_up:
        hrlri.solve(POLE | {"domain": [2.5, 3.5], "boundary": "open", "initial": initial}, N=256)
    assert blow_up.value.time == pytest.approx(0.5 / (np.sqrt(2) - 1), abs=0.1)


def test_data_that_are_huge_in_the_padding_are_refused():
    ends = {"x": ["open", {"dirichlet": 1}]}
    static = {"g": "-4*u", "T": 20, "initial": {"u": "exp(2 - 2*x)"}, "boundary": ends}
    with pytest.raises(hrlri.ToleranceError, match="so large beyond an open end"):
        hrlri.solve(STRING | static, "bm6", tol=1e-6)


BARRIER = {"g": "-1000*exp(-((u - 0.37)/0.0005)^2)", "T": 1, "initial": {"v": 1}}
REBOUND = -0.25881134  # u(T) by DOP853, with steps far shorter than the barrier


@pytest.mark.parametrize(
    ("domain", "settings"),
    [([[0, 1]] * 2, {"tol": 1e-6}), ([[0, 1]], {"method": "hr-front", "tol": 1e-3})],
)
def test_a_narrow_barrier_in_u_is_not_stepped_over(domain, settings):
    sol = hrlri.solve(BARRIER | {"domain": domain}, **settings)
    assert sol.u(*[0.3] * len(domain)) == pytest.approx(REBOUND, rel=settings["tol"])


@pytest.mark.parametrize(
    ("problem", "advice"),
    [
        (BARRIER, "reduce tau"),
        # The string is back at 0 by T, so no snapshot shows that it has passed the barrier.
        (
            BARRIER | {"initial": {"v": "2.6*sin(2*pi*x)"}, "g": "-1e6*(abs(u - 0.37) < 1e-6)"},
            "tau",
        ),
        (
            BARRIER
            | {"initial": {"u": "x"}, "boundary": {"x": [{"dirichlet": n} for n in (0, 1)]}},
            "N",
        ),
    ],
)
def test_a_run_that_skips_a_barrier_in_u_warns(problem, advice):
    with pytest.warns(hrlri.HrlriWarning, match=f"estimated error.*{advice}"):
        hrlri.solve(problem, "d79", 8, tau=0.01, m=0)


def test_a_barrier_that_u_does_not_reach_costs_no_accuracy():
    assert hrlri.solve(BARRIER | {"T": 0.3}, "d79", 8, tau=0.01, m=0).error_estimate < 1e-12


@pytest.mark.parametrize(
    ("g", "exact"),
    [
        ("1/sqrt(t)", 4 / 3),
        ("1/sqrt(abs(t - 0.4))", 4 / 3 * (0.6**1.5 - 0.4**1.5) + 2 * 0.4**0.5),
        ("1e12*(abs(t - 0.3137) < 1e-12)", 2 * 0.6863),
        ("1e9*exp(-((t - 0.3137)/1e-9)^2)", np.sqrt(np.pi) * 0.6863),
    ],
)
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_pole_or_a_brief_pulse_in_t_meets_tol_or_is_refused(g, exact, tol):
    try:
        sol = hrlri.solve({"g": g, "T": 1, "initial": {"u": 0}}, "bm6", tol=tol)
    except hrlri.ToleranceError as refusal:
        assert tol < 1e-3 and "rounding of t" in str(refusal)
    else:
        assert sol.u(0.1) == pytest.approx(exact, rel=tol)


def test_tol_is_met_where_a_brief_pulse_makes_the_error_scatter():
    kick = {"g": "1e9*exp(-((t - 0.3137)/1e-9)^2)*cos(2*pi*x)", "T": 1, "initial": {"u": 1}}
    exact = 1 + np.cos(2 * np.pi * X) * np.sin(2 * np.pi * 0.6863) / (2 * np.sqrt(np.pi))
    assert rms(hrlri.solve(kick, "bm6", tol=1e-6).u(X) - exact) < 1e-6


def test_units_beyond_the_range_of_the_estimate_are_named():
    with pytest.warns(hrlri.HrlriWarning, match="smaller unit"):
        hrlri.solve({"g": "-u", "T": 1, "initial": {"u": "1e-160*cos(2*pi*x)"}}, "d79", 8)
    with pytest.raises(hrlri.LimitError, match="larger unit"):
        hrlri.solve({"g": "-u", "T": 1, "initial": {"u": "1e120*cos(2*pi*x)"}}, "d79", 8)


def test_the_estimate_beside_a_pole_in_t_has_no_unit():
    problems = ({"g": "-u/sqrt(abs(t - 0.4))", "T": 1, "initial": {"u": u}} for u in (1, 1e-9))
    plain, tiny = (hrlri.solve(each, "bm6", 2, tau=0.02).error_estimate for each in problems)
    assert tiny == pytest.approx(plain, rel=1e-3)
