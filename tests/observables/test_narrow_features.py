"""Observables of what lies between the nodes or between the samples, against exact values."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0

import hrlri

WAVE = {"g": "0", "T": 2, "domain": [0, "2*pi"], "initial": {"u": "sin(x)", "v": "-cos(x)"}}
STRING = {"g": "0", "T": 300, "boundary": "dirichlet", "initial": {"u": "sin(pi*x)"}}
EXACTLY = {"cells": {"tol": 1e-8}, "strang": {"N": 8, "m": 0}}
methods = pytest.mark.parametrize("method", EXACTLY)


def observed(problem, method, observe, **options):
    options = EXACTLY[method] | options
    return hrlri.solve(problem, method, observe=observe, progress=False, **options).observations


def assert_honest(observation, exact, within):
    assert np.all(np.abs(observation.value - exact) <= observation.error + 1e-12)
    assert np.max(observation.error) < within


def spike(u):
    return np.exp(-(((u - 0.3) / 1e-4) ** 2))


@methods
def test_narrow_and_moving_integrands(method):
    peak = math.asin(0.3)
    exact = {
        "integral(u > 0.999)": 2 * math.acos(0.999),
        "integral(max(-u - 0.9999, 0))": 2
        * (math.sqrt(1 - 0.9999**2) - 0.9999 * math.acos(0.9999)),
        "integral(abs(u - 0.3) < 1e-4)": 2 * (math.asin(0.3001) - math.asin(0.2999)),
        "integral(exp(-((u - 0.3)/1e-4)^2))": 2
        * quad(lambda x: spike(np.sin(x)), peak - 1e-3, peak + 1e-3)[0],
        "integral((1 + u^2)/(2 + u^2))": 2 * np.pi * (1 - 6**-0.5),
        "integral(abs(x - t - 1) < 1e-3)": 2e-3,
        "integral(1 + sech(1e4*(x - t - 1)))": 2 * np.pi + 1e-4 * np.pi,
        "maximum(u + 3*sech(1e5*(x - t - 1)))": np.sin(1) + 3 + np.cos(1) ** 2 / 6e10,
        "minimum(abs(u - 0.3))": 0,
        "minimum(where(v > 0.9999, -1, u^2))": -1,
    }
    found = observed(WAVE, method, {f"o{i}": e for i, e in enumerate(exact)}, every=0.43)
    for observation, value in zip(found.values(), exact.values(), strict=True):
        assert_honest(observation, value, 1e-5)


@methods
def test_a_close_pair_of_roots_is_found(method):
    observe = {"crest": "root(u - 0.99999)", "slit": "root(sech(1e4*(x - t - 1)) - 0.5)"}
    observe["steep"] = "root(exp(9*x) - 2 + 0*u)"
    found, t = observed(WAVE, method, observe, every=0.1), np.linspace(0, 2, 21)
    assert_honest(found["crest"], t + math.asin(0.99999), 1e-3)
    assert_honest(found["slit"], t + 1 - 1e-4 * math.acosh(2), 1e-6)
    assert_honest(found["steep"], math.log(2) / 9, 1e-6)


def test_a_root_does_not_snap_to_the_edge_of_a_cell():
    found = observed(WAVE, "cells", {"root": "root(u + 0*x)"}, tol=1e-2, every=0.002)["root"]
    t = np.linspace(0, 2, 1001)
    assert np.abs(found.value - t)[10:].max() < 1e-5


def test_a_narrow_integrand_in_two_dimensions():
    problem = {"g": "0", "T": 1, "domain": [[0, "2*pi"]] * 2}
    problem["initial"] = {"u": "sin(x) + sin(y)", "v": "-cos(x) - cos(y)"}
    observe = {"cap": "integral(u > 1.9999)", "spike": "maximum(sech(1e3*(x - t - 1))*cos(y))"}
    found = observed(problem, "strang", observe, N=2, every=0.35)
    assert_honest(found["cap"], 2e-4 * np.pi, 2e-4)
    assert found["spike"].value == pytest.approx(1, abs=1e-6)


@methods
@pytest.mark.parametrize("peak", [0.1, 1.93])
def test_a_peak_in_the_first_or_last_interval_counts(method, peak):
    observe = {"top": {"of": f"u({peak} + pi/2)", "take": "max"}}
    assert_honest(observed(WAVE, method, observe, every=0.3)["top"], 1, 0.03)


@methods
@pytest.mark.parametrize("T", [300, 400])
def test_samples_that_alias_draw_a_warning(method, T):
    takes = ["frequency", "crossings", "min", "mean"]
    observe = {take: {"of": "u(0.5)", "take": take} for take in takes}
    with pytest.warns(hrlri.HrlriWarning, match="frequency, .*mean: .* Reduce `every`"):
        found = observed(STRING | {"T": T / 10}, method, observe, every=T / 200)
    assert all(each.error == math.inf for each in found.values())


@methods
def test_an_integral_that_aliases_draws_a_warning(method):
    observe = {"square": {"of": "integral(u^2)", "take": "mean"}}
    with pytest.warns(hrlri.HrlriWarning, match="Reduce `every`"):
        observed(STRING | {"T": 20}, method, observe, every=1)


@pytest.mark.parametrize(
    ("method", "options", "others"),
    [("cells", {"tol": 1e-4}, {"mass": "integral(u)"}), ("strang", {"N": 256}, {})],
)
def test_a_pulse_that_passes_between_two_samples_draws_a_warning(method, options, others):
    pulse = {"g": "0", "T": 4, "domain": [-5, 5], "initial": {"u": "exp(-(x/0.05)^2)"}}
    observe = {"top": {"of": "u(2.5)", "take": "max"}} | others
    with pytest.warns(hrlri.HrlriWarning, match="Reduce `every`"):
        observed(pulse, method, observe, every=1, **options)


@methods
def test_a_weak_ripple_between_the_samples_shows_in_the_error(method):
    problem = STRING | {"T": 4, "initial": {"u": "sin(pi*x)", "v": "0.02*21*pi*sin(21*pi*x)"}}
    t = np.linspace(0, 4, 10**5)
    found = observed(problem, method, {"top": {"of": "u(0.5)", "take": "max"}}, every=1 / 21, N=32)
    assert_honest(found["top"], np.max(np.cos(np.pi * t) + 0.02 * np.sin(21 * np.pi * t)), 0.1)


def test_a_series_that_jumps_is_not_called_aliased():
    box = STRING | {"T": 12, "initial": {"u": "abs(x - 0.5) < 0.3"}}
    observe = {take: {"of": "u(0.5)", "take": take} for take in ("max", "frequency")}
    found = observed(box, "cells", observe, every=0.07)
    assert_honest(found["max"], 1, 0.3)
    assert_honest(found["frequency"], np.pi, 0.05)


def test_a_small_signal_on_a_large_background_has_a_frequency_and_roots():
    problem = WAVE | {"T": 40, "initial": {"u": "101325 + 1e-3*cos(x)"}}
    observe = {"omega": {"of": "u(0)", "take": "frequency"}, "node": "root(u - 101325)"}
    observe["count"] = {"of": "u(0) - 101325", "take": "crossings"}
    found = observed(problem, "cells", observe, tol=1e-3)
    assert_honest(found["omega"], 1, 1e-3)
    assert found["node"].value == pytest.approx(np.pi / 2, abs=1e-3)
    assert found["count"].value == 13


@methods
@pytest.mark.parametrize(
    ("g", "u", "potential"),
    [
        ("-sin(u)", 1e5, 1 - math.cos(1e5)),
        ("-sin(2*pi*x)^2*u", 2, 1),
        ("cos(2*pi*x) - u*cos(t)", -2, 2),
        ("-(2 + cos(2*pi*x))*sin(u)", -3e4, 2 * (1 - math.cos(3e4))),
        ("-sin(u - sin(2*pi*x))", 20, j0(1) * (1 - math.cos(20))),
        ("-exp(-((u - 0.37)/1e-5)^2)", 1, 1e-5 * math.sqrt(math.pi)),
        ("-(abs(u - 0.37) < 1e-5)", 1, 2e-5),
        ("-sqrt(2 - u)", 1.5, 2 / 3 * (2**1.5 - 0.5**1.5)),
        ("-0.01/(0.9 - u)^2", 0.7, 0.01 / 0.2 - 0.01 / 0.9),
        ("-u/(1 + u^2)", 3, math.log(10) / 2),
        ("-exp(u)/1e15", 33, math.expm1(33) / 1e15),
    ],
)
def test_the_energy_integrates_any_force(method, g, u, potential):
    problem = {"g": g, "T": 1e-6, "initial": {"u": u}}
    options = {"N": 16, "times": [0], "observe": {"E": "energy"}, "every": 1, "check": False}
    solution = hrlri.solve(problem, method, **options)
    assert solution.energy()[0] == pytest.approx(potential, rel=1e-8)
    assert solution.observations["E"].value[0] == pytest.approx(potential, rel=1e-8)


def test_a_force_that_cannot_be_integrated_is_refused(monkeypatch):
    monkeypatch.setattr("hrlri.formulas.work.MOST_PANELS", 100)
    solution = hrlri.solve({"g": "-sin(u)", "T": 1, "initial": {"u": 1e6}}, N=2, check=False)
    with pytest.raises(hrlri.LimitError, match="integral of g"):
        solution.energy()


def test_cells_observe_the_energy_of_a_breather_from_zero():
    breather = {"g": "-sin(u)", "T": 10, "domain": [-20, 20], "initial": {"v": "3.2*sech(0.8*x)"}}
    solution = hrlri.solve(breather, tol=1e-6, observe={"E": "energy"}, every=1)
    assert (solution.method, solution.remark) == ("cells", "")
    assert solution.observations["E"].value == pytest.approx(12.8, abs=1e-5)


def test_the_energy_is_finite_where_u_passes_through_zero_at_both_ends_of_the_run():
    struck = STRING | {"T": 1, "initial": {"v": "sin(pi*x)"}}
    assert hrlri.solve(struck, tol=1e-6).energy() == pytest.approx(0.25, abs=1e-6)


def test_a_solution_says_why_it_comes_from_another_kind(monkeypatch):
    def refuse(*arguments):
        raise hrlri.LimitError("it needs too many cells")

    monkeypatch.setattr("hrlri.cells.solver.CellSolver.search", refuse)
    said = repr(hrlri.solve(WAVE, tol=1e-6))
    assert "cells was tried first, but gave up: it needs too many cells" in said


def test_a_rough_solution_points_to_tol():
    assert "give tol" in repr(hrlri.solve("sine-gordon-1d", N=32))
    assert "give tol" not in repr(hrlri.solve("sine-gordon-1d", "hr-lri", tol=1e-2))
    assert "give tol" not in repr(hrlri.solve(WAVE))


def test_a_smooth_kink_between_far_open_ends_is_fitted_in_two_dimensions():
    problem = {"g": "0", "T": 10, "domain": [[-20, 20], [0, 1]], "initial": {"u": "tanh(x/0.3)"}}
    problem["boundary"] = {"x": "open", "y": "periodic"}
    x = np.linspace(9, 11, 7)
    u = hrlri.solve(problem, "strang", N=512, tau=10, m=0, check=False).u(x, 0.5)
    assert u == pytest.approx((np.tanh((x - 10) / 0.3) + 1) / 2, abs=1e-6)


def test_the_shipped_sponges_reflect_little():
    """Against the same equations on domains from whose ends nothing comes back in time."""
    for name, length, within in (("oscillon", 120, 1e-4), ("supratransmission", 150, 5e-3)):
        problem = hrlri.load_problem(name)
        endless = problem.to_dict() | {"damping": 0, "domain": [0, length]}
        x, t = np.linspace(0, 10, 21), np.linspace(0, problem.T, 21)
        ours, exact = (hrlri.solve(each, check=False).u(x, t=t) for each in (problem, endless))
        assert ours == pytest.approx(exact, abs=within)
