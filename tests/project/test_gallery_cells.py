"""The gallery's problems on `cells`, against the literature and another program's values."""

import numpy as np
import pytest

import hrlri
from tests.answers.courses import PHI4_COLLISION


def solve(name, tol=1e-4, T=None, **parameters):
    problem = hrlri.load_problem(name, parameters)
    return hrlri.solve(problem.model_copy(update={"T": T or problem.T}), "cells", tol=tol)


BALL = {
    "g": "-u*(u - 1)*(u - 2)",
    "symmetry": "spherical",
    "T": 50,
    "domain": [0, 60],
    "boundary": "dirichlet",
    "initial": {"u": "2*exp(-x^2/9)"},
}


@pytest.mark.parametrize(
    ("problem", "x", "u"),
    [
        ("kink-delta", [-1, 0, 1], [0.99942337, 2.23366700, 3.64197477]),
        (PHI4_COLLISION, [0, 5, 8], [-1.01000727, -1.01125983, -0.96328489]),
        (BALL, [1], [0.38235008]),
    ],
    ids=["impurity", "collision", "ball"],
)
def test_eight_decimals_agree_with_a_separate_program_in_numpy(problem, x, u):
    assert hrlri.solve(problem, tol=1e-9).u(x) == pytest.approx(u, abs=1e-8)


@pytest.mark.parametrize(("V", "passes"), [(0.2, False), (0.263, False), (0.273, True)])
def test_a_kink_passes_a_point_impurity_above_the_speed_0_268(V, passes):
    # Fei, Kivshar and Vázquez (1992). u falls from 2π to 0 as the kink goes by.
    beyond = solve("kink-delta", T=150, V=V).u(6, t=np.arange(0, 150, 2))
    assert (beyond.min() < np.pi) == passes


@pytest.mark.parametrize("Omega", [0.8, 0.9])
def test_a_drive_in_the_gap_passes_only_above_the_threshold(Omega):
    threshold = 4 * np.arctan(np.sqrt(1 - Omega**2) / Omega)  # Geniet and Leon (2002)

    def largest_far_away(A):
        solution = solve("supratransmission", 1e-3, A=A, Omega=Omega)
        return np.abs(solution.u(np.arange(20, 40), t=np.arange(150, 250, 5))).max()

    assert largest_far_away(0.95 * threshold) < 0.2
    assert largest_far_away(1.05 * threshold) > 2


def test_an_oscillon_swings_below_the_mass_and_outlives_a_smaller_ball():
    times = np.arange(450, 500, 0.25)
    centre = solve("oscillon", 1e-3, T=500).u(0, t=times)
    rises = times[1:][np.diff(np.sign(centre)) > 0]
    mass = np.sqrt(2)  # no slower wave can travel, and so carry the energy away
    assert 0.85 * mass < 2 * np.pi / np.diff(rises).mean() < 0.98 * mass
    assert centre.max() > 0.8
    dispersed = solve("oscillon", 1e-3, T=500, R=2).u(0, t=times)
    assert np.abs(dispersed).max() < centre.max() / 20


@pytest.mark.parametrize("rho", [4, 0.3])
def test_a_slab_reflects_and_transmits_by_its_impedance(rho):
    solution, Z = solve("layered-pulse", 1e-10, rho=rho), np.sqrt(rho)
    r = (1 - Z) / (1 + Z)  # from outside; it is −r from inside, and a crossing takes the time Z
    echoes = np.arange(20)[:, None]
    heights, t = (1 - r**2) * r ** (2 * echoes), np.arange(1, 8, 0.05)

    def pulse(t):
        return np.exp(-((t / 0.1) ** 2))

    behind = (heights * pulse(t - 2 - Z * (2 * echoes + 1))).sum(axis=0)
    before = r * (pulse(t - 2) - (heights * pulse(t - 2 - Z * (2 * echoes + 2))).sum(axis=0))
    assert solution.u([0, 3], t=t) == pytest.approx(np.c_[before, behind], abs=1e-9)


@pytest.mark.parametrize(
    ("V", "bounces"),
    [(0.19, None), (0.195, 2), (0.202, 2), (0.206, None), (0.257, None), (0.263, 1)],
)
def test_phi4_kinks_escape_above_0_260_and_in_the_window_from_0_193_to_0_203(V, bounces):
    # Campbell, Schonfeld and Wingate (1983). With None, the pair comes back once more.
    centre = solve("kink-collision", T=110, V=V).u(0, t=np.arange(0, 110, 0.5))
    counted = np.count_nonzero(np.diff(np.sign(centre + 1)) < 0)
    if bounces is None:
        assert counted > (2 if V < 0.25 else 1)
    else:
        assert counted == bounces
        assert centre[-20:] == pytest.approx(1, abs=0.3)  # the vacuum between two parted kinks


@pytest.mark.parametrize(("bias", "loss"), [(0.1, 0.1), (0.05, 0.15)])
def test_a_fluxon_reaches_the_speed_at_which_bias_and_loss_balance(bias, loss):
    solution, x = solve("josephson-ring", bias=bias, loss=loss), np.arange(-20, 20, 0.25)
    # Each length that the fluxon travels lowers the integral of u by 2π.
    travelled = 40 * (solution.u(x, t=80) - solution.u(x)).mean() / (2 * np.pi)
    expected = 1 / np.hypot(1, 4 * loss / (np.pi * bias))  # McLaughlin and Scott (1978)
    assert travelled / 20 == pytest.approx(expected, rel=0.005)
