"""The compiled g and its derivatives, against NumPy."""

import numpy as np
import pytest
from scipy.special import erf

import hrlri
from hrlri.fourier.periodic.nonlinearity import compile_f
from hrlri.reading.expression import FUNCTIONS, parse

SIZES = np.concatenate([np.logspace(-140, 140, 1401), np.linspace(0.01, 800, 4001), [0, 2.2]])
U = np.append(SIZES, -SIZES)
# Several to a kernel, since compiling takes a second. Each is picked out by its own weight.
GROUPS = [
    {
        **{f"{name}(u)": getattr(np, name) for name in ["sin", "cos", "tan", "exp", "log"]},
        **{f"{name}(u)": getattr(np, name) for name in ["sinh", "cosh", "tanh", "sqrt", "abs"]},
        **{f"{name}(u)": getattr(np, name) for name in ["asin", "acos", "atan", "sign"]},
        **{f"{name}(u)": getattr(np, name) for name in ["asinh", "acosh", "atanh"]},
    },
    {
        "sech(u)": lambda u: 1 / np.cosh(u),
        "erf(u)": erf,
        "step(u)": lambda u: np.heaviside(u, 0.5),
        "atan2(u, -3)": lambda u: np.atan2(u, -3),
        "max(u, -1e20)": lambda u: np.maximum(u, -1e20),
        "max(1e-30, u)": lambda u: np.maximum(1e-30, u),
        "min(exp(20*u), 5)": lambda u: np.minimum(np.exp(20 * u), 5),
        "where(u > 0, log(u), u)": lambda u: np.where(u > 0, np.log(u), u),
        "u^2": lambda u: u**2,
        "u^-2": lambda u: u**-2.0,
        "u^1.5": lambda u: u**1.5,
        "abs(u)^0.3": lambda u: np.abs(u) ** 0.3,
        "1.01^u": lambda u: 1.01**u,
    },
]


def compiled(text, *orders, u, x=0.0, t=0.0):
    out, places = np.empty((len(orders), len(u))), np.full((1, len(u)), float(x))
    compile_f(parse(text, "uxt"), 0.0, orders, clock=np.array([t]), places=places)(u, *out)
    return out


def by_place(texts):
    """One formula that is the nth of these at x = n."""
    return " + ".join(f"where(abs(x - {n}) < 0.5, {text}, 0)" for n, text in enumerate(texts))


@pytest.mark.parametrize("group", GROUPS, ids=["plain", "composed"])
@np.errstate(all="ignore")
def test_each_function_equals_numpy_over_wide_ranges(group):
    for n, (text, function) in enumerate(group.items()):
        [values] = compiled(by_place(group), 0, u=U, x=n)
        np.testing.assert_allclose(values, function(U), 2e-15, 1e-300, err_msg=text)


def test_every_function_is_held_to_numpy():
    tried = {name for group in GROUPS for text in group for name in parse(text, "u").operations}
    assert set(FUNCTIONS) - tried == {"floor", "ceil", "mod"}  # those are for t, below


def test_derivatives_of_choices():
    u = np.array([-2.0, 0.01, 0.5, 40.0])
    texts = ["max(u^2, 1)", "min(exp(20*u), 5)", "where(u > 0, sqrt(u), 3*u)"]
    wanted = [
        [-4, 0, 0, 80],
        [20 * np.exp(-40), 20 * np.exp(0.2), 0, 0],
        [3, 5, 0.5**0.5, 160**-0.5],
    ]
    for n, slopes in enumerate(wanted):
        assert compiled(by_place(texts), 1, u=u, x=n)[0] == pytest.approx(slopes, rel=1e-14)


@pytest.mark.parametrize("t", [0.3, 2.75, -1.2])
def test_steps_in_time(t):
    value, rate = compiled("u*mod(t, 0.5) + floor(t) - 10*ceil(t)", 0, "t", u=np.array([2.0]), t=t)
    assert value == pytest.approx(2 * np.mod(t, 0.5) + np.floor(t) - 10 * np.ceil(t))
    assert rate == 2


def test_a_complex_sine_keeps_a_small_imaginary_part():
    z = 0.4 + 1j * np.logspace(-20, 2, 45)
    out = np.empty((2, len(z)))
    compile_f(parse("9*sin(u)", "u"), 0.0, (0,), True)(z.real.copy(), z.imag.copy(), *out)
    np.testing.assert_allclose(out[1], 9 * np.sin(z).imag, 4e-15)


@pytest.mark.parametrize("name", ["hr-lri", "lsz23"])
def test_a_cusp_of_g_is_no_blow_up(name):
    """u⁰ = 0 lies on the cusp, and so do two nodes of u ever after."""
    problem = {"g": "-10*sign(u)*sqrt(abs(u))", "T": 1, "initial": {"v": "sin(2*pi*x)"}}
    cells, x = 1000, np.arange(1000) / 1000
    before, u = np.zeros(cells), np.sin(2 * np.pi * x) / cells
    for _ in range(cells - 1):  # leapfrog, along the characteristics
        force = -10 * np.sign(u) * np.sqrt(np.abs(u))
        before, u = u, np.roll(u, 1) + np.roll(u, -1) - before + force / cells**2
    with pytest.warns(hrlri.HrlriWarning, match="Lipschitz"):
        solution = hrlri.solve(problem, name, 128)
    assert solution.u(x) == pytest.approx(u, abs=0.02 * np.abs(u).max())
