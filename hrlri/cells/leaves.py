"""The solved cells, and the values of the solution in them.

A leaf is a rectangle h × k in (ξ, η), with its lowest corner at (y, t). In its own coordinates a
and b, which run from 0 to 1, the solution is Σ series[i, j]·B_i(a)·B_j(b). B₀ is 1, and B_(i+1) is
the integral from 0 of the ith Legendre polynomial of [0, 1].
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import allocating_kernel, inlined, part
from hrlri.cells.front import EPSILON
from hrlri.cells.lanes import MARGIN, fill_from_leaves
from hrlri.cells.records import MOST_NODES, ON_LOWER, ON_UPPER, Record, Records

# What `Leaves.on_grid` gives, as far as its depth reaches: the value and its derivatives.
VALUE, BY_T, BY_Y, BY_TY, BY_YY = range(5)
_ROWS = (1, 3, 5)


def slack_of(length: float, t: Any) -> Any:
    """The distance within which two places in (y, t) differ only by rounding."""
    return 8 * EPSILON * (length + t)


@dataclass(frozen=True, eq=False)
class Leaves:
    cells: Array  # of LEAF
    series: Array
    length: float  # of the domain, in y

    @classmethod
    def joined(cls, parts: Sequence["Leaves"]) -> "Leaves":
        if len(parts) == 1:
            return parts[0]
        cells = np.concatenate([each.cells for each in parts], dtype=parts[0].cells.dtype)
        return cls(cells, np.concatenate([each.series for each in parts]), parts[0].length)

    @property
    def nbytes(self) -> int:
        return self.cells.nbytes + self.series.nbytes

    def at(self, times: Array) -> "Leaves":
        """Those that reach one of some ascending times, or nearly do."""
        margin = 64 * slack_of(self.length, times[-1])
        first, last = self._spans
        chosen = np.searchsorted(times, first - margin) < np.searchsorted(times, last + margin)
        return Leaves(self.cells[chosen], self.series[chosen], self.length)

    @cached_property
    def _spans(self) -> tuple[Array, Array]:
        cells = self.cells
        top = cells["t"] + (cells["h"] + cells["k"]) / 2
        return np.maximum(cells["t"], cells["since"]), np.minimum(top, cells["until"])

    def crossings(self, times: Array) -> tuple[Array, Array, Array, Array]:
        """Where leaves lie across some ascending times, in order of time and from left to right.

        For each such stretch: the index of its time, its leaf, and the y of its two ends.
        """
        slack, (first, last) = slack_of(self.length, times), self._spans
        index = np.flatnonzero((first <= times[-1]) & (last >= times[0] - slack[0]))
        first, last, since = first[index], last[index], self.cells["since"][index]
        # Where two slabs meet, the earlier one answers.
        start = np.maximum(
            np.searchsorted(times, first, "right") * (first > 0),
            np.searchsorted(np.maximum(times - 2 * slack, 0), since),
        )
        counts = np.maximum(np.searchsorted(times - slack, last, "right") - start, 0)
        time = np.arange(counts.sum()) + (start + counts - counts.cumsum()).repeat(counts)
        index = index.repeat(counts)
        y, t, h, k, shape = (self.cells[name][index] for name in ("y", "t", "h", "k", "shape"))
        age = times[time] - t
        lower = np.where(shape == ON_LOWER, 0, np.maximum(-age, age - k))
        upper = np.where(shape == ON_UPPER, 0, np.minimum(age, h - age))
        wide = np.flatnonzero(upper - lower > 4 * slack[time])
        wide = wide[np.lexsort([(y + (lower + upper) / 2)[wide], time[wide]])]
        return time[wide], index[wide], (y + lower)[wide], (y + upper)[wide]

    def crossing(self, t: float) -> tuple[Array, Array]:
        """The leaves that lie across the time t from left to right, and the y between them."""
        _, index, lower, upper = self.crossings(np.array([t], float))
        return index, np.append(lower, upper[-1:])

    def on_grid(
        self, t: Array, y: Array, depth: int = 0, towards: tuple[Array, Array] | None = None
    ) -> Array:
        """The solution and its derivatives up to the order `depth`, over (derivative, t, y).

        Beside a jump, `towards` chooses the side. It is a second grid, within rounding of the
        first, whose points choose the leaves. Points in no leaf get NaN.
        """
        out = np.full((_ROWS[depth], len(t), len(y)), np.nan)
        t_near, y_near = towards or (t, y)
        t_order, y_order = np.argsort(t_near), np.argsort(y_near)
        times, places = (t, t_near[t_order], t_order), (y, y_near[y_order], y_order)
        slack = 4 * slack_of(self.length, t.max(initial=0))
        _on_grid(self.cells, self.series, times, places, slack, out)
        return out

    def in_leaves(self, index: Array, t: Array | float, y: Array, depth: int = 1) -> Array:
        """As `on_grid` to a depth of 0 or 1, where each row of y has its own leaf and time."""
        out, room = np.empty((_ROWS[depth], y.size)), np.zeros((2, 3 * MOST_NODES))
        times, y = np.full(len(index), t, float), np.ascontiguousarray(y)
        fill_from_leaves(self.cells, self.series, index, times, y, room, out)
        return out.reshape(len(out), *y.shape)


@part
def _basis(z: float, terms: int, out: Array) -> None:
    """B_i(z) and their first two derivatives, in three rows."""
    z = 2 * min(max(z, -MARGIN), 1 + MARGIN) - 1
    out[0, 0], out[1, 0], out[2, 0] = 1.0, 0.0, 0.0
    before, current, slope_before, slope = -1.0, 1.0, 0.0, 0.0
    for degree in range(terms - 1):
        after = ((2 * degree + 1) * z * current - degree * before) * (1 / (degree + 1))
        out[0, degree + 1] = (after - before) * (1 / (4 * degree + 2))
        out[1, degree + 1], out[2, degree + 1] = current, 2 * slope
        slope_before, slope = slope, slope_before + (2 * degree + 1) * current
        before, current = current, after


@part
def _evaluate(leaf: Record, series: Array, t: float, y: float, room: Array, out: Array) -> None:
    terms, along, across, sums = len(series), room[0], room[1], room[2]
    _basis((t - leaf.t + (y - leaf.y)) / leaf.h, terms, along)
    _basis((t - leaf.t - (y - leaf.y)) / leaf.k, terms, across)
    for order in range((len(out) + 1) // 2):
        for j in range(terms):
            sums[order, j] = 0.0
        for i in range(terms - 1, -1, -1):  # the small terms first
            for j in range(terms):
                sums[order, j] += along[order, i] * series[i, j]
    out[VALUE] = _sum(terms, sums[0], across[0])
    if len(out) > BY_T:
        by_xi, by_eta = (
            _sum(terms, sums[1], across[0]) / leaf.h,
            _sum(terms, sums[0], across[1]) / leaf.k,
        )
        out[BY_T], out[BY_Y] = by_xi + by_eta, by_xi - by_eta
    if len(out) > BY_TY:
        by_xi_xi = _sum(terms, sums[2], across[0]) / leaf.h**2
        by_eta_eta = _sum(terms, sums[0], across[2]) / leaf.k**2
        mixed = _sum(terms, sums[1], across[1]) / (leaf.h * leaf.k)
        out[BY_TY], out[BY_YY] = by_xi_xi - by_eta_eta, by_xi_xi - 2 * mixed + by_eta_eta


@inlined
def _sum(terms: int, a: Array, b: Array) -> float:
    total = 0.0
    for j in range(terms - 1, -1, -1):
        total += a[j] * b[j]
    return total


@inlined
def _count_below(ascending: Array, bound: float) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < bound else (low, middle)
    return low


@allocating_kernel
def _on_grid(
    leaves: Records,
    series: Array,
    times: tuple[Array, Array, Array],
    places: tuple[Array, Array, Array],
    slack: float,
    out: Array,
) -> None:
    """`times` and `places` each hold the values, the ascending ones that choose the leaves, and
    which value each of those stands for."""
    (t, t_near, t_order), (y, y_near, y_order) = times, places
    room = np.empty((3, 3, MOST_NODES + 1))
    for index in range(len(leaves)):
        leaf = leaves[index]
        first, last = max(leaf.t, leaf.since), min(leaf.t + (leaf.h + leaf.k) / 2, leaf.until)
        for i in range(_count_below(t_near, first - slack), _count_below(t_near, last + slack)):
            age = t_near[i] - leaf.t
            lower = 0.0 if leaf.shape == ON_LOWER else max(-age, age - leaf.k)
            upper = 0.0 if leaf.shape == ON_UPPER else min(age, leaf.h - age)
            start = _count_below(y_near, leaf.y + lower - slack)
            for j in range(start, _count_below(y_near, leaf.y + upper + slack)):
                row, column = t_order[i], y_order[j]
                _evaluate(leaf, series[index], t[row], y[column], room, out[:, row, column])
