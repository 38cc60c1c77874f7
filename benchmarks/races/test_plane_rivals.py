"""The nine-point leapfrog of the benchmarks is the scheme that the docs say it is."""

import numpy as np
import pytest

from benchmarks.races.plane_rivals import CASES, Case, leapfrog


def test_it_is_leapfrog_with_the_mixed_difference_at_cfl_1():
    case, cells = CASES[1], 20
    _, u, v = case.averages(cells, 0.25)

    def second(a, axis):
        return np.roll(a, 1, axis) - 2 * a + np.roll(a, -1, axis)

    def differences(a):
        return second(a, 0) + second(a, 1) + second(second(a, 0), 1) / 4

    def force(a):
        return differences(a) + 40 * np.sin(a) / cells**2

    old, u = u, u + (v + differences(v) / 4) / cells + force(u) / 2
    for _ in range(cells // 4 - 1):
        old, u = u, 2 * u - old + force(u)
    assert leapfrog(9, case, cells, 0.25)[2] == pytest.approx(u, abs=1e-12)


def test_it_moves_an_aligned_stripe_exactly_and_five_points_do_not():
    stripe = Case("a stripe", 0, 8, ((((0.375, 0.625), (-1, 2)), 2, 3),))
    _, (x, _), nine = leapfrog(9, stripe, 40)
    inside = sum((abs(x + way * 0.25 - 0.5) < 0.125) / 2 for way in (-1, 1))
    swept = (np.minimum(x + 0.25, 0.625) - np.maximum(x - 0.25, 0.375)).clip(0)
    exact = np.outer(2 * inside + 3 * swept / 2, np.ones(40))
    assert nine == pytest.approx(exact, abs=1e-13)
    assert np.abs(leapfrog(5, stripe, 40)[2] - exact).max() > 0.1
