"""The solved cells, and the values of the solution in them.

A cell is a rectangle h × k in (ξ, η), with its lowest corner at (y, t). In its own coordinates a
and b, which run from 0 to 1, the solution is Σ series[i, j]·B_i(a)·B_j(b). B₀ is 1, and B_(i+1) is
the integral from 0 of the ith Legendre polynomial of [0, 1].
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array, Records
from hrlri.base.jit import inlined, kernel
from hrlri.cells.front import EPSILON
from hrlri.cells.records import MOST_NODES, NONE, ON_LOWER, ON_UPPER
from hrlri.cells.series import sum_series

# What `SolvedCells.on_grid` gives, as far as its depth reaches: the value and its derivatives.
VALUE, BY_T, BY_Y, BY_TY, BY_YY = range(5)
# For each stretch in which a cell lies across a time: the indices of the two, and its ends in y.
Crossings = tuple[Array, Array, Array, Array]


def slack_of(length: float, t: Any) -> Any:
    """The distance within which two places in (y, t) differ only by rounding."""
    return 8 * EPSILON * (length + t)


@dataclass(frozen=True, eq=False)
class SolvedCells:
    cells: Array  # of SOLVED
    series: Array
    length: float  # of the domain, in y

    @classmethod
    def joined(cls, parts: Sequence["SolvedCells"]) -> "SolvedCells":
        if len(parts) == 1:
            return parts[0]
        cells = np.concatenate([each.cells for each in parts], dtype=parts[0].cells.dtype)
        return cls(cells, np.concatenate([each.series for each in parts]), parts[0].length)

    def at(self, times: Array) -> "SolvedCells":
        """Those that reach one of some ascending times, or nearly do."""
        margin = 64 * slack_of(self.length, times[-1])
        first, last = self._spans
        chosen = np.searchsorted(times, first - margin) < np.searchsorted(times, last + margin)
        return SolvedCells(self.cells[chosen], self.series[chosen], self.length)

    @cached_property
    def _spans(self) -> tuple[Array, Array]:
        cells = self.cells
        top = cells["t"] + (cells["h"] + cells["k"]) / 2
        return np.maximum(cells["t"], cells["since"]), np.minimum(top, cells["until"])

    def stretches(self, times: Array, most: int = sys.maxsize) -> Iterator[Crossings]:
        """Where cells lie across some ascending times, in no order and at `most` so many at once.

        Each stretch of each time is given exactly once.
        """
        slack, (first, last) = slack_of(self.length, times), self._spans
        index = np.flatnonzero((first <= times[-1]) & (last >= times[0] - 2 * slack[0]))
        first, last, since = first[index], last[index], self.cells["since"][index]
        # Where two slabs meet, the earlier one answers.
        earlier = np.maximum(times - 2 * slack, 0)
        start = np.maximum(np.searchsorted(times, first), np.searchsorted(earlier, since))
        counts = np.maximum(np.searchsorted(earlier, last) - start, 0)
        ends, total = counts.cumsum(), counts.sum()
        for done in range(0, max(total, 1), most):
            pairs = np.arange(done, min(done + most, total))
            which = np.searchsorted(ends, pairs, "right")
            time, cell = pairs + (start + counts - ends)[which], index[which]
            y, t, h, k, shape = (self.cells[name][cell] for name in ("y", "t", "h", "k", "shape"))
            age = times[time] - t
            lower = np.where(shape == ON_LOWER, 0, np.maximum(-age, age - k))
            upper = np.where(shape == ON_UPPER, 0, np.minimum(age, h - age))
            wide = upper - lower > 4 * slack[time]
            yield time[wide], cell[wide], (y + lower)[wide], (y + upper)[wide]

    def crossings(self, times: Array) -> Crossings:
        """All of those, in order of time and from left to right."""
        [(time, cell, lower, upper)] = self.stretches(times)
        order = np.lexsort([lower + upper, time])
        return time[order], cell[order], lower[order], upper[order]

    def crossing(self, t: float) -> tuple[Array, Array]:
        """The cells that lie across the time t from left to right, and the y between them."""
        _, index, lower, upper = self.crossings(np.array([t], float))
        return index, np.append(lower, upper[-1:])

    def on_grid(
        self, t: Array, y: Array, depth: int = 0, towards: tuple[Array, Array] | None = None
    ) -> Array:
        """The solution and its derivatives up to the order `depth`, over (derivative, t, y).

        Beside a jump, `towards` chooses the side. It is a second grid, within rounding of the
        first, whose points choose the cells. Points in no cell get NaN.
        """
        t_near, y_near = towards or (t, y)
        t_order, y_order = np.argsort(t_near), np.argsort(y_near)
        index = np.full((len(t), len(y)), NONE)
        slack = 4 * slack_of(self.length, t.max(initial=0))
        _find(self.cells, (t_near[t_order], t_order), (y_near[y_order], y_order), slack, index)
        points = index.ravel(), t.repeat(len(y)), np.tile(y, len(t))[:, None]
        found = self.in_cells(*points, depth=min(depth, 1))
        if depth == 2:
            used = np.unique(index[index != NONE])
            numbers = np.where(index == NONE, NONE, used.searchsorted(index)).ravel()
            found = np.vstack([found, self._slopes(used).in_cells(numbers, *points[1:])[BY_T:]])
        return found.reshape(len(found), *index.shape)

    def in_cells(self, index: Array, t: Array | float, y: Array, depth: int = 1) -> Array:
        """As `on_grid` to a depth of 0 or 1, where each row of y has its own cell and time."""
        out, room = np.full((1 + 2 * depth, y.size), np.nan), np.zeros((2, 3 * MOST_NODES))
        times, y = np.full(len(index), t, float), np.ascontiguousarray(y, float)
        sum_series(self.cells, self.series, index, times, y, room, out)
        return out.reshape(len(out), *y.shape)

    def _slopes(self, index: Array) -> "SolvedCells":
        """Some of the cells, with the series of u_y in place of those of u."""
        cells, series = self.cells[index], self.series[index]
        derivative = _derivative(series.shape[1] - 1)
        by_xi = derivative @ series / cells["h"][:, None, None]
        by_eta = series @ derivative.T / cells["k"][:, None, None]
        return SolvedCells(cells, by_xi - by_eta, self.length)


@cache
def _derivative(n: int) -> Array:
    """The matrix that takes a series in B₀ … B_n to that of its derivative."""
    basis = np.column_stack([np.eye(n + 1, 1), legendre.legint(np.eye(n), lbnd=-1, scl=0.5)])
    return np.linalg.solve(basis, np.eye(n + 1, k=1))


@inlined
def _count_below(ascending: Array, bound: float) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < bound else (low, middle)
    return low


@kernel
def _find(
    solved: Records,
    times: tuple[Array, Array],
    places: tuple[Array, Array],
    slack: float,
    out: Array,
) -> None:
    """Write the index of its cell for each point of a grid that has one.

    `times` and `places` each hold ascending values, and the rows or columns that they stand for.
    """
    (t_near, t_order), (y_near, y_order) = times, places
    for index in range(len(solved)):
        cell = solved[index]
        first, last = max(cell.t, cell.since), min(cell.t + (cell.h + cell.k) / 2, cell.until)
        for i in range(_count_below(t_near, first - slack), _count_below(t_near, last + slack)):
            age = t_near[i] - cell.t
            lower = 0.0 if cell.shape == ON_LOWER else max(-age, age - cell.k)
            upper = 0.0 if cell.shape == ON_UPPER else min(age, cell.h - age)
            start = _count_below(y_near, cell.y + lower - slack)
            for j in range(start, _count_below(y_near, cell.y + upper + slack)):
                out[t_order[i], y_order[j]] = index
