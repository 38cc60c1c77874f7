"""Media, driven walls, deltas and symmetries: how they are read, refused, keyed and shown."""

import json
import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import hrlri
from hrlri.formulas.calculus import derivative
from hrlri.formulas.trees import constant
from hrlri.reading.expression import parse

BASE = {"g": "-sin(u)", "T": 2, "initial": {"u": "exp(-x^2)"}, "domain": [0, 4]}
BASE |= {"boundary": "neumann", "parameters": {"A": 2}}
# Keys that use the parameter A where they can, and the phrase for each.
FEATURES = [
    ({"speed": "A + tanh(x)"}, "a speed that depends on x"),
    ({"density": "where(x < A, 1, 4)"}, "a density that depends on x"),
    ({"stiffness": "A + x^2"}, "a stiffness that depends on x"),
    ({"density": "A"}, "a density"),
    ({"stiffness": "A"}, "a stiffness"),
    ({"damping": "A*sin(t) - x"}, "a damping that depends on x and t"),
    ({"damping": "-A"}, "negative damping"),
    ({"boundary": {"x": {"dirichlet": "sin(A*t)"}}}, "a wall value that depends on t"),
    ({"boundary": {"x": ["open", {"neumann": "-A*u"}]}}, "a wall value that depends on u"),
    ({"boundary": {"x": {"neumann": "A*u_t"}}}, "a wall value that depends on u_t"),
    ({"g": "-A*u_t^3"}, "u_t in g"),
    ({"g": "A*u*u_x"}, "u_x in g"),
    ({"g": "-u*delta(x - A)"}, "a delta in g"),
    ({"boundary": "absorbing"}, "an absorbing end"),
    ({"symmetry": "spherical"}, "spherical symmetry"),
    ({"symmetry": "cylindrical", "boundary": ["neumann", "open"]}, "cylindrical symmetry"),
]
each_feature = pytest.mark.parametrize(("keys", "phrase"), FEATURES)


def problem(**keys):
    return hrlri.load_problem(BASE | keys)


@each_feature
def test_a_feature_is_named_and_survives_every_copy(keys, phrase):
    stated = problem(**keys)
    assert stated.extras == (phrase,)
    assert "form" not in vars(stated)
    copies = [
        hrlri.load_problem(json.loads(json.dumps(stated.to_dict()))),
        stated.model_copy(update={"name": "copy"}),
        pickle.loads(pickle.dumps(stated)),
    ]
    assert {copy.key for copy in copies} == {stated.key}
    changed = hrlri.load_problem(stated, parameters={"A": 3})
    assert changed.key == problem(**keys, parameters={"A": 3}).key
    assert (changed.key != stated.key) == ("A" in str(keys))


def test_every_feature_enters_the_key():
    others = [{}, {"symmetry": "cylindrical"}, {"density": 1}, {"damping": 2}, {"speed": 2}]
    keys = [problem(**each).key for each in others + [each for each, _ in FEATURES]]
    assert len(set(keys)) == len(keys)


@each_feature
def test_a_fourier_method_names_the_feature_and_what_takes_it(keys, phrase):
    for options in ({"N": 8}, {"tol": 1e-3}):
        with pytest.raises(hrlri.InputError, match=f"it has {phrase}, .*`cells`"):
            hrlri.solve(problem(**keys), "hr-lri", **options)


def test_constants_stay_floats_and_add_no_keys():
    plain = problem(speed="sqrt(A*8)", damping="1/A", boundary=[{"dirichlet": "A"}, "open"])
    assert (plain.speed, plain.damping, plain.ends[0][0].value) == (4.0, 0.5, 2.0)
    assert plain.ends[0][0].formula == constant(2)
    assert plain.extras == plain.deltas == ()
    assert set(plain.to_dict()) == {*BASE, "name", "speed", "damping"}


def test_parameters_hide_the_names_of_derivatives_and_of_delta():
    parameters = {"delta": 2, "u_t": 3, "u_x": 5}
    hidden = problem(g="delta*u_t*u_x*u", speed="u_x", parameters=parameters)
    assert hidden.extras == ()
    assert (hidden.nonlinearity.evaluate({"u": 1}), hidden.speed) == (30, 5)
    with pytest.raises(hrlri.InputError, match=r"not a function.*another name"):
        problem(g="delta(x - 1)", parameters=parameters)


def test_functions_may_stand_for_formulas():
    walls = [{"dirichlet": np.sin}, {"neumann": lambda u, A: A * u}]
    traced = problem(speed=lambda x: 1 + x, g=lambda u, u_t: u * u_t, boundary=walls)
    walls = [{"dirichlet": "sin(t)"}, {"neumann": "A*u"}]
    assert traced.key == problem(speed="1 + x", g="u*u_t", boundary=walls).key


@pytest.mark.parametrize(
    ("keys", "expected"),
    [  # speed, impedance, density, stiffness, damping, acceleration_per_g, force_per_g at x = 2
        ({"speed": "2*x", "damping": "x*t"}, [4, 1 / 4, 1 / 16, 1, 6, 1, 1 / 16]),
        ({"speed": 4}, [4, 1 / 4, 1 / 16, 1, 0, 1, 1 / 16]),
        ({"density": "x^2", "stiffness": 9, "damping": -1}, [1.5, 6, 4, 9, -1, 1 / 4, 1]),
        ({"stiffness": "2*x"}, [2, 2, 1, 4, 0, 1, 1]),
    ],
)
def test_the_medium(keys, expected):
    medium = problem(**keys, domain=[1, 4]).medium
    assert [tree.evaluate({"x": 2, "t": 3}) for tree in medium] == pytest.approx(expected)
    assert all(tree.variables or tree.value is not None for tree in medium)


@pytest.mark.parametrize(
    "speed",
    ["(x < 1) + 4*(x > 1)", "step(x - 1) + 2*step(1 - x)", "x^2 - 2*x + 1.0001", "1 + sqrt(x)"],
)
def test_a_positive_speed_is_accepted_where_its_bounds_are_loose(speed):
    assert problem(speed=speed).speed == speed.replace("^", "**")


@pytest.mark.parametrize(
    ("g", "smooth", "strengths"),
    [  # at u = 1, u_t = 5, t = 3 and, for the smooth part, x = 1
        ("-(1 - 0.7*delta(x - 2))*sin(u)", -math.sin(1), {2: 0.7 * math.sin(1)}),
        ("t*delta(2*x - 1) - u", -1, {0.5: 1.5}),
        ("x*delta(3 - x) + u_t*delta(x - 1)/(1 + x)", 0, {1: 2.5, 3: 3}),
        ("delta(x - 0.3) + t*DiracDelta(x - 0.1 - 0.2)", 0, {0.3: 4}),
        ("(2 + δ((x - 1)/A))*(x + t)", 8, {1: 8}),
        ("where(t > 1, delta(x - 1), u) - delta(x - 1)*3", 0, {1: -2}),
        ("delta(x) + x*delta(x - 4)", 0, {0: 5}),
    ],
)
def test_deltas_are_split_from_g(g, smooth, strengths):
    split, values = problem(g=g, boundary="periodic", initial={"u": 1}), {"u": 1, "u_t": 5, "t": 3}
    assert split.nonlinearity.evaluate(values | {"x": 1}) == pytest.approx(smooth)
    assert [at for at, _ in split.deltas] == list(strengths)
    assert {at: tree.evaluate(values) for at, tree in split.deltas} == pytest.approx(strengths)


def test_a_delta_may_lie_on_or_beyond_an_open_end():
    beyond = problem(g="delta(x - 9) + delta(x)", boundary="open")
    assert [delta.at for delta in beyond.deltas] == [0, 9]


@pytest.mark.parametrize(
    ("boundary", "domain", "kinds"),
    [
        ("open", [0, 4], ["axis", "open"]),
        ({"dirichlet": "sin(t)"}, [0, 4], ["axis", "dirichlet"]),
        ({"x": ["neumann", "absorbing"]}, [0, 4], ["axis", "absorbing"]),
        (["axis", "dirichlet"], [0, 4], ["axis", "dirichlet"]),
        ("dirichlet", [1, 4], ["dirichlet", "dirichlet"]),
        (["neumann", "open"], [1, 4], ["neumann", "open"]),
    ],
)
def test_the_ends_of_a_radius(boundary, domain, kinds):
    ends = problem(symmetry="Spherical", boundary=boundary, domain=domain).ends[0]
    assert [end.kind for end in ends] == kinds


BALL = {"symmetry": "spherical"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"density": "1 + t"}, "density: .*only on x.*depends on t"),
        ({"speed": "1 + y"}, "speed: depends on y, but the domain is 1-D"),
        ({"speed": "c*x"}, "speed: .*unknown name 'c'"),
        ({"damping": "u"}, "damping: .*only on x, y, z and t"),
        ({"speed": 1, "density": 2}, "either `speed`, or `density` and `stiffness`"),
        ({"density": "-A"}, "density: must be positive, not -2"),
        ({"speed": "3 - x"}, r"speed: must be positive.* at x = 3\.0"),
        ({"speed": "x"}, "tends to 0 at x = 0$"),
        ({"density": "abs(x - 0.3)"}, r"density: .*tends to 0 at x = 0\.3$"),
        ({"stiffness": "(x - 1.7)^-2"}, r"without bound at x = 1\.7$"),
        ({"speed": "1 - 2*exp(-((x - 1.234)/1e-7)^2)"}, r"is -.* at x = 1\.234$"),
        ({"speed": "1 + sqrt(x - 1)"}, "not a real number at x = 0"),
        ({"boundary": {"dirichlet": "u"}}, "dirichlet: .*only on t,"),
        ({"boundary": {"dirichlet": "x*t"}}, "position of the wall"),
        ({"boundary": {"neumann": "u_x"}}, "neumann: .*depends on u_x"),
        ({"boundary": {"neumann": "floor(u)"}}, "boundary: floor is not allowed"),
        ({"boundary": {"periodic": "t"}}, "twist must be a constant"),
        ({"boundary": {"absorbing": 1}}, "absorbing end takes no value"),
        ({"boundary": ["axis", "open"]}, "needs a `symmetry`"),
        ({"boundary": {"periodic": "2*pi"}, "g": "u*delta(x - 1)"}, "does not repeat"),
        ({"boundary": {"periodic": "2*pi"}, "g": "u*u_t"}, "does not repeat"),
        ({"g": "delta(x - 1)*delta(x - 2)"}, "g: a product of deltas"),
        ({"g": "delta(x - 1)^2"}, "a power"),
        ({"g": "u/(1 + delta(x - 1))"}, "a division by a delta"),
        ({"g": "sin(delta(x - 1))"}, "a function of a delta"),
        ({"g": "delta(x^2 - 1)"}, "linear in x"),
        ({"g": "delta(x - t)"}, "stay in one place"),
        ({"g": "delta(t - 1)"}, "a delta in t"),
        ({"g": "2*delta(1)"}, "must depend on x"),
        ({"g": "Δ(u)"}, "derivatives"),
        ({"g": "where(x == 1, sin(t), 0) - u_t"}, r"acts only at x = 1,.*delta\(x - 1\)"),
        ({"g": "u_x*delta(x - 1)"}, "u_x jumps there"),
        ({"g": "delta(x - 1)/(x - 1)"}, "infinite there"),
        ({"g": "delta(x - 5)"}, r"x = 5 lies outside the domain \[0, 4\]"),
        ({"g": "delta(x - 4)"}, "on the neumann wall.*the wall's value"),
        ({"g": "delta(x)"} | BALL, "on the axis"),
        ({"initial": {"v": "delta(x - 1)"}}, r"initial\.v: .*only in g"),
        ({"density": "1 + delta(x - 1)"}, "density: .*only in g"),
        ({"boundary": {"neumann": "delta(t - 1)"}}, "neumann: .*only in g"),
        ({"symmetry": "sperical"}, "did you mean 'spherical'"),
        (BALL | {"boundary": None}, "boundary: .*what the outer end is"),
        (BALL | {"domain": [-1, 1]}, "domain: .*radius"),
        (BALL | {"boundary": ["dirichlet", "dirichlet"]}, "x = 0 is the axis"),
        (BALL | {"boundary": [{"neumann": 1}, "open"]}, "x = 0 is the axis"),
        (BALL | {"boundary": "open", "domain": [1, 2]}, "inner end.*cannot be open"),
    ],
)
def test_a_refusal_names_the_cause(keys, message):
    with pytest.raises(hrlri.InputError, match=message):
        problem(**keys)


@pytest.mark.parametrize(
    ("keys", "lines"),
    [
        ({"speed": "1 + x^2", "damping": -1}, ["u_tt − 1 u_t − speed²·u_xx =", "speed 1 + x^2"]),
        (
            {"density": 2, "stiffness": "1 + x", "damping": "t"},
            ["density·(u_tt + damping·u_t) − (stiffness·u_x)_x =", "density 2", "damping t"],
        ),
        (BALL | {"boundary": "absorbing"}, ["(x²·u_x)_x/x²", "axis at x = 0, absorbing at x = 4"]),
        (
            {"boundary": [{"dirichlet": "sin(A*t)"}, {"neumann": "-u^3"}]},
            ["u = sin(A*t) at x = 0, u_x = -u^3 at x = 4"],
        ),
    ],
)
def test_a_problem_shows_its_equation(keys, lines):
    shown = problem(**keys)
    for line in lines:
        assert line in " ".join(str(shown).split())
    assert "<table" in shown._repr_html_()


def test_the_derivative_of_where_is_that_of_each_branch():
    slope = derivative(parse("where(x < 1, x^3, sin(x*t))", "xt"), "x")
    values = slope.evaluate({"x": np.array([0.5, 2]), "t": 3})
    assert values == pytest.approx([0.75, 3 * math.cos(6)])


def test_a_tree_is_found_in_a_set_of_another_process():
    tree = parse("sin(x)", "x")
    hash(tree)
    script = (
        "import pickle, sys; from hrlri.reading.expression import parse;"
        "assert pickle.load(sys.stdin.buffer) in {parse('sin(x)', 'x')}"
    )
    seeded = os.environ | {"PYTHONHASHSEED": "12345"}
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps(tree), env=seeded, check=True)


def test_a_positive_speed_whose_terms_cancel_is_accepted():
    keys = {"g": 0, "T": 1, "domain": [1e6, 1e6 + 4], "initial": {"u": 0}}
    problem = hrlri.Problem(**keys, speed="x^2 - 2*1000001.3*x + 1000001.3^2 + 1e-3")
    assert problem.extras == ("a speed that depends on x",)
