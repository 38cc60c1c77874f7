"""The `State`: one real field, as a solver or a formula gives it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.formulas.trees import evaluate
from hrlri.line.impulses import with_impulses
from hrlri.line.pieces import Outside, Pieces, edges_with, fitted, same_place
from hrlri.problem.equation import Problem
from hrlri.problem.saved import SavedState
from hrlri.state.quadrature import Quadrature

SAME_TIME = 1e-12  # relative to T
NamedArrays = Mapping[str, tuple[Sequence[str], Array]]  # the dimensions and the values of each


class Waves(NamedTuple):
    """How finely to sample a state, in wavelengths across the domain."""

    smooth: int = 256  # enough to draw it between its breaks
    shortest: float = math.inf  # infinite if the breaks are sharp
    ringing: bool = False  # whether a series is cut off at `shortest`, and rings at its breaks

    @property
    def resolved(self) -> float:
        """The finite number of waves that is enough to sample it."""
        return self.shortest if self.shortest < math.inf else 2 * self.smooth


class State(ABC):
    """One real field at the snapshots of a run, in the user's coordinates.

    A kind of solver writes the first three methods. Norms, the energy, observables, plots and
    `initial=solution` follow from them. Each t is one that `time` has returned.
    """

    problem: Problem
    times: Array  # of the snapshots
    dense: bool = False  # whether it answers between them too
    remark: str = ""  # what the solution's `repr` should add

    @abstractmethod
    def values(self, quantity: str, axes: Sequence[Array], t: float) -> Array:
        """The quantity "u", "v" or "u_x", on the tensor grid of one 1-D array for each axis."""

    @abstractmethod
    def breaks(self, t: float, axis: int = 0) -> Array:
        """The places along an axis at which it is not smooth: fronts, or the edges of its cells.

        In 2-D and 3-D, these are only the breaks that cross the axis at a right angle.
        """

    @abstractmethod
    def arrays(self) -> NamedArrays:
        """What a store keeps for `Solver.restore`. The names t, x, y, z, u and v are taken."""

    # These have defaults, which a kind replaces where it knows better.

    def waves(self, t: float) -> Waves:
        return Waves()

    def quadrature(self, t: float) -> Quadrature:
        """In 2-D and 3-D, a rule for integrals of it over the domain."""
        waves, axes = self.waves(t), range(self.problem.dim)
        rule = Quadrature.for_waves(self.problem.domain, waves.resolved)
        rule = rule.cut_at([self.breaks(t, axis) for axis in axes])
        return rule._replace(is_exact=rule.is_exact and waves.shortest < math.inf)

    def pieces(self, t: float) -> Pieces:
        """In 1-D, u and v as polynomials between the breaks, and the delta functions of v."""
        pieces = smooth_pieces(self, t, self.breaks(t))
        return with_moving_jumps(self, t, pieces) if self.dense else pieces

    def outside(self, t: float) -> Outside | None:
        """In 1-D, the quantities just beyond its ends, if one of those is open."""
        if not self.problem.has_open_end:
            return None
        side = np.array(self.problem.domain[0])
        x = side + 4 * same_place(side) * np.array([-1, 1])
        return Outside(x, *(self.values(quantity, [x], t) for quantity in ("u", "v", "u_x")))

    def warning(self, quantity: str, t: float) -> str:
        """Why the values of a quantity should not be trusted at this time, or ""."""
        return ""

    def time(self, t: float) -> float:
        """The snapshot that t means, to rounding, or else t itself if the state is dense."""
        nearest, T = float(self.times[np.abs(self.times - t).argmin()]), self.problem.T
        if abs(nearest - t) <= SAME_TIME * T:
            return nearest
        if not self.dense:
            raise InputError(
                f"there is no snapshot at t = {t:.12g}; the nearest is at {nearest:.12g}. Ask for "
                "it with times= when solving."
            )
        if not 0 <= t <= T:
            raise InputError(f"t = {t:.12g} lies outside [0, {T:g}]")
        return t

    # Shortcuts: a quicker or more exact way to what its values give. With None, the function of
    # that name in this package works it out.

    def squared_distance(
        self, other: "State | None", norms: Sequence[Norm], t: float
    ) -> Array | None:
        return None

    def sizes(self, norms: Sequence[Norm], t: float) -> Array | None:
        return None

    def energies(self, error: float | None) -> Array | None:
        """It may add a second row, with the errors of its sums and integrals."""
        return None

    def saved_state(self, error: float | None) -> SavedState | None:
        return None

    def values_over(self, quantity: str, axes: Sequence[Array], times: Array) -> Array:
        """`values` at each of some times, along a first axis."""
        return np.array([self.values(quantity, axes, t) for t in times])

    def on_grid(self, shape: Sequence[int], t: float) -> tuple[Array, Array]:
        """u and v on `Problem.grid`."""
        axes = [self.problem.grid(*each) for each in enumerate(shape)]
        return self.values("u", axes, t), self.values("v", axes, t)

    def relative_difference(self, again: Any) -> float:
        """From the state that solving the same run again has given."""
        ours, theirs = ({name: a for name, (_, a) in s.arrays().items()} for s in (self, again))
        if [a.shape for a in ours.values()] != [a.shape for a in theirs.values()]:
            return math.inf
        pairs = [(1.0 * a, 1.0 * theirs[name]) for name, a in ours.items() if a.size]
        return max((relative_miss(a, b) for a, b in pairs), default=0.0)


def smooth_pieces(
    state: State, t: float, breaks: Array, least: tuple[float, float] = (0, 0)
) -> Pieces:
    """A 1-D state as polynomials between some breaks, without the delta functions of v."""
    side = state.problem.domain[0]
    speed = evaluate(state.problem.medium.speed, (np.linspace(*side, 9)[1:-1],)).max()
    return fitted(
        lambda x: np.array([state.values(quantity, [x], t) for quantity in "uv"]),
        edges_with(side, breaks),
        state.problem.T,
        np.ptp(side) / speed,
        least,
    )


def with_moving_jumps(state: State, t: float, pieces: Pieces) -> Pieces:
    """Add the delta functions of v. A dense state shows them a moment earlier or later."""
    step = 1e-9 * state.problem.T
    other = t - step if t > step else t + step
    u, v = (state.values(quantity, [pieces.edges], other) for quantity in "uv")
    return with_impulses(pieces, state.problem, u + (t - other) * v, later=other > t)


def relative_miss(values: Array, others: Array) -> float:
    return float(abs(values - others).max() / (abs(others).max() or 1))


def stored_points(N: int, dim: int) -> int:
    """Points a direction in the physical snapshots of a store."""
    return max(4 * N, 1024) if dim == 1 else max(2 * N, 128 if dim == 2 else 32)
