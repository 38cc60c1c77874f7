"""Second order on jumps in 1-D, by tracking them. docs/hr-front.md derives the method."""

import math
from typing import Self

import numpy as np

from hrlri import limits
from hrlri.methods.base import Method, State
from hrlri.problem.equation import Problem
from hrlri.spectral.domain import Array
from hrlri.spectral.elementary import sincos_turns
from hrlri.spectral.flow import kick, kick_drift
from hrlri.spectral.jit import kernel, times
from hrlri.spectral.phases import add_phase_sum, add_phases, phase_scratch

JUST_AFTER = 2.0**-40  # fronts are placed at t + 0, which parts those that coincide at t


@kernel
def remove_saws(r: Array, u: Array, saws: Array, travelled: float) -> None:
    """û − Σ A_j ŝ_j. Each jump sends equal halves both ways, so its spectrum is a standing wave."""
    for k in range(len(u)):
        r[k] = u[k] - times(sincos_turns(np.float64(np.int32(k)) * travelled)[1], saws[k])


@kernel
def place(X: Array, order: Array, origins: Array, directions: Array, travelled: float) -> None:
    """Move the fronts and sort them from left to right. The last step's order is nearly right."""
    for j in range(len(X)):
        X[j] = (origins[j] + directions[j] * travelled) % 1.0 % 1.0  # twice, as −1e-20 % 1 is 1
    for i in range(1, len(X)):
        j = order[i]
        while i > 0 and (X[order[i - 1]], order[i - 1]) > (X[j], j):
            order[i] = order[i - 1]
            i -= 1
        order[i] = j


@kernel
def add_saws(values: Array, X: Array, order: Array, heights: Array, sign: float) -> None:
    """values += sign·Σ heights_j·saw(x − X_j) on the grid, as a ramp plus steps."""
    level = slope = 0.0
    for j in range(len(X)):
        level += sign * heights[j] * (X[j] - 0.5)
        slope -= sign * heights[j] / len(values)
    start = 0
    for passed in range(len(X) + 1):
        stop = math.ceil(X[order[passed]] * len(values)) if passed < len(X) else len(values)
        segment = values[start:stop]
        for i in range(len(segment)):
            segment[i] += level + slope * (start + np.float64(np.int32(i)))
        if passed < len(X):
            level += sign * heights[order[passed]]
        start = stop


@kernel
def limits_at_fronts(sides: Array, r: Array, X: Array, order: Array, A: Array) -> None:
    """u just left and just right of each front."""
    level = total = 0.0
    for j in range(len(X)):
        level += A[j] * (X[j] - 0.5)
        total += A[j]
    for j in order:
        cell = min(int(X[j] * len(r)), len(r) - 1)
        continuous = r[cell] + (X[j] * len(r) - cell) * (r[(cell + 1) % len(r)] - r[cell])
        sides[2 * j] = continuous + level - total * X[j]
        sides[2 * j + 1] = sides[2 * j] + A[j]
        level += A[j]


@kernel
def grow(Q: Array, J: Array, f_sides: Array, A: Array, m: float, tau: float) -> None:
    """Update J, and add a trapezoid to Q = ∫ J dt. The kinks grow from g alone, not from m·u."""
    for j in range(len(J)):
        new = f_sides[2 * j + 1] - f_sides[2 * j]
        Q[j] += tau * ((J[j] + new) / 2 - m * A[j])
        J[j] = new


class HrFront(Method):
    """d79 on a forcing whose jumps are taken out before the FFT and put back exactly:

    r = û − Σ A_j ŝ_j on the grid,  G = f(r + Σ A_j saw_j),  F = I_N(G − Σ J_j saw_j) + Σ J_j ŝ_j
    """

    name = "hr-front"
    order = 2
    source = "this project; not in the paper"
    limits = "1-D; order 2 on jumps too (measured, not proved)"
    carried = ("F", "J", "Q", "clock")
    default_m = 0.0
    tracks_fronts = True
    work = 2.0
    grids = 11

    @classmethod
    def default_alpha(cls, dim: int) -> float:
        return math.inf

    @classmethod
    def objection(cls, problem: Problem, m: float) -> str | None:
        if problem.dim > 1:
            return (
                f"it tracks jumps on a line, so it is for 1-D only. In {problem.dim}-D, use hr-lri"
            )
        for samples in problem.initial.samples:
            for values in (samples.u, samples.v) if samples.read_as == "cells" else ():
                if values is not None:
                    steps = int(np.count_nonzero(np.diff(values.array())))
                    limits.FRONTS.check(2 * steps, "these cell samples give hr-front")
        return None

    def prepare(self) -> None:
        space, problem = self.space, self.space.problem
        positions, sizes = problem.data.u.piecewise.jumps(0)
        self.origins, self.A = np.repeat(positions, 2), np.repeat(sizes / 2, 2)
        self.directions = np.tile([-1.0, 1.0], len(positions))
        self.saws = space.zeros()
        add_phases(self.saws, space.block[0], positions, sizes, power=1)

        count = len(self.origins)
        self.X, self.J, self.Q = np.zeros((3, count))
        self.sides, self.f_sides = np.zeros((2, 2 * count))
        self.order_of_fronts, self.scratch = np.arange(count), phase_scratch(count)
        self.rate = problem.speed / problem.region.lengths[0]  # laps of the domain in unit time
        self.clock = np.zeros(2)  # the time at which stepping began, and the steps since
        self.flow, self.F = space.flow(self.tau), space.zeros()
        self.f, self.interpolate = space.compile_f(0), space.pointwise(self.on_grid, 1, 1)

    @property
    def t(self) -> float:
        return self.clock.item(0) + self.clock.item(1) * self.tau

    def forcing(self, u: Array, elapsed: float) -> Array:
        F, travelled, self.elapsed = self.F, self.rate * self.t % 1, elapsed
        place(self.X, self.order_of_fronts, self.origins, self.directions, travelled + JUST_AFTER)
        remove_saws(F, u, self.saws, travelled)
        self.interpolate.apply(F, F)
        add_phase_sum(F, 0, self.X, self.J, 1, self.scratch)
        return F

    def on_grid(self, r: Array, G: Array) -> None:
        """From the continuous part of u to the continuous part of f(u)."""
        X, order, A, J = self.X, self.order_of_fronts, self.A, self.J
        limits_at_fronts(self.sides, r, X, order, A)
        self.f(self.sides, self.f_sides)
        grow(self.Q, J, self.f_sides, A, self.space.m, self.elapsed)
        add_saws(r, X, order, A, 1.0)
        self.f(r, G)
        add_saws(G, X, order, J, -1.0)

    def start(self, u: Array, v: Array) -> None:
        self.forcing(u, 0.0)

    def step(self, u: Array, v: Array) -> State:
        kick_drift(u, v, self.F, self.tau / 2, *self.flow)
        self.clock[1] += 1
        kick(v, self.forcing(u, self.tau), self.tau / 2)
        return u, v

    def with_step(self, tau: float) -> Self:
        branch = super().with_step(tau)
        branch.Q[:], branch.clock[0] = self.Q, self.t
        return branch

    def kinks(self) -> Array:
        positions = (self.origins + self.directions * (self.rate * self.t % 1)) % 1
        return np.column_stack([positions, self.directions, self.Q])
