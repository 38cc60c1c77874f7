"""Foci, poles and breaks that nearly coincide: `cells` solves them, or says truly why not."""

import numpy as np
import pytest
from scipy.special import gamma, j0, j1, jn_zeros, jv

import hrlri
from hrlri.solution.solver import PROCESS_BYTES

DRUM = {"g": 0, "T": 2, "symmetry": "cylindrical", "boundary": "dirichlet"}


def solved(tol=None, **keys):
    return hrlri.solve(hrlri.Problem(**keys), method="cells", tol=tol)


@pytest.mark.parametrize("tol", [None, 1e-8, 1e-10])
def test_a_struck_drum_follows_its_bessel_series(tol):
    k = jn_zeros(0, 20_000)
    terms = 0.4 * j1(0.2 * k) / (k * j1(k)) ** 2 * np.sin(2 * k) * j0(0.5 * k)
    fading = np.exp(-36 * (k / k[-1]) ** 8)  # away from the fronts, this sums the series quickly
    solution = solved(tol, **DRUM, initial={"v": "x < 0.2"})
    assert solution.u(0.5) == pytest.approx(terms @ fading, abs=(tol or 1e-6) / 10)


def test_a_drum_whose_rim_is_pushed_follows_its_bessel_series():
    k = jn_zeros(0, 20_000)
    terms = -2 / (k**2 * j1(k)) * np.sin(2 * k) * j0(0.5 * k) * np.exp(-36 * (k / k[-1]) ** 8)
    solution = solved(1e-10, **DRUM | {"boundary": {"x": {"dirichlet": "t"}}}, initial={"u": 0})
    assert solution.u(0.5) == pytest.approx(2 + terms.sum(), abs=1e-9)


@pytest.mark.parametrize(
    ("g", "initial", "time", "words"),
    [
        ("exp(u)", {"u": 3}, np.pi / np.sqrt(2 * np.exp(3)), "blew up"),
        ("u_t^2", {"v": 2}, 0.5, "blew up"),
        ("u_t^3", {"v": 2}, 0.125, "u stays bounded"),
        ("-1/u^2", {"u": 0.5}, np.pi / 8, "u stays bounded"),
    ],
)
def test_only_an_unbounded_u_is_said_to_blow_up(g, initial, time, words):
    with pytest.raises(hrlri.BlowUpError, match=words) as caught:
        solved(g=g, T=1, initial=initial)
    assert caught.value.time == pytest.approx(time, rel=4e-3)


@pytest.mark.parametrize(("a", "T"), [(2, 1), (2, 5), (1, 0.5), (3, 1), (10, 2)])
def test_a_damping_with_a_pole_at_the_start_gives_bessel_functions(a, T):
    """For a = 2 that is cos x·sin t/t."""
    solution = solved(g=0, damping=f"{a}/t", domain=[0, "2*pi"], T=T, initial={"u": "cos(x)"})
    x, order = np.linspace(0, 6, 61), (a - 1) / 2
    exact = np.cos(x) * gamma(order + 1) * (2 / T) ** order * jv(order, T)
    assert np.abs(solution.u(x) - exact).max() < solution.error_estimate < 1e-6


def test_a_pole_at_the_start_needs_v_to_vanish():
    with pytest.raises(hrlri.InputError, match="v must start at 0"):
        solved(g=0, damping="2/t", T=1, initial={"v": 1})


@pytest.mark.parametrize(("at", "exact"), [(0.333333, 1 / 15), (0.3333334, 1 / 60)])
def test_a_delta_just_beside_an_interface_keeps_the_weight_of_its_side(at, exact):
    """u at the delta grows like t/(1 + 1/2), over the square of the speed on its side."""
    keys = {"g": f"delta(x - {at})", "speed": "where(x < 1/3, 1, 2)", "initial": {"u": 0}}
    with pytest.warns(hrlri.HrlriWarning, match="takes both to lie"):
        assert solved(**keys, T=1).u(1 / 3, t=0.1) == pytest.approx(exact, abs=1e-6)
    with pytest.raises(hrlri.ToleranceError, match="Write the two places alike"):
        solved(1e-9, **keys, T=1)


@pytest.mark.filterwarnings("ignore:the equation breaks")
@pytest.mark.parametrize(("a", "b"), [(0.333333, 1 / 3), (0, 1e-7), (0.9999998, 0.9999999)])
def test_two_deltas_that_nearly_coincide_add_up(a, b):
    solution = solved(g=f"delta(x - {a}) + 2*delta(x - {b})", T=1, initial={"u": 0})
    assert solution.u(a, t=0.2) == pytest.approx(0.3, abs=1e-6)


def test_a_pole_that_is_too_strong_ends_with_an_error():
    with pytest.raises(hrlri.BlowUpError, match="singular"):
        solved(g=0, damping="2/t^2", T=1, initial={"u": "cos(2*pi*x)"})


def test_a_fixed_mesh_takes_a_damping_with_a_pole():
    problem = hrlri.Problem(g=0, damping="2/t", T=1, domain=[0, "2*pi"], initial={"u": "cos(x)"})
    assert hrlri.solve(problem, N=32).u(0) == pytest.approx(np.sin(1), abs=1e-10)


@pytest.mark.parametrize(
    "g",
    ["1e7*(abs(x - 0.3) < 5e-8)", "delta(x - 0.3) - delta(x - 0.3000001)", "delta(x - 1e-7)"],
)
def test_a_thin_layer_that_matters_but_takes_too_long_is_refused_at_once(g):
    with pytest.raises(hrlri.ToleranceError, match=r"layer from x = 0.* to .*takes about"):
        solved(g=g, T=1, boundary="dirichlet", initial={"u": 0})


def test_the_waves_from_a_thin_layer_take_no_memory(monkeypatch):
    """Beside a wall, a force f at a sends out the wave a·f."""
    monkeypatch.setenv("HRLRI_MAX_DENSE_MIB", "0")
    monkeypatch.setenv("HRLRI_MAX_MEMORY_GIB", str((PROCESS_BYTES + 2e7) / 2**30))
    solution = solved(g="sin(t)*delta(x - 1e-5)", T=0.6, boundary="dirichlet", initial={"u": 0})
    assert solution.u(0.1) == pytest.approx(1e-5 * np.sin(0.5), rel=1e-6)


def test_a_march_keeps_within_the_memory_limit(monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_MEMORY_GIB", str((PROCESS_BYTES + 2e7) / 2**30))
    wave = hrlri.Problem(g="-u", T=1, initial={"u": "sin(400*pi*x)"})
    with pytest.raises(hrlri.InputError, match=r"To go on it needs .*HRLRI_MAX_MEMORY_GIB"):
        hrlri.solve(wave, "cells", times=np.linspace(0, 1, 200))


@pytest.mark.parametrize("shift", [1e-5, 1e-6, 1e-8])
def test_a_damping_with_a_pole_just_before_the_start(shift):
    solution = solved(
        1e-8, g=0, damping=f"2/(t + {shift})", domain=[0, "2*pi"], T=2, initial={"u": "cos(x)"}
    )
    exact = (shift * np.cos(2) + np.sin(2)) / (2 + shift)
    assert solution.u(0) == pytest.approx(exact, abs=1e-8)


def test_a_negative_pole_of_the_damping_leaves_the_solution_open():
    with pytest.raises(hrlri.InputError, match="do not determine the solution"):
        solved(g=0, damping="-2/t", T=2, initial={"u": "cos(2*pi*x)"})


def flux(text):
    return {"boundary": {"x": [{"neumann": text}, "absorbing"]}}


@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        ({"g": "1e13*(t < 1e-13)"}, 0.4),
        (flux("-1e13*(t < 1e-13)"), 1),
        ({"initial": {"v": "1e13*(abs(x - 0.3) < 5e-14)"}}, 0.5),
        ({"initial": hrlri.Box(x=(0.3, 0.3 + 2**-44), v=2.0**44)}, 0.5),
        (flux("-abs(t - 0.1)^-0.75"), 4 * (0.1**0.25 + 0.3**0.25)),
        (flux("-1/sqrt(t)"), 2 * 0.4**0.5),
        ({"initial": {"v": "abs(x - 0.3)^-0.9"}}, None),
    ],
)
def test_what_is_lost_in_rounding_shows_in_the_estimate(keys, exact):
    with pytest.warns(hrlri.HrlriWarning) as caught:
        solution = solved(1e-9, **{"g": 0, "T": 0.4, "initial": {"u": 0}} | keys)
    assert any("lost in the rounding" in str(each.message) for each in caught)
    x, exact = (0, exact) if exact else (0.5, 5 * (0.2**0.1 + 0.6**0.1))
    assert abs(solution.u(x) / exact - 1) <= solution.error_estimate


def test_a_blow_up_that_cannot_reach_the_domain_does_not_count():
    initial = {"u": "1e4*(x < -2.0005)", "v": "1e8*(x < -2.0005)"}
    assert solved(g="u^2", T=2, boundary="open", initial=initial).u(0.5) == 0


def test_huge_data_have_not_blown_up():
    assert solved(g="-u", T=1, initial={"u": 1e160}).u(0) == pytest.approx(1e160 * np.cos(1))


def test_v_in_a_sphere_at_the_instant_when_its_jump_focuses():
    keys = {"symmetry": "spherical", "domain": [0, 2], "boundary": "dirichlet"}
    solution = solved(g=0, T=0.5, initial={"v": "x < 0.5"}, **keys)
    x = np.array([0.01, 0.1, 0.9, 1.5])
    assert solution.v(x) == pytest.approx((x < 1) * (0.5 - 0.25 / x), abs=1e-9)
