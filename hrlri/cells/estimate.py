"""The error of a traversal, from a second one on another mesh."""

import math

import numpy as np

from hrlri.cells import gauss
from hrlri.cells.field import Field
from hrlri.cells.leaves import VALUE, slack_of
from hrlri.cells.traversal import Traversal
from hrlri.spectral.domain import Array

MOST_SNAPSHOTS = 6  # that are compared, the last included
BETWEEN = (0.3183, 0.6718)  # shares of T at which the two are compared too, as both are dense
LEAST_SHARE = 1e-3  # of the largest |u| at any time: errors are divided by no less than this
SLIVER = 256  # times the slack: two meshes may place one front this far apart


def compared_times(times: Array) -> Array:
    """0, some of the snapshots, and the times between."""
    chosen = times[:: -math.ceil(len(times) / MOST_SNAPSHOTS)]
    return np.unique([0, *chosen, *(times[-1] * np.array(BETWEEN))])


def relative_distance(ours: Traversal, theirs: Field, times: Array, tol: float) -> float:
    """The largest L² distance at the compared times, over the largest norm at the snapshots."""
    fields, compared = (ours.field(), theirs), compared_times(times)
    distances, norms, volumes = _norms(*fields, compared)
    is_snapshot = np.isin(compared, [0, *times])
    # If every snapshot catches u near 0, its size at other times counts. It counts in full where
    # the tolerance would otherwise lie below the rounding of those times.
    unit = math.sqrt(volumes[0])
    marched_unit = unit / (ours.setup.equation.edges[-1] if ours.setup.equation.spherical else 1)
    least = max(LEAST_SHARE * ours.tally.largest * marched_unit, min(1e-13 / tol, 1) * norms.max())
    sizes = np.maximum(norms, max(norms[is_snapshot].max(), least))
    sizes = np.minimum(sizes, ours.setup.period * unit)
    return float(np.divide(distances, sizes, out=0 * sizes, where=distances != 0).max())


def _norms(ours: Field, theirs: Field, times: Array) -> Array:
    """At each time: the L² norms of their difference and of our u, and the volume of the domain."""
    nodes, weights = gauss.nodes_and_weights(12)
    sums, symmetry = np.empty((3, len(times))), ours.problem.symmetry
    for i, t in enumerate(times):
        cuts = ours.cuts(t)  # the fronts are among them, and those are the same in both
        widths = cuts[1:] - cuts[:-1]
        wide = widths > SLIVER * slack_of(ours.map.length, t)
        y = (cuts[:-1][wide, None] + widths[wide, None] * nodes).ravel()
        measure = (widths[wide, None] * weights).ravel() * ours.map.x(y, 1)
        u, other = (field.leaves.on_grid(times[i : i + 1], y)[VALUE, 0] for field in (ours, theirs))
        if symmetry:
            x = ours.map.x(y)
            measure *= x if symmetry == "cylindrical" else x * x
            u, other = (u, other) if symmetry == "cylindrical" else (u / x, other / x)
        scale = np.abs(u).max() or 1.0  # so that squares neither overflow nor vanish
        roots = np.sqrt(np.square([(u - other) / scale, u / scale]) @ measure)
        sums[:, i] = *(scale * roots), measure.sum()
    return sums
