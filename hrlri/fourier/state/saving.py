"""The modes of a snapshot, as the initial data of another problem."""

import math
import warnings
from dataclasses import replace

import numpy as np

from hrlri import limits
from hrlri.exceptions import HrlriWarning
from hrlri.fourier.state.sizes import norms_above_band, rough_size
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.problem.equation import Problem
from hrlri.problem.saved import SavedState
from hrlri.solution.saving import saved_grid
from hrlri.spectral.norms import Norm

HARMLESS = 0.1  # of the solution's own error: a smaller loss draws no warning
MOST_PIECED = 512  # the widest band that is worth cutting into polynomials


def needs_pieces(snapshot: Snapshot) -> bool:
    """In 1-D. Only polynomials hold sharp fronts, and they go on best beyond an open end."""
    form, top = snapshot.form, snapshot.top
    return top == math.inf or (form.open and (top <= MOST_PIECED or form.lift is not None))


def saved_band(problem: Problem, snapshot: Snapshot, error: float) -> SavedState:
    """Its values at just enough points to hold every mode, or as many modes as are affordable."""
    affordable = max(snapshot.N, int(limits.STATE_POINTS.value ** (1 / problem.dim)) // 2 - 1)
    if snapshot.top > affordable:
        whole, snapshot = snapshot, replace(snapshot, band=affordable)
        _warn_of_loss(whole, snapshot, problem.T, error)
    shape = [2 * int(snapshot.top) + 1 + (not periodic) for periodic in problem.periodic]
    form, axes = snapshot.form, [problem.grid(*each) for each in enumerate(shape)]
    u, v = snapshot.on_users_grid(shape)
    return saved_grid(problem, u, v, (form.lift_text, form.lift_at(axes)), error)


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
