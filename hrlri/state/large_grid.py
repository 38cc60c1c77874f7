"""A state's values on a grid that is too large for one worker, a slab at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hrlri.base.arrays import Array
from hrlri.state.base import State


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
