"""The initial data at points, in 2-D and 3-D."""

import numpy as np
import pytest

import hrlri
from hrlri.problem.initial_values import initial_values

X, Y = np.array([0.03, 0.31, 0.58, 0.94]), np.array([0.11, 0.47, 1.52])
DOMAIN = [[0, 1], [0, 2]]


def values(initial, **keys):
    return initial_values(hrlri.Problem(g=0, T=1, domain=DOMAIN, initial=initial, **keys), [X, Y])


def test_shapes_and_formulas_add_up():
    corner = [[0, 0], [1, 0], [1, 0.4], [0.4, 0.4], [0.4, 2], [0, 2]]
    u, v = values(
        hrlri.Box(x=[0.2, 0.6], y=[0.4, 2], u=1)
        + hrlri.Disc(center=[0.6, 0.4], radius=0.295, u=10)
        + hrlri.Polygon(points=corner, u=100)
        + hrlri.Formula(v="x*y")
    )
    assert u.tolist() == [[100, 100, 100], [100, 101, 101], [110, 11, 1], [100, 0, 0]]
    assert v == pytest.approx(np.outer(X, Y))


def test_cell_samples_are_constant_on_their_cells():
    u, _ = values(hrlri.Samples(u=np.array([[1, 2], [3, 4.0]]), read_as="cells"))
    assert u.tolist() == [[1, 1, 2], [1, 1, 2], [3, 3, 4], [3, 3, 4]]


@pytest.mark.parametrize(
    ("ends", "along_y"),
    [
        ("neumann", lambda y: np.cos(np.pi * y)),
        ("dirichlet", lambda y: np.sin(1.5 * np.pi * y)),
        (["dirichlet", "neumann"], lambda y: np.sin(0.75 * np.pi * y)),
    ],
)
def test_point_samples_are_interpolated_by_the_waves_that_fit_the_ends(ends, along_y):
    def wave(x, y):
        return np.outer(np.sin(2 * np.pi * x + 1), along_y(y))

    samples = hrlri.Samples(v=wave(np.arange(6) / 6, np.linspace(0, 2, 9)), read_as="points")
    assert values(samples, boundary={"y": ends})[1] == pytest.approx(wave(X, Y), abs=1e-14)


def test_a_twist_is_kept_by_samples_and_by_a_solution():
    def kink(x, y):
        return np.add.outer(2 * np.pi * x + np.sin(2 * np.pi * x), np.cos(np.pi * y))

    boundary = {"x": {"periodic": "2*pi"}}
    samples = hrlri.Samples(u=kink(np.arange(6) / 6, np.arange(8) / 4), read_as="points")
    assert values(samples, boundary=boundary)[0] == pytest.approx(kink(X, Y), abs=1e-13)
    problem = {"g": 0, "T": 0.2, "domain": DOMAIN, "boundary": boundary, "initial": samples}
    solution = hrlri.solve(problem, "d79", 4, m=0)
    u, v = values(solution, boundary=boundary)
    assert np.array([u, v]) == pytest.approx(np.array([solution.u(X, Y), solution.v(X, Y)]))
