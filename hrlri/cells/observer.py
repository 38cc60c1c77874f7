"""Taking the measures of observables from the leaves of each turn, before they may be dropped.

The leaves do not come in the order of time. But they cover each sample time exactly once, so each
can add its own stretch of that time to an integral, an extreme or a root.
"""

from collections.abc import Collection, Iterator
from functools import cache, partial

import numpy as np
from numpy.polynomial import Chebyshev, Legendre

from hrlri.cells.field import NEAR_AXIS, Field
from hrlri.cells.leaves import BY_T, BY_TY, BY_Y, VALUE, Leaves, slack_of
from hrlri.cells.records import ON_LOWER, ON_UPPER
from hrlri.solution.readings import Readings
from hrlri.solution.reductions import Stretches
from hrlri.spectral.domain import Array

MOST_STRETCHES = 2048  # that are worked on together
IN_CACHE = 2048  # points
BESIDE_AXIS = 0.004  # of a cell: its polynomial is continued to the axis from no further than this


class Turn(Field):
    """The leaves of one turn. Its values are NaN wherever they do not reach."""

    def add_to(self, readings: Readings) -> None:
        observables, times, cells = readings.observables, readings.times, self.leaves.cells
        if not len(cells):
            return
        margin = 64 * slack_of(self.map.length, self.problem.T)
        top = (cells["t"] + (cells["h"] + cells["k"]) / 2).max()
        start, stop = np.searchsorted(times, [cells["t"].min() - margin, top + margin])
        for name, measure in observables.measures.items():
            first = max(start, observables.first(name))
            if first >= stop:
                continue
            if measure.point:
                into = readings.tallies[name][0, first:stop]
                self._probe(measure.kind, np.array(measure.point), times[first:stop], into)
                continue
            for stretches in self._stretches(times, first):
                readings.reduce(name, stretches)
        for x, into in zip(readings.force_points, readings.at_forces, strict=True):
            self._probe("u", x, times[start:stop], into[start:stop])

    def _probe(self, field: str, x: Array, times: Array, into: Array) -> None:
        found = self.values(field, x, times)[:, 0]
        np.copyto(into, found, where=~np.isnan(found))

    def _in_sphere(self, name: str, x: Array, t: Array) -> Array:
        """At one x, and from its own leaves alone: those on the axis may be in another turn."""
        if x[0] < NEAR_AXIS * self.problem.domain[0][1] / 100 and not self.problem.domain[0][0]:
            w = self._marched(0 * x, t, 2)
            return {"u": w[BY_Y], "v": w[BY_TY], "u_x": 0 * w[VALUE]}[name]
        w = self._marched(x, t, 1)
        return _from_product(w[VALUE], w[BY_T], w[BY_Y], x)[name]

    def _stretches(self, times: Array, first: int) -> Iterator[Stretches]:
        """Where the leaves cross the times from the index `first` on, as in `Leaves.crossing`."""
        cells, slack = self.leaves.cells, slack_of(self.map.length, self.problem.T)
        y, t, h, k, since = (cells[name] for name in ("y", "t", "h", "k", "since"))
        # Where two slabs meet, the earlier one answers.
        begins = np.maximum(t, np.where(since > 0, since + 2 * slack, 0))
        ends = np.minimum(t + (h + k) / 2, cells["until"] + 2 * slack)
        start = np.maximum(np.searchsorted(times, begins), first)
        is_seen = (y + h / 2 > self.window[0]) & (y - k / 2 < self.window[1])
        counts = np.maximum(np.searchsorted(times, ends) - start, 0) * is_seen
        totals = counts.cumsum()
        for done in range(0, totals[-1], MOST_STRETCHES):
            pairs = np.arange(done, min(done + MOST_STRETCHES, totals[-1]))
            leaf = np.searchsorted(totals, pairs, "right")
            sample = start[leaf] + pairs - (totals - counts)[leaf]
            age, shape = times[sample] - t[leaf], cells["shape"][leaf]
            lower = np.where(shape == ON_LOWER, 0, np.maximum(-age, age - k[leaf]))
            upper = np.where(shape == ON_UPPER, 0, np.minimum(age, h[leaf] - age))
            lower, upper = np.clip(y[leaf] + [lower, upper], *self.window)
            if (wide := upper - lower > 16 * slack).any():
                yield self._on(leaf[wide], sample[wide], age[wide], lower[wide], upper[wide])

    def _on(self, leaf: Array, sample: Array, age: Array, lower: Array, upper: Array) -> Stretches:
        """`age` is the time of each stretch, from the lowest corner of its leaf."""
        corner, h, k = (self.leaves.cells[name][leaf, None] for name in ("y", "h", "k"))
        is_sphere = self.problem.symmetry == "spherical"
        on_axis = (lower[:, None] < BESIDE_AXIS * h) & (is_sphere and not self.problem.domain[0][0])
        used, which = np.unique(leaf, return_inverse=True)
        series = cache(partial(_chebyshev_series, self.leaves, used))

        def marched(names: Collection[str], rows: Array, y: Array) -> dict[str, Array]:
            shift, time = y - corner[rows], age[rows, None]
            shares = np.array([(time + shift) / h[rows], (time - shift) / k[rows]])
            found, count = {name: np.empty(y.shape) for name in names}, IN_CACHE // y.shape[1]
            for part in (slice(first, first + count) for first in range(0, len(rows), count)):
                along, across = _chebyshev_values(
                    2 * shares[:, part] - 1, self.leaves.series.shape[1]
                )
                for name in names:
                    summed = series(name)[which[rows[part]]] @ across
                    found[name][part] = np.einsum("rip,rip->rp", along, summed)
            return found

        def fields(names: Collection[str], rows: Array, x: Array) -> dict[str, Array]:
            y = self.map.y(x)
            if is_sphere:  # u is even in x, so it hardly changes over this short way
                y, names = np.maximum(y, (NEAR_AXIS * h * on_axis)[rows]), ["u", "v", "u_x"]
            found = marched(names, rows, y)
            if "u_x" in names:
                found["u_x"] /= self.map.x(y, 1)
            if not is_sphere:
                return found
            # x·u is 0 on the axis only to within the tolerance, which the quotient would magnify.
            near = on_axis[rows, 0]
            for name, error in marched("uv", rows[near], 0 * y[near, :1]).items():
                found[name][near] -= error
            return _from_product(found["u"], found["v"], found["u_x"], self.map.x(y))

        return Stretches(sample, self.map.x(lower), self.map.x(upper), fields)


def _chebyshev_series(leaves: Leaves, index: Array, field: str) -> Array:
    """Of u, or of its derivative in t or y. In this form, many points are one matrix product."""
    series, (values, slopes) = leaves.series[index], _basis_as_chebyshev(leaves.series.shape[1])
    if field == "u":
        return values.T @ series @ values
    h, k = (leaves.cells[name][index, None, None] for name in "hk")
    by_xi, by_eta = slopes.T @ series @ values / h, values.T @ series @ slopes / k
    return by_xi + by_eta if field == "v" else by_xi - by_eta


@cache
def _basis_as_chebyshev(terms: int) -> tuple[Array, Array]:
    """A row of coefficients for each B_i of `leaves.py`, and for its derivative."""
    values, slopes = np.zeros((2, terms, terms))
    values[0, 0] = 1
    for degree in range(terms - 1):
        slope = Legendre.basis(degree, (0, 1)).convert((0, 1), Chebyshev)
        slopes[degree + 1, : degree + 1] = slope.coef
        values[degree + 1, : degree + 2] = slope.integ(lbnd=0).coef
    return values, slopes


def _chebyshev_values(z: Array, terms: int) -> Array:
    """For z over (2, row, point), the polynomials over (2, row, term, point)."""
    values = np.empty((terms, *z.shape))
    values[0], values[1] = 1, np.clip(z, -1.02, 1.02)  # in a sliver, rounding can put z far out
    twice = 2 * values[1]
    for n in range(2, terms):
        np.multiply(twice, values[n - 1], out=values[n])
        values[n] -= values[n - 2]
    return values.transpose(1, 2, 0, 3)


def _from_product(w: Array, w_t: Array, w_x: Array, x: Array) -> dict[str, Array]:
    """The fields in a sphere, from w = x·u and its derivatives."""
    return {"u": w / x, "v": w_t / x, "u_x": (w_x - w / x) / x}
