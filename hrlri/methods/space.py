"""What a scheme works with: the modes |k_i| ≤ N, their transforms, and f."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from hrlri.problem.equation import Problem
from hrlri.spectral.domain import Array, low_block, shape_of
from hrlri.spectral.fft import aligned_zeros
from hrlri.spectral.flow import Flow, linear_flow
from hrlri.spectral.grid import Grid
from hrlri.spectral.jit import Kernel
from hrlri.spectral.team import Task, parts, run_together


class Space:
    """The equation as u_tt + ω²u = f(u), with f = g + m·u and ω² = speed²·|κ|² + m."""

    def __init__(self, problem: Problem, N: int, m: float, threads: int = 1) -> None:
        self.problem, self.N, self.m, self.threads = problem, N, m, threads
        self.block = low_block(N, problem.dim)
        self.shape = shape_of(self.block)
        self.kappa = problem.box.kappa(self.block)
        self.omega = np.sqrt(problem.speed**2 * problem.box.kappa_squared(self.block) + m)
        self._grids: dict[tuple[int, int], Grid] = {}
        self._parts = parts(self.omega.size, 2 * self.omega.size)

    def flow(self, t: float) -> Flow:
        """(c, s, w) such that the linear flow is (u, v) → (c·u + s·v, w·u + c·v)."""
        return linear_flow(self.omega, t)

    def forcing(self, u: Array, out: Array | None = None) -> Array:
        """F = I_N f(u), from modes to modes."""
        grid, apply_f = self._forcing
        if out is None:
            u, out = self._as_modes(u), self.zeros()
        grid.to_values(u)
        apply_f()
        return grid.to_modes(1, out)

    def values(self, modes: Array, points: int | None = None) -> Array:
        """A new array of the values on 2N, or more, points a direction."""
        return self.grid(1, points).to_values(self._as_modes(modes)).copy()

    def modes(self, values: Array) -> Array:
        """A new array of modes: I_N from 2N points a direction, Π_N from more."""
        grid = self.grid(1, len(values))
        np.copyto(grid.values[0], values)
        return grid.to_modes(0, self.zeros())

    def f(self, values: Array, derivative: int = 0) -> Array:
        """f, or one of its derivatives, at real or complex values."""
        is_complex = np.iscomplexobj(values)
        halves = np.array([values.real, values.imag] if is_complex else [values], float)
        inputs = halves.reshape(len(halves), -1)
        out = np.empty_like(inputs)
        self.compile_f(derivative, complex_values=is_complex)(*inputs, *out)
        return (out[0] + 1j * out[1] if is_complex else out[0]).reshape(np.shape(values))

    # The rest serves schemes that allocate nothing in a step.

    def zeros(self) -> Array:
        return aligned_zeros(self.shape, complex)

    def grid(self, fields: int, points: int | None = None) -> Grid:
        """A shared workspace: nothing may be left in it from one step to the next."""
        points = points or 2 * self.N
        if points < 2 * self.N:
            raise ValueError(f"a grid needs at least 2N = {2 * self.N} points, not {points}")
        if (fields, points) not in self._grids:
            self._grids[fields, points] = Grid(
                self.N, len(self.shape), points, fields, self.threads
            )
        return self._grids[fields, points]

    def compile_f(self, *derivatives: int, complex_values: bool = False) -> Kernel:
        """A kernel (values, *outputs) with one output for each order of derivative."""
        from hrlri.problem.nonlinearity import compile_f  # SymPy is slow to import

        return compile_f(self.problem.nonlinearity, self.m, derivatives, complex_values)

    def each(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Run a mode-by-mode kernel on flattened arrays of modes, and on scalars."""
        if len(self.shape) == 1:
            kernel(*arguments)
            return
        flat = [a.reshape(-1) if isinstance(a, np.ndarray) else a for a in arguments]
        tasks = [
            partial(kernel, *(a[part] if isinstance(a, np.ndarray) else a for a in flat))
            for part in self._parts
        ]
        run_together(tasks, self.threads)

    @cached_property
    def _forcing(self) -> tuple[Grid, Task]:
        grid = self.grid(2)
        return grid, grid.pointwise(self.compile_f(0), 0, 1)

    def _as_modes(self, modes: Array) -> Array:
        if np.shape(modes) != self.shape:  # the kernels do not check their bounds
            raise ValueError(f"modes must have the shape {self.shape}, not {np.shape(modes)}")
        return np.ascontiguousarray(modes, complex)
