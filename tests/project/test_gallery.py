"""Each problem of the gallery does what physics says."""

import re

import numpy as np
import pytest
from helpers import ROOT
from scipy.integrate import solve_ivp
from scipy.special import j1

import hrlri
from hrlri.problem.equation import shipped_problems


def solve(name, times, N=48, tau=0.25, **parameters):
    problem = hrlri.load_problem(name, parameters)
    return hrlri.solve(problem, "bm6", N, tau=tau, times=times, check=False)


def test_the_page_shows_the_shipped_files():
    page = (ROOT / "docs" / "start" / "gallery.md").read_text(encoding="utf-8")
    shown = re.findall(
        r"```yaml\n(.*?)```\n\n!\[.*?\]\(\.\./figures/([\w-]+)\.png\)", page, re.DOTALL
    )
    assert len(shown) == 10
    for text, name in shown:
        _, body = shipped_problems()[name].read_text(encoding="utf-8").split("\n", 1)
        assert text == body


def test_a_square_pulse_returns_inverted_and_then_whole():
    solution = hrlri.solve("square-pulse", "hr-front", 8, times=1, check=False)
    x = np.arange(0.025, 1, 0.05)
    pulse = 1.0 * (np.abs(x - 0.3) < 0.1)
    assert solution.u(x, t=1) == pytest.approx(-pulse[::-1], abs=1e-12)
    assert solution.u(x) == pytest.approx(pulse, abs=1e-12)


def test_phi4_kinks_escape_after_two_bounces_but_slower_ones_are_caught():
    def centre(V):
        solution = solve("kink-collision", np.arange(0, 60, 0.5), V=V)
        return np.array([solution.u(0, t=t) for t in solution.times])

    escaping = centre(0.2)
    assert np.count_nonzero(np.diff(np.sign(escaping + 1)) < 0) == 2
    assert escaping[-20:] == pytest.approx(1, abs=0.15)  # the vacuum between two parted kinks
    assert centre(0.17)[-40:].min() < -1


def test_a_fluxon_reaches_the_speed_at_which_bias_and_loss_balance():
    solution = solve("josephson-ring", 80, N=64)
    x = np.arange(-20, 20, 0.25)
    # Each length that the fluxon travels lowers the integral of u by 2π.
    travelled = 40 * (solution.u(x, t=80) - solution.u(x)).mean() / (2 * np.pi)
    assert travelled / 20 == pytest.approx(1 / np.hypot(1, 4 / np.pi), rel=0.005)


@pytest.mark.parametrize(("excess", "passes"), [(0.9, False), (1.1, True)])
def test_a_kink_passes_an_impurity_only_with_more_energy_than_the_barrier(excess, passes):
    barrier = 8 * 0.3 / 3  # ∫ A sech²x · 2 sech²x, for a kink at rest on it
    V = np.sqrt(1 - (1 + excess * barrier / 8) ** -2)
    solution = solve("kink-impurity", None, V=V)
    assert solution.u(0) == pytest.approx(0 if passes else 2 * np.pi, abs=0.1)


def test_a_struck_drum_is_the_sum_of_its_damped_modes():
    solution = hrlri.solve("struck-drum", "hr-lri", 16, alpha=1.5, check=False)
    k, x = np.pi * np.arange(1, 401), np.arange(1, 8) / 8
    kappa = np.hypot.outer(k, k)
    strike = 10 * 2 * np.pi * 0.08 * j1(0.08 * kappa) / kappa
    omega = np.sqrt(kappa**2 - 0.25**2)
    modes = 4 * strike * np.outer(np.sin(0.35 * k), np.sin(0.4 * k))
    modes *= np.exp(-0.25 * 0.6) * np.sin(0.6 * omega) / omega
    shapes = np.sin(np.outer(x, k))
    assert solution.u(x, x) == pytest.approx(shapes @ modes @ shapes.T, abs=1e-3)


def test_a_ring_soliton_follows_the_radial_equation_and_the_walls_keep_its_energy():
    solution = solve("ring-soliton", [0, 6], N=48)
    h, r = 0.02, 0.02 * (np.arange(650) + 0.5)

    def radial(_, state):
        u, v = np.split(state, 2)
        flux = np.r_[0, (r[1:] - h / 2) * np.diff(u) / h, 0]
        return np.r_[v, np.diff(flux) / (h * r) - np.sin(u)]

    start = np.r_[4 * np.arctan(np.exp((16 - r**2) / 8)), 0 * r]
    u = solve_ivp(radial, (0, 6), start, "DOP853", [6], rtol=1e-7, atol=1e-9).y[:650, 0]
    assert solution.u(r[:400], 0, t=6) == pytest.approx(u[:400], abs=5e-3)
    assert solution.energy() == pytest.approx(solution.energy()[0], rel=1e-4)
