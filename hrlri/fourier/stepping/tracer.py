"""Values at points, at many times, by interpolating between the steps.

A sample between two steps otherwise takes a short step of its own, whose coefficients alone cost
as much as some thirty whole steps.
"""

import math
from collections.abc import Mapping
from functools import cache, reduce

import numpy as np
from numpy.polynomial import Polynomial, polynomial

from hrlri.fourier.data.sums import data_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.stepping.schedule import schedule
from hrlri.solution.observables import Measure
from hrlri.solution.readings import Readings
from hrlri.solution.run import Run
from hrlri.spectral.domain import Array, wavenumbers

MANY_SAMPLES = 500  # fewer take their own steps, and so equal the snapshots at their times
REACH = 4  # steps to each side. With u and v at each, the polynomial has the degree 15
# Its error for a mode that turns by θ radians in a step is at most this times θ^16.
ERROR_FACTOR = (3.5 * 2.5 * 1.5 * 0.5) ** 4 / math.factorial(16)
ALLOWED_ERROR = 1e-11  # for the modes of the data. That for all modes is estimated afterwards
BUFFER_BYTES = 2**18


def has_band(run: Run) -> bool:
    return min(run.band, data_of(run.problem).bandwidth) > run.N


def can_trace(run: Run) -> bool:
    """Whether only points are observed, often, in a solution that the steps follow closely."""
    asked, form = run.observables, form_of(run.problem)
    if asked is None or len(asked.times) <= MANY_SAMPLES or run.steps < 8 * REACH:
        return False
    if not all(each.point for each in asked.measures.values()) or not asked.measures:
        return False
    if has_band(run) or schedule(run.problem):
        return False
    block = form.basis(run.N).torus_block
    u, v = data_of(run.problem).coefficients(block)
    omega = np.sqrt(form.speed**2 * form.domain.kappa_squared(block) + run.m) + form.damping
    sizes = np.abs(u) + np.abs(v) / (omega + 1 / run.problem.T)
    errors = np.minimum(ERROR_FACTOR * (omega * run.tau) ** 16, 1)
    return bool(np.sum(sizes * errors) <= ALLOWED_ERROR * sizes.sum())


def point_rule(run: Run, measure: Measure) -> tuple[Array, float]:
    """Weights for the flattened modes, whose real sum is a value at a point but for a constant."""
    form, slope, factors = form_of(run.problem), measure.kind == "u_x", []
    basis, axes = form.basis(run.N), [np.array([x]) for x in measure.point]
    for axis, (x, block) in enumerate(zip(axes, basis.block, strict=True)):
        k = wavenumbers(block)
        turns = np.abs(k) if basis.real else k
        wave = np.exp(2j * np.pi * (turns * form.position(axis, x) % 1))
        if slope and axis == 0:
            wave *= 2j * np.pi * turns / form.domain.lengths[0]
        if basis.real:
            wave = 2 * (basis.mirrors[axis].weights(k) * wave).real
        elif axis == len(axes) - 1:  # each of these modes stands for its conjugate too
            wave[1:] *= 2
        factors.append(wave)
    lift = 0.0 if measure.kind == "v" else form.lift_at(axes, 0 if slope else None)
    return reduce(np.multiply.outer, factors).ravel(), np.asarray(lift).item()


def real_sums(modes: Array, weights: Array) -> Array:
    """For each row of weights. BLAS would start threads here, which cost more than the sums."""
    return np.einsum("...k,mk->...m", modes.view(float), weights.conj().view(float))


class Tracer:
    """Takes the samples in the range `covered`. The others lie too near to 0 or to T."""

    def __init__(self, run: Run, readings: Readings, like: Array) -> None:
        self.run, self.readings, self.measures = run, readings, readings.observables.measures
        weights, self.lifts = zip(
            *(point_rule(run, m) for m in self.measures.values()), strict=True
        )
        self.weights, self.places = np.array(weights), readings.times / run.tau  # in steps
        ends = np.searchsorted(self.places, [REACH + 1, math.floor(run.steps) - REACH - 1])
        self.covered = range(*ends)
        size = max(1, BUFFER_BYTES // (2 * like.nbytes))
        self.u, self.v = self.buffer = np.empty((2, size, *like.shape), like.dtype)
        self.waiting = 0  # steps in the buffer
        self.values = [np.empty((2, 0, len(weights)))]  # over (u or v, step, measure)
        self.first_step, self.next_sample = 1, self.covered.start

    def add(self, u: Array, v: Array) -> None:
        """The state after the next step."""
        count = self.waiting
        self.u[count], self.v[count], self.waiting = u, v, count + 1
        if self.waiting == len(self.u):
            self._sum_modes()

    def _sum_modes(self) -> None:
        modes = self.buffer[:, : self.waiting].reshape(2, self.waiting, self.weights.shape[1])
        self.values.append(real_sums(modes, self.weights))
        self.waiting = 0

    def interpolate(self) -> None:
        """Take the samples that the steps so far surround, and forget the steps that are spent."""
        self._sum_modes()
        values, tau = np.concatenate(self.values, axis=1), self.run.tau
        after_last = self.first_step + values.shape[1]
        stop = min(int(np.searchsorted(self.places, after_last - REACH)), self.covered.stop)
        if (start := self.next_sample) < stop:
            step, share = np.divmod(self.places[start:stop], 1)
            near = step.astype(int)[:, None] - self.first_step + np.arange(-REACH, REACH + 1)
            powers = polynomial.polyvander(share, 4 * REACH - 1)
            for column, (name, measure) in enumerate(self.measures.items()):
                u, v = values[:, :, column]
                rise = tau * (v - self.run.problem.damping / 2 * u)
                is_rate, both = measure.kind == "v", []
                for shift in (1, 0):  # the centred steps, and then those one earlier, as a check
                    index = near[:, shift : shift + 2 * REACH]
                    known = np.hstack([u[index], rise[index]])
                    series = np.einsum("ij,jk", known, _hermite(shift - REACH, is_rate))
                    both.append(np.einsum("ij,ij->i", series, powers) / (tau if is_rate else 1))
                value, doubt = both[0] + self.lifts[column], np.abs(both[0] - both[1])
                self.readings.tallies[name][:, start:stop] = value, doubt
            self.next_sample = stop
        kept = values[:, -2 * REACH - 1 :]
        self.values, self.first_step = [kept], after_last - kept.shape[1]

    def arrays(self) -> dict[str, Array]:
        """For a checkpoint, just after `interpolate`."""
        return {"trace": self.values[0], "traced": np.array([self.first_step, self.next_sample])}

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.values, (self.first_step, self.next_sample) = [saved["trace"]], saved["traced"]


@cache
def _hermite(first: int, differentiated: bool) -> Array:
    """From the values and then the slopes at whole numbers, to a power series or its derivative."""
    nodes, of_values, of_slopes = range(first, first + 2 * REACH), [], []
    for node in nodes:
        vanishing = Polynomial.fromroots([other for other in nodes if other != node])
        lagrange, offset = vanishing / vanishing(node), Polynomial([-node, 1])
        of_values.append((1 - 2 * lagrange.deriv()(node) * offset) * lagrange**2)
        of_slopes.append(offset * lagrange**2)
    rows = [each.deriv(int(differentiated)).coef for each in of_values + of_slopes]
    return np.array([np.pad(row, (0, 4 * REACH - len(row))) for row in rows])
