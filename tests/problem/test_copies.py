import pickle

import numpy as np
import pytest

import hrlri

OSCILLATOR = {"g": "-u", "T": 1, "initial": {"u": 1}}
SCALED = {
    "parameters": {"A": 2, "w": 0.125},
    "g": "-A*u",
    "T": "A/4",
    "domain": [0, "A"],
    "initial": [{"u": "w*sin(2*pi*x/A)"}, {"boxes": {"x": ["1 - w", "1 + w"], "u": "A²"}}],
}


@pytest.mark.parametrize("deep", [False, True])
def test_a_copy_made_after_a_solve_solves_its_own_equation(deep):
    problem = hrlri.load_problem(OSCILLATOR)
    hrlri.solve(problem, N=4)
    copy = problem.model_copy(update={"g": "-2^2*u"}, deep=deep)
    assert hrlri.solve(copy, N=4, tau=1e-3).u(0.5) == pytest.approx(np.cos(2), abs=1e-5)


@pytest.mark.parametrize(
    "update",
    [{"T": "1/2"}, {"speed": 3}, {"domain": [0, 2]}, {"initial": {"u": "sin(2*pi*y)"}}],
)
def test_a_copy_is_read_like_a_new_problem(update):
    problem = hrlri.load_problem(OSCILLATOR)
    old_key, copy = problem.key, problem.model_copy(update=update)
    new = hrlri.load_problem(OSCILLATOR | update)
    assert copy == new == problem.copy(update=update)
    assert copy.key == new.key != old_key


@pytest.mark.parametrize(
    ("update", "message"),
    [({"T": -1}, "T: must be positive"), ({"G": "u"}, "unknown key 'G'"), ({"g": "q"}, "'q'")],
)
def test_a_bad_update_is_refused(update, message):
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.load_problem(OSCILLATOR).model_copy(update=update)


def test_new_parameters_reach_the_numbers_that_name_them():
    values = {"A": 3, "w": 0.25}
    problem = pickle.loads(pickle.dumps(hrlri.load_problem(SCALED).model_copy(update={"speed": 2})))
    copy = problem.model_copy(update={"parameters": values})
    assert copy.initial.boxes[0].x == (0.75, 1.25)
    assert copy.key == hrlri.load_problem(SCALED | {"speed": 2}, values).key
    assert problem.model_copy(update={"T": 5}).model_copy(update={"parameters": values}).T == 5


def test_a_copy_of_a_run_has_its_own_key():
    run = hrlri.solve(OSCILLATOR, N=4, tau=0.25).run
    old_key, copy = run.key, run.model_copy(update={"tau": 0.125})
    assert copy.key == hrlri.solve(OSCILLATOR, N=4, tau=0.125).run.key != old_key
