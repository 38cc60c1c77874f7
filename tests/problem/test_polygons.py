import numpy as np
import pytest

from hrlri.base.domain import Domain
from hrlri.exceptions import InputError
from hrlri.fourier.data.polygon import PolygonSeries
from hrlri.fourier.spectral.blocks import low_block
from hrlri.problem.initial import Polygon

DOMAIN = Domain(((-1.0, 2.0), (3.0, 5.0)))
ARROW = np.array([[-0.5, 3.2], [1.7, 3.9], [0.1, 4.9], [0.4, 4.0]])  # not convex


def by_quadrature(triangle, block):
    """Gauss's rule on the square, with one side collapsed."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    s, r = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2, indexing="ij")
    a, b, c = triangle - [-1, 3]
    x, y = (a[i] + s * (b[i] - a[i]) + s * r * (c[i] - b[i]) for i in range(2))
    weight = np.outer(weights, weights) / 4 * s * abs(np.linalg.det([b - a, c - a]))
    kx, ky = (k[..., None, None] for k in DOMAIN.kappa(block))
    return (weight * np.exp(-1j * (kx * x + ky * y))).sum(axis=(2, 3)) / DOMAIN.volume


@pytest.mark.parametrize("points", [ARROW, ARROW[::-1], [*ARROW, ARROW[0]]])
def test_the_coefficients_are_those_of_its_triangles(points):
    block = low_block(6, 2)
    exact = by_quadrature(ARROW[[0, 1, 3]], block) + by_quadrature(ARROW[[1, 2, 3]], block)
    ours = PolygonSeries(2.5, Polygon(points=points).points, DOMAIN).coefficients(block)
    assert np.abs(ours - 2.5 * exact).max() < 1e-14


def test_a_rectangle_has_the_modes_of_a_box_far_out_too():
    block = (range(-100_003, -99_990), range(5))
    kx, ky = np.ix_(*map(np.array, block))
    exact = np.sinc(kx / 3) * np.sinc(ky / 4) * np.exp(-1j * np.pi * (kx + 1.25 * ky)) / 12
    ours = PolygonSeries(1, [[0, 4], [1, 4], [1, 4.5], [0, 4.5]], DOMAIN).coefficients(block)
    assert np.abs(ours - exact).max() < 1e-9 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([[0, 0], [1, 1], [1, 0], [0, 1]], r"crosses.*\(0, 0\) to \(1, 1\).*\(1, 0\) to \(0, 1\)"),
        ([[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]], "touches itself"),
        ([[0, 0], [2, 0], [1, 0], [1, 1]], "touches itself"),  # it doubles back
        ([[0, 0], [1, 0], [0, 1]] * 2, "touches itself"),
        ([[0, 0], [0.1, 0.3], [0.3, 0.9]], "one line"),
        ([[0, 1], [2, 1], [3, 1]], "one line"),
        ([[0, 0], [1, 1], [0, 0]], "at least 3"),
        ([], "at least 3"),
        ([[0, 0], [1, 0, 2], [0, 1]], r"points\[1\]: must be a point"),
    ],
)
def test_what_is_no_simple_polygon_is_refused(points, words):
    with pytest.raises(InputError, match=words):
        Polygon(points=points, u=1)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_edges_in_line_that_do_not_meet_are_accepted(scale):
    comb = [[0, 0], [1, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]]
    assert Polygon(points=scale * np.array(comb)).sides == ((0, 3 * scale), (0, 2 * scale))
