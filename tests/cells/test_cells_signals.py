"""What two traversals could both miss: faint seeds, small signals, the padding, and snapshots."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import i1

import hrlri
from hrlri import Box, Problem, solve
from hrlri.exceptions import InputError, ToleranceError


def relative_error(values, exact):
    """As `tol` means it, for rows of values at the snapshots."""
    return np.linalg.norm(values - exact, axis=-1).max() / np.linalg.norm(exact, axis=-1).max()


def grown_box(x, T, lower, upper):
    """The solution of u_tt = u_xx + u from a box of height 1, once its fronts have passed x."""

    def kernel(place):
        s = np.sqrt(T**2 - (x - place) ** 2)
        return T * i1(s) / s / 2

    return quad(kernel, lower, upper)[0]


@pytest.mark.parametrize(
    "seed",
    [
        Box(x=[0.3, 0.6], u=1e-8),
        {"u": "1e-8*(abs(x - 0.45) < 0.15)"},
        {"u": "where(abs(x - 0.45) < 0.15, 1 + 1e-8, 1) - 1"},
    ],
)
@pytest.mark.parametrize("wave", [0, 0.5])
def test_a_faint_box_on_an_unstable_state_grows(seed, wave):
    T, x = 20, np.linspace(0, 1, 21)
    initial = [{"u": f"1 + {wave}*cos(2*x)"}, seed]
    solution = solve(Problem(g="u - 1", T=T, boundary="open", initial=initial), "cells", tol=1e-3)
    exact = 1 + wave * np.cos(2 * x) * np.cos(3**0.5 * T)
    exact += 1e-8 * np.array([grown_box(each, T, 0.3, 0.6) for each in x])
    assert relative_error(solution.u(x), exact) < 1e-3


@pytest.mark.parametrize("seed", [1e-6, 1e-10])
def test_a_uniform_state_beside_an_unstable_one_falls_in_time(seed):
    times = np.linspace(0, 28, 29)
    problem = Problem(g="-sin(u)", T=28, domain=[0, 50], initial={"u": np.pi + seed})
    solution = solve(problem, "cells", tol=1e-3, times=times)
    offset = (np.pi + seed) - np.pi - np.sin(np.pi)
    exact = solve_ivp(
        lambda t, y: [y[1], np.sin(y[0])],
        (0, 28),
        [offset, 0],
        t_eval=times,
        rtol=1e-12,
        atol=1e-25,
    )
    assert relative_error(solution.u([1.0], t=times), np.pi + exact.y[:1].T) < 1e-3


def test_tol_holds_at_every_snapshot():
    """The fall is over long before any but the early snapshots."""
    times, x = np.linspace(0, 600, 301), np.linspace(-20, 20, 128, endpoint=False)
    keys = {"g": "-sin(u)", "damping": 1, "domain": [-20, 20], "T": 600}
    solution = solve(
        keys | {"initial": {"u": "pi + 1e-6*exp(-x^2)"}}, "cells", tol=1e-5, times=times
    )
    squares = (2 * np.pi * np.fft.rfftfreq(128, 40 / 128)) ** 2

    def rates(t, y):
        w, v = y.reshape(2, -1)
        return np.append(v, np.sin(w) - v - np.fft.irfft(squares * np.fft.rfft(w)))

    start, early = np.append(1e-6 * np.exp(-(x**2)), 0 * x), times[:16]
    exact = solve_ivp(rates, (0, 30), start, "DOP853", early, rtol=1e-10, atol=1e-18).y[:128].T
    assert relative_error(solution.u(x, t=early), np.pi + exact) < 1e-5


def test_the_estimate_sees_an_error_at_the_early_snapshots():
    """A wave that is too short for the mesh passes through the domain within a few snapshots."""
    times, x = np.linspace(0, 24, 97), np.linspace(0, 1, 2000)
    initial = {"u": "1 + exp(-16*(x + 1.5)^2)*cos(60*x)"}
    solution = solve(
        Problem(g="0", T=24, boundary="open", initial=initial),
        "cells",
        N=16,
        tau=1 / 32,
        times=times,
    )
    places = x + np.multiply.outer([-1, 1], times)[..., None]
    exact = 1 + (np.exp(-16 * (places + 1.5) ** 2) * np.cos(60 * places)).mean(axis=0)
    assert relative_error(solution.u(x, t=times), exact) < 2 * solution.error_estimate


@pytest.mark.parametrize(("T", "tol"), [(5, 1e-6), (8, 1e-4), (20, 1e-6)])
def test_a_large_padding_does_not_hide_the_error(T, tol):
    boundary, x = {"x": ["open", {"dirichlet": 1}]}, np.linspace(0, 1, 50)
    problem = Problem(g="-4*u", T=T, boundary=boundary, initial={"u": "exp(2 - 2*x)"})
    try:
        solution = solve(problem, "cells", tol=tol)
    except ToleranceError:
        assert T == 20  # the rounding of e⁴² in the padding reaches the domain
    else:
        assert relative_error(solution.u(x), np.exp(2 - 2 * x)) < tol


@pytest.mark.parametrize(("distance", "T"), [(30, 30), (30, 35), (45, 50)])
def test_a_domain_below_the_rounding_of_the_padding_is_solved_with_a_warning(distance, T):
    kink, x = f"4*atan(exp(x - {1 + distance}))", np.linspace(0, 1, 50)
    problem = Problem(g="-sin(u)", T=T, boundary="open", initial={"u": kink})
    with pytest.warns(hrlri.HrlriWarning, match="far larger beyond an open end"):
        solution = solve(problem, tol=1e-6)
    assert solution.u(x) == pytest.approx(4 * np.exp(x - 1 - distance), abs=1e-13)
    assert solution.error_estimate > 1e-4


def test_the_estimate_of_a_fixed_mesh_holds_the_rounding_of_the_padding():
    boundary, x = {"x": ["open", {"dirichlet": 1}]}, np.linspace(0, 1, 50)
    problem = Problem(g="-4*u", T=14, boundary=boundary, initial={"u": "exp(2 - 2*x)"})
    solution = solve(problem, "cells", N=32)
    assert relative_error(solution.u(x), np.exp(2 - 2 * x)) < 3 * solution.error_estimate < 1e-2


def test_a_tolerance_far_below_rounding_is_refused_for_that():
    with pytest.raises(ToleranceError, match="double precision"):
        solve(Problem(g="-u", T=1, initial={"u": "sin(2*pi*x)"}), "cells", tol=1e-30)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("background", [101325, -1e3])
def test_a_small_wave_on_a_large_background_keeps_its_digits(background, tol):
    initial = {"u": f"{background} + 0.02*exp(-200*(x - 0.5)^2)"}
    problem = Problem(g="0", T=0.3, boundary="neumann", initial=initial)
    observe = {"probe": "u(0.7)", "energy": "energy"}
    observed = solve(problem, "cells", tol=tol, observe=observe).observed
    t, energy = observed.t.values, 0.02**2 * np.sqrt(100 * np.pi) / 2
    probe = background + 0.01 * (np.exp(-200 * (0.2 - t) ** 2) + np.exp(-200 * (0.2 + t) ** 2))
    assert np.abs(observed.probe - probe).max() < 0.02 * tol
    assert np.abs(observed.energy - energy).max() < 10 * energy * tol


def test_a_small_signal_from_a_wall_keeps_its_digits():
    boundary = {"x": [{"dirichlet": "101325 + 0.02*sin(40*t)^2"}, "absorbing"]}
    problem = Problem(g="0", T=2, boundary=boundary, initial={"u": 101325})
    x = np.linspace(0, 1, 50)
    exact = 101325 + 0.02 * np.sin(40 * (2 - x)) ** 2
    assert solve(problem, "cells", tol=1e-4).u(x) == pytest.approx(exact, abs=0.02 * 1e-4, rel=0)


@pytest.mark.parametrize("method", ["cells", "hr-lri", "hr-front"])
def test_fields_go_by_their_names(method, tmp_path):
    solved = solve(Problem(g="0", T=0.1, initial={"u": "sin(2*pi*x)"}), method, N=16)
    solved.save(tmp_path / "solved.zarr")
    for solution in (solved, hrlri.open(tmp_path / "solved.zarr")):
        exact = -2 * np.pi * np.sin(0.6 * np.pi) * np.sin(0.2 * np.pi)
        assert solution.values("u_t", 0.3) == pytest.approx(exact, rel=1e-3)
        for name in ("u_xx", "U", "", "u_y", None):
            with pytest.raises(InputError, match="gives u, v"):
                solution.values(name, 0.3)


@pytest.mark.parametrize("wall", ["1 + 1e-8", "1 + 1e-8*(t < 0.5)"])
def test_a_faint_step_from_a_wall_grows(wall):
    def from_a_step(x, t):
        """The solution of u_tt = u_xx + u on the half-line, where u = 1 on the wall."""
        if t <= x:
            return 0
        return 1 + x * quad(lambda s: i1(r := np.sqrt(s**2 - x**2)) / r, x, t)[0]

    T, x = 24, np.linspace(0.5, 10, 20)
    boundary = {"x": [{"dirichlet": wall}, "neumann"]}
    problem = Problem(g="u - 1", T=T, domain=[0, 10], boundary=boundary, initial={"u": 1})
    images = [(1, x), (1, 20 - x), (-1, 20 + x)]
    steps = [(1, T), (-1, T - 0.5)] if "t" in wall else [(1, T)]
    grown = sum(
        a * b * np.array([from_a_step(p, t) for p in y]) for a, y in images for b, t in steps
    )
    assert relative_error(solve(problem, "cells", tol=1e-3).u(x), 1 + 1e-8 * grown) < 1e-3


def test_a_fixed_mesh_takes_a_g_that_oscillates_quickly_in_t():
    problem = Problem(g="400*cos(20*t)", T=7, initial={"u": 0})
    assert solve(problem, "cells", N=16).u(0.5) == pytest.approx(1 - np.cos(140), abs=1e-9)


def test_the_tail_of_a_mirror_image_costs_no_accuracy_beyond_tol():
    def estimate(v):
        keys = {"g": "-sin(u)", "T": 5, "domain": [0, 40], "boundary": "neumann"}
        return hrlri.solve(keys | {"initial": {"v": v}}, tol=1e-4).error_estimate

    assert estimate("sech(x - 7)^2 + sech(x + 7)^2") > 0.1 * estimate("sech(x - 7)^2")
