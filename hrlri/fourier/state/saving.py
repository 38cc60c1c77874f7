"""The modes of a snapshot, as the initial data of another problem."""

import math
import warnings
from dataclasses import replace

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import HrlriWarning
from hrlri.fourier.state.ringing import ringing
from hrlri.fourier.state.sizes import norms_above_band, rough_size
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.line.saving import saved_grid
from hrlri.problem.equation import Problem
from hrlri.problem.saved import SavedState

HARMLESS = 0.1  # of the solution's own error: a smaller loss draws no warning
MOST_PIECED = 512  # the widest band that is worth cutting into polynomials
STRIP, FADED = 64, 16  # samples beside an open end: those that are looked at, and those changed


def needs_pieces(snapshot: Snapshot) -> bool:
    """In 1-D. Only polynomials hold sharp fronts, and they go on best beyond an open end."""
    form, top = snapshot.form, snapshot.top
    is_sloped = bool(form.lift and form.lift.variables)
    return top == math.inf or (form.open and (top <= MOST_PIECED or is_sloped))


def saved_band(problem: Problem, snapshot: Snapshot, error: float) -> SavedState:
    """Its values at just enough points to hold every mode, or as many modes as are affordable."""
    affordable = max(snapshot.N, int(limits.STATE_POINTS.value ** (1 / problem.dim)) // 2 - 1)
    if snapshot.top > affordable:
        whole, snapshot = snapshot, replace(snapshot, band=affordable)
        _warn_of_loss(whole, snapshot, problem.T, error)
    shape = [2 * int(snapshot.top) + 1 + (not periodic) for periodic in problem.periodic]
    form, axes = snapshot.form, [problem.grid(*each) for each in enumerate(shape)]
    u, v = snapshot.on_users_grid(shape)
    if problem.dim == 1 and rings_at_ends(snapshot):
        transit = (axes[0][1] - axes[0][0]) / form.speed
        for end, outward in zip(problem.ends[0], (-1, 1), strict=True):
            if end.kind == "open":
                _calm_the_end(u[::outward][-STRIP:], v[::outward][-STRIP:], transit)
    return saved_grid(problem, u, v, (form.lift_text, form.lift_at(axes)), error)


def rings_at_ends(snapshot: Snapshot) -> bool:
    """Whether its slopes mean nothing at one point, and must come from a `STRIP` of samples."""
    return snapshot.top >= STRIP and bool(ringing(snapshot, "v"))


def incoming_wave(u: Array, v: Array, transit: float) -> tuple[Array, Array]:
    """From `STRIP` samples that lead outward to an end, two to the shortest wavelength: twice the
    wave that comes in, and the straight line about which it rings.

    `transit` is the time from one sample to the next. Medians keep a front from tilting the line.
    """
    wave, index = u + _integral(v, transit), np.arange(STRIP)
    weights = np.array([math.comb(7, i) for i in range(8)]) / 2**7  # these cancel the ringing
    means, middles = (each.reshape(-1, 8) @ weights for each in (wave, index))
    slope = np.median(np.diff(means) / np.diff(middles))
    return wave, np.median((means - slope * middles)[-3:]) + slope * index


def _calm_the_end(u: Array, v: Array, transit: float) -> None:
    """Beyond an open end the last samples hold, so they must not ring. The wave that leaves is
    faded out over the last few, in place, and the one that comes in is kept."""
    wave, line = incoming_wave(u, v, transit)
    kept = np.sin(np.pi / 2 * np.minimum(np.arange(STRIP)[::-1] / FADED, 1)) ** 2
    v[:] = kept * v + (1 - kept) * (line[1] - line[0]) / transit
    u[:] = kept * wave + (1 - kept) * line - _integral(v, transit)


def _integral(v: Array, step: float) -> Array:
    return step * (v.cumsum() - (v + v[0]) / 2)


def _warn_of_loss(whole: Snapshot, kept: Snapshot, T: float, error: float) -> None:
    norms = [Norm()]
    squares = norms_above_band(kept, norms) ** 2 - norms_above_band(whole, norms) ** 2
    lost = math.sqrt(np.maximum(squares, 0)[0]) / (rough_size(kept, norms, T)[0] or 1)
    if lost > HARMLESS * error:
        warnings.warn(
            f"initial: only the modes of the solution up to |k| = {kept.band} are carried over. "
            f"The others have a relative size near {lost:.1g}, which the error estimate of the new "
            "run does not include, and without them its fronts ring. To keep more, set the "
            f"environment variable {limits.STATE_POINTS.variable}.",
            HrlriWarning,
            stacklevel=1,
        )
