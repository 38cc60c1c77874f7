"""hr-front's forcing in 2-D: f of the shapes' free wave plus the rest, on a grid that shifts."""

import math
import threading

import numpy as np

from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.outline import Outline, outline_of, shapes_of
from hrlri.fourier.fronts.plane import Sampler
from hrlri.fourier.fronts.shifts import best_shifts
from hrlri.fourier.fronts.smoothing import mark_fronts, share_beyond, smooth
from hrlri.fourier.methods.space import Space
from hrlri.spectral.basis import ODD
from hrlri.spectral.domain import Array, shape_of
from hrlri.spectral.elementary import sincos_turns
from hrlri.spectral.fft import aligned_copy, aligned_zeros
from hrlri.spectral.jit import kernel, scaled
from hrlri.spectral.pointwise import Pointwise, rows_at_once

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
def fill_axis(
    points: Array, phases: Array, shift: float, length: float, nudge: float, signs: Array
) -> None:
    """Fill in the arrays of a `ShiftedAxis` whose points are shifted by `shift` cells."""
    count = points.shape[1]
    between = count // len(signs)
    for i in range(count):
        x, (copy, cell) = (i + shift) * (length / count), divmod(i, between)
        inside = between - cell - shift if copy % 2 else cell + shift
        points[0, i], points[1, i], points[2, i] = x + nudge, inside * (length / count), signs[copy]
        below, above = signs[copy - 1] - signs[copy], signs[(copy + 1) % len(signs)] - signs[copy]
        points[3, i] = signs[copy] + below * share_beyond(cell + shift)
        points[3, i] += above * share_beyond(between - cell - shift)
    for i in range(phases.shape[1]):
        k = count // 2 + 1 - phases.shape[1] + i
        sine, cosine = sincos_turns(k * shift / count)
        # The transform halves the Nyquist mode. Undo that, as its alias cancels over the shifts.
        share = 2.0 if 2 * abs(k) == count else 1.0
        phases[0, i], phases[1, i] = complex(cosine, sine), scaled(share, complex(cosine, -sine))


@kernel
def multiply_outer(array: Array, rows: Array, columns: Array) -> None:
    for r in range(len(rows)):
        line, factor = array[r], rows[r]
        for i in range(len(columns)):
            line[i] *= factor * columns[i]


@kernel
def spread_places(places: Array, x: Array, y: Array, x0: float, y0: float) -> None:
    for r in range(len(x)):
        for i in range(len(y)):
            places[0, r * len(y) + i], places[1, r * len(y) + i] = x0 + x[r], y0 + y[i]


class ShiftedAxis:
    """The points of the grid along one axis of the torus, and the phases that go with them."""

    def __init__(self, space: Space, axis: int, nudge: float) -> None:
        mirror, domain = space.form.mirrors[axis], space.form.domain
        points = np.zeros((4, 2 * space.N * mirror.scale))
        phases = np.zeros((2, len(space.basis.torus_block[axis])), complex)
        self.x, self.between_mirrors = points[:2]  # on the torus, and folded into the domain
        self.signs, self.smooth_signs = points[2:]  # the latter are averaged across odd walls
        self.there, self.back = phases  # they shift the modes to this grid, and back
        self._arrays = points, phases
        self._geometry = domain.lengths[axis], nudge, np.array(mirror.signs, float)

    def shift(self, cells: float) -> None:
        fill_axis(*self._arrays, cells % 1, *self._geometry)


class Scratch(threading.local):
    """Each thread's own buffers and compiled f, for one chunk of rows."""

    def __init__(self, space: Space, shape: tuple[int, int]) -> None:
        self.marks = np.zeros(shape)
        placed = space.form.g.variables & {"x", "y"}
        self.places = np.zeros((2, self.marks.size)) if placed else None
        self.f = space.compile_f(0, places=self.places)


class Integrand:
    """f(u_L + w) on the shifted grid. Beyond a wall, it is the mirror image of f inside."""

    def __init__(self, space: Space, outline: Outline, tau: float) -> None:
        self.form = form = space.form
        self.wave = Sampler(outline, form.speed, form.damping, "u", FEWEST_ENTRIES + space.N)
        self.axes = [ShiftedAxis(space, *each) for each in enumerate(self.wave.nudge)]
        self.cells = [length / (2 * space.N) for length in form.region.lengths]
        self.tau = tau
        self.shifts = best_shifts(tuple(form.speed * tau / h for h in self.cells), form.T / tau)
        self.odd = any(ODD in mirror.signs for mirror in form.mirrors)
        rows, columns = (len(axis.x) for axis in self.axes)
        self.scratch = Scratch(space, (rows_at_once(rows, columns, whole=False), columns))
        edges = outline.edges[outline.edges[:, 4] != 0]
        self.jumping = edges[np.argsort(abs(edges[:, 4]))]  # so a cell keeps its largest jump

    def move_to(self, t: float) -> None:
        self.wave.move_to(t)
        for axis, shift in zip(self.axes, self.shifts, strict=True):
            axis.shift(0.5 + round(t / self.tau) * shift)

    def __call__(self, start: int, w: Array, G: Array) -> None:
        (x, y), wave, scratch = self.axes, self.wave, self.scratch
        u, f = w.reshape(scratch.marks.shape), G.reshape(scratch.marks.shape)
        rows = slice(start, start + len(u))
        wave.add_to(u, x.x[rows], y.x)
        if scratch.places is not None:
            (x0, _), (y0, _) = self.form.domain.bounds
            spread_places(scratch.places, x.between_mirrors[rows], y.between_mirrors, x0, y0)
        if self.odd:
            multiply_outer(u, x.signs[rows], y.signs)
        scratch.f(w, G)
        if self.odd:
            multiply_outer(f, x.smooth_signs[rows], y.smooth_signs)
        if len(self.jumping):
            grid = x.x[rows], y.x, *wave.lengths, *self.cells
            mark_fronts(scratch.marks, *grid, self.jumping, wave.reach)
            np.copyto(u, f)
            smooth(f, u, scratch.marks, len(x.x[rows]))


class PlaneForcing:
    """F = Π_N f(u_L + w) by the rectangle rule, where w = u − u_L has only the modes up to N.

    Between walls it works on the whole torus, since a shifted grid has no mirror symmetry.
    """

    def __init__(self, space: Space, tau: float) -> None:
        self.space, self.growth = space, np.zeros((2, 0))
        form, basis, data, N = space.form, space.basis, data_of(space.problem), space.N
        self.outline = outline_of(data, form.domain)
        if not self.outline:
            return
        U, V = map(basis.compress, shapes_of(data).coefficients(basis.torus_block))
        omega = form.speed * np.sqrt(form.domain.kappa_squared(space.block))
        self.free_modes = [aligned_copy(a) for a in (U, V + form.damping / 2 * U, omega)]
        self.integrand = Integrand(space, self.outline, tau)
        self.integrate = Pointwise(
            self.integrand, 1, 1, N, form.domain.scales, 2 * N, space.threads, located=True
        )
        self.torus = aligned_zeros(shape_of(basis.torus_block), complex) if space.real else None

    def __call__(self, u: Array, F: Array, elapsed: float) -> Array:
        space = self.space
        if not self.outline:
            return space.forcing(u, F, elapsed)
        t, (x, y) = space.t + elapsed, self.integrand.axes
        space.evaluate_at(elapsed)
        self.integrand.move_to(t)
        space.each(remove_free_wave, F, u, *self.free_modes, t, self.integrand.wave.scale)
        modes = space.basis.expand(F, out=self.torus)
        multiply_outer(modes, x.there, y.there)
        self.integrate.apply(modes, modes)
        multiply_outer(modes, x.back, y.back)
        return space.basis.compress(modes, out=F)

    def kinks(self) -> Array:
        return np.empty((0, 3))
