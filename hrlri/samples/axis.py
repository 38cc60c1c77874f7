"""Where samples lie along one axis of the domain.

Samples are *regular* if they lie where they would without coordinates. Those that are not must
still cover the side, and are then joined by a spline or taken as cells of unequal widths.
"""

from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import InputError
from hrlri.reading.schema import located
from hrlri.samples import splines
from hrlri.samples.end_points import LastPoint, judge_end
from hrlri.samples.grid import Coordinates, Grid, is_even, is_nearly_even

MISMATCH = 1e-3  # of the range of the values, between the ends of a periodic axis
RESAMPLING_ERROR = 1e-4  # of that range
MOST_RESAMPLED = {2: 1024, 3: 128}  # steps along an axis, by dimension
SLACK = 0.1  # of a step: a sample that is so near to a place lies on it
_TO_IGNORE = "add `coordinates: false` beside `file`, or pass a plain array"


class Side(NamedTuple):
    """What samples must know of one axis of a problem."""

    bounds: tuple[float, float]
    periodic: bool
    twist: float = 0.0
    walls: tuple[float | None, ...] = (None, None)  # u on each end, if that has one known value
    radial: bool = False  # whether the lower end is the axis of a symmetry


class SampleAxis:
    """`notes` gathers the warnings."""

    def __init__(self, axis: int, side: Side, read_as: str) -> None:
        self.axis, self.name, self.read_as = axis, AXES[axis], read_as
        self.bounds, self.periodic, twist, self.walls, self.radial = side
        self.length = self.bounds[1] - self.bounds[0]
        self.twists = {"u": twist, "v": 0.0}
        self.margins = (0.5, 0.5) if read_as == "cells" else (0, int(self.periodic))
        self.notes: list[str] = []

    def _span(self, count: int, below: float, above: float) -> tuple[float, float]:
        """Of samples that stop short of the ends by so many spacings."""
        spacing = self.length / max(count - 1 + below + above, 1)
        return self.bounds[0] + below * spacing, self.bounds[1] - above * spacing

    def _lies(self, grid: Grid, below: float, above: float) -> bool:
        x = grid.coordinates[self.axis].x
        offsets = x[[0, -1]] - self._span(len(x), below, above)
        return bool(np.abs(offsets).max() <= SLACK * self.length / len(x))

    def is_regular(self, grid: Grid, may_trim: bool = True) -> bool:
        """Whether the samples lie where they would without coordinates, once they are trimmed."""
        if self.axis not in grid.coordinates:
            return True
        others = [(0, 0), (1, 0)] if may_trim and self.periodic and self.read_as == "points" else []
        lies = any(self._lies(grid, *margins) for margins in (self.margins, *others))
        return lies and is_even(grid.coordinates[self.axis].x)

    def has_too_few(self, grid: Grid) -> bool:
        return not (self.read_as == "cells" or self.periodic) and grid.values.shape[self.axis] < 2

    def _covers(self, x: Array) -> bool:
        """Whether samples reach so near to the ends that little is left to extrapolate."""
        if self.read_as == "cells":
            edges = splines.cell_edges(x, self.bounds)
            is_central = np.abs(2 * x - edges[1:] - edges[:-1]) <= 0.7 * np.diff(edges)
            return not is_even(x) and bool(is_central.all())
        steps = np.diff(x)
        gaps = np.array([x[0] - self.bounds[0], self.bounds[1] - x[-1]])
        if gaps.min() < -SLACK * steps.mean():
            return False
        if self.periodic:
            return bool(gaps.sum() <= 1.5 * steps.max())
        # The centre of a cell is half a step from a wall. Radii often start one step from the axis.
        allowed = [1.1 if self.radial else 0.75, 0.75] * np.array([max(steps[:3]), max(steps[-3:])])
        return bool((gaps <= np.maximum(allowed, SLACK * steps.mean())).all())

    def checked(self, grid: Grid, field: str) -> Grid:
        """Coordinates must fit the domain. A mere guess that does not is dropped."""
        if self.has_too_few(grid):
            raise InputError(f"points include both ends in {self.name}, so give at least two")
        if self.axis not in grid.coordinates:
            return grid
        name, x, is_guess, order, is_unlikely = grid.coordinates[self.axis]
        if is_unlikely and grid.values.ndim == 1:  # a guess that forms a grid is no accident
            self.notes.append(
                f"{field}: the {name} column may hold their coordinates, but the values are spread "
                f"over the domain in equal steps. If it does, name it x. If not, {_TO_IGNORE}"
            )
            return grid.without(self.axis)
        if self.is_regular(grid):
            return grid
        if self._covers(x):
            if not np.diff(x).all():
                raise InputError(
                    f"the {name} column holds {x[np.diff(x).argmin()]:.15g} more than once"
                )
            if is_guess and order is not None and order[0] > order[-1] and not is_nearly_even(x):
                self.notes.append(
                    f"{field}: the {name} column falls in unequal steps, and is taken for their "
                    f"coordinates. If it is, name it x. If not, {_TO_IGNORE}"
                )
            return grid
        if not is_guess:
            raise InputError(self._misfit(grid))
        if not np.array_equal(x, np.arange(len(x)) + (x[0] == 1)):  # or it only counts the rows
            self.notes.append(
                f"{field}: {self._misfit(grid)}. The values are spread over the domain in equal "
                f"steps, in the order given. If that is meant, {_TO_IGNORE}"
            )
        return grid.without(self.axis)

    def _misfit(self, grid: Grid) -> str:
        (name, x, *_), is_cells = grid.coordinates[self.axis], self.read_as == "cells"
        if is_cells and (self._lies(grid, 0, 0) or self._lies(grid, 0, 1)):
            remedy = "Cells are given by their centres: for values at points, set `read_as: points`"
        elif is_cells and not is_nearly_even(x):
            remedy = "With unequal steps, each must lie near the middle of its cell in the domain"
        elif not self.periodic and self._lies(grid, 0, 1):
            remedy = f"Points include both ends where {self.name} is not periodic: see `boundary`"
        else:
            remedy = "Set `domain` to the one that the samples cover"
        if is_nearly_even(x):
            what = f"{len(x)} {self.read_as} on this domain run"
            wanted = self._span(len(x), *self.margins)
        else:
            what, wanted = "the domain runs", self.bounds
        return (
            f"the {name} column runs from {x[0]:g} to {x[-1]:g}, but {what} from {wanted[0]:g} to "
            f"{wanted[1]:g}. {remedy}"
        )

    def pieces(self, grid: Grid, field: str) -> tuple[Array, Array]:
        """1-D samples that are not regular, as edges and a Legendre series between each two."""
        x = grid.coordinates[0].x
        if self.read_as == "cells":
            return splines.cell_edges(x, self.bounds), grid.values[:, None]
        return splines.cubic_pieces(self._curve(grid, field), x, self.bounds)

    def resampled(self, grid: Grid, field: str) -> Grid:
        """On equal steps that are fine enough to hold the spline through the samples."""
        name, x, *_ = grid.coordinates[self.axis]
        if self.read_as == "cells":
            raise InputError(
                f"{name} has unequal steps, which cells may have only in 1-D. Set `read_as: points`"
            )
        curve, inside = self._curve(grid, field), x.clip(*self.bounds)
        steps = 2 ** len(x).bit_length()
        while True:
            even = np.linspace(*self.bounds, steps + 1)
            again, _ = splines.spline(even, curve(even), self.bounds)
            miss = np.abs(again(inside) - curve(inside)).max() / (np.ptp(grid.values) or np.inf)
            if miss <= RESAMPLING_ERROR or steps >= MOST_RESAMPLED[grid.values.ndim]:
                break
            steps *= 2
        if miss > RESAMPLING_ERROR:
            self.notes.append(
                f"{field}: {name} has unequal steps, and the {steps} equal ones that replace them "
                f"miss the samples by {miss:.1g} of their range"
            )
        even = even[: len(even) - self.periodic]
        values = np.moveaxis(curve(even), 0, self.axis)
        return Grid(values, {**grid.coordinates, self.axis: Coordinates(name, even)})

    def _curve(self, grid: Grid, field: str) -> splines.Curve:
        (name, x, *_), twist = grid.coordinates[self.axis], self.twists[field]
        values = np.moveaxis(grid.values, self.axis, 0)
        for level, wall in zip(self.walls, self.bounds, strict=True):
            if level is not None:
                x, values = splines.to_the_wall(x, values, wall, level * (field == "u"))
        if self.radial:
            x, values = splines.mirrored(x, values)
        elif self.periodic and self.length - np.ptp(x) > SLACK * np.diff(x)[[0, -1]].min():
            x, values = splines.repeated(x, values, self.length, twist)
        elif self.periodic and (jump := self._jump(values, twist)):
            self.notes.append(f"{field}: {jump}, or the data jump there")
        elif self.periodic:
            x, values = splines.repeated(x[:-1], values[:-1], self.length, twist)
        x, values = splines.extended(x, values, self.bounds)
        curve, is_spline = splines.spline(x, values, self.bounds)
        if not is_spline:
            self.notes.append(
                f"{field}: the values change too abruptly along {name} for a spline, so they are "
                "joined by monotone cubics. Give more points if the shape between them matters"
            )
        return curve

    def _jump(self, values: Array, twist: float) -> str:
        """What to say if the values on the two ends of a periodic axis differ."""
        gap = np.abs(values[-1] - values[0] - twist).max()
        if gap <= max(MISMATCH * np.ptp(values), 1e-12 * np.abs(values).max()):
            return ""
        return (
            f"the values at the two ends in {self.name} are {gap:.3g} from being periodic. "
            "Choose a `boundary` that fits them"
        )

    def trimmed(self, grids: dict[str, Grid], endpoint: bool | None) -> dict[str, Grid]:
        """Points that start at the lower end, and on a periodic axis stop before the upper."""
        if not self.periodic:
            if endpoint is False:
                raise InputError(f"endpoint: {self.name} is not periodic, so points hold both ends")
            return grids
        result = {}
        for field, grid in grids.items():
            count = grid.values.shape[self.axis]
            alike = {f: g for f, g in grids.items() if g.values.shape[self.axis] == count}
            with located(field):
                repeats = self._repeats(alike) if endpoint is None else endpoint
                result[field] = self._trim(grid, self.twists[field], repeats, endpoint is None)
        return result

    def _repeats(self, grids: dict[str, Grid]) -> bool:
        """u and v are judged together, since one of them may be flat at the ends."""
        for grid in grids.values():
            if self.axis in grid.coordinates:
                return self._lies(grid, 0, 0)
        ends = {judge_end(g.values, self.axis, self.twists[field]) for field, g in grids.items()}
        if {LastPoint.REPEATED, LastPoint.LEFT_OUT} <= ends or ends - {LastPoint.NO_SIGN} == {
            LastPoint.DOUBTFUL
        }:
            raise InputError(
                f"the last point in {self.name} has the value of the first, which is ambiguous. "
                "Set `endpoint: true` if it lies on the upper end, as with linspace, and "
                "`endpoint: false` if it lies one step before it"
            )
        return LastPoint.REPEATED in ends

    def _trim(self, grid: Grid, twist: float, repeats: bool, must_match: bool) -> Grid:
        values, is_placed = np.moveaxis(grid.values, self.axis, 0), self.axis in grid.coordinates
        if len(values) > 1 and (self._lies(grid, 0, 0) if is_placed else repeats):
            if must_match and (jump := self._jump(values, twist)):
                raise InputError(f"{jump}, or set `endpoint: true` to drop the last")
            if not repeats:
                raise InputError(self._misfit(grid))
            values = values[:-1]
        elif is_placed and self._lies(grid, 1, 0):  # h, 2h, …, L
            values = np.concatenate([values[-1:] - twist, values[:-1]])
        else:
            return grid
        return grid._replace(values=np.moveaxis(values, 0, self.axis))
