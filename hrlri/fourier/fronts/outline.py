"""Where 2-D data jump: straight edges, the corners at which they meet, and circles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Domain
from hrlri.fourier.data.piecewise import Piecewise
from hrlri.fourier.data.polygon import PolygonSeries
from hrlri.fourier.data.series import Cells, DiscSeries, Product, Series
from hrlri.fourier.data.sums import Data

CANCELLED = 1e-14  # a sum of jumps that is only rounding, relative to the largest


@dataclass(frozen=True, eq=False)
class Outline:
    """Each row of its arrays ends in U and V, the jumps of u⁰ and v⁰ there. Coordinates are
    measured from the lower corner of the torus."""

    lengths: tuple[float, ...]
    edges: Array  # (x0, y0, x1, y1), with the jumps from its right to its left
    discs: Array  # (x, y, radius)

    def __bool__(self) -> bool:
        return bool(len(self.edges) or len(self.discs))

    @cached_property
    def directions(self) -> Array:
        spans = self.edges[:, 2:4] - self.edges[:, :2]
        return spans / np.hypot(*spans.T)[:, None]

    @cached_property
    def corners(self) -> Array:
        """Rows (x, y, the direction of an edge that ends there, that of one that starts).

        Edges that go straight on, as across the periodic edge, leave no corner.
        """
        starts = np.hstack([self.edges[:, :2] % self.lengths, self.directions, -self.edges[:, 4:]])
        ends = np.hstack([self.edges[:, 2:4] % self.lengths, self.directions, self.edges[:, 4:]])
        spokes = _merged(np.vstack([starts, ends]))
        # A spoke is an edge's end. Their jumps add up to 0 at a point, so pair each with the first.
        _, first, point = np.unique(spokes[:, :2], axis=0, return_index=True, return_inverse=True)
        corners = np.hstack([spokes[:, :4], spokes[first[point], 2:4], spokes[:, 4:]])
        return np.delete(corners, first, axis=0)

    @property
    def typical_size(self) -> float:
        """The mean length of the edges and diameters, weighted by their squared jumps."""
        edges = np.hypot(*(self.edges[:, 2:4] - self.edges[:, :2]).T)
        sizes = np.append(edges, 2 * self.discs[:, 2])
        fields = np.vstack([self.edges[:, -2:], self.discs[:, -2:]]).T
        means = (np.average(sizes, weights=jumps**2) for jumps in fields if jumps.any())
        return float(min(means, default=math.inf))

    def sources(self, reach: float) -> float:
        """About how many corners and discs there are, with their periodic images within `reach`."""
        images = np.prod([1 + 2 * reach / length for length in self.lengths])
        return float(max(len(self.corners), len(self.edges) / 4) + len(self.discs)) * images


def is_shape(term: Series) -> bool:
    box = isinstance(term, Product) and all(isinstance(f, Piecewise) for f in term.factors)
    return box or isinstance(term, PolygonSeries | DiscSeries | Cells)


def shapes_of(data: Data) -> Data:
    """The part of the data that is constant on boxes, polygons, discs and cells."""
    return data.part("shapes", is_shape)


@lru_cache(maxsize=8)
def outline_of(data: Data, domain: Domain) -> Outline:
    edges, discs = [np.zeros((0, 6))], [np.zeros((0, 5))]
    for field, unit in zip((data.u, data.v), np.eye(2), strict=True):
        for term in filter(is_shape, field.terms):
            if isinstance(term, DiscSeries):
                centre = np.multiply(term.center, domain.lengths)
                discs.append(np.array([[*centre, term.radius, *term.amplitude * unit]]))
            for ends, jumps in _edges(term):
                edges.append(np.hstack([ends * (domain.lengths * 2), np.outer(jumps, unit)]))
    rows = np.vstack(edges)
    turned = (rows[:, 0] > rows[:, 2]) | (rows[:, 0] == rows[:, 2]) & (rows[:, 1] > rows[:, 3])
    rows[turned] = rows[turned][:, [2, 3, 0, 1, 4, 5]] * [1, 1, 1, 1, -1, -1]
    rows = rows[(rows[:, :2] != rows[:, 2:4]).any(axis=1)]
    return Outline(domain.lengths, _merged(rows), _merged(np.vstack(discs)))


def _merged(rows: Array) -> Array:
    """Add up the jumps of rows that are otherwise equal, and drop those that cancel."""
    places, index = np.unique(rows[:, :-2], axis=0, return_inverse=True)
    jumps = np.zeros((len(places), 2))
    np.add.at(jumps, index, rows[:, -2:])
    jumps[np.abs(jumps) <= CANCELLED * np.abs(rows[:, -2:]).max(axis=0, initial=0)] = 0
    return np.hstack([places, jumps])[jumps.any(axis=1)]


def _edges(term: Series) -> Iterator[tuple[Array, Array]]:
    """A shape's edges as rows (x0, y0, x1, y1), in fractions of the sides, and their jumps."""
    if isinstance(term, PolygonSeries):
        yield _around(term.corners, term.amplitude)
    elif isinstance(term, Product):  # a box and its mirror images
        sides = [factor.panels for factor in term.factors if isinstance(factor, Piecewise)]
        for (x0, x1, [a]), (y0, y1, [b]) in product(*sides):
            corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
            yield _around(corners, term.amplitude * a * b)
    elif isinstance(term, Cells):
        ends, jumps = _along_rows(term.values)
        yield ends, -jumps
        ends, jumps = _along_rows(term.values.T)
        yield ends[:, [1, 0, 3, 2]], jumps


def _around(corners: Array, height: float) -> tuple[Array, Array]:
    return np.hstack([corners, np.roll(corners, -1, axis=0)]), np.full(len(corners), height)


def _along_rows(cells: Array) -> tuple[Array, Array]:
    """The edges between rows of cells, and their jumps. Neighbours with equal jumps are joined."""
    jumps = np.diff(cells, axis=0, prepend=0, append=0)
    changes = np.diff(jumps, axis=1, prepend=0, append=0) != 0
    row, start = np.nonzero(changes[:, :-1] & (jumps != 0))
    _, last = np.nonzero(changes[:, 1:] & (jumps != 0))
    return np.column_stack([row, start, row, last + 1]) / (cells.shape * 2), jumps[row, start]
