"""What a scheme works with: the modes |k_i| ≤ N, their transforms, and f."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from hrlri.problem.equation import Problem
from hrlri.spectral.domain import Array, low_block, shape_of
from hrlri.spectral.fft import aligned_copy, aligned_zeros
from hrlri.spectral.flow import Flow, linear_flow
from hrlri.spectral.jit import Kernel
from hrlri.spectral.pointwise import Pointwise
from hrlri.spectral.threads import parts, run_together


class Space:
    """The equation as u_tt + ω²u = f(u), with f = g + m·u and ω² = speed²·|κ|² + m."""

    def __init__(self, problem: Problem, N: int, m: float, threads: int = 1) -> None:
        self.problem, self.N, self.m, self.threads = problem, N, m, threads
        self.block = low_block(N, problem.dim)
        self.shape = shape_of(self.block)
        self.kappa = problem.region.kappa(self.block)
        self.omega = np.sqrt(problem.speed**2 * problem.region.kappa_squared(self.block) + m)
        self._grids: dict[int, tuple[Array, Pointwise, Pointwise]] = {}
        self._parts = parts(self.omega.size, 2 * self.omega.size, threads)

    def flow(self, t: float) -> Flow:
        """(c, s, w) such that the linear flow is (u, v) → (c·u + s·v, w·u + c·v)."""
        return Flow(*map(aligned_copy, linear_flow(self.omega, t)))

    def forcing(self, u: Array, out: Array | None = None) -> Array:
        """F = I_N f(u), from modes to modes."""
        if out is None:
            u, out = self._as_modes(u), self.zeros()
        self._forcing.apply(u, out)
        return out

    def values(self, modes: Array, points: int | None = None) -> Array:
        """A new array of the values on 2N points a direction, or on a larger even number."""
        values, to_values, _ = self._grid(points or 2 * self.N)
        to_values.apply(self._as_modes(modes))
        return values.copy()

    def modes(self, values: Array) -> Array:
        """A new array of modes: I_N from 2N points a direction, Π_N from more."""
        buffer, _, to_modes = self._grid(len(values))
        np.copyto(buffer, values)
        to_modes.apply(out := self.zeros())
        return out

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

    def pointwise(
        self,
        function: Callable[..., object],
        inputs: int,
        outputs: int,
        points: int | None = None,
        **options: bool,
    ) -> Pointwise:
        """`function(*values_in, *values_out)` as a map `.apply(*modes_in, *modes_out)`."""
        points = points or 2 * self.N
        if points < 2 * self.N or points % 2:
            raise ValueError(f"a grid needs an even number of points ≥ {2 * self.N}, not {points}")
        dim = len(self.shape)
        return Pointwise(function, inputs, outputs, self.N, dim, points, self.threads, **options)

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
        run_together(tasks)

    @cached_property
    def _forcing(self) -> Pointwise:
        return self.pointwise(self.compile_f(0), 1, 1)

    def _grid(self, points: int) -> tuple[Array, Pointwise, Pointwise]:
        if points not in self._grids:
            values = np.empty((points,) * len(self.shape))
            flat = values.reshape(-1)
            to_values = self.pointwise(partial(np.copyto, flat), 1, 0, points, whole=True)
            to_modes = self.pointwise(lambda out: np.copyto(out, flat), 0, 1, points, whole=True)
            self._grids[points] = values, to_values, to_modes
        return self._grids[points]

    def _as_modes(self, modes: Array) -> Array:
        if np.shape(modes) != self.shape:  # the kernels do not check their bounds
            raise ValueError(f"modes must have the shape {self.shape}, not {np.shape(modes)}")
        return np.ascontiguousarray(modes, complex)
