"""`State.pieces`: a 1-D solution as polynomials and delta functions."""

import numpy as np
import pytest
from numpy.polynomial import legendre

import hrlri
from hrlri.study.exact import Exact

BOX = hrlri.Box(x=(0.25, 0.5), u=1, v=2)


def solved(problem, method, **options):
    settings = {"tol": 1e-10} if method == "cells" else {"N": 32, "check": False}
    return hrlri.solve(problem, method, **settings, **options)


@pytest.mark.parametrize("method", ["cells", "hr-front", "hr-lri"])
def test_pieces_have_the_values_of_the_solution(method):
    walls = {"x": [{"dirichlet": 1}, "open"]}
    sol = solved(hrlri.Problem(g="-sin(u)", T=0.4, boundary=walls, initial=BOX), method)
    pieces, x = sol.state.pieces(0.4), np.random.default_rng(1).random(200)
    index = np.searchsorted(pieces.edges, x) - 1
    z = 2 * (x - pieces.edges[index]) / np.diff(pieces.edges)[index] - 1
    for series, values in ((pieces.u, sol.u(x)), (pieces.v, sol.v(x))):
        ours = legendre.legval(z, series[index].T, tensor=False)
        assert np.abs(ours - values).max() < 1e-11 * np.abs(values).max()


@pytest.mark.parametrize("method", ["cells", "hr-front"])
@pytest.mark.parametrize("boundary", ["periodic", "neumann", "dirichlet", "open"])
def test_impulses_stand_on_fronts_that_cross_or_reach_an_end(method, boundary):
    problem = hrlri.Problem(g="-sin(u)", T=0.125, speed=2, boundary=boundary, initial=BOX)
    state = solved(problem, method, times=[0, 0.0625]).state
    at_end = [[0, 1]] * (boundary != "dirichlet")
    assert not len(state.pieces(0).impulses)
    assert np.allclose(state.pieces(0.0625).impulses, [[0.125, 1], [0.375, -2], [0.625, 1]])
    assert np.allclose(state.pieces(0.125).impulses, [*at_end, [0.25, -1], [0.5, -1], [0.75, 1]])


def test_a_formula_has_impulses_too():
    problem = hrlri.Problem(g="0", T=0.1, speed=2, boundary="open", initial={"u": "step(0.3 - x)"})
    exact = Exact("(1 + sin(x - 2*t))*step(0.3 + 2*t - x)", problem)
    assert np.allclose(exact.pieces(0.1).impulses, [[0.5, 2 * (1 + np.sin(0.3))]], 1e-12, 0)
