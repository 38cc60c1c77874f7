"""The error of a traversal, from a second one on another mesh. Only the user's domain counts."""

import math
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells import gauss
from hrlri.cells.field import Field
from hrlri.cells.solved import VALUE, slack_of
from hrlri.cells.traversal import Traversal

BETWEEN = (0.3183, 0.6718)  # shares of T at which the two are compared too, as both are dense
LEAST_SHARE = 1e-3  # of the largest |u| at any time: errors are divided by no less than this
SLIVER = 256  # times the slack: two meshes may place one front this far apart
TIMES_A_BATCH = 64


class _Samples(NamedTuple):
    """The field that is marched, with a row of Gauss nodes for each cell at each time."""

    time: Array  # for each row, the index of its time
    y: Array
    weights: Array  # of an integral over y
    values: Array


def compared_times(times: Array) -> Array:
    """0, the snapshots, and the times between."""
    return np.unique([0, *times, *(times[-1] * np.array(BETWEEN))])


def size_and_variation(traversal: Traversal) -> tuple[float, float]:
    """The largest value that is marched, and the range of u as a share of its size."""
    field, problem = traversal.field(), traversal.setup.problem
    _, y, _, values = _sampled(field, compared_times(np.array([problem.T])))
    is_sphere = problem.symmetry == "spherical"
    u = values / field.map.x(y) if is_sphere else values
    if not u.any():
        return traversal.tally.largest, 1.0
    seen = np.abs(values).max()
    size = max(seen, traversal.tally.largest)  # a pulse may have passed between those times
    return float(size), float(max(np.ptp(u) / np.abs(u).max(), 0 if is_sphere else 1 - seen / size))


def relative_distance(ours: Traversal, theirs: Field, times: Array, tol: float) -> float:
    """The largest L² distance at the compared times, over the largest norm at the snapshots."""
    compared, setup = compared_times(times), ours.setup
    batches = np.array_split(compared, math.ceil(len(compared) / TIMES_A_BATCH))
    distances, norms, volumes = np.hstack([_norms(ours.field(), theirs, t) for t in batches])
    is_snapshot = np.isin(compared, [0, *times])
    # If every snapshot catches u near 0, its size at other times counts. It counts in full where
    # the tolerance would otherwise lie below the rounding of those times.
    unit = math.sqrt(volumes[0])
    marched_unit = unit / (setup.problem.domain[0][1] if setup.equation.spherical else 1)
    least = max(LEAST_SHARE * ours.tally.largest * marched_unit, min(1e-13 / tol, 1) * norms.max())
    if norms.any():  # both may round large data beyond an open end alike
        distances = np.maximum(distances, setup.padding_noise * marched_unit)
    sizes = np.maximum(norms, max(norms[is_snapshot].max(), least))
    sizes = np.minimum(sizes, setup.period * unit)
    relative = np.divide(distances, sizes, out=0 * sizes, where=distances != 0)
    return float(max(relative.max(), setup.equation.moved, setup.loss.share))


def _sampled(field: Field, times: Array) -> _Samples:
    time, cell, lower, upper = field.solved.crossings(times)
    lower, upper = np.clip([lower, upper], *field.window)
    wide = upper - lower > SLIVER * slack_of(field.map.length, times[time])
    time, cell, widths = time[wide], cell[wide], (upper - lower)[wide, None]
    nodes, weights = gauss.nodes_and_weights(12)
    y = lower[wide, None] + widths * nodes
    values = field.solved.in_cells(cell, times[time], y, depth=0)[VALUE]
    return _Samples(time, y, widths * weights, values)


def _norms(ours: Field, theirs: Field, times: Array) -> Array:
    """At each time: the L² norms of their difference and of our u, and the volume of the domain."""
    time, y, weights, u = _sampled(ours, times)  # the fronts, which are the same in both, are edges
    time, y, u = time.repeat(y.shape[1]), y.ravel(), u.ravel()
    their_time, cell, lower, _ = theirs.solved.crossings(times)
    # Complex numbers are sorted by their real parts first: here by the time, and then by y.
    cell = cell[np.searchsorted(their_time + 1j * lower, time + 1j * y) - 1]
    other = theirs.solved.in_cells(cell, times[time], y[:, None], depth=0)[VALUE, :, 0]
    measure = weights.ravel() * ours.map.x(y, 1)
    if symmetry := ours.problem.symmetry:
        x = ours.map.x(y)
        measure *= x if symmetry == "cylindrical" else x * x
        u, other = (u, other) if symmetry == "cylindrical" else (u / x, other / x)
    scale = np.abs(u).max() or 1.0  # so that squares neither overflow nor vanish
    terms = np.square((u - other) / scale), np.square(u / scale), 1
    distances, norms, volumes = (np.bincount(time, term * measure) for term in terms)
    return np.array([scale * np.sqrt(distances), scale * np.sqrt(norms), volumes])
