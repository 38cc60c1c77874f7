"""Where samples lie along one axis of the domain."""

from typing import Any

import numpy as np

from hrlri.exceptions import InputError
from hrlri.problem.end_points import LastPoint, judge_end
from hrlri.problem.sample_grid import Grid, Span
from hrlri.reading.schema import located
from hrlri.spectral.domain import AXES, Domain

MISMATCH = 1e-3  # of the range of the values, between the ends of a periodic axis


class SampleAxis:
    def __init__(
        self, domain: Domain, axis: int, read_as: str, periodic: bool, twist: float
    ) -> None:
        self.axis, self.name, self.read_as, self.periodic = axis, AXES[axis], read_as, periodic
        self.lower, self.length = domain.bounds[axis][0], domain.lengths[axis]
        self.twists = {"u": twist, "v": 0.0}

    def _span(self, count: int, below: float, above: float) -> Span:
        """Of samples that stop short of the ends by so many spacings."""
        spacing = self.length / max(count - 1 + below + above, 1)
        return self.lower + below * spacing, self.lower + self.length - above * spacing

    def _lies(self, grid: Grid, below: float, above: float) -> bool:
        count = grid.values.shape[self.axis]
        offsets = np.subtract(grid.spans[self.axis], self._span(count, below, above))
        return bool(np.abs(offsets).max() <= 0.1 * self.length / count)

    def check(self, grid: Grid) -> None:
        count, is_cells = grid.values.shape[self.axis], self.read_as == "cells"
        if not (is_cells or self.periodic) and count < 2:
            raise InputError(f"points include both ends in {self.name}, so give at least two")
        margins = (0.5, 0.5) if is_cells else (0, int(self.periodic))
        if self.axis not in grid.spans or self._lies(grid, *margins):
            return
        if is_cells and (self._lies(grid, 0, 0) or self._lies(grid, 0, 1)):
            remedy = "Cells are given by their centres: for values at points, set `read_as: points`"
        elif self._lies(grid, 0.5, 0.5):
            remedy = "These are the centres of cells: set `read_as: cells`"
        elif not self.periodic and self._lies(grid, 0, 1):
            remedy = f"Points include both ends where {self.name} is not periodic: see `boundary`"
        else:
            remedy = "Set `domain` to the one that the samples cover"
        found, wanted = grid.spans[self.axis], self._span(count, *margins)
        raise InputError(
            f"the {self.name} column runs from {found[0]:g} to {found[1]:g}, but {count} "
            f"{self.read_as} on this domain run from {wanted[0]:g} to {wanted[1]:g}. {remedy}"
        )

    def trimmed(self, grids: dict[str, Grid], endpoint: Any) -> dict[str, Grid]:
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
            if self.axis in grid.spans:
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
        values, spans = np.moveaxis(grid.values, self.axis, 0), dict(grid.spans)
        has_span = self.axis in spans
        if repeats and len(values) > 1 and (not has_span or self._lies(grid, 0, 0)):
            gap = np.abs(values[-1] - values[0] - twist).max()
            if must_match and gap > max(MISMATCH * np.ptp(values), 1e-12 * np.abs(values).max()):
                raise InputError(
                    f"the values at the two ends in {self.name} are {gap:.3g} from being periodic. "
                    "Choose a `boundary` that fits them, or set `endpoint: true` to drop the last"
                )
            values = values[:-1]
        elif has_span and self._lies(grid, 1, 0):  # h, 2h, …, L
            values = np.concatenate([values[-1:] - twist, values[:-1]])
        else:
            return grid
        spans.pop(self.axis, None)
        return Grid(np.moveaxis(values, 0, self.axis), spans)
