"""A field at one point: as weights for the stepped modes, and as the band's share at all times."""

import math
from collections.abc import Iterable
from functools import reduce

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, wavenumbers
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.periodic.form import Form, form_of
from hrlri.fourier.spectral.blocks import shell
from hrlri.fourier.spectral.flow import linear_flow
from hrlri.observables.language import Measure
from hrlri.observables.readings import Readings
from hrlri.solution.run import Run

MOST_FACTORS = 2**20  # in one matrix of flows over times and modes


def has_band(run: Run) -> bool:
    return min(run.band, data_of(run.problem).bandwidth) > run.N


def point_weights(run: Run, measure: Measure) -> Array:
    """For the flattened modes, whose real sum is then the value without the lift and the band."""
    form = form_of(run.problem)
    basis = form.basis(run.N)
    return _weights(form, measure, basis.block, between_walls=basis.real).ravel()


def real_sums(modes: Array, weights: Array) -> Array:
    """For each row of weights. BLAS would start threads here, which cost more than the sums."""
    return np.einsum("...k,mk->...m", modes.view(float), weights.conj().view(float))


def unstepped_part(run: Run, measure: Measure, readings: Readings, top: float) -> Array:
    """What the lift and the band up to the mode `top` add, at the times of the readings."""
    times, even = readings.times, readings.samples[:-1]
    others = np.setdiff1d(np.arange(len(times)), even)
    order, split = np.append(even, others), (times[even], times[others])
    form, data = form_of(run.problem), data_of(run.problem)
    axes, along = [np.array([x]) for x in measure.point], 0 if measure.kind == "u_x" else None
    total = np.zeros(len(times)) + (measure.kind != "v") * np.ravel(form.lift_at(axes, along))
    top = int(min(top, run.band, data.bandwidth))
    for block in shell(run.N, top, form.domain.scales) if top > run.N else ():
        weights = _weights(form, measure, block, between_walls=False)
        # Modes of one frequency move as one oscillator.
        squares, which = np.unique(form.domain.kappa_squared(block), return_inverse=True)
        u, v = (
            np.bincount(which.ravel(), (weights * modes).real.ravel())
            for modes in data.coefficients(block)
        )
        omega = np.sqrt(form.speed**2 * squares + run.m)
        size = MOST_FACTORS // math.isqrt(len(times))
        for part in (slice(first, first + size) for first in range(0, len(omega), size)):
            oscillators = omega[part], u[part], v[part]
            total[order] += _oscillations(*oscillators, form.damping, measure.kind, *split)
    return total


def _weights(form: Form, measure: Measure, block: Block, between_walls: bool) -> Array:
    factors = []
    for axis, (x, k) in enumerate(zip(measure.point, map(wavenumbers, block), strict=True)):
        turns = np.abs(k) if between_walls else k
        wave = np.exp(2j * np.pi * (turns * form.position(axis, np.array([x])) % 1))
        if measure.kind == "u_x" and axis == 0:
            wave *= 2j * np.pi * turns / form.domain.lengths[0]
        if between_walls:
            wave = 2 * (form.mirrors[axis].weights(k) * wave).real
        elif axis == len(block) - 1:  # each of these modes stands for its conjugate too
            wave[k > 0] *= 2
        factors.append(wave)
    return reduce(np.multiply.outer, factors)


def _oscillations(
    omega: Array, u: Array, v: Array, damping: float, field: str, times: Array, others: Array
) -> Array:
    """The sum of some free oscillators, at times that are evenly spaced from 0, and at others.

    Each of n times is a sum a + b, for √n values of a and of b. As E(a + b) = E(a)·E(b), a product
    of two matrices then does the work of n sines for each oscillator.
    """
    width, rate = math.isqrt(len(times)), damping / 2

    def flows(lengths: Iterable[float]) -> Array:
        return np.stack([linear_flow(omega, t, damping) for t in lengths], axis=1)

    c, s, w = flows([*times[::width], *others])
    p = v + rate * u  # the damped flow acts on u_t + γu/2
    states = np.hstack([c * u + s * p, w * u + c * p])
    c, s, w = flows(times[:width])
    readers = np.hstack([w - rate * c, c - rate * s] if field == "v" else [c, s])
    sums = states @ readers.T
    return np.append(sums[: -len(others)].ravel()[: len(times)], sums[-len(others) :, 0])
