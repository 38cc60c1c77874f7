"""The solution of a march in the user's terms: u, v and u_x at any x and t."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells.records import ON_LOWER
from hrlri.cells.solved import BY_T, BY_TY, BY_Y, BY_YY, VALUE, SolvedCells, slack_of
from hrlri.cells.travel import TravelMap
from hrlri.line.pieces import Outside, same_place
from hrlri.problem.equation import Problem

BESIDE = 16  # times the slack: how far to one side a point looks, to choose a side of a jump
NEAR_AXIS = 1e-5  # of a cell: in a sphere, w/x loses its digits closer to the axis than this
FOCUS = 1e-2  # of the steepest slope of w: a larger w_t beside the axis is no error
# The steps between cells, over their last terms. Along a kink of g they reach a quarter of this.
STEP_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Field:
    problem: Problem
    map: TravelMap
    solved: SolvedCells

    @cached_property
    def window(self) -> Array:
        """The user's domain in y. It is shorter than the map if an end is open."""
        ends = self.map.y(np.array(self.problem.domain[0]))
        is_open = [end.kind == "open" for end in self.problem.ends[0]]
        return np.where(is_open, ends, [0, self.map.length])

    def values(self, name: str, x: Array, t: Array) -> Array:
        """u, v or u_x over (t, x). On a jump, it is the value to the right."""
        (lower, upper), twist = self.problem.domain[0], 0.0
        if self.problem.periodic[0]:
            turns = np.floor((x - lower) / (upper - lower))
            x, twist = x - turns * (upper - lower), turns * self.problem.ends[0][0].value
        x = x.clip(lower, upper)
        if self.problem.symmetry == "spherical":
            return self._in_sphere(name, x, t)
        if name == "u":
            return self._marched(x, t, 0)[VALUE] + twist
        return self._marched(x, t, 1)[BY_T if name == "v" else BY_Y]

    def _marched(self, x: Array, t: Array, depth: int) -> Array:
        """As `SolvedCells.on_grid`, but with derivatives in x in place of those in y."""
        y, shift = self.map.y(x), BESIDE * slack_of(self.map.length, self.problem.T)
        beside = np.minimum(y + shift, self.window[1] - shift)
        found = self.solved.on_grid(t, y, depth, towards=(t, beside))
        if depth:
            speed = self.map.x(beside, 1)
            found[BY_Y] /= speed
        if depth == 2:
            found[BY_TY] /= speed
            found[BY_YY] = (found[BY_YY] - self.map.x(beside, 2) * found[BY_Y]) / speed**2
        return found

    def _in_sphere(self, name: str, x: Array, t: Array) -> Array:
        """From w = x·u. On the axis, each quotient by x becomes a derivative."""
        reach = NEAR_AXIS * self._axis_width * (100 if name == "u_x" else 1)
        near, result = x < reach, np.empty((len(t), len(x)))
        r = x[~near]
        w, error = self._marched(r, t, int(name != "u")), self._axis_error(t)
        if name == "v":
            result[:, ~near] = (w[BY_T] - error[BY_T]) / r
        else:
            u = (w[VALUE] - error[VALUE]) / r
            result[:, ~near] = u if name == "u" else (w[BY_Y] - u) / r
        if near.any():
            if name == "u_x":
                result[:, near] = self._marched(2 * x[near] / 3, t, 2)[BY_YY] / 2
            else:
                result[:, near] = self._marched(x[near] / 2, t, 2)[BY_Y if name == "u" else BY_TY]
        if name == "v" and (near := near & (x > 0)).any():
            # At the instant of a focus w_t is not 0 beside the axis, and v grows like 1/x.
            r, w_t = x[near], self._marched(x[near], t, 1)[BY_T]
            is_focus = np.abs(w_t - r * result[:, near]) > FOCUS * self._steepest
            result[:, near] = np.where(is_focus, w_t / r, result[:, near])
        return result

    @cached_property
    def _steepest(self) -> float:
        """The largest mean slope of w along the side of a cell."""
        return float(np.abs(self.solved.series[:, 1, 0] / self.solved.cells["h"]).max())

    def _axis_error(self, t: Array) -> Array:
        """w and w_t are 0 on the axis only to within the tolerance, which w/x would magnify.

        The triangles on the axis show that error. Between two of them a rectangle touches the axis,
        and shows it better, unless its w_t is truly not 0 because a front focuses there.
        """
        cells = self.solved.cells
        index = np.flatnonzero((cells["shape"] == ON_LOWER) & (cells["y"] == 0))
        if self.problem.domain[0][0] > 0 or not len(index):
            return np.zeros((3, 1, 1))
        index = index[np.argsort(cells["t"][index])]
        index = index[np.searchsorted(cells["t"][index[1:]], t)]
        error = self.solved.in_cells(index, t, np.zeros((len(t), 1)))
        beside = self._marched(np.zeros(1), t, 1)
        gaps = np.abs(beside - error)[BY_T, :, 0]
        for i in np.flatnonzero(gaps > 1e-10 * self._steepest):
            if gaps[i] < self.noise(t[i]) * self.map.x(np.zeros(1), 1)[0]:
                error[:, i] = beside[:, i]
        return error

    @cached_property
    def _axis_width(self) -> float:
        """A typical width in x of the cells on the axis, or 0 if the domain does not reach it."""
        if self.problem.domain[0][0] > 0:
            return 0.0
        cells = self.solved.cells
        widths = cells["h"][cells["y"] <= cells["k"]]
        return float(self.map.x(np.array([widths @ widths / widths.sum() / 2]))[0])

    @cached_property
    def _moment(self) -> float:
        """A time in which a front moves further than rounding can have misplaced it."""
        # Far from the origin, x places a front less exactly than y does.
        side = np.array(self.problem.domain[0])
        blur = (
            same_place(side)
            / self.map.x(np.linspace(self.window[0], self.window[1], 65)[1:-1], 1).min()
        )
        return 2 * max(BESIDE * slack_of(self.map.length, self.problem.T), blur)

    def outside(self, t: float) -> Outside:
        """A moment's way beyond each end. So a front that leaves passes these places and the place
        of `nearby` at once, and the two agree on whether it has left."""
        now, y = np.array([t]), self.window + self._moment * np.array([-1, 1])
        y = y.clip(0, self.map.length)
        u, v, u_y = self.solved.on_grid(now, self.window, 1, towards=(now, y))[:, 0]
        x, u_x = self.map.x(y), u_y / self.map.x(y, 1)
        if self.problem.symmetry == "spherical":
            per_x = np.divide(1, x, out=np.zeros(2), where=x > 0)
            u, v, u_x = u * per_x, v * per_x, (u_x - u * per_x) * per_x
        return Outside(x, u, v, u_x)

    def nearby(self, x: Array, t: float) -> tuple[Array, bool]:
        """u at some x as it is just before t, and False. At t = 0, just after it, and True."""
        now, y, step = np.array([t]), self.map.y(x), self._moment
        later = bool(t < 2 * step)
        towards = (now + step if later else now - step, y.clip(*self.window))
        u = self.solved.on_grid(now, y, towards=towards)[VALUE, 0]
        if self.problem.symmetry == "spherical":
            u = np.divide(u, x, out=np.full(len(x), np.nan), where=x > 0)
        return u, later

    def noise(self, t: float) -> float:
        """How far the cells at the time t may disagree on their edges, where u has no jump."""
        index, cuts = self.solved.crossing(t)
        series = np.abs(self.solved.series[index])
        last_terms = series[:, -2:].sum(axis=(1, 2)) + series[:, :, -2:].sum(axis=(1, 2))
        if self.problem.symmetry == "spherical":
            last_terms /= self.map.x(cuts[1:])
        return STEP_SHARE * float(last_terms.max())

    def least_sizes(self, t: float) -> tuple[float, float]:
        """Of u and v. Both may be 0 at this time, but they hold the rounding of their cells."""
        index, _ = self.solved.crossing(t)
        cells, series = self.solved.cells[index], np.abs(self.solved.series[index])
        changes = (series.sum(axis=(1, 2)) - series[:, 0, 0]) / 100
        if self.problem.symmetry == "spherical":  # the cells hold x·u
            changes /= self.problem.domain[0][1]
        return changes.max(), (changes / np.maximum(cells["h"], cells["k"])).max()

    def cuts(self, t: float) -> Array:
        """The y of the edges of the cells at the time t, across the user's domain."""
        _, cuts = self.solved.crossing(t)
        (lower, upper), slack = self.window, slack_of(self.map.length, t)
        inside = cuts[(lower + 4 * slack < cuts) & (cuts < upper - 4 * slack)]
        return np.concatenate([[lower], inside, [upper]])
