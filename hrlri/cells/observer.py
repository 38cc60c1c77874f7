"""Taking the measures of observables from each batch of solved cells, before they may be dropped.

The cells do not come in the order of time. But they cover each sample time exactly once, so each
can add its own stretch of that time to an integral, an extreme or a root.
"""

from collections.abc import Collection, Iterator

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells.field import NEAR_AXIS, Field
from hrlri.cells.solved import BY_T, BY_TY, BY_Y, VALUE, slack_of
from hrlri.observables.readings import Readings
from hrlri.observables.reductions import Stretches

MOST_STRETCHES = 2048  # that are worked on together
BESIDE_AXIS = 0.004  # of a cell: its polynomial is continued to the axis from no further than this


class PartialField(Field):
    """The cells that one call of the march has solved. Values beyond them are NaN."""

    def add_to(self, readings: Readings) -> None:
        observables, times, cells = readings.observables, readings.times, self.solved.cells
        if not len(cells):
            return
        margin = 64 * slack_of(self.map.length, self.problem.T)
        top = (cells["t"] + (cells["h"] + cells["k"]) / 2).max()
        start, stop = np.searchsorted(times, [cells["t"].min() - margin, top + margin])
        for name, measure in observables.measures.items():
            first = max(start, readings.first(name))
            if first >= stop:
                continue
            if measure.point:
                into = readings.measured[name][0, first:stop]
                self._probe(measure.kind, np.array(measure.point), times[first:stop], into)
                continue
            few = readings.few
            for stretches in self._stretches(times[few], int(few.searchsorted(first))):
                readings.reduce(name, stretches._replace(sample=few[stretches.sample]))
        for x, into in zip(readings.force_points, readings.at_forces, strict=True):
            self._probe("u", x, times[start:stop], into[start:stop])

    def _probe(self, field: str, x: Array, times: Array, into: Array) -> None:
        found = self.values(field, x, times)[:, 0]
        np.copyto(into, found, where=~np.isnan(found))

    def _in_sphere(self, name: str, x: Array, t: Array) -> Array:
        """At one x, and from its own cells alone: those on the axis may be in another batch."""
        if x[0] < NEAR_AXIS * self.problem.domain[0][1] / 100 and not self.problem.domain[0][0]:
            w = self._marched(0 * x, t, 2)
            return {"u": w[BY_Y], "v": w[BY_TY], "u_x": 0 * w[VALUE]}[name]
        w = self._marched(x, t, 1)
        return _from_product(w[VALUE], w[BY_T], w[BY_Y], x)[name]

    def _stretches(self, times: Array, first: int) -> Iterator[Stretches]:
        """The parts of the domain that the cells cover at the times from the index `first` on."""
        if first == len(times):
            return
        slack = slack_of(self.map.length, self.problem.T)
        for time, cell, lower, upper in self.solved.stretches(times[first:], MOST_STRETCHES):
            lower, upper = np.clip([lower, upper], *self.window)
            if (wide := upper - lower > 16 * slack).any():
                sample = first + time[wide]
                yield self._on(cell[wide], sample, times[sample], lower[wide], upper[wide])

    def _on(self, cell: Array, sample: Array, t: Array, lower: Array, upper: Array) -> Stretches:
        h = self.solved.cells["h"][cell, None]
        is_sphere = self.problem.symmetry == "spherical"
        on_axis = (lower[:, None] < BESIDE_AXIS * h) & (is_sphere and not self.problem.domain[0][0])

        def fields(names: Collection[str], rows: Array, x: Array) -> dict[str, Array]:
            y, has_slopes = self.map.y(x), is_sphere or set(names) != {"u"}
            if is_sphere:  # u is even in x, so it hardly changes over this short way
                y = np.maximum(y, (NEAR_AXIS * h * on_axis)[rows])
            w = self.solved.in_cells(cell[rows], t[rows], y, int(has_slopes))
            if is_sphere or "u_x" in names:
                w[BY_Y] /= self.map.x(y, 1)
            if not is_sphere:
                return dict(zip(("u", "v", "u_x"), w, strict=False))
            # x·u is 0 on the axis only to within the tolerance, which the quotient would magnify.
            near = on_axis[rows, 0]
            errors = self.solved.in_cells(cell[rows[near]], t[rows[near]], 0 * y[near, :1])
            w[:BY_Y, near] -= errors[:BY_Y]
            return _from_product(w[VALUE], w[BY_T], w[BY_Y], self.map.x(y))

        return Stretches(sample, self.map.x(lower), self.map.x(upper), fields)


def _from_product(w: Array, w_t: Array, w_x: Array, x: Array) -> dict[str, Array]:
    """The fields in a sphere, from w = x·u and its derivatives."""
    return {"u": w / x, "v": w_t / x, "u_x": (w_x - w / x) / x}
