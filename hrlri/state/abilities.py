"""What only some states can do. The one caller of each asks for it with `isinstance`."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.state.base import State
from hrlri.state.large_grid import LargeGrid


class WithMesh(State):
    @abstractmethod
    def mesh_lines(self) -> Sequence[Array]:
        """In 1-D, the edges of its cells. Each is a row of points (x, t)."""


class WithModes(State):
    @abstractmethod
    def modes(self) -> tuple[Array, Array]:
        """The Fourier coefficients of u and v at the snapshots, as stores hold them."""


class Truncated(State):
    """It stands for a solution that has shorter waves than it holds."""

    @abstractmethod
    def truncation(self, norms: Sequence[Norm], t: float) -> Array:
        """The norms of those waves."""


class ByFormula(Truncated):
    @abstractmethod
    def restated(self, t: float) -> State | None:
        """A solver's state that has the same u and v at its time 0, if there is one."""


class WithBand(Truncated):
    """Its short waves, the band, are computed only when they are asked for."""

    @abstractmethod
    def recovery_seconds(self) -> float:
        """The CPU time of computing the band once."""

    @abstractmethod
    def costly_parts(self) -> Sequence[Any]:
        """Parts of the band whose norms take so long that a study shares them among its workers."""

    @abstractmethod
    def part_squares(
        self, part: Any, norms: Sequence[Norm], t: float, known: Sequence[float] = ()
    ) -> Array:
        """The squared norms of one of those parts. It keeps any `known` from a worker."""

    @abstractmethod
    def large_grid(self, quantity: str, t: float, points: int, task_points: int) -> LargeGrid:
        """One that computes the band once, and not for each slab."""
