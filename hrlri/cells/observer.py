"""Taking the measures of observables from the leaves of each turn, before they may be dropped.

The leaves do not come in the order of time. But they cover each sample time exactly once, so each
can add its own stretch of that time to an integral, an extreme or a root.
"""

from collections.abc import Collection, Iterator

import numpy as np

from hrlri.cells.field import NEAR_AXIS, Field
from hrlri.cells.leaves import BY_T, BY_TY, BY_Y, VALUE, Leaves, slack_of
from hrlri.cells.records import ON_LOWER, ON_UPPER
from hrlri.solution.readings import Readings
from hrlri.solution.reductions import Stretches
from hrlri.spectral.domain import Array

MOST_STRETCHES = 2048  # that are worked on together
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
        return _from_product(self._marched(x, t, 1), x)[name]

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
        # Each stretch gets a copy of its leaf, moved in time so that the stretch lies at t = 0.
        moved = Leaves(self.leaves.cells.take(leaf), self.leaves.series[leaf], self.map.length)
        moved.cells["t"] = -age
        is_sphere, widths = self.problem.symmetry == "spherical", moved.cells["h"]
        on_axis = (lower < BESIDE_AXIS * widths) & (is_sphere and not self.problem.domain[0][0])

        def fields(names: Collection[str], rows: Array, x: Array) -> dict[str, Array]:
            y = self.map.y(x)
            if is_sphere:  # u is even in x, so it hardly changes over this short way
                y = np.maximum(y, (NEAR_AXIS * widths * on_axis)[rows, None])
            found = moved.in_leaves(rows, 0.0, y)
            if "u_x" in names:
                found[BY_Y] /= self.map.x(y, 1)
            if not is_sphere:
                return {"u": found[VALUE], "v": found[BY_T], "u_x": found[BY_Y]}
            # x·u is 0 on the axis only to within the tolerance, which the quotient would magnify.
            at_0 = moved.in_leaves(rows, 0.0, np.zeros((len(rows), 1))) * on_axis[rows, None]
            found[[VALUE, BY_T]] -= at_0[[VALUE, BY_T]]
            return _from_product(found, self.map.x(y))

        return Stretches(sample, self.map.x(lower), self.map.x(upper), fields)


def _from_product(w: Array, x: Array) -> dict[str, Array]:
    """The fields in a sphere, from w = x·u and its derivatives."""
    return {"u": w[VALUE] / x, "v": w[BY_T] / x, "u_x": (w[BY_Y] - w[VALUE] / x) / x}
