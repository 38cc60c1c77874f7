"""What a scheme works with: the modes |k_i| ≤ N, their transforms, and f."""

import operator
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.base.fft import aligned_copy, aligned_zeros
from hrlri.base.jit import Kernel
from hrlri.base.threads import parts, run_together
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.methods.gridded import GriddedG
from hrlri.fourier.periodic.form import Form, form_of
from hrlri.fourier.periodic.nonlinearity import Order, compile_f
from hrlri.fourier.spectral.blocks import shape_of
from hrlri.fourier.spectral.flow import Flow, combine, linear_flow
from hrlri.fourier.spectral.pointwise import GridMap, Pointwise
from hrlri.fourier.spectral.splitting import FusedSplitting, Splitting
from hrlri.fourier.spectral.walled import WalledPointwise
from hrlri.problem.equation import Problem
from hrlri.reading.expression import Node


class Space:
    """A problem's periodic form as u_tt + γu_t + ω²u = f, with f = g + m·u, ω² = speed²·|κ|² + m.

    Between walls the modes are real (`fourier/spectral/basis.py`).
    """

    def __init__(
        self, problem: Problem, N: int, m: float, threads: int = 1, form: Form | None = None
    ) -> None:
        self.problem, self.N, self.m, self.threads = problem, N, m, threads
        self.form, self.damping = form or form_of(problem), problem.damping
        self.basis = self.form.basis(N)
        self.real, self.block = self.basis.real, self.basis.block
        self.shape = shape_of(self.block)
        self.kappa = self.form.domain.kappa(self.block)
        self.omega = np.sqrt(problem.speed**2 * self.form.domain.kappa_squared(self.block) + m)
        self.t = 0.0
        """The time at the start of the step, which the solver keeps."""
        self.window = -np.inf, np.inf
        """f is evaluated only at these times, so that a step never sees across a switch in g."""
        self.forced = "t" in self.form.g.variables
        self._has_position = bool(self.form.g.variables & set(AXES))
        self._clock = np.zeros(1)
        self._grids: dict[int, tuple[Array, GridMap, GridMap]] = {}
        self._g_on: dict[int, GriddedG] = {}
        self._parts = parts(self.omega.size, 2 * self.omega.size, threads)
        self.each: Callable[..., None] = operator.call if problem.dim == 1 else self._in_parts
        """each(kernel, *arguments) runs a mode-by-mode kernel on flattened modes, and scalars."""

    def start(self) -> tuple[Array, Array]:
        """The state at t = 0: the modes of u and of u_t + γu/2."""
        u, v = map(self.basis.compress, data_of(self.problem).coefficients(self.basis.torus_block))
        return aligned_copy(u), aligned_copy(v + self.damping / 2 * u if self.damping else v)

    def velocity(self, u: Array, v: Array) -> Array:
        """u_t for a state, which is v itself without damping. The next call overwrites it."""
        if not self.damping:
            return v
        self.each(combine, self._velocity, v, u, -self.damping / 2)
        return self._velocity

    def flow(self, t: float) -> Flow:
        """(c, s, w) such that the linear flow is (u, v) → (c·u + s·v, w·u + c·v)."""
        return Flow(*map(aligned_copy, linear_flow(self.omega, t, self.damping)))

    def evaluate_at(self, after: float) -> None:
        """Let the kernels of `compile_f` take the time `t` + after."""
        if self.forced:
            self._clock[0] = min(max(self.t + after, self.window[0]), self.window[1])

    def forcing(self, u: Array, out: Array | None = None, after: float = 0.0) -> Array:
        """F = I_N f(u) at the time `t` + after, from modes to modes."""
        if out is None:
            u, out = self.as_modes(u), self.zeros()
        if self.forced:
            self.evaluate_at(after)
        self._forcing.apply(u, out)
        return out

    def values(self, modes: Array, points: int | None = None) -> Array:
        """A new array of the values on 2N points a direction, or on a larger even number."""
        values, to_values, _ = self._grid(points or 2 * self.N)
        to_values.apply(self.as_modes(modes))
        return values.copy()

    def modes(self, values: Array) -> Array:
        """A new array of modes: I_N from 2N points a direction, Π_N from more."""
        buffer, _, to_modes = self._grid(self._points(values))
        np.copyto(buffer, values)
        to_modes.apply(out := self.zeros())
        return out

    def f(self, values: Array, derivative: Order = 0, after: float = 0.0) -> Array:
        """f or one of its derivatives, at real or complex values and the time `t` + after.

        If g depends on the position, the values must be those of a whole grid.
        """
        self.evaluate_at(after)
        points = self._points(values) if self._has_position else None
        is_complex = np.iscomplexobj(values)
        halves = np.array([values.real, values.imag] if is_complex else [values], float)
        inputs = halves.reshape(len(halves), -1)
        out = np.empty_like(inputs)
        self.compile_f(derivative, complex_values=is_complex, points=points)(*inputs, *out)
        return (out[0] + 1j * out[1] if is_complex else out[0]).reshape(np.shape(values))

    # The rest serves schemes that allocate nothing in a step.

    def zeros(self) -> Array:
        return aligned_zeros(self.shape, self.basis.dtype)

    def splitting(
        self, kicks: Sequence[float], flows: Sequence[float], tau: float
    ) -> Splitting | FusedSplitting:
        """A step that alternates kicks and flows of these shares of τ, with a kick at each end."""
        flow = {a: self.flow(a * tau) for a in set(flows)}
        stages = [(b * tau, *flow[a]) for b, a in zip(kicks[:-1], flows, strict=True)]
        if len(self.shape) == 1 and not (self.real or self.forced or self._has_position):
            return FusedSplitting(stages, kicks[-1] * tau, self.compile_f(0), self.N)
        elapsed = [tau * share for share in accumulate(flows)]
        return Splitting(stages, kicks[-1] * tau, elapsed, self.each, self.forcing, self.zeros())

    def linearisation(self, tau: float) -> tuple[Callable[..., None], list[Array]]:
        """A function (u, F, slope) that writes I_N f(u) and I_N f′(u) at the time `t`, and a list.

        If f depends on t, the list holds one array, into which the function writes I_N ∂f/∂t.
        """
        if not self.forced:
            return self.pointwise(self.compile_f(0, 1, tau=tau), 1, 2, even=[2]).apply, []
        interpolate = self.pointwise(self.compile_f(0, 1, "t", tau=tau), 1, 3, even=[2])
        rate = self.zeros()

        def linearise(u: Array, F: Array, slope: Array) -> None:
            self.evaluate_at(0.0)
            interpolate.apply(u, F, slope, rate)

        return linearise, [rate]

    def pointwise(
        self,
        function: Callable[..., object],
        inputs: int,
        outputs: int,
        points: int | None = None,
        even: Sequence[int] = (),
        **options: Any,
    ) -> GridMap:
        """`function(*values_in, *values_out)` as a map `.apply(*modes_in, *modes_out)`.

        `even` lists the arguments of `apply` that keep their sign in a Dirichlet wall, like f′(u).
        """
        points = points or 2 * self.N
        if points < 2 * self.N or points % 2:
            raise ValueError(f"a grid needs an even number of points ≥ {2 * self.N}, not {points}")
        options.setdefault("whole", self._has_position)  # f must know where each value lies
        if self.real:
            return WalledPointwise(
                function, inputs, outputs, self.basis, points, self.threads, even, **options
            )
        scales = self.form.domain.scales
        return Pointwise(function, inputs, outputs, self.N, scales, points, self.threads, **options)

    def compile_f(
        self,
        *derivatives: Order,
        complex_values: bool = False,
        points: int | None = None,
        places: Array | None = None,
        tau: float = 0.0,
    ) -> Kernel:
        """A kernel (values, *outputs) with one output for each order of derivative, or "t".

        The values lie on the grid of `points` or 2N, or else at the `places`: a row for each axis,
        of coordinates between the mirrors, which the caller may change between calls. A scheme
        that steps by `tau` with a derivative should say so, in case g has a cusp.
        """

        def compile_at(g: Node, places: Array | None) -> Kernel:
            steepest = tau**-2 if tau else np.inf
            return compile_f(g, self.m, derivatives, complex_values, self._clock, places, steepest)

        if not self._has_position or places is not None:
            return compile_at(self.form.g, places)
        points = points or 2 * self.N
        if points not in self._g_on:
            self._g_on[points] = GriddedG(self.form, points)
        return self._g_on[points].compiled(compile_at, inputs=1 + complex_values)

    def _in_parts(self, kernel: Callable[..., None], *arguments: Any) -> None:
        flat = [a.reshape(-1) if isinstance(a, np.ndarray) else a for a in arguments]
        tasks = [
            partial(kernel, *(a[part] if isinstance(a, np.ndarray) else a for a in flat))
            for part in self._parts
        ]
        run_together(tasks)

    @cached_property
    def _forcing(self) -> GridMap:
        return self.pointwise(self.compile_f(0), 1, 1)

    @cached_property
    def _velocity(self) -> Array:
        return self.zeros()

    def _grid_shape(self, points: int) -> tuple[int, ...]:
        return tuple(points * mirror.width for mirror in self.basis.mirrors)

    def _points(self, values: Array) -> int:
        """How many points across the user's domain the grid of these values has."""
        points = sum(np.shape(values)[:1]) // self._grid_shape(1)[0]
        # The kernels do not check their bounds.
        if np.shape(values) != self._grid_shape(points) or not points:
            raise ValueError(f"values of the shape {np.shape(values)} do not fill a grid")
        return points

    def _grid(self, points: int) -> tuple[Array, GridMap, GridMap]:
        if points not in self._grids:
            values = np.empty(self._grid_shape(points))
            flat = values.reshape(-1)
            to_values = self.pointwise(partial(np.copyto, flat), 1, 0, points, whole=True)
            to_modes = self.pointwise(lambda out: np.copyto(out, flat), 0, 1, points, whole=True)
            self._grids[points] = values, to_values, to_modes
        return self._grids[points]

    def as_modes(self, modes: Array) -> Array:
        if np.shape(modes) != self.shape:
            raise ValueError(f"modes must have the shape {self.shape}, not {np.shape(modes)}")
        if self.real and np.iscomplexobj(modes):
            raise ValueError("between walls the modes are real")
        return np.ascontiguousarray(modes, self.basis.dtype)
