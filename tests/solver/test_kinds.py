"""How `solve` chooses among the kinds of solver."""

import numpy as np
import pytest
from leapfrog import Leapfrog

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
