"""Jumps, kinks and narrow bumps, found from a formula's tree."""

import numpy as np
import pytest

from hrlri.exceptions import LimitError
from hrlri.formulas.breaks import breaks, breaks_in_unknowns, end_cusps, moving_breaks
from hrlri.formulas.bumps import tame_boxes
from hrlri.formulas.intervals import bounds
from hrlri.reading.expression import FUNCTIONS, parse

LINE, PLANE = {"x": (0.0, 1.0)}, {"x": (0.0, 1.0), "t": (0.0, 1.0)}
BINARY = ["min", "max", "mod", "atan2"]


def tree(text, **parameters):
    return parse(text, "xtu", parameters)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x)" for name in FUNCTIONS if name not in BINARY),
        *(f"{name}(x, t)" for name in [*BINARY, "pow"]),
        *(f"x^{power}" for power in [2, 3, -1, -2, 0.5, -1.5]),
        *["x + t", "x - t", "x*t", "x/t", "-2*x", "x/-2", "where(x > 0, t, -x)", "1/min(x, 0)"],
    ],
)
def test_bounds_hold_every_value_and_close_in_on_it(text):
    random = np.random.default_rng(1)
    lower = np.append(random.normal(0, 2, (2, 300)), random.integers(-2, 3, (2, 100)), axis=1)
    width = np.append(random.exponential(1, (2, 300)), np.ones((2, 100)), axis=1)
    x, t = lower[:, None] + width[:, None] * random.random((2, 50, 400))
    values = tree(text).evaluate({"x": x, "t": t})
    low, high, _ = bounds(
        tree(text), dict(zip("xt", np.stack([lower, lower + width], 1), strict=True))
    )
    assert ((low - 1e-12 <= values) & (values <= high + 1e-12))[np.isfinite(values)].all()
    tight = bounds(tree(text), {"x": (x, x + 1e-12), "t": (t, t + 1e-12)})
    known = np.isfinite(values) & ((x > 0) | ("pow" not in text))
    assert np.allclose(tight.low[known], values[known], atol=1e-6) and np.allclose(
        tight.high[known], values[known], atol=1e-6
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sin(u)*exp(x)/(1 + x^2) + abs(u) + step(x - t)", {}),
        ("where((x > 0.49) & (x < 0.51), u, 0)", {0.49: "jump", 0.51: "jump"}),
        ("abs(x - 0.6) < 1e-9", {0.6 - 1e-9: "jump", 0.6: "kink", 0.6 + 1e-9: "jump"}),
        ("exp(-((x - 0.3)/1e-7)^2) > exp(-1)", {0.3 - 1e-7: "jump", 0.3 + 1e-7: "jump"}),
        ("mod(x, 0.25)", {0.25: "jump", 0.5: "jump", 0.75: "jump"}),
        ("ceil(3*x^2)", {(1 / 3) ** 0.5: "jump", (2 / 3) ** 0.5: "jump"}),
        ("(x - 0.3)*step(x - 0.3)", {0.3: "kink"}),
        ("max(x^2, 0.25) + abs(u*(x - 0.3))", {0.3: "kink", 0.5: "kink"}),
        ("sqrt((x - 0.3)^2) + abs(x - 0.7)^0.5", {0.3: "kink", 0.7: "cusp"}),
        ("where(x == 0.5, 1, sin(x - 0.5)/(x - 0.5))", {0.5: "kink"}),
        ("abs(x - 0.3)/(x - 0.3)", {0.3: "jump"}),
        ("atan2(x - 0.3, -1) + atan2(x - 0.6, x)", {0.3: "jump", 0.6: "kink"}),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_breaks(text, expected, unit):
    scaled = tree(
        text.replace("x", "(x/L)").replace("e(x/L)p", "exp").replace("ma(x/L)", "max"), L=unit
    )
    found = breaks(scaled, "x", {"x": (0, unit), "t": (0, 1)})
    assert [each.kind for each in found] == list(expected.values())
    assert [each.at / unit for each in found] == pytest.approx(list(expected), abs=1e-14)


def test_thousands_of_breaks_and_too_many():
    found = breaks(tree("sign(sin(pi*t))"), "t", {"t": (0, 5000)})
    assert [each.at for each in found] == pytest.approx(range(1, 5000), abs=1e-10)
    for text in ["floor(t)", "sign(sin(t))"]:
        with pytest.raises(LimitError, match="jumps or kinks in t"):
            breaks(tree(text), "t", {"t": (0, 1e9)})


def test_a_break_is_found_where_terms_cancel():
    for text in ["max(x - 0.3, sin(x - 0.3))", "sqrt(x*x - 0.6*x + 0.09 + 1e-16)"]:
        found = [each.at for each in breaks(tree(text), "x", LINE)]
        assert found and np.allclose(found, 0.3, atol=1e-7)


def test_breaks_that_are_at_no_fixed_place():
    assert moving_breaks(tree("step(x - t/2) + abs(x*x - t)"), PLANE) == {"jump", "kink"}
    assert not moving_breaks(tree("((x > 0.3) & (t < 0.5))/(1 + x*x + t) + sign(u - x)"), PLANE)
    assert breaks_in_unknowns(tree("max(u, x)/(1 + u^2) + sign(x)"), PLANE) == {"kink"}
    assert end_cusps(tree("u*sqrt(t)"), "t", PLANE) == (True, False)
    assert end_cusps(tree("t^1.5 + step(t) + (1 - t)^0.3"), "t", PLANE) == (False, True)


BUMPS = [
    "exp(-z^2)",
    "sin(7*x) + 1e-6*exp(-z^2)",
    "u/cosh(z)^2",
    "u/(1 + z^2)",
    "exp(-u^2 - z^2)",
    "tanh(z + 1) - tanh(z - 1)",
    "1/(1 + exp(z))/(1 + exp(-z))",
    "2^(-z^4)",
    "max(1 - (z/30)^2, 0)^900",
    "sin(3*z)*sech(z)",
]


def misfit_of_a_dozen_points(formula, lower, upper, x, **others):
    """How far the polynomial through 12 points of its box is from the formula, at each x."""
    nodes = np.polynomial.legendre.leggauss(12)[0]
    box = np.searchsorted(lower, x, side="right") - 1
    middle, half = (upper + lower)[box] / 2, (upper - lower)[box] / 2
    series = np.polynomial.legendre.legfit(
        nodes, formula.evaluate({"x": middle + half * nodes[:, None], **others}), 11
    )
    fitted = np.polynomial.legendre.legval((x - middle) / half, series, tensor=False)
    return np.abs(fitted - formula.evaluate({"x": x, **others})).max()


@pytest.mark.parametrize("text", BUMPS)
@pytest.mark.parametrize(("centre", "width"), [(0.5, 2e-3), (31 / 64, 1e-5), (0.3137, 1e-8)])
def test_tame_boxes_show_a_narrow_bump(text, centre, width):
    formula = tree(text.replace("z", "((x - c)/w)"), c=centre, w=width)
    lower, upper = (corners[:, 0] for corners in tame_boxes(formula, LINE))
    assert lower[0] == 0 and upper[-1] == 1 and np.array_equal(lower[1:], upper[:-1])
    assert len(lower) < 150
    x, height = centre + width * np.linspace(-20, 20, 401), 1e-6 if "1e-6" in text else 0.25
    assert misfit_of_a_dozen_points(formula, lower, upper, x, u=1.0) < 0.1 * height


def test_tame_boxes_follow_a_moving_bump_and_are_few_without_one():
    lower, upper = tame_boxes(tree("u*exp(-((x - t/2 - 0.25)/0.01)^2)"), PLANE)
    assert np.prod(upper - lower, axis=1).sum() == pytest.approx(1)
    ahead, behind = upper[:, 0] - lower[:, 1] / 2 - 0.25, lower[:, 0] - upper[:, 1] / 2 - 0.25
    assert (upper - lower)[(behind < 0) & (ahead > 0)].max() < 0.07 < 0.2 < (upper - lower).max()
    for text in ["-sin(u)", "sin(pi*x)*cos(t)", "sqrt(t)", "exp(-x^2)*u", "floor(100*t)"]:
        assert len(tame_boxes(tree(text), PLANE)[0]) == 1
    with pytest.raises(LimitError, match="too finely"):
        tame_boxes(tree("sin(1e6*x)"), LINE, most=1000)
