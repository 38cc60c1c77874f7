"""The building blocks of `cells`, against NumPy."""

import numba
import numpy as np
import pytest

from hrlri.cells import vectors
from hrlri.cells.travel import travel_map
from hrlri.formulas.branches import on_one_branch
from hrlri.reading.expression import parse


@numba.njit
def all_products(n, a, b, out):
    vectors.product(n, a, b, out[0])
    vectors.row_times(n, a, b, out[1])
    vectors.times_column(n, a, b, out[2])
    vectors.outer_sum(n, a, b, out[3])
    vectors.outer_product(n, a, b, out[4])


@pytest.mark.parametrize("n", vectors.ORDERS)
def test_the_vector_sums(n):
    a, b = np.random.default_rng(n).normal(size=(2, n, n))
    out = np.zeros((5, n, n))
    all_products(n, a.ravel(), b.ravel(), out.reshape(5, -1))
    np.testing.assert_allclose(out[0], a @ b, atol=1e-13)
    np.testing.assert_allclose(out[1:3, 0], [a[0] @ b, a @ b[0]], atol=1e-13)
    np.testing.assert_array_equal(out[3:], [np.add.outer(a[0], b[0]), np.outer(a[0], b[0])])


@pytest.mark.parametrize(
    ("text", "continued"),
    [
        ("abs(x - 1)", "1 - x"),
        ("max(x, 1) + min(x^2, 1)", "1 + x^2"),
        ("mod(x, 1) + floor(x)*7", "x"),
        ("where(x < 1, sin(x), 5)", "sin(x)"),
        ("atan2(1 - x, -1)", "pi - atan(1 - x)"),
    ],
)
def test_a_formula_goes_on_smoothly_beyond_its_break(text, continued):
    x = np.linspace(0.1, 1.4, 27)
    found = on_one_branch(parse(text, "x")).evaluate({"x": x, "x_branch": 0.5})
    np.testing.assert_allclose(found, parse(continued, "x").evaluate({"x": x}), atol=1e-15)


def test_the_travel_time_of_a_speed_that_varies_a_thousandfold():
    travel = travel_map(parse("x", "x"), np.array([1e-3, 0.3, 1.0]), np.zeros(0))
    x = np.geomspace(1e-3, 1, 50)
    np.testing.assert_allclose(travel.y(x), np.log(1e3 * x), atol=1e-12)
    np.testing.assert_allclose(travel.x(np.log(1e3 * x), 1), x, rtol=1e-10)
