"""Sharp fronts, by keeping the jumps out of the FFT. See docs/how-it-works/hr-front.md."""

import math
from typing import Self

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.base.fft import aligned_copy
from hrlri.fourier.fronts.cost import closed_form_work, front_count, wall_work
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair
from hrlri.fourier.methods.front_line import LineForcing
from hrlri.fourier.methods.front_plane import PlaneForcing
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.flow import kick, kick_drift
from hrlri.problem.equation import Problem


class HrFront(Method):
    """d79 on F = Π_N f(u), where u is a wave in closed form that has all the jumps, plus modes."""

    name = "hr-front"
    order = 2
    source = "this project; not in the paper"
    limits = "1-D and 2-D; on jumps: order 2 in 1-D, 3/2 in 2-D (measured, not proved)"
    handles = EVERYTHING
    carried = ("F", "growth")
    default_m = 0.0
    tracks_fronts = True
    work = 2.0
    grids = 11

    @classmethod
    def default_alpha(cls, dim: int) -> float:
        return math.inf

    @classmethod
    def grid_points(cls, problem: Problem, N: int) -> float:
        """In 1-D, fronts are tracked on the whole torus, mirror images included."""
        copies = form_of(problem).mirrors[0].copies if problem.dim == 1 else 1
        return copies * super().grid_points(problem, N)

    @classmethod
    def step_work(cls, problem: Problem, N: int) -> float:
        return cls.work + wall_work(problem) + closed_form_work(problem, N)

    @classmethod
    def grid_count(cls, dim: int) -> float:
        return cls.grids + 3 * (dim == 2)

    @classmethod
    def objection(cls, problem: Problem, m: float) -> str | None:
        if problem.dim > 2:
            return "it knows the free wave of jumps in 1-D and 2-D only. In 3-D, use hr-lri"
        cause = "these cell samples"
        if problem.dim == 2:
            cause = "the corners and discs, times their periodic images within speed·T,"
        limits.FRONTS.check(front_count(problem), f"use hr-lri here: {cause} give hr-front")
        return None

    def prepare(self) -> None:
        space = self.space
        self.forcing = (LineForcing if space.problem.dim == 1 else PlaneForcing)(space, self.tau)
        self.used = self.forcing.used if isinstance(self.forcing, PlaneForcing) else ()
        *self.flow, self.F = (
            aligned_copy(a[self.used]) for a in (*space.flow(self.tau), space.zeros())
        )
        # Between unlike walls every second mode is 0, so a step works on copies of the others.
        self.packed = [aligned_copy(self.F) for _ in "uv"] if self.F.shape != space.shape else []

    def start(self, u: Array, v: Array) -> None:
        self.forcing(np.ascontiguousarray(u[self.used]), self.F, 0.0)

    def step(self, u: Array, v: Array) -> Pair:
        if not self.packed:
            return self._step(u, v)
        (packed_u, packed_v), used = self.packed, self.used
        packed_u[...], packed_v[...] = u[used], v[used]
        u[used], v[used] = self._step(packed_u, packed_v)
        return u, v

    def _step(self, u: Array, v: Array) -> Pair:
        space = self.space
        space.each(kick_drift, u, v, self.F, self.tau / 2, *self.flow)
        space.each(kick, v, self.forcing(u, self.F, self.tau), self.tau / 2)
        return u, v

    @property
    def growth(self) -> Array:
        """For each front, the jump J of f and its integral Q = ∫J dt, as two rows."""
        return self.forcing.growth

    @growth.setter
    def growth(self, values: Array) -> None:
        self.forcing.growth[:] = values

    def with_step(self, tau: float) -> Self:
        branch = super().with_step(tau)
        branch.growth = self.growth
        return branch

    def kinks(self) -> Array:
        return self.forcing.kinks()
