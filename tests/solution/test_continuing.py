"""`initial=solution`: going on from a run must equal not having stopped."""

import json
import pickle
import warnings

import numpy as np
import pytest

import hrlri
from hrlri import Box, Problem, solve
from hrlri.exceptions import HrlriWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*estimated", "error:initial")

BOX = Box(x=[0.25, 0.5], u=2)
RING = {"g": "-5*sin(u)", "initial": BOX}
TWIST = {"x": {"periodic": "2*pi"}}
VALUES = {"x": [{"neumann": 0.5}, {"dirichlet": 1}]}

# A problem, and a time at which its fronts stand somewhere awkward.
STOPS = {
    "apart": (RING, 0.17),
    "crossing": (RING, 0.125),
    "on the edge": (RING, 0.25),
    "on a free wall": (RING | {"boundary": "neumann"}, 0.25),
    "on a fixed wall": (RING | {"boundary": "dirichlet"}, 0.25),
    "wall values": (RING | {"boundary": VALUES, "damping": 0.7, "speed": 2}, 0.125),
    "twist": (RING | {"boundary": TWIST, "initial": [BOX, {"u": "2*pi*x"}]}, 0.25),
    "open": (RING | {"boundary": "open", "domain": [-0.5, 1.5]}, 0.65),
}
STOPS_OF_CELLS = {
    "on a layer": (RING | {"density": "where(x < 0.75, 1, 4)", "boundary": "neumann"}, 0.25),
    "on a faster layer": (RING | {"speed": "where(x < 0.75, 1, 2)"}, 0.25),
    "on an impurity": (RING | {"g": "-(5 + delta(x - 0.75))*sin(u)"}, 0.25),
    "smooth medium": (RING | {"speed": "1 + sin(2*pi*x)/3"}, 0.2),
    "absorbed": (RING | {"boundary": "absorbing"}, 0.25),
    "shell": (RING | {"symmetry": "spherical", "domain": [0.1, 1], "boundary": "neumann"}, 0.15),
    "ball": (
        {
            "g": "u - u^3",
            "initial": {"u": "exp(-20*x^2)"},
            "symmetry": "spherical",
            "boundary": "neumann",
        },
        0.3,
    ),
}
MORE = 0.21


def points(problem, count=200):
    return [a + (b - a) * (np.arange(count) + 0.371) / count for a, b in problem.domain]


def distance(first, second, count=200):
    axes = points(first.problem, count)
    return np.sqrt(np.mean((first.u(*axes) - second.u(*axes)) ** 2))


def after(solution, keys, T=MORE):
    return Problem(**keys | {"initial": solution}, T=T)


@pytest.mark.parametrize("name", STOPS | STOPS_OF_CELLS)
def test_cells_goes_on_from_cells(name):
    keys, T = (STOPS | STOPS_OF_CELLS)[name]
    first = solve(Problem(**keys, T=T), "cells", tol=1e-11)
    second = solve(after(first, keys), "cells", tol=1e-11)
    assert distance(second, solve(Problem(**keys, T=T + MORE), "cells", tol=1e-11)) < 1e-10


ORDERS = {"hr-front": 2, "hr-lri": 1, "bm6": 0.5}  # on jumps


@pytest.mark.parametrize(
    ("source", "method", "name"),
    [
        *(("cells", "hr-front", name) for name in STOPS),
        *(("hr-front", "cells", name) for name in STOPS),
        ("cells", "hr-lri", "on a free wall"),
        ("cells", "bm6", "crossing"),
        ("hr-front", "hr-front", "wall values"),
    ],
)
def test_a_change_of_method_keeps_the_order(source, method, name):
    def run(problem, method, N):
        options = {"tol": 1e-7} if method == "cells" else {"N": N, "check": False}
        return solve(problem, method, **options)

    keys, T = STOPS[name]
    exact = run(Problem(**keys, T=T + MORE), "cells", None)
    coarse, fine = (
        distance(run(after(run(Problem(**keys, T=T), source, N), keys), method, N), exact, 999)
        for N in (16, 64)
    )
    assert np.log(coarse / fine) / np.log(4) > 0.8 * ORDERS[source if method == "cells" else method]


@pytest.mark.parametrize("source", ["cells", "hr-front"])
@pytest.mark.parametrize("method", ["cells", "hr-front"])
def test_free_fronts_do_not_split_again(source, method):
    def run(method, T, initial):
        options = {"tol": 1e-12} if method == "cells" else {"N": 8}
        return solve(
            Problem(g="0", T=T, speed=3, domain=[0, 30], initial=initial), method, **options
        )

    first = run(source, 1, Box(x=[12, 18], u=2))  # the inner fronts cross at its end
    second = run(method, 2, first + Box(x=[14, 15], u=1))
    [x] = points(second.problem)
    moved = [(3, 9, 1), (21, 27, 1), (8, 9, 0.5), (20, 21, 0.5)]
    exact = sum(height * ((a < x) & (x < b)) for a, b, height in moved)
    assert np.abs(second.u(x) - exact).max() < 1e-11
    assert second.norm() == pytest.approx(np.sqrt(10 + 2.25 + 1 + 0.25), rel=1e-9)


SQUARE = Box(x=[0.25, 0.5], y=[0.3, 0.7], u=1)
CUBE = Box(x=[0.25, 0.5], y=[0.3, 0.7], z=[0.1, 0.6], u=1)


@pytest.mark.parametrize(
    "keys",
    [
        RING,
        STOPS["twist"][0],
        STOPS["wall values"][0],
        RING | {"initial": {"random": {"cutoff": 40}}},
        RING | {"initial": SQUARE},
        RING | {"initial": [SQUARE, {"u": "2*pi*x"}], "boundary": TWIST | {"y": "neumann"}},
        RING | {"initial": SQUARE, "boundary": {"x": ["dirichlet", "neumann"]}, "damping": 1},
        RING | {"initial": CUBE, "boundary": {"y": "dirichlet"}},
    ],
)
def test_a_ringing_band_goes_on_to_rounding_and_does_not_grow(keys):
    def run(problem):
        return solve(problem, "hr-lri", N=8, tau=1 / 64, m=1, check=False)

    solution, sizes = run(Problem(**keys, T=0.125)), []
    for _ in range(2):
        solution = run(after(solution, keys, 0.125))
        sizes.append(solution.problem.initial.states[0].size)
    assert distance(solution, run(Problem(**keys, T=0.375)), 9) < 1e-12
    assert sizes[1] <= sizes[0]


@pytest.mark.parametrize("name", ["apart", "twist", "wall values"])
def test_cells_takes_a_ringing_band_as_it_is(name):
    keys, T = STOPS[name]
    first = solve(Problem(**keys, T=T), "hr-lri", N=4, check=False)
    second = solve(after(first, keys, 0.01), "cells", tol=1e-10)
    [x] = points(first.problem)
    assert second.u(x, t=0) == pytest.approx(first.u(x), abs=1e-9)
    assert second.v(x, t=0) == pytest.approx(first.v(x), abs=1e-6)


def test_open_ends_in_2d():
    keys = {"g": "-sin(u)", "domain": [[-1, 1], [0, 1]], "boundary": {"x": "open"}}
    keys |= {"initial": {"u": "1 + exp(-50*x^2)*cos(2*pi*y)"}}
    first, whole = (solve(Problem(**keys, T=T), "bm6", N=32) for T in (0.2, 1.2))
    assert distance(solve(after(first, keys, 1), "bm6", N=32), whole, 20) < 1e-7


@pytest.mark.parametrize("method", ["cells", "hr-front"])
def test_a_wave_that_is_leaving_draws_a_warning_and_leaves(method):
    keys = {"g": "0", "boundary": "open", "initial": {"u": "exp(-200*(x - 0.6)^2)"}}
    first = solve(Problem(**keys, T=0.35), "cells", tol=1e-11)
    with pytest.warns(HrlriWarning, match="stand at the open end") as caught:
        problem = after(first, keys, 0.3)
    assert "x = 1" in str(caught[-1].message)
    [x] = points(problem)
    second = solve(problem, method, tol=1e-8)
    exact = sum(np.exp(-200 * (x - centre) ** 2) / 2 for centre in (-0.05, 1.25))
    assert second.u(x) == pytest.approx(exact, abs=1e-7)


def test_lost_modes_are_measured(monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_STATE_POINTS", "5000")
    keys = {"g": "0", "initial": SQUARE}
    first = solve(Problem(**keys, T=0.1), "hr-front", N=8)
    with pytest.warns(HrlriWarning, match=r"up to \|k\| = 34") as caught:
        problem = after(first, keys)
    stated = float(str(caught[0].message).split("near ")[1].split(",")[0])
    kept = solve(problem, "hr-lri", N=8, times=[0, MORE], check=False).norm(t=0)
    assert 0.5 < stated / np.sqrt(1 - (kept / first.norm()) ** 2) < 2


@pytest.mark.parametrize(
    ("method", "options"), [("cells", {"tol": 1e-8}), ("hr-front", {"N": 16, "check": False})]
)
def test_a_chain_with_changing_parameters_does_not_grow(method, options):
    keys = {"g": "bias - sin(u)", "domain": [0, 8], "damping": 0.2, "boundary": TWIST, "T": 1.7}
    initial, sizes = [{"u": "pi*x/4"}, Box(x=[2, 3], u=0.5)], []
    for bias in np.linspace(0, 0.3, 16):
        problem = Problem(**keys, parameters={"bias": bias}, initial=initial)
        initial = solve(problem, method, **options)
        sizes.append(initial.as_initial().size)
    assert max(sizes[8:]) <= 1.5 * max(sizes[:8])


@pytest.mark.parametrize("method", ["cells", "hr-front", "hr-lri"])
def test_the_state_is_plain_data(method, tmp_path):
    keys = RING | {"domain": [-1, 2], "parameters": {"A": 1}}
    first = solve(Problem(**keys, T=0.3), method, N=16)
    first.save(tmp_path / "first.zarr")
    problem = Problem(g="-A*u", T=0.2, parameters={"A": 2}, initial=first)
    assert problem.domain == ((-1, 2),)
    assert "the last state of a solution" in repr(problem)
    assert hrlri.load_problem(json.loads(json.dumps(problem.to_dict()))).key == problem.key
    assert pickle.loads(pickle.dumps(problem)).key == problem.key
    assert hrlri.load_problem(problem, {"A": 3}).data_key == problem.data_key
    assert problem.model_copy(update={"initial": BOX + first}).key != problem.key

    second = solve(problem, method, N=16)
    second.save(tmp_path / "second.zarr")
    assert distance(hrlri.open(tmp_path / "second.zarr"), second) < 1e-13
    reopened = problem.model_copy(update={"initial": [hrlri.open(tmp_path / "first.zarr")]})
    assert distance(solve(reopened, method, N=16), second) < 1e-10


def test_what_does_not_fit_is_named():
    first = solve(Problem(**RING, T=0.3, boundary="neumann"), "cells")
    with pytest.raises(InputError, match=r"lies on \[0, 1\], but the domain is \[0, 2\]"):
        Problem(g="0", T=1, domain=[0, 2], initial=first)
    with pytest.raises(InputError, match=r"the domain is \[0, 1\] × \[0, 1\]"):
        Problem(g="0", T=1, domain=[[0, 1], [0, 1]], initial=first)
    with pytest.warns(HrlriWarning, match="`boundary` is not taken from the solution"):
        broken = Problem(g="0", T=1, initial=first).to_dict()
    del broken["initial"]["states"][0]["pieces"]
    with pytest.raises(InputError, match="either `pieces` or a `grid`"):
        hrlri.load_problem(broken)


WALLS = [{"dirichlet": 0.5}, {"neumann": -1.5}, "open"]


@pytest.mark.parametrize(("read_as", "count"), [("points", 12), ("points", 13), ("cells", 5)])
@pytest.mark.parametrize(
    "boundary", ["periodic", TWIST, *({"x": [a, b]} for a in WALLS for b in WALLS)], ids=str
)
def test_cells_and_the_fourier_methods_read_samples_alike(boundary, read_as, count):
    x = np.linspace(0, 1, count, endpoint=boundary not in ("periodic", TWIST))
    rising = 0.5 + 2 * np.pi * x if boundary == TWIST else 0.5 + np.sin(np.pi * x) * np.exp(x)
    noise = np.random.default_rng(0).normal(size=(2, count + 3)) / 10
    initial = [
        hrlri.Samples(u=rising, v=np.cos(3 * x), read_as=read_as),
        hrlri.Samples(u=noise[0], v=noise[1, 1:], read_as=read_as),
        {"u": "sin(pi*x)^2", "v": "cos(pi*x)"},
    ]
    problem = Problem(g="0", T=0.01, domain=[-1, 1], boundary=boundary, initial=initial)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the noise misses the walls
        ours = solve(problem, "cells", tol=1e-9)
        theirs = solve(problem, "hr-front", N=32, times=[0, 0.01], check=False)
    [x] = points(problem)
    assert ours.u(x, t=0) == pytest.approx(theirs.u(x, t=0), abs=1e-8)
    assert ours.v(x, t=0) == pytest.approx(theirs.v(x, t=0), abs=1e-6)


def unwarned(solution, keys, T=MORE):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "initial: waves")
        return after(solution, keys, T)


def by(method, problem):
    options = {"tol": 1e-10} if method == "cells" else {"N": 32, "check": False}
    return solve(problem, method, **options)


@pytest.mark.parametrize("source", ["cells", "hr-front"])
@pytest.mark.parametrize("method", ["cells", "hr-front"])
@pytest.mark.parametrize(
    ("keys", "T", "exact"),
    [
        ({"boundary": {"x": [{"dirichlet": 1}, "open"]}, "initial": {"u": 0}}, 1, lambda x: 1),
        (
            {"boundary": {"x": ["open", {"dirichlet": -2}]}, "initial": {"u": 0}, "speed": 2},
            0.5,
            lambda x: -2,
        ),
        # A jump and a kink that leave, and then a jump and a kink that enter.
        ({"initial": {"u": "x < 0.5"}}, 0.5, lambda x: 0.5),
        ({"initial": {"u": "abs(x - 0.5)"}}, 0.5, lambda x: 0.8),
        ({"initial": {"u": "x > 1.5"}}, 0.5, lambda x: 0.5 * (x > 0.7)),
        ({"initial": {"v": "x > 1.5"}}, 0.5, lambda x: 0.5 * np.maximum(x - 0.7, 0)),
    ],
)
def test_a_front_on_an_open_end_goes_on(source, method, keys, T, exact):
    keys = {"g": "0", "boundary": "open"} | keys
    second = by(method, unwarned(by(source, Problem(**keys, T=T)), keys, 0.3))
    [x] = points(second.problem)
    assert np.abs(second.u(x) - exact(x)).max() < 1e-8


@pytest.mark.parametrize(
    "keys",
    [
        {"g": "-5*sin(u)"},
        {"g": "-u", "damping": 0.5},
        {"g": "0", "speed": "where(x < 1, 1, 2)"},
        {"g": "0", "symmetry": "spherical", "domain": [0.25, 1]},
    ],
)
def test_the_level_beyond_a_jump_on_an_open_end_is_kept(keys, tmp_path):
    keys = keys | {"boundary": {"x": ["neumann", "open"]}, "initial": BOX}
    by("cells", Problem(**keys, T=0.5)).save(tmp_path / "first.zarr")
    second = by("cells", unwarned(hrlri.open(tmp_path / "first.zarr"), keys))
    assert distance(second, by("cells", Problem(**keys, T=0.5 + MORE))) < 1e-9


@pytest.mark.parametrize("method", ["cells", "hr-front"])
@pytest.mark.parametrize(
    ("before", "then"), [("absorbing", "open"), ("neumann", "open"), ("open", "neumann")]
)
def test_an_end_may_change_as_a_jump_arrives(method, before, then):
    def keys(end):
        return {"g": "0", "boundary": {"x": [{"dirichlet": 1}, end]}, "initial": {"u": 0}}

    second = by(method, after(by("cells", Problem(**keys(before), T=1)), keys(then), 0.3))
    [x] = points(second.problem)
    assert np.abs(second.u(x) - 1 - (then == "neumann") * (x > 0.7)).max() < 1e-8


def test_a_jump_that_is_entering_draws_a_warning():
    keys = {"g": "0", "boundary": "open", "initial": {"u": "x > 1.5"}}
    with pytest.warns(HrlriWarning, match="stand at the open end x = 1"):
        after(by("cells", Problem(**keys, T=0.5)), keys)


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
def test_a_sphere_goes_on_from_the_instant_of_a_focus(tol):
    keys = {"g": "0", "symmetry": "spherical", "domain": [0, 2], "boundary": "dirichlet"}
    first = solve(Problem(**keys, initial={"v": "x < 0.5"}, T=0.5), tol=tol)
    assert first.energy() == pytest.approx(np.pi / 12, rel=10 * tol)
    second = solve(after(first, keys, 0.3), tol=tol)
    [x] = points(second.problem)
    exact = np.maximum(0.25 - (x - 0.8) ** 2, 0) / (4 * x)
    assert np.abs(second.u(x) - exact).max() < 10 * tol


@pytest.mark.parametrize(("method", "N"), [("hr-lri", 16), ("hr-lri", 32), ("bm6", 600)])
@pytest.mark.parametrize("T", [0.2, 0.5])
def test_ringing_at_an_open_end_sends_nothing_in(method, N, T):
    keys = {"g": "0", "boundary": "open", "initial": BOX}
    first = solve(Problem(**keys, T=T), method, N=N, check=False)
    second = solve(unwarned(first, keys, 0.1), method, N=N, check=False)
    x = np.array([0.02, 0.03, 0.97, 0.98])
    exact = sum(1.0 * (abs(x + shift - 0.375) < 0.125) for shift in (T + 0.1, -T - 0.1))
    assert second.u(x) == pytest.approx(exact, abs=0.01)
