"""How `solve` chooses among the kinds of solver."""

import numpy as np
import pytest
from leapfrog import Leapfrog
from studies import scanned

import hrlri
from hrlri.solver import kinds

DRUM = {"g": 0, "T": 0.3, "boundary": "dirichlet", "initial": {"u": "sin(pi*x)*sin(pi*y)"}}


class Eager(Leapfrog):
    def rank(self, request, tol):
        return -1


@pytest.fixture(autouse=True)
def third_kind(monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", [*kinds.KINDS, Eager()])


def test_without_tol_the_first_willing_kind_solves():
    assert hrlri.solve(DRUM, N=4).method == "hr-lri"


def test_with_tol_the_lowest_rank_goes_first_and_the_next_takes_over():
    assert hrlri.solve(DRUM, tol=1e-2).method == "leapfrog"
    solution = hrlri.solve(DRUM, tol=1e-9)
    assert solution.method == "bm6"
    assert "leapfrog was tried first" in repr(solution)


def test_a_named_kind_gives_its_objection():
    with pytest.raises(hrlri.InputError, match="leapfrog cannot solve custom: it takes no damping"):
        hrlri.solve(DRUM | {"damping": 1}, "leapfrog")


def test_a_search_that_gives_up_holds_its_best_run(monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "0.03")
    with pytest.raises(hrlri.ToleranceError, match="would exceed the budget") as failure:
        hrlri.solve(DRUM, "leapfrog", tol=1e-9)
    best = failure.value.solution
    error = abs(best.u(0.5, 0.5) - np.cos(2**0.5 * np.pi * 0.3))
    assert 1e-9 < error < best.error_estimate < 1e-2


def test_a_new_kind_takes_what_no_other_does():
    """u = sin πx·sin πy·cos t solves it, with a force that makes up for the varying speed."""
    lens = DRUM | {"speed": "1 + x*y", "g": "(2*pi^2*(1 + x*y)^2 - 1)*sin(pi*x)*sin(pi*y)*cos(t)"}
    solution = hrlri.solve(lens, tol=1e-3)
    assert solution.method == "leapfrog"
    assert solution.u(0.5, 0.5) == pytest.approx(np.cos(0.3), abs=1e-3)


def test_it_conserves_the_energy_in_a_medium():
    lens = DRUM | {"speed": "1 + x*y", "g": "-u^3"}
    first, last = hrlri.solve(lens, N=32, times=0).energy()
    assert last == pytest.approx(first, rel=1e-3)


def test_a_kick_that_one_kind_loses_in_rounding_goes_to_the_next():
    solution = hrlri.solve({"g": "1e12*(t < 1e-12)", "T": 20, "initial": {"u": 0}}, tol=1e-3)
    assert solution.u(0.3) == pytest.approx(20, rel=1e-3)
    assert "cells was tried first" in repr(solution)


def test_a_scan_does_not_call_such_a_point_ok(tmp_path):
    problem = {"g": "1e12*(t < w)", "T": 20, "parameters": {"w": 1}, "initial": {"u": 0}}
    keys = {"methods": ["cells"], "tol": 1e-3, "observe": {"end": "u(0.3)"}}
    found = scanned(tmp_path, problem=problem, parameters={"w": [1e-12, 1]}, **keys).observed()
    assert found.status.values.ravel().tolist() == ["unresolved", "ok"]
