import math
from functools import partial

import numpy as np
import pytest
from scipy.special import erf

import hrlri
from hrlri.reading.expression import parse
from hrlri.reading.tracing import trace

U = np.array([-2.5, -1, -0.3, 0, 1e-12, 0.25, 0.5, 1, 1.75])
POSITIVE = np.array([0.1, 0.5, 1, 2.5, 1e3])


def problem(g, initial=None, **more):
    return hrlri.Problem(g=g, T=0.25, initial=initial or {"u": "sin(2*pi*x)"}, **more)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("-np.sin(np.pi*u) + numpy.arctan(u)", "-sin(pi*u) + atan(u)"),
        ("math.exp(u)*np.maximum(u, 1.)", "exp(u)*max(u, 1)"),
        ("Sin[Pi*Sqrt[u]] - 2.5*^-3*ArcTan[u]", "sin(pi*sqrt(u)) - 0.0025*atan(u)"),
        ("2.*u.^3 - u./(1 + u.*u)", "2*u^3 - u/(1 + u*u)"),
        ("2.5d0*u + 1D-03", "2.5*u + 0.001"),
        ("pow(u, 3) + np.power(2, u)", "u^3 + 2^u"),
        ("np.heaviside(u, 0.5)", "step(u)"),
    ],
)
def test_other_languages_spell_the_same_equation(typed, plain):
    assert problem(typed).key == problem(plain).key


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("log10(u) + 3*log2(u)", lambda u: np.log10(u) + 3 * np.log2(u)),
        ("cot(u) + 3*sec(u) - csc(u)", lambda u: (np.cos(u) - 1) / np.sin(u) + 3 / np.cos(u)),
        ("hypot(u, 2)*coth(u)", lambda u: np.hypot(u, 2) / np.tanh(u)),
        ("(u > 0.5) + 2*(u <= 1)", lambda u: (u > 0.5) + 2 * (u <= 1)),
    ],
)
def test_derived_functions(text, expected):
    assert parse(text, "u").evaluate({"u": POSITIVE}) == pytest.approx(expected(POSITIVE), 1e-14)


@pytest.mark.parametrize("declared", ["lambda", "λ"])
@pytest.mark.parametrize("used", ["lambda", "λ"])
def test_a_greek_parameter_in_either_spelling(declared, used):
    typed = problem(f"-{used}*u^3", {"u": f"{used}"}, parameters={declared: 2, "b": f"{used}/4"})
    assert typed.key == problem("-2*u^3", {"u": 2}).key
    assert typed.parameters == {declared: 2, "b": 0.5}
    assert hrlri.load_problem(typed.to_dict()).key == typed.key


def test_names_of_parameters():
    assert problem("sec*Pi*u", parameters={"sec": 2, "Pi": 3}).key == problem("6*u").key
    assert problem("ω₀²*u", parameters={"omega0": 3}).key == problem("9*u").key
    with pytest.raises(hrlri.InputError, match="another spelling of mu"):
        problem("u", parameters={"mu": 1, "µ": 2})


@pytest.mark.parametrize(
    ("g", "message"),
    [
        ("sin u", r"as in sin\(u\)"),
        ("sin^2(u)", r"write sin\(…\), or sin\(…\)\^2"),
        ("u(1-u^2)", r"as in u\*\(1 - u"),
        ("(1-u)(1+u)", r"write \* in every product"),
        ("sin(u(x, t))", "without its arguments"),
        ("-|u|*u", r"write abs\("),
        ("-sin(phi)", "called u"),
        ("theta*u", "under `parameters`"),
        ("delta*u", "under `parameters`"),
        ("sinc(u)", "unknown function 'sinc'"),
        ("erfc(u)", "unknown function 'erfc'"),
        *((f"-gamma*{name}", "damping") for name in ["ut", "v", "dudt", "du/dt", "udot"]),
        *((g, "derivatives .* not supported") for g in ["u*ux", "u_xy", "uxx", "diff(u, x)", "u'"]),
        *((g, "systems are not supported") for g in ["u*v", "u*w", ["-u", "u"], "[u, -u]"]),
        ("0 < u < 1", "each comparison in brackets"),
        ("u > 0 & u < 1", "each comparison in brackets"),
    ],
)
def test_a_hint_never_leads_to_another_equation(g, message):
    with pytest.raises(hrlri.InputError, match=message) as caught:
        problem(g)
    assert "did you mean" not in str(caught.value)


def in_place(u):
    total = np.zeros_like(u)
    for n in (1, 2):
        total += np.sin(n * u) / n
    return total


@pytest.mark.parametrize(
    "function",
    [
        np.sin,
        abs,
        in_place,
        lambda u: -(u**2) + (-2) ** np.ceil(u) - (1 - u) - 1 / (2 * (u + 3)) + np.float32(0.1) * u,
        lambda u: np.square(u + 1) * np.cbrt(u) + erf(u) + abs(u) % 0.7 + u // 2,
        lambda u: np.expm1(u),
        lambda u: np.clip(u, -1, None) * np.arctan2(u, 2 * np.pi),
        lambda u: np.heaviside(u, 0) + 2 * np.heaviside(u, 1) + 4 * np.heaviside(u, 0.5),
        lambda u: ((u > 0) + (u >= 0.5)) * 3 + ~((u < 1) & (u != 0)) + (u == 1).astype(float),
        lambda u: np.where(abs(u) < 1, np.exp(-1 / (1 - u**2)), 0),
        lambda u, a=3, *, b=2: a * u + b,
        partial(lambda u, x: x * u, x=4),
        lambda u: 3,
    ],
)
def test_a_traced_function_has_the_values_of_the_function(function):
    text = trace(function, "uxyzt")
    with np.errstate(all="ignore"):
        expected = function(U.copy())
    assert parse(text, "u").evaluate({"u": U}) == pytest.approx(expected, rel=1e-14, abs=0)


def test_functions_are_kept_as_text_and_known_by_their_argument_names(tmp_path):
    initial = {
        "u": lambda y, x: np.sin(2 * np.pi * x) * np.cos(4 * np.pi * y),
        "v": lambda x, t=1: t,
    }
    traced = problem(lambda u, A: -A * np.sin(u), initial, parameters={"A": 2})
    assert (traced.g, traced.initial.u) == ("-A*sin(u)", "sin(2*pi*x)*cos(4*pi*y)")
    assert (traced.initial.v, traced.dim) == ("1", 2)
    hrlri.solve(traced, N=8).save(tmp_path / "s.zarr")
    assert hrlri.open(tmp_path / "s.zarr").problem.key == traced.key


def test_a_traced_bump_is_solved():
    def bump(x):
        return np.where(abs(x) < 1, np.exp(-1 / (1 - x**2)), 0)

    solution = hrlri.solve(problem(0, {"u": bump}, domain=[-2, 2]), N=128, m=0)
    x = np.linspace(-1.6, 1.6, 12)
    with np.errstate(all="ignore"):
        assert solution.u(x) == pytest.approx((bump(x - 0.25) + bump(x + 0.25)) / 2, abs=1e-10)


def doubling(u):
    for _ in range(60):
        u = u * u
    return u


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda u: math.sin(u), "math module"),
        (lambda u: u if u > 0 else 0, "np.where"),
        (lambda u: max(u, 0), "np.maximum"),
        (lambda u: u - np.mean(u), "mean is not among"),
        (lambda u: u - u.mean(), "whole array"),
        (lambda u: np.interp(u, [0, 1], [0, 1]), "interp is not among"),
        (lambda u: u * np.ones(3), "one finite real number"),
        (lambda u: 1j * u, "one finite real number"),
        (lambda u: None, "'None'"),
        (lambda u: (u, -u), "systems are not supported"),
        (lambda u: 1 / 0, "ZeroDivisionError"),
        (doubling, "HRLRI_MAX_EXPRESSION_LENGTH"),
    ],
)
def test_a_function_that_cannot_be_traced_says_why(function, message):
    with pytest.raises(hrlri.InputError, match=f"g: cannot trace .*{message}"):
        problem(function)
