"""Laying the samples of u and v on a domain."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.reading.schema import located
from hrlri.samples.axis import SampleAxis, Side
from hrlri.samples.files import SampleSource
from hrlri.samples.grid import Grid

Sources = Mapping[str, SampleSource]  # by field
Pieces = dict[str, tuple[Array, Array]]  # see `SampleAxis.pieces`


class Placed(NamedTuple):
    """Each field is in `values`, on equal steps, or in `pieces`."""

    values: dict[str, Array]
    pieces: Pieces
    notes: list[str]  # to warn of


def as_meant(
    sources: Sources, sides: Sequence[Side], read_as: str, endpoint: Sequence[bool] | None
) -> Placed:
    """By their likeliest meaning. It is refused if it is in doubt, or does not fit."""
    dim, grids, pieces, notes = len(sides), {}, {}, []
    for field, source in sources.items():
        with located(field):
            grids[field] = source.reading(dim)
    grids = {field: _without_fields_as_x(grid, grids) for field, grid in grids.items()}
    if endpoint and len(endpoint) not in (1, dim):
        raise InputError(f"endpoint: give one value, or one for each of the {dim} axes")
    may_trim = endpoint or not all(source.is_placed for source in sources.values())
    for i, side in enumerate(sides):
        axis = SampleAxis(i, side, read_as)
        irregular = []
        for field in grids:
            with located(field):
                grids[field] = grid = axis.checked(grids[field], field)
                if axis.is_regular(grid):
                    continue
                irregular.append(field)
                if dim == 1:
                    pieces[field] = axis.pieces(grid, field)
                else:
                    grids[field] = axis.resampled(grid, field)
        grids = {field: grid for field, grid in grids.items() if field not in pieces}
        notes += [
            f"{field}: they have no coordinates, so they are spread over the domain in equal "
            f"steps, unlike those of {irregular[0]}. Give them coordinates too"
            for field, grid in grids.items()
            if irregular and i not in grid.coordinates and np.ptp(grid.values)
        ]
        if may_trim and read_as == "points":
            grids = axis.trimmed(grids, endpoint[i % len(endpoint)] if endpoint else None)
        notes += axis.notes
    values = {field: grid.values for field, grid in grids.items()}
    return Placed(values, pieces, [f"samples of {note}" for note in notes])


def literally(
    sources: Sources, sides: Sequence[Side], read_as: str, doubt: InputError
) -> Placed | None:
    """With nothing left out and nothing taken for a coordinate, if they fit in that way."""
    axes, values = [SampleAxis(i, side, read_as) for i, side in enumerate(sides)], {}
    for field, source in sources.items():
        if (grid := source.literal) is None or grid.values.ndim != len(sides):
            return None
        if any(a.has_too_few(grid) or not a.is_regular(grid, may_trim=False) for a in axes):
            return None
        values[field] = grid.values
    shapes = " and ".join(f"{f} as {'×'.join(map(str, x.shape))} values" for f, x in values.items())
    note = f"the samples are read just as they stand, {shapes}, but may be meant otherwise: {doubt}"
    return Placed(values, {}, [note])


def _without_fields_as_x(grid: Grid, grids: Mapping[str, Grid]) -> Grid:
    """A column that is read as u or v is no coordinate, although it may rise like one."""
    if (axis := grid.coordinates.get(0)) and axis.is_guess:
        for other in grids.values():
            if other is not grid and np.array_equal(np.sort(other.values), axis.x):
                return grid.without(0)
    return grid
