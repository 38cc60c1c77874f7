"""Whether point values of v and u_x are spoilt by the delta functions that they have on fronts.

Cut off at K modes, the delta function of a jump J is a peak of about J·K, whose ripples reach
across the whole domain and do not shrink as K grows.
"""

import math
from functools import lru_cache

import numpy as np

from hrlri.fourier.data.series import Series
from hrlri.fourier.fronts.outline import is_shape
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state.energy import GRADIENT, VELOCITY
from hrlri.fourier.state.snapshot import Snapshot

HARMLESS = 0.01  # a lower peak, relative to the typical slope of u, draws no warning


def ringing(snapshot: Snapshot, field: str) -> str:
    """The warning for "v" or "u_x", or "" if its values are sound."""
    peaks = _peaks(snapshot, field)
    least = HARMLESS * _typical_slope(snapshot) if any(peaks.values()) else 0.0
    if not (terms := [term for term, peak in peaks.items() if peak > least]):
        return ""
    return (
        f"{field} rings: u has jumps, on which {field} holds delta functions, and a finite band "
        "spreads those over the domain. Its values can be hundreds of times too large, and a "
        "larger N does not help. u and the norms are sound. " + _remedy(terms, snapshot.domain.dim)
    )


def _peaks(snapshot: Snapshot, field: str) -> dict[Series, float]:
    """For each term of the data that is cut off: the slope of u at its largest jump."""
    recipe, domain = snapshot.recipe, snapshot.domain
    moving = recipe.t > 0  # at first, jumps of u are not yet in v, nor impulses of v in u
    axes = range(1 if field == "u_x" else domain.dim if moving else 0)

    def slope(term: Series, axis: int) -> float:
        modes = min(snapshot.top * domain.scales[axis], term.bandwidth)
        tracked = modes == math.inf
        return 0.0 if tracked else _jump(term, axis) * modes / domain.lengths[axis]

    peaks = {term: max((slope(term, i) for i in axes), default=0.0) for term in recipe.data.u.terms}
    if recipe.data.v.impulses and snapshot.top < math.inf and (moving or field == "v"):
        pushes = recipe.data.v.piecewise
        strength = np.abs(pushes.jumps(-1)[1]).max()
        peaks[pushes] = strength * snapshot.top * domain.scales[0] / recipe.speed
    return {term: recipe.decay * peak for term, peak in peaks.items()}


@lru_cache(maxsize=256)
def _jump(term: Series, axis: int) -> float:
    return term.jump(axis)


def _typical_slope(snapshot: Snapshot) -> float:
    """The root mean square of ∇u and v/speed together, over the stepped modes."""
    block, domain = snapshot.basis.torus_block, snapshot.domain
    norms = [GRADIENT, VELOCITY]
    gradient, velocity = squared_norms(*snapshot.coefficients(block), block, domain, norms)
    return math.sqrt((gradient + velocity / snapshot.recipe.speed**2) / domain.counted_volume)


def _remedy(terms: list[Series], dim: int) -> str:
    if dim == 3:
        return "In 3-D no method gives its values; hr-front does in 1-D and 2-D, and cells in 1-D."
    methods = "hr-front with its default alpha" + (", or cells" if dim == 1 else "")
    if all(term.bandwidth == math.inf and (dim == 1 or is_shape(term)) for term in terms):
        return f"For its values between the fronts, solve with {methods}."
    shapes = "boxes, pieces" if dim == 1 else "boxes, discs, polygons"
    return (
        f"For its values between the fronts, write the jumps as {shapes} or cell samples, let all "
        f"other data fit the boundary, and solve with {methods}."
    )
