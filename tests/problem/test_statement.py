"""A problem refuses only nonsense. What no method takes is refused when it is to be solved."""

import json
import pickle

import numpy as np
import pytest

import hrlri

LINE = {"g": "-u", "T": 2, "initial": {"u": "exp(-x^2)"}, "domain": [0, 4], "boundary": "neumann"}
PLANE = LINE | {"domain": [[0, 4], [-1, 1]]}
SPACE = LINE | {"domain": [[0, 4], [-1, 1], [0, 1]]}
UNSOLVED = [
    (LINE | {"speed": "1/(1 + t)"}, "a speed that depends on t"),
    (LINE | {"speed": "1 + x*t"}, "a speed that depends on x and t"),
    (PLANE | {"speed": "2 + y*t/4"}, "a speed that depends on y and t"),
    (PLANE | {"density": "where(y < 0.4, 1, 3)"}, "a density that depends on y"),
    (PLANE | {"density": 2}, "a density"),
    (SPACE | {"stiffness": "1 + x*z"}, "a stiffness that depends on x and z"),
    (SPACE | {"damping": "z - t"}, "a damping that depends on z and t"),
    (PLANE | {"damping": -1}, "negative damping"),
    (PLANE | {"boundary": {"y": {"dirichlet": 1}}}, "a wall value other than 0"),
    (PLANE | {"boundary": {"y": {"neumann": 1}}}, "a wall value other than 0"),
    (PLANE | {"boundary": {"x": {"dirichlet": "t*y"}}}, "a wall value that depends on y and t"),
    (SPACE | {"boundary": {"z": {"neumann": "-x*u"}}}, "a wall value that depends on u and x"),
    (PLANE | {"boundary": {"y": ["open", "absorbing"]}}, "an absorbing end"),
    (PLANE | {"g": "-u_t^3"}, "u_t in g"),
    (PLANE | {"g": "u_x"}, "u_x in g"),
    (PLANE | {"g": "u_y"}, "u_y in g"),
    (SPACE | {"g": "u*u_z"}, "u_z in g"),
    (PLANE | {"g": "delta(y)"}, "a delta in g"),
    (SPACE | {"g": "t*delta(x - 1)*delta(y)*delta(z - 0.5)"}, "a delta in g"),
]
each_unsolved = pytest.mark.parametrize(("keys", "phrase"), UNSOLVED)


@each_unsolved
def test_it_is_stated_shown_and_stored(keys, phrase):
    stated = hrlri.load_problem(keys)
    assert stated.extras == (phrase,)
    assert "u_tt" in str(stated)
    assert "<table" in stated._repr_html_()
    stored = hrlri.load_problem(json.loads(json.dumps(stated.to_dict())))
    assert stored.key == pickle.loads(pickle.dumps(stated)).key == stated.key


def test_each_has_a_key_of_its_own():
    problems = [LINE, PLANE, SPACE, *(keys for keys, _ in UNSOLVED)]
    assert len({hrlri.load_problem(keys).key for keys in problems}) == len(problems)


@each_unsolved
@pytest.mark.parametrize("options", [{}, {"N": 8, "check": False}, {"tol": 1e-3}])
def test_every_method_refuses_it(keys, phrase, options):
    with pytest.raises(hrlri.InputError, match=f"(?s)no method can solve.*{phrase}.*cells: "):
        hrlri.solve(keys, **options)
    with pytest.raises(hrlri.InputError, match=f"d79 cannot solve.*{phrase}"):
        hrlri.solve(keys, "d79", **options)
    with pytest.raises(hrlri.InputError, match=r"cells cannot solve.*(depends on t|for 1-D)"):
        hrlri.solve(keys, "cells", **options)


@pytest.mark.parametrize(
    ("keys", "dim"),
    [
        ({"speed": "1 + y"}, 2),
        ({"g": "u_z"}, 3),
        ({"g": "u_z", "parameters": {"u_z": 1}}, 1),
        ({"boundary": {"x": {"dirichlet": "sin(t - y)"}}}, 2),
    ],
)
def test_without_a_domain_every_formula_tells_the_dimension(keys, dim):
    assert hrlri.load_problem({"g": 0, "T": 1, "initial": {"u": 0}} | keys).dim == dim


def test_a_parameter_hides_the_derivative_of_its_name():
    keys = {"g": "u_y*u_z*u", "speed": "u_y", "parameters": {"u_y": 2, "u_z": 3}}
    hidden = hrlri.load_problem(SPACE | keys)
    assert (hidden.extras, hidden.speed, hidden.nonlinearity.evaluate({"u": 1})) == ((), 2, 6)


def test_deltas_lie_on_points_and_on_lines():
    g = "(x + delta(2*y))*(y + 3 + t*delta(x - 1)) + delta(x - 1)*delta(y)"
    split, at = hrlri.load_problem(PLANE | {"g": g}), {"x": 2, "y": 0.5, "t": 5}
    strengths = {place: tree.evaluate(at) for place, tree in split.delta_terms.items()}
    assert strengths == {(1, None): 5, (None, 0): 1.5, (1, 0): 3.5}
    assert split.nonlinearity.evaluate(at) == 7


@pytest.mark.parametrize(
    "speed",
    [
        "(x < y) + 4*(x > y)",
        "(x^2 + y^2 < 0.25) + 4*(x^2 + y^2 > 0.25)",
        "(x + z < t + y) + 4*(x + z > t + y)",
        "x^2 - 2*x*y + y^2 + 1e-4",
    ],
)
def test_a_positive_speed_is_accepted_where_its_bounds_are_loose(speed):
    assert hrlri.load_problem(SPACE | {"speed": speed}).extras


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"speed": "1 - t"}, r"speed: must be positive.* at t = 1\.0"),
        ({"speed": "t"}, "tends to 0 at t = 0$"),
        ({"density": "y"}, "density: must be positive.* at y = -"),
        ({"density": "abs(x - y - 0.3)"}, "tends to 0"),
        ({"density": "x + (1 - y)"}, "tends to 0 at x = 0, y = 1$"),
        ({"speed": "(x - 1)^2 + (y - 0.3)^2 + (z - 0.7)^2"}, r"0 at x = 1, y = 0\.3, z = 0\.7$"),
        ({"stiffness": "1/hypot(x - 1, z - 0.3)"}, r"without bound at x = 1, z = 0\.3$"),
        ({"speed": "(x < y) + (x > y) - 2*exp(-1e12*((x - 3)^2 + y^2))"}, "is -.* at x = 3,"),
        ({"boundary": {"y": {"dirichlet": "y*t"}}}, "position of the wall in place of y"),
        ({"boundary": {"y": {"neumann": "floor(u)"}}}, "floor is not allowed"),
        ({"boundary": {"x": {"periodic": 1}, "y": {"dirichlet": 1}}}, "cannot be twisted"),
        ({"boundary": {"x": {"periodic": 1}}, "g": "u*u_z"}, "does not repeat"),
        ({"g": "delta(y)*delta(y - 0.5)"}, "product of deltas in the same coordinate"),
        ({"g": "delta(x - y)"}, "linear in x alone"),
        ({"g": "delta(x - 1)*delta(y - 2)"}, "y = 2 lies outside"),
        ({"g": "u_y*delta(y)"}, "u_y jumps there"),
        ({"symmetry": "spherical"}, "symmetry: .*3-D"),
    ],
)
def test_nonsense_is_refused(keys, message):
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.load_problem(SPACE | keys)


def test_samples_fit_any_walls():
    walls = {"x": [{"dirichlet": "t*y"}, "absorbing"], "y": {"neumann": "-u"}}
    initial = hrlri.Samples(u=np.ones((5, 4)), read_as="points")
    assert hrlri.load_problem(PLANE | {"boundary": walls, "initial": initial}).dim == 2


@pytest.mark.parametrize(
    "settings", [{"tol": 1e-3}, {"N": 8, "methods": "d79"}, {"N": 8, "methods": "cells"}]
)
@pytest.mark.parametrize("scan", [{}, {"observe": {"middle": "u(2)"}, "damping": [0, 1]}])
def test_a_study_or_a_scan_is_refused_before_anything_runs(tmp_path, settings, scan):
    study = {"problem": LINE | {"speed": "1 + t"}} | settings | scan
    with pytest.raises(hrlri.InputError, match=r"solve custom(.|\n)*depends on t"):
        hrlri.run_study({"studies": {"a": study}}, results=tmp_path / "out")
    assert not list(tmp_path.rglob("*.zarr"))
