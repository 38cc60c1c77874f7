"""u_x of a closed form, without the delta functions of its fronts."""

from collections.abc import Sequence

import numpy as np

from hrlri.base.arrays import Array
from hrlri.fourier.fronts.line import LineWave
from hrlri.fourier.fronts.wave import Wave

STEP = 2.0**-20  # in lengths of the user's side. It gives differences of about nine digits


def slopes(wave: Wave, positions: Sequence[Array]) -> Array:
    """u_x on a tensor grid, whose positions are fractions of the sides."""
    if isinstance(wave, LineWave):
        return _on_line(wave, positions[0]) / wave.domain.lengths[0]
    return _by_differences(wave, positions) / wave.domain.lengths[0]


def _on_line(wave: LineWave, x: Array) -> Array:
    """The derivative of d'Alembert's formula, and a sawtooth for each kink."""
    u0, v0, rate = wave.data.u.piecewise, wave.data.v.piecewise, wave.rate
    values = np.zeros(len(x))
    for sign in (-1, 1):
        foot = x + sign * rate * wave.t
        velocity = v0(foot) + wave.damping / 2 * u0(foot)
        values += wave.decay / 2 * (u0(foot, 1) + sign * velocity / rate)
    for position, size in zip(wave.kinks[:, 0], wave.kink_slopes, strict=True):
        values += size * (0.5 - (x - position) % 1)
    return values


def _by_differences(wave: Wave, positions: Sequence[Array]) -> Array:
    """One-sided differences of second order, on the side that crosses no front."""
    (x, *others), step = positions, STEP / wave.domain.scales[0]
    u = np.array([wave.values("u", [x + n * step, *others]) for n in range(-2, 3)])
    rises, bends = np.diff(u, axis=0), np.diff(u, 2, axis=0)
    backward, forward = rises[1] + bends[0] / 2, rises[2] - bends[2] / 2
    return np.where(np.abs(bends[2]) <= 2 * np.abs(bends[0]), forward, backward) / step
