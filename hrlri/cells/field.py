"""The solution of a march in the user's terms: u, v and u_x at any x and t."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hrlri.cells.leaves import BY_T, BY_TY, BY_Y, BY_YY, VALUE, Leaves, slack_of
from hrlri.cells.travel import TravelMap
from hrlri.problem.equation import Problem
from hrlri.problem.pieces import same_place
from hrlri.spectral.domain import Array

BESIDE = 16  # times the slack: how far to one side a point looks, to choose a side of a jump
NEAR_AXIS = 1e-5  # of a cell: in a sphere, w/x loses its digits closer to the axis than this
# The steps between cells, over their last terms. Along a kink of g they reach a quarter of this.
STEP_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Field:
    problem: Problem
    map: TravelMap
    leaves: Leaves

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
        """As `Leaves.on_grid`, but with derivatives in x in place of those in y."""
        y, shift = self.map.y(x), BESIDE * slack_of(self.map.length, self.problem.T)
        beside = np.minimum(y + shift, self.window[1] - shift)
        found = self.leaves.on_grid(t, y, depth, towards=(t, beside))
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
        w = self._marched(np.append(r, 0), t, int(name != "u"))
        # w is 0 on the axis only to within the tolerance, and the quotient would magnify that.
        on_axis = w[..., -1:] if self.problem.domain[0][0] == 0 else np.zeros((3, 1, 1))
        if name == "v":
            result[:, ~near] = (w[BY_T, :, :-1] - on_axis[BY_T]) / r
        else:
            u = (w[VALUE, :, :-1] - on_axis[VALUE]) / r
            result[:, ~near] = u if name == "u" else (w[BY_Y, :, :-1] - u) / r
        if near.any():
            if name == "u_x":
                result[:, near] = self._marched(2 * x[near] / 3, t, 2)[BY_YY] / 2
            else:
                result[:, near] = self._marched(x[near] / 2, t, 2)[BY_Y if name == "u" else BY_TY]
        return result

    @cached_property
    def _axis_width(self) -> float:
        """A typical width in x of the cells on the axis, or 0 if the domain does not reach it."""
        if self.problem.domain[0][0] > 0:
            return 0.0
        cells = self.leaves.cells
        widths = cells["h"][cells["y"] <= cells["k"]]
        return float(self.map.x(np.array([widths @ widths / widths.sum() / 2]))[0])

    def nearby(self, x: Array, t: float) -> tuple[Array, bool]:
        """u at some x as it is just before t, and False. At t = 0, just after it, and True."""
        now, y = np.array([t]), self.map.y(x)
        # Far from the origin, x places a front less exactly than y does.
        blur = same_place(np.array(self.problem.domain[0])) / self.map.x(y, 1).min()
        step = 2 * max(BESIDE * slack_of(self.map.length, self.problem.T), blur)
        later = bool(t < 2 * step)
        towards = (now + step if later else now - step, y.clip(*self.window))
        u = self.leaves.on_grid(now, y, towards=towards)[VALUE, 0]
        if self.problem.symmetry == "spherical":
            u = np.divide(u, x, out=np.full(len(x), np.nan), where=x > 0)
        return u, later

    def noise(self, t: float) -> float:
        """How far the cells at the time t may disagree on their edges, where u has no jump."""
        index, cuts = self.leaves.crossing(t)
        series = np.abs(self.leaves.series[index])
        last_terms = series[:, -2:].sum(axis=(1, 2)) + series[:, :, -2:].sum(axis=(1, 2))
        if self.problem.symmetry == "spherical":
            last_terms /= self.map.x(cuts[1:])
        return STEP_SHARE * float(last_terms.max())

    def cuts(self, t: float) -> Array:
        """The y of the edges of the cells at the time t, across the user's domain."""
        _, cuts = self.leaves.crossing(t)
        (lower, upper), slack = self.window, slack_of(self.map.length, t)
        inside = cuts[(lower + 4 * slack < cuts) & (cuts < upper - 4 * slack)]
        return np.concatenate([[lower], inside, [upper]])
