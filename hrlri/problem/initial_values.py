"""The initial data at points, for a solver that starts from the values on its own mesh."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import InputError
from hrlri.formulas.trees import evaluate
from hrlri.problem.boundary import End, Ends, twists_of
from hrlri.problem.equation import Problem
from hrlri.problem.images import mirror_of, sample_images
from hrlri.problem.line_data import line_values


def initial_values(problem: Problem, axes: Sequence[Array]) -> list[Array]:
    """u and v on a tensor grid of points in the domain."""
    if problem.initial.random:
        raise InputError("random data are a Fourier series, which only the Fourier methods take")
    if problem.dim == 1:
        return line_values(problem, axes[0])
    zero = np.zeros([len(x) for x in axes])
    return [sum(_terms(problem, quantity, axes), zero) for quantity in "uv"]


def _terms(problem: Problem, quantity: str, axes: Sequence[Array]) -> Iterator[Array]:
    initial, grid = problem.initial, np.ix_(*axes)
    for formula in initial.parts("formulas"):
        yield evaluate(problem.expression(getattr(formula, quantity), AXES), grid)
    for box in initial.boxes:
        inside = ((a <= x) & (x <= b) for x, (a, b) in zip(grid, box.sides, strict=True))
        yield getattr(box, quantity) * reduce(np.logical_and, inside)
    for disc in initial.discs:
        distance = np.hypot(grid[0] - disc.center[0], grid[1] - disc.center[1])
        yield getattr(disc, quantity) * (distance <= disc.radius)
    for polygon in initial.polygons:
        yield getattr(polygon, quantity) * _in_polygon(polygon.points, *grid)
    for state in initial.states:
        assert state.grid is not None  # only a 1-D state has pieces instead
        ends = [(End(lower), End(upper)) for lower, upper in state.ends]
        yield _interpolated(problem, getattr(state.grid, quantity).array(), ends, axes)
        if quantity == "u":
            yield evaluate(problem.expression(state.grid.lift, AXES), grid)
    for samples in initial.samples:
        if not (given := getattr(samples, quantity)):
            continue
        if samples.read_as == "cells":
            shares = (problem.region.unit(axis, x) for axis, x in enumerate(axes))
            cells = (np.minimum(x * n, n - 1) for x, n in zip(shares, given.shape, strict=True))
            yield given.array()[np.ix_(*(each.astype(int) for each in cells))]
            continue
        # Samples of u hold the twist of a periodic axis, which their series cannot.
        twisted = quantity == "u"
        own = [problem.grid(*each) for each in enumerate(given.shape)]
        level = given.array() - twisted * _twist(problem, own)
        yield _interpolated(problem, level, problem.ends, axes) + twisted * _twist(problem, axes)


def _twist(problem: Problem, axes: Sequence[Array]) -> Array:
    shares = np.ix_(*(problem.region.unit(axis, x) for axis, x in enumerate(axes)))
    return reduce(np.add, map(np.multiply, twists_of(problem.ends), shares))


def _in_polygon(corners: Sequence[tuple[float, float]], x: Array, y: Array) -> Array:
    """A point is inside if a ray from it along x crosses an odd number of sides."""
    inside = np.zeros(np.broadcast_shapes(x.shape, y.shape), bool)
    for (x0, y0), (x1, y1) in pairwise([*corners, corners[0]]):
        if y0 != y1:
            inside ^= ((y0 <= y) != (y1 <= y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def _interpolated(
    problem: Problem, values: Array, ends: Sequence[Ends], axes: Sequence[Array]
) -> Array:
    """The trigonometric interpolant of samples and of their images in the ends, axis by axis."""
    for axis, x in enumerate(axes):
        mirror = mirror_of(ends[axis], (0, 0))
        index, _, sign, on_wall = sample_images(mirror, 0, len(values))
        period = np.moveaxis(values, 0, -1)[..., index] * sign * ~on_wall
        modes = np.fft.rfft(period, norm="forward")
        modes[..., 1 : (len(index) + 1) // 2] *= 2
        phases = np.outer(np.arange(modes.shape[-1]), problem.region.unit(axis, x) / mirror.scale)
        values = (modes @ np.exp(2j * np.pi * phases)).real
    return values
