"""hr-front's forcing in 2-D: f of the shapes' free wave plus the rest, on a grid that shifts."""

import math
import threading

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.elementary import sincos_turns
from hrlri.base.fft import aligned_copy
from hrlri.base.jit import kernel, scaled
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.gaps import edge_gaps, resolved_gap
from hrlri.fourier.fronts.outline import Outline, outline_of, shapes_of
from hrlri.fourier.fronts.plane import Sampler
from hrlri.fourier.fronts.shifts import best_shifts
from hrlri.fourier.fronts.smoothing import mark_fronts, smooth
from hrlri.fourier.methods.space import Space
from hrlri.fourier.spectral.pointwise import rows_at_once
from hrlri.fourier.spectral.shifted import ShiftedPointwise, ShiftedTorus

FEWEST_ENTRIES = 32  # in each half of a disc's table


@kernel
def remove_free_wave(
    r: Array, u: Array, U: Array, P: Array, omega: Array, t: float, decay: float
) -> None:
    """r = û minus the shapes' free wave, which starts from u = U and u_t + γu/2 = P."""
    for k in range(len(u)):
        sine, cosine = sincos_turns(omega[k] * (t / (2 * math.pi)))
        s = sine / omega[k] if omega[k] > 0 else t
        r[k] = u[k] - scaled(decay * cosine, U[k]) - scaled(decay * s, P[k])


@kernel
def fill_points(points: Array, shift: float, cell: float, nudge: float) -> None:
    for i in range(points.shape[1]):
        points[0, i], points[1, i] = (i + shift) * cell, (i + shift) * cell + nudge


@kernel
def spread_places(places: Array, x: Array, y: Array, x0: float, y0: float) -> None:
    for r in range(len(x)):
        for i in range(len(y)):
            places[0, r * len(y) + i], places[1, r * len(y) + i] = x0 + x[r], y0 + y[i]


class Scratch(threading.local):
    """Each thread's own buffers and compiled f, for one chunk of rows."""

    def __init__(self, space: Space, shape: tuple[int, int]) -> None:
        self.marks = np.zeros(shape)
        placed = space.form.g.variables & {"x", "y"}
        self.places = np.zeros((2, self.marks.size)) if placed else None
        self.f = space.compile_f(0, places=self.places)


class ShiftedF:
    """f(u_L + w) on the shifted grid, which covers the domain and any padding."""

    def __init__(self, space: Space, outline: Outline, tau: float) -> None:
        self.form = form = space.form
        self.wave = Sampler(outline, form.speed, form.damping, "u", FEWEST_ENTRIES + space.N)
        rows, columns = (2 * space.N * mirror.width for mirror in form.mirrors)
        self.axes = np.zeros((2, rows)), np.zeros((2, columns))  # the points, and the same nudged
        self.cells = [length / (2 * space.N) for length in form.region.lengths]
        self.tau, self.walls = tau, tuple(bool(mirror.lower) for mirror in form.mirrors)
        self.shifts = best_shifts(tuple(form.speed * tau / h for h in self.cells), form.T / tau)
        self.scratch = Scratch(space, (rows_at_once(rows, columns, paired=space.real), columns))
        # Averaging would lose the strip between close fronts. The shifts alone see it on average.
        apart = edge_gaps(outline) > resolved_gap(space.problem, space.N)
        edges = outline.edges[(outline.edges[:, 4] != 0) & apart]
        self.jumping = edges[np.argsort(abs(edges[:, 4]))]  # so a cell keeps its largest jump

    def move_to(self, t: float) -> list[float]:
        """Returns the shift of each axis, in cells."""
        self.wave.move_to(t)
        shifts = [(0.5 + round(t / self.tau) * shift) % 1 for shift in self.shifts]
        for axis in zip(self.axes, shifts, self.cells, self.wave.nudge, strict=True):
            fill_points(*axis)
        return shifts

    def __call__(self, start: int, w: Array, G: Array) -> None:
        (x, y), wave, scratch = self.axes, self.wave, self.scratch
        u, f = w.reshape(scratch.marks.shape), G.reshape(scratch.marks.shape)
        rows = slice(start, start + len(u))
        nudged = x[1, rows], y[1]
        wave.add_to(u, *nudged)
        if scratch.places is not None:
            (x0, _), (y0, _) = self.form.domain.bounds
            spread_places(scratch.places, x[0, rows], y[0], x0, y0)
        scratch.f(w, G)
        if len(self.jumping):
            mark_fronts(
                scratch.marks, *nudged, *wave.lengths, *self.cells, self.jumping, wave.reach
            )
            np.copyto(u, f)
            smooth(f, u, scratch.marks, len(nudged[0]), self.walls)


class PlaneForcing:
    """F = Π_N f(u_L + w) by the rectangle rule, where w = u − u_L has only the modes up to N.

    It takes and gives the entries `used` of arrays of modes.
    """

    def __init__(self, space: Space, tau: float) -> None:
        self.space, self.growth = space, np.zeros((2, 0))
        form, basis, data = space.form, space.basis, data_of(space.problem)
        self.outline = outline_of(data, form.domain)
        self.used = basis.existing if self.outline else ()
        if not self.outline:
            return
        U, V = map(basis.compress, shapes_of(data).coefficients(basis.torus_block))
        omega = form.speed * np.sqrt(form.domain.kappa_squared(space.block))
        self.free_modes = [aligned_copy(a[self.used]) for a in (U, V + form.damping / 2 * U, omega)]
        self.integrand = ShiftedF(space, self.outline, tau)
        shifted = ShiftedPointwise if space.real else ShiftedTorus
        self.integrate = shifted(self.integrand, basis, space.threads)

    def __call__(self, u: Array, F: Array, elapsed: float) -> Array:
        space = self.space
        if not self.outline:
            return space.forcing(u, F, elapsed)
        t = space.t + elapsed
        space.evaluate_at(elapsed)
        self.integrate.shift(*self.integrand.move_to(t))
        space.each(remove_free_wave, F, u, *self.free_modes, t, self.integrand.wave.scale)
        self.integrate.apply(F)
        return F

    def kinks(self) -> Array:
        return np.empty((0, 3))
