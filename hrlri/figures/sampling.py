"""Sampling a solution for the eye, so that thinning neither hides ringing nor invents it."""

import math

import numpy as np

from hrlri.exceptions import InputError
from hrlri.problem.form import Form
from hrlri.solver.fronts import front_positions
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import AXES, Array

Window = tuple[float, float]

PER_WAVE = 16  # samples in the shortest wave, which puts a peak within 2 % of its height
COLUMNS = 1500  # more than the pixels across a panel
GOLDEN = (math.sqrt(5) - 1) / 2


def profiles(snapshot: Snapshot, field: str, windows: list[Window]) -> list[tuple[Array, Array]]:
    """(x, values) in each window of a 1-D solution, from one pass over its band.

    Every point is an exact value. Each column keeps its least and its greatest, so a line through
    them covers just the heights that the solution takes there.
    """
    form = snapshot.form
    start, length = form.region.bounds[0][0], form.region.lengths[0]
    units = [_positions(snapshot, *_unit_window(form, 0, window)) for window in windows]
    everywhere = np.concatenate(units)
    # Straight from the fractions of the side, which then stay on a grid of the torus.
    values = snapshot.values(field, [(everywhere + form.pads[0][0]) / form.domain.scales[0]])
    if field == "u":
        values = values + form.lift_at([start + length * everywhere])
    pieces = np.split(values, np.cumsum([len(x) for x in units])[:-1])
    return [envelope(start + length * x, y) for x, y in zip(units, pieces, strict=True)]


def _unit_window(form: Form, axis: int, window: Window | None) -> Window:
    """In fractions of the side. Nothing is drawn beyond a wall or an open end."""
    lower, upper = form.region.unit(axis, np.array(window or form.region.bounds[axis]))
    if not form.mirrors[axis].lower:
        return lower, upper
    if lower >= 1 or upper <= 0:
        side = "[{:g}, {:g}]".format(*form.region.bounds[axis])
        raise InputError(f"the window in {AXES[axis]} lies outside the domain {side}")
    return max(lower, 0.0), min(upper, 1.0)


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
    period, pad = snapshot.domain.scales[0], snapshot.form.pads[0][0]
    fronts = period * front_positions(snapshot.recipe) - pad
    near = lower + ((fronts[:, None] + beside).ravel() - lower) % period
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
    region = snapshot.form.region
    start, length = region.bounds[axis][0], region.lengths[axis]
    lower, upper = _unit_window(snapshot.form, axis, window)
    count = min(most, max(512, 4 * snapshot.top * (upper - lower)))
    points = 2 ** math.ceil(math.log2(count / (upper - lower)) - 1e-9)
    indices = np.arange(math.ceil(lower * points), math.floor(upper * points) + 1)
    return start + length * indices / points
