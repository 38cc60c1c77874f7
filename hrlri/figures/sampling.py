"""Sampling a solution for the eye, so that thinning neither hides ringing nor invents it."""

import math

import numpy as np

from hrlri.solver.fronts import fronts_of
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import Array

Window = tuple[float, float]

PER_WAVE = 16  # samples in the shortest wave, which puts a peak within 2 % of its height
COLUMNS = 1500  # more than the pixels across a panel
GOLDEN = (math.sqrt(5) - 1) / 2


def profiles(snapshot: Snapshot, field: str, windows: list[Window]) -> list[tuple[Array, Array]]:
    """(x, values) in each window of a 1-D solution, from one pass over its band.

    Every point is an exact value. Each column keeps its least and its greatest, so a line through
    them covers just the heights that the solution takes there.
    """
    domain = snapshot.domain
    positions = [_positions(snapshot, *domain.unit(0, np.array(window))) for window in windows]
    values = snapshot.values(field, [np.concatenate(positions)])
    pieces = np.split(values, np.cumsum([len(x) for x in positions])[:-1])
    thinned = [envelope(x, y) for x, y in zip(positions, pieces, strict=True)]
    return [(domain.bounds[0][0] + domain.lengths[0] * x, y) for x, y in thinned]


def _positions(snapshot: Snapshot, lower: float, upper: float) -> Array:
    width, top = upper - lower, snapshot.top
    points = 2 ** math.ceil(math.log2(max(PER_WAVE * min(top, 2**40), 2 * COLUMNS / width)))
    if points * width <= (2**21 if points <= 2**22 else 2**18):
        return np.arange(math.ceil(lower * points), math.floor(upper * points) + 1) / points

    # Too many waves to resolve them all. They are tall only beside the fronts, so resolve them
    # there, and jitter the other samples so that they cannot lock onto one phase of the ringing.
    count = int(min(2**15, max(2**13, 8 * snapshot.N * width)))
    spread = lower + width * (np.arange(count) + np.arange(count) * GOLDEN % 1) / count
    beside = np.array([-1e-11, 1e-11]) if top == math.inf else np.arange(-32, 33) / (PER_WAVE * top)
    near = (np.unique(fronts_of(snapshot.recipe)[0].X % 1)[:, None] + beside).ravel()
    near = lower + (near - lower) % 1
    return np.sort(np.concatenate([spread, near[near < upper], [upper]]))


def envelope(x: Array, y: Array) -> tuple[Array, Array]:
    if len(x) <= 4 * COLUMNS:
        return x, y
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], COLUMNS, endpoint=False)))
    keep = [0, len(x) - 1]
    for start, column in zip(starts, np.split(y, starts[1:]), strict=True):
        keep += [start + column.argmin(), start + column.argmax()]
    kept = np.unique(keep)
    return x[kept], y[kept]


def raster_axis(snapshot: Snapshot, axis: int, window: Window | None, most: int) -> Array:
    """Uniform coordinates across a window: four to the shortest wave, if that is at most `most`."""
    start, length = snapshot.domain.bounds[axis][0], snapshot.domain.lengths[axis]
    lower, upper = snapshot.domain.unit(axis, np.array(window)) if window else (0.0, 1.0)
    count = min(most, max(512, 4 * snapshot.top * (upper - lower)))
    points = 2 ** math.ceil(math.log2(count / (upper - lower)) - 1e-9)
    indices = np.arange(math.ceil(lower * points), math.floor(upper * points) + 1)
    return start + length * indices / points
