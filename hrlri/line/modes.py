"""The modes of any 1-D state, in the convention of the Fourier methods."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.gauss import end_values, nodes_between, series_of
from hrlri.line.norms import mirror_of_differences, mirrors_of_fields, profiles_of
from hrlri.line.pieces import Pieces
from hrlri.problem.equation import Problem
from hrlri.problem.images import lift_coefficients, pads_of


def line_modes(problem: Problem, pieces: Pieces, N: int) -> Array:
    """Of u and of v. The pieces cover the domain, or the padding too.

    With extras there is no padding, and no lift but that of a twist.
    """
    mirror, width = mirror_of_differences(problem), 1
    if problem.extras and not problem.periodic[0]:
        mirror = mirrors_of_fields(problem)[0]
    else:
        pads = pads_of(problem, 0)
        width = 1 + round(sum(pads))
        if np.ptp(pieces.edges) < (width - 0.25) * problem.region.volume:
            pieces = _padded(pieces, *pads)
        pieces = _without_lift(pieces, problem)
    top = N * width * mirror.copies
    modes = np.array([f.coefficients(top) for f in profiles_of(pieces, problem, [mirror] * 2)])
    return (mirror.projection(np.arange(top + 1)) * modes).real if mirror.lower else modes


def _padded(pieces: Pieces, below: float, above: float) -> Pieces:
    """Beyond an open end, u and v keep the values that they have on it."""
    edges, extra = pieces.edges, (int(below > 0), int(above > 0))
    ends = edges[[0, -1]] + (edges[-1] - edges[0]) * np.array([-below, above])

    def continued(series: Array) -> Array:
        (lower, upper), longer = end_values(series), np.pad(series, (extra, (0, 0)))
        longer[: extra[0], 0], longer[len(longer) - extra[1] :, 0] = lower[0], upper[-1]
        return longer

    return pieces._replace(
        edges=np.union1d(edges, ends), u=continued(pieces.u), v=continued(pieces.v)
    )


def _without_lift(pieces: Pieces, problem: Problem) -> Pieces:
    edges = pieces.edges
    length = edges[-1] - edges[0]
    shares = (nodes_between(edges[:-1], edges[1:]) - edges[0]) / length
    lift = np.polynomial.polynomial.polyval(shares, lift_coefficients(problem.ends[0], length))
    return pieces._replace(u=pieces.u - series_of(lift))
