"""Arranging samples on a uniform grid by their coordinates."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hrlri.exceptions import InputError
from hrlri.spectral.domain import AXES, Array

Span = tuple[float, float]  # the first coordinate and the last


class Grid(NamedTuple):
    values: Array
    spans: Mapping[int, Span] = {}  # on the axes whose coordinates are given


def with_coordinates(values: Array, coordinates: list[Array]) -> Grid:
    values, shapes = np.atleast_1d(values), [x.shape for x in coordinates]
    if values.size == 1:
        return Grid(values)
    if values.ndim < len(coordinates) and set(shapes) == {values.shape}:
        if listed := of_points(coordinates, values):
            return listed
        if all(np.ptp(x) == 0 for x in coordinates[1:]):  # a cut along x
            return with_coordinates(values, coordinates[:1])
        raise InputError("the coordinates must name every point of an evenly spaced grid, once")
    if values.ndim > 1 and set(shapes) == {values.shape}:  # from meshgrid, in either order
        along = [int(np.argmax([np.ptp(x, a).max() for a in range(x.ndim)])) for x in coordinates]
        order = [*dict.fromkeys([*along, *range(values.ndim)])]
        lines = [
            np.moveaxis(x, a, 0).reshape(x.shape[a], -1)[:, 0]
            for x, a in zip(coordinates, along, strict=True)
        ]
        return with_coordinates(values.transpose(order), lines)
    counts = tuple(x.size for x in coordinates)
    if values.shape[: len(counts)] != counts and values.shape[::-1][: len(counts)] == counts:
        values = values.T
    if values.shape[: len(counts)] != counts or (values.ndim > len(counts)):
        raise InputError(
            f"values of the shape {values.shape} do not go with coordinates of the lengths {counts}"
        )
    return Grid(values, {axis: require_even(x, axis) for axis, x in enumerate(coordinates)})


def of_points(coordinates: Any, values: Array) -> Grid | None:
    """A list of all points of a grid, in any order."""
    axes, places = zip(*(np.unique(x, return_inverse=True) for x in coordinates), strict=True)
    shape, spans = tuple(map(len, axes)), [span_of(x) for x in axes]
    if math.prod(shape) != len(values) or not all(spans):
        return None
    grid = np.full(shape, np.nan)
    grid[places] = values
    return None if np.isnan(grid).any() else Grid(grid, {a: s for a, s in enumerate(spans) if s})


def _unevenness(x: Array) -> Array:
    return np.abs(x - np.linspace(x[0], x[-1], len(x)))


def span_of(x: Array) -> Span | None:
    """That of coordinates which ascend in equal steps."""
    is_even = x[-1] > x[0] and _unevenness(x).max() <= 0.1 * (x[-1] - x[0]) / (len(x) - 1)
    return (float(x[0]), float(x[-1])) if is_even else None


def require_even(x: Array, axis: int) -> Span:
    if span := span_of(x):
        return span
    name, worst = AXES[axis], x[_unevenness(x).argmax()]
    raise InputError(f"{name} must ascend in equal steps, but does not near {name} = {worst:g}")
