"""How much the equation can amplify a small short wave, which a run may have left out.

Such a wave obeys w″ + γw′ + (ω² − g′)·w = 0. It grows if g′ exceeds ω², or if g′ varies in time
about as fast as the wave does, which is parametric resonance.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.breaks import breaks_in_unknowns, listed_breaks
from hrlri.formulas.probes import scattered
from hrlri.fourier.stepping.scales import amplitude, forcing_rate, probed_speed
from hrlri.problem.equation import Problem

SMOOTH_DECAY = 8  # the power of 1/ω with which resonances weaken beyond the frequency of g′


class _Slope(NamedTuple):
    """g′, over the values that u can soon reach."""

    largest: float
    swing: float  # how much it varies in time at one place
    frequency: float  # how fast it does so
    decay: int


def gain(problem: Problem, K: Array) -> Array:
    """Roughly, the most by which the modes above each K grow by the time T."""
    slope = _slope(problem)
    omega = 2 * np.pi * problem.speed * K / max(problem.region.lengths)
    stiffness = omega**2 - slope.largest
    rate = np.sqrt(np.maximum(-stiffness, 0))
    if slope.swing:
        own = np.sqrt(np.maximum(stiffness, slope.swing))
        resonant = np.minimum((slope.frequency + math.sqrt(slope.swing)) / own, 1) ** slope.decay
        rate = np.maximum(rate, resonant * slope.swing / (2 * own))
    return np.exp(np.clip((rate - problem.damping / 2) * problem.T, 0, 100))


@lru_cache(maxsize=256)
def _slope(problem: Problem) -> _Slope:
    g, extents, (lowest, highest) = problem.nonlinearity, problem.extents, amplitude(problem)
    if "u" not in g.variables:
        return _Slope(0.0, 0.0, 0.0, 1)
    margin = 1e-5 * max(abs(lowest), abs(highest)) or 1e-30
    u = np.linspace(lowest - margin, highest + margin, 66)[:, None, None]
    probes = scattered(extents, 32)
    with np.errstate(all="ignore"):
        values = g.evaluate(probes | {"u": u, "t": probes["t"][:, None]})
        slopes = np.nan_to_num(np.diff(values, axis=0) / np.diff(u, axis=0), posinf=0, neginf=0)
    # A jump of g in u makes one quotient huge, but amplifies nothing.
    slopes = np.median([slopes[:-2], slopes[1:-1], slopes[2:]], axis=0)
    largest, swing = float(slopes.max()), float(np.ptp(slopes, axis=(0, 1)).max())
    if swing * problem.T**2 < 1:
        return _Slope(largest, 0.0, 0.0, 1)
    frequency, width = forcing_rate(problem), float(np.ptp(u))
    if (cycles := np.abs(np.diff(slopes, axis=0)).sum(axis=0).max() / (2 * swing)) > 1e-6:
        # g′ goes through its cycles once as u crosses its range, by its own speed or pulled by g.
        crossings = probed_speed(problem) / width + math.sqrt(np.abs(slopes).max()) / np.pi
        frequency += 2 * np.pi * cycles * crossings
    abrupt = listed_breaks(g, "t", extents) != () or breaks_in_unknowns(g, extents)
    return _Slope(largest, swing if frequency else 0.0, frequency, 1 if abrupt else SMOOTH_DECAY)
