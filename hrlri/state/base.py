"""What a solver, or a formula, must answer for a `Solution` to be built on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.formulas.trees import evaluate
from hrlri.line.impulses import with_impulses
from hrlri.line.pieces import Outside, Pieces, edges_with, fitted, same_place
from hrlri.line.saving import saved_pieces
from hrlri.problem.equation import Problem
from hrlri.problem.saved import SavedState

SAME_TIME = 1e-12  # relative to T
NamedArrays = Mapping[str, tuple[Sequence[str], Array]]  # the dimensions and the values of each


def field_named(name: Any) -> str:
    """The field that a user's name stands for."""
    if not isinstance(name, str) or name not in ("u", "v", "u_t", "u_x"):
        raise InputError(f"a solution gives u, v (or u_t) and u_x, but not {name}")
    return "v" if name == "u_t" else name


def stored_points(N: int, dim: int) -> int:
    """Points a direction in the physical snapshots of a store."""
    return max(4 * N, 1024) if dim == 1 else max(2 * N, 128 if dim == 2 else 32)


class Waves(NamedTuple):
    """How finely to sample a state, in wavelengths across the domain."""

    smooth: int = 256  # enough to draw it between its breaks
    shortest: float = math.inf  # infinite if the breaks are sharp
    ringing: bool = False  # whether a series is cut off at `shortest`, and rings at its breaks


class State(ABC):
    """The fields of one problem, in the user's coordinates. Each t is one that `time` returned."""

    problem: Problem
    times: Array  # of the snapshots
    dense: bool = False  # whether it answers between them too

    @abstractmethod
    def values(self, field: str, axes: Sequence[Array], t: float) -> Array:
        """A field, such as "u", "v" or "u_x", on the tensor grid of one 1-D array an axis."""

    @abstractmethod
    def breaks(self, t: float) -> Array:
        """In 1-D, the x at which it is not smooth."""

    @abstractmethod
    def arrays(self) -> NamedArrays:
        """What a store keeps for `Solver.restore`. The names t, x, y, z, u and v are taken."""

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

    def pieces(self, t: float) -> Pieces:
        """In 1-D, u and v as polynomials between the breaks, and the delta functions of v."""
        pieces = self.smooth_pieces(t)
        if not self.dense:
            return pieces
        step = 1e-9 * self.problem.T
        other = t - step if t > step else t + step
        u, v = (self.values(field, [pieces.edges], other) for field in "uv")
        return with_impulses(pieces, self.problem, u + (t - other) * v, later=other > t)

    def smooth_pieces(self, t: float, seeds: Sequence[float] | Array = ()) -> Pieces:
        """The same without the delta functions. `seeds` are more edges, near narrow features."""
        side = self.problem.domain[0]
        speed = evaluate(self.problem.medium.speed, (np.linspace(*side, 9)[1:-1],)).max()
        return fitted(
            lambda x: np.array([self.values(field, [x], t) for field in "uv"]),
            edges_with(side, np.append(self.breaks(t), seeds)),
            self.problem.T,
            np.ptp(side) / speed,
        )

    def outside(self, t: float) -> Outside | None:
        """In 1-D, the fields just beyond its ends, if one of those is open."""
        if not self.problem.has_open_end:
            return None
        side = np.array(self.problem.domain[0])
        x = side + 4 * same_place(side) * np.array([-1, 1])
        return Outside(x, *(self.values(field, [x], t) for field in ("u", "v", "u_x")))

    # What a state may lack.

    def caveat(self) -> str:
        """What its `repr` should add."""
        return ""

    def straight_breaks(self, axis: int, t: float) -> Array:
        """In 2-D or 3-D, the places on an axis at which a sharp, flat front crosses it squarely."""
        return np.empty(0)

    def doubt(self, field: str, t: float) -> str:
        """Why the values of a field should not be trusted at this time, if there is a reason."""
        return ""

    def mesh_lines(self) -> Sequence[Array]:
        """In 1-D, the edges of its cells. Each is a row of points (x, t)."""
        raise InputError("only a solution by the method `cells` has cells to draw")

    def modes(self) -> tuple[Array, Array]:
        """The Fourier coefficients of u and v at the snapshots: docs/reference/store-format.md."""
        raise InputError("this solution has no Fourier modes")

    def energy(self, error: float | None) -> Array:
        """At the snapshots. `error` is the relative error of the state, if that is known."""
        raise InputError("the energy of this solution cannot be computed")

    def restated(self, t: float) -> "State | None":
        """For a formula: a solver's state that has the same u and v at its time 0."""
        return None

    # What a state may know better, or find sooner, than its values tell.

    def squared_distance(
        self, other: "State | None", norms: Sequence[Norm], t: float
    ) -> Array | None:
        """A shortcut for the function in `norms.py`, or None if it has none for these arguments."""
        return None

    def sizes(self, norms: Sequence[Norm], t: float) -> Array | None:
        """A size in each norm that does not vanish as u passes through 0, or None for the norms."""
        return None

    def saved(self, t: float, error: float | None) -> SavedState:
        """As the initial data of another problem. `error` is as for `energy`."""
        if self.problem.dim > 1:
            raise InputError("another problem cannot go on from this solution")
        return saved_pieces(self.problem, self.pieces(t), self.outside(t), error or 0.0)

    def truncation(self, norms: Sequence[Norm], t: float) -> Array:
        """The norms of the waves that it leaves out because they are too short."""
        return np.zeros(len(norms))

    def costly_parts(self) -> Sequence[Any]:
        """Parts whose norms take so long that a study shares them out among its workers."""
        return []

    def part_squares(
        self, part: Any, norms: Sequence[Norm], t: float, known: Sequence[float] = ()
    ) -> Array:
        """The squared norms of one of those parts. It keeps any `known` from a worker."""
        raise KeyError(part)

    def values_over(self, field: str, axes: Sequence[Array], times: Array) -> Array:
        """`values` at each of some times, along a first axis."""
        return np.array([self.values(field, axes, t) for t in times])

    def waves(self, t: float) -> Waves:
        return Waves()

    def on_grid(self, shape: Sequence[int], t: float) -> tuple[Array, Array]:
        """u and v on `Problem.grid`."""
        axes = [self.problem.grid(*each) for each in enumerate(shape)]
        return self.values("u", axes, t), self.values("v", axes, t)

    def large_grid(self, field: str, t: float, points: int, task_points: int) -> "LargeGrid":
        return LargeGrid(self, field, t, points, task_points)

    def grid_bytes(self, shape: Sequence[int]) -> float:
        """The memory that `on_grid` needs."""
        return 48 * math.prod(map(float, shape))

    def recovery_seconds(self) -> float:
        """The CPU time of work that the solver has put off until values are asked for."""
        return 0.0

    def relative_difference(self, again: Any) -> float:
        """From the state that solving the same run again has given."""
        ours, theirs = ({name: a for name, (_, a) in s.arrays().items()} for s in (self, again))
        if [a.shape for a in ours.values()] != [a.shape for a in theirs.values()]:
            return math.inf
        pairs = [(1.0 * a, 1.0 * theirs[name]) for name, a in ours.items() if a.size]
        return max((relative_miss(a, b) for a, b in pairs), default=0.0)


def relative_miss(values: Array, others: Array) -> float:
    return float(abs(values - others).max() / (abs(others).max() or 1))


@dataclass(frozen=True)
class LargeGrid:
    """A field on a grid too large for one worker: stretches of a line, or else slabs of columns."""

    state: State
    field: str
    t: float
    points: int  # a direction
    task_points: int  # about how many one task may hold

    def slabs(self) -> list[slice]:
        dim = self.state.problem.dim
        return self.split(self.points, 8 if dim == 1 else self.points ** (dim - 1))

    def split(self, count: int, points_each: float) -> list[slice]:
        width = max(1, int(self.task_points / points_each))
        return [slice(start, min(start + width, count)) for start in range(0, count, width)]

    def place(self, slab: slice) -> tuple[slice, ...]:
        dim, whole = self.state.problem.dim, slice(None)
        return (slab,) if dim == 1 else (whole, slab, *[whole] * (dim - 2))

    def axes(self, slab: slice) -> list[Array]:
        grid = self.state.problem.grid
        return [grid(axis, self.points)[part] for axis, part in enumerate(self.place(slab))]

    def preparations(self) -> list[Callable[[Path], None]]:
        """Tasks that come before any slab. Each may write files into one scratch folder."""
        return []

    def values(self, slab: slice, scratch: Path) -> Array:
        return self.state.values(self.field, self.axes(slab), self.t)
