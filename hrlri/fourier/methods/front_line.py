"""hr-front's forcing in 1-D: its jumps are taken out before the FFT and put back exactly.

The symbols are those of docs/how-it-works/hr-front.md. Front j lies at X_j, as a fraction of the
torus. There u jumps by A_j and f(u) by J_j. The torus consists of mirrored copies of the domain,
with `signs`.
"""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.elementary import sincos_turns
from hrlri.base.fft import aligned_copy
from hrlri.base.jit import inlined, kernel, scaled
from hrlri.fourier.data.piecewise import merge_places
from hrlri.fourier.data.sums import Data, data_of
from hrlri.fourier.methods.space import Space
from hrlri.line.phases import add_phase_sum, add_phases, phase_scratch

JUST_AFTER = 2.0**-40  # fronts are placed at t + 0, which separates those that coincide at t


@kernel
def remove_saws(
    r: Array, u: Array, saws: Array, travelled: float, decay: float, delay: float
) -> None:
    """û − Σ A_j ŝ_j. Each jump sends equal halves both ways, so its spectrum is a standing wave.

    A delta function in v sends opposite jumps, whose standing wave has a `delay` of ¼ period.
    """
    for k in range(len(u)):
        standing = decay * sincos_turns(np.float64(np.int32(k)) * travelled - delay)[1]
        r[k] = u[k] - scaled(standing, saws[k])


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
def add_saws(
    values: Array, X: Array, order: Array, heights: Array, factor: float, cells: int, first: float
) -> None:
    """values += factor·Σ heights_j·saw(x − X_j) at x = (first + i)/cells, as a ramp plus steps."""
    level = slope = 0.0
    for j in range(len(X)):
        level += factor * heights[j] * (X[j] - 0.5 - first / cells)
        slope -= factor * heights[j] / cells
    start = 0
    for passed in range(len(X) + 1):
        stop = math.ceil(X[order[passed]] * cells - first) if passed < len(X) else cells
        segment = values[start:stop]
        for i in range(len(segment)):
            segment[i] += level + slope * (start + np.float64(np.int32(i)))
        if passed < len(X):
            level += factor * heights[order[passed]]
        start = stop


@kernel
def limits_at_fronts(
    sides: Array, r: Array, X: Array, order: Array, A: Array, decay: float, signs: Array
) -> None:
    """u just left and right of each front, with the sign that it has in the user's domain."""
    level = total = 0.0
    for j in range(len(X)):
        level += A[j] * (X[j] - 0.5)
        total += A[j]
    first = 0.5 if len(signs) > 1 else 0.0
    for j in order:
        position = X[j] * len(r) * len(signs) - first
        cell = math.floor(position)
        left, right = on_torus(r, cell, signs), on_torus(r, cell + 1, signs)
        value = left + (position - cell) * (right - left) + decay * (level - total * X[j])
        sign = signs[int(X[j] * len(signs))]
        sides[2 * j], sides[2 * j + 1] = sign * value, sign * (value + decay * A[j])
        level += A[j]


@kernel
def locate(x: Array, X: Array, copies: int, lower: float, upper: float) -> None:
    """The x at which g is evaluated for each front: that of its image in the domain, twice."""
    for j in range(len(X)):
        copy, inside = divmod(X[j] * copies, 1.0)
        x[2 * j] = x[2 * j + 1] = lower + (upper - lower) * (1 - inside if copy % 2 else inside)


@inlined
def on_torus(values: Array, cell: int, signs: Array) -> float:
    """The value in any cell of the torus, from those between the mirrors."""
    copy, inside = divmod(cell % (len(values) * len(signs)), len(values))
    return signs[copy] * values[len(values) - 1 - inside if copy % 2 else inside]


@kernel
def grow(
    Q: Array,
    J: Array,
    f_sides: Array,
    X: Array,
    signs: Array,
    A: Array,
    m: float,
    tau: float,
    fade: float,
) -> None:
    """Update J, and advance Q = ∫ J dt by the trapezoidal rule. Damping multiplies Q by `fade`.

    J includes the jump m·A of the term m·u in f. The closed form has no such term, so Q omits it.
    """
    for j in range(len(J)):
        new = signs[int(X[j] * len(signs))] * (f_sides[2 * j + 1] - f_sides[2 * j])
        Q[j] = fade * Q[j] + tau * ((fade * J[j] + new) / 2 - m * A[j])
        J[j] = new


@kernel
def add_mirrored_saws(
    F: Array,
    X: Array,
    order: Array,
    J: Array,
    weights: Array,
    inner: Array,
    spectrum: Array,
    scratch: Array,
) -> None:
    """F += Σ J_j ŝ_j between walls. By symmetry, the fronts of the first copy are enough."""
    for i in range(inner.shape[1]):
        inner[0, i], inner[1, i] = X[order[i]], J[order[i]]
    for k in range(len(F)):
        spectrum[k] = 0
    add_phase_sum(spectrum, 0, inner[0], inner[1], 1, scratch)
    for k in range(len(F)):
        F[k] += weights[k].real * spectrum[k].real - weights[k].imag * spectrum[k].imag


def _jumps_and_pushes(data: Data, rate: float) -> tuple[Array, Array, Array]:
    """Where fronts start, the jump of u there, and by how much a delta function in v makes the
    front that goes left higher than the one that goes right."""
    (at_jumps, sizes), (at_impulses, impulses) = (
        data.u.piecewise.jumps(0),
        data.v.piecewise.jumps(-1),
    )
    amounts = np.zeros((len(sizes) + len(impulses), 2))
    amounts[: len(sizes), 0], amounts[len(sizes) :, 1] = sizes, impulses / rate
    positions, amounts = merge_places(np.append(at_jumps, at_impulses), amounts)
    return positions, amounts[:, 0], amounts[:, 1]


class LineForcing:
    """With r = û − Σ A_j ŝ_j and G = f(r + Σ A_j saw_j), F = I_N(G − Σ J_j saw_j) + Σ J_j ŝ_j"""

    def __init__(self, space: Space, tau: float) -> None:
        self.space, form = space, space.form
        self.rate = form.speed / form.domain.lengths[0]  # laps of the torus in unit time
        positions, sizes, pushes = _jumps_and_pushes(data_of(space.problem), self.rate)
        self.origins = np.repeat(positions, 2)
        self.directions = np.tile([-1.0, 1.0], len(positions))
        self.A = (np.repeat(sizes, 2) - self.directions * np.repeat(pushes, 2)) / 2
        spectrum, pushed = np.zeros((2, *space.shape), complex)
        add_phases(spectrum, space.block[0], positions, sizes, power=1)
        add_phases(pushed, space.block[0], positions, pushes, power=1)
        self.saws = aligned_copy(space.basis.compress(spectrum))
        self.pushed = aligned_copy(space.basis.compress(1j * pushed)) if pushes.any() else None

        count, [mirror] = len(self.origins), form.mirrors
        self.X, self.growth = np.zeros(count), np.zeros((2, count))
        self.J, self.Q = self.growth
        self.sides, self.f_sides = np.zeros((2, 2 * count))
        self.order, scratch = np.arange(count), phase_scratch(count)
        self.signs = np.array(mirror.signs, float)
        self.grid = 2 * space.N * mirror.scale, 0.5 * space.real  # cells, and the first's offset
        self.mass = space.m - space.damping**2 / 4
        self.places = np.zeros((1, 2 * count)) if "x" in form.g.variables else None
        self.f, self.f_at_fronts = space.compile_f(0), space.compile_f(0, places=self.places)
        self.interpolate = space.pointwise(self.on_grid, 1, 1)
        if space.real:
            weights = mirror.copies * space.basis.projection(0)[1]
            buffers = np.zeros((2, count // mirror.copies)), spectrum, scratch
            self.add_spectra = add_mirrored_saws
            self.spectra: tuple[object, ...] = self.X, self.order, self.J, weights, *buffers
        else:
            self.add_spectra, self.spectra = add_phase_sum, (0, self.X, self.J, 1, scratch)
        self.decay = self.fade = 1.0  # damping of the jumps since t = 0, and since the last call

    def __call__(self, u: Array, F: Array, elapsed: float) -> Array:
        space, self.elapsed = self.space, elapsed
        t = space.t + elapsed
        self.travelled = travelled = self.rate * t % 1
        if space.forced:
            space.evaluate_at(elapsed)
        if space.damping:
            self.decay, self.fade = (math.exp(-space.damping / 2 * s) for s in (t, elapsed))
        place(self.X, self.order, self.origins, self.directions, travelled + JUST_AFTER)
        if self.places is not None:
            locate(self.places[0], self.X, len(self.signs), *space.form.padded.bounds[0])
        remove_saws(F, u, self.saws, travelled, self.decay, 0.0)
        if self.pushed is not None:
            remove_saws(F, F, self.pushed, travelled, self.decay, 0.25)
        self.interpolate.apply(F, F)
        self.add_spectra(F, *self.spectra)
        return F

    def on_grid(self, r: Array, G: Array) -> None:
        """From the continuous part of u to the continuous part of f(u)."""
        X, order, A, J, decay = self.X, self.order, self.A, self.J, self.decay
        limits_at_fronts(self.sides, r, X, order, A, decay, self.signs)
        self.f_at_fronts(self.sides, self.f_sides)
        grow(self.Q, J, self.f_sides, X, self.signs, A, self.mass * decay, self.elapsed, self.fade)
        add_saws(r, X, order, A, decay, *self.grid)
        self.f(r, G)
        add_saws(G, X, order, J, -1.0, *self.grid)

    def kinks(self) -> Array:
        positions = (self.origins + self.directions * self.travelled) % 1
        return np.column_stack([positions, self.directions, self.Q])
