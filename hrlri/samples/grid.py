"""Arranging samples on a grid by their coordinates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError


class Coordinates(NamedTuple):
    name: str
    x: Array  # ascending, in a `Grid`
    is_guess: bool = False  # if they do not fit the domain, they may be something else
    order: Array | None = None  # in which the samples were taken from the file, to ascend
    is_unlikely: bool = False  # a guess that is not used, but that the user should hear of


class Grid(NamedTuple):
    values: Array
    coordinates: Mapping[int, Coordinates] = {}  # on the axes for which they are given

    def without(self, axis: int) -> "Grid":
        """As the samples stood in the file, with no coordinates on this axis."""
        others = dict(self.coordinates)
        order = others.pop(axis).order
        return Grid(
            self.values if order is None else self.values.take(order.argsort(), axis), others
        )


def real_values(source: Any) -> Array:
    values = np.asarray(source)
    if values.dtype.kind not in "biufU" or not 1 <= values.ndim <= 3 or not values.size:
        raise InputError("samples must be real numbers in an array of 1, 2 or 3 dimensions")
    values = values.astype("<f8")
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise InputError(f"the sample at index {place} is NaN or infinite")
    return values


def with_coordinates(values: Array, axes: Sequence[Coordinates]) -> Grid:
    """The coordinates are vectors, or come from meshgrid, or list the points one by one."""
    values, shapes = np.atleast_1d(values), {axis.x.shape for axis in axes}
    if values.size == 1:
        return Grid(values)
    if values.ndim < len(axes) and shapes == {values.shape}:
        if listed := of_points(axes, values):
            return listed
        if all(np.ptp(axis.x) == 0 for axis in axes[1:]):  # a cut along x
            return with_coordinates(values, axes[:1])
        raise InputError("the coordinates must name every point of a grid, once")
    if values.ndim > 1 and shapes == {values.shape}:  # from meshgrid, in either order
        meshes = [axis.x for axis in axes]
        along = [int(np.argmax([np.ptp(x, a).max() for a in range(x.ndim)])) for x in meshes]
        order = [*dict.fromkeys([*along, *range(values.ndim)])]
        lines = [
            axis._replace(x=np.moveaxis(axis.x, a, 0).reshape(values.shape[a], -1)[:, 0])
            for axis, a in zip(axes, along, strict=True)
        ]
        return with_coordinates(values.transpose(order), lines)
    counts = tuple(axis.x.size for axis in axes)
    if values.shape[: len(counts)] != counts and values.shape[::-1][: len(counts)] == counts:
        values = values.T
    if values.shape[: len(counts)] != counts or (values.ndim > len(counts)):
        raise InputError(
            f"values of the shape {values.shape} do not go with coordinates of the lengths {counts}"
        )
    return ascending(values, dict(enumerate(axes)))


def ascending(values: Array, axes: Mapping[int, Coordinates]) -> Grid:
    coordinates = {}
    for index, axis in axes.items():
        order = axis.x.argsort(kind="stable")
        values = values.take(order, index)
        coordinates[index] = axis._replace(x=axis.x[order], order=order)
    return Grid(values, coordinates)


def of_points(axes: Sequence[Coordinates], values: Array) -> Grid | None:
    """A list of all points of a grid, in any order."""
    lines, places = zip(*(np.unique(axis.x, return_inverse=True) for axis in axes), strict=True)
    shape = tuple(map(len, lines))
    if math.prod(shape) != len(values) or min(shape) < 2:
        return None
    grid = np.full(shape, np.nan)
    grid[places] = values
    coordinates = {i: axis._replace(x=lines[i]) for i, axis in enumerate(axes)}
    return None if np.isnan(grid).any() else Grid(grid, coordinates)


def runs_one_way(x: Array) -> bool:
    """Whether a column rises or falls as coordinates do, but perhaps for a few mistakes."""
    steps = np.diff(x)
    return len(x) > 2 and max((steps > 0).mean(), (steps < 0).mean()) >= 0.8


def _unevenness(x: Array) -> float:
    return float(np.abs(x - np.linspace(x[0], x[-1], len(x))).max())


def is_nearly_even(x: Array) -> bool:
    """Whether they rise, and none is further than a tenth of a step from its place on a grid."""
    return bool(x[-1] > x[0] and _unevenness(x) <= 0.1 * (x[-1] - x[0]) / (len(x) - 1))


def is_even(x: Array) -> bool:
    """Whether the steps are equal, but for the rounding of the digits that were written."""
    if not is_nearly_even(x):
        return False
    if _unevenness(x) <= 3e-7 * np.abs(x).max():  # single precision
        return True
    decades = 10 ** np.floor(np.log10(np.abs(np.where(x == 0, 1, x))))
    for decimals in range(7):
        if np.abs((x / decades).round(decimals) - x / decades).max() < 1e-12:
            largest = decades[1:-1][x[1:-1] != 0].max(initial=0)
            return bool(_unevenness(x) <= largest / 10**decimals)
    return False
