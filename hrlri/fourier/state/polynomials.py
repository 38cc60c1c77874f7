"""A 1-D snapshot as piecewise polynomials, for those who know nothing of modes."""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.fourier.data.piecewise import merge_places
from hrlri.fourier.fronts.line import LineWave
from hrlri.fourier.state.fronts import FrontSnapshot, front_positions
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.line.pieces import MOST_INTERVALS, Pieces, edges_with, fitted, same_place

WAVES_AN_INTERVAL = 4  # few enough that the first nodes cannot miss the shortest wave


def is_sharp(snapshot: Snapshot) -> bool:
    """Whether its band is endless, so that its fronts are true jumps and kinks."""
    return snapshot.top == math.inf


def pieces_of(snapshot: Snapshot) -> Pieces:
    form, sharp = snapshot.form, is_sharp(snapshot)
    [side] = form.region.bounds

    def values(x: Array) -> Array:
        u, v = (snapshot.values(field, [form.position(0, x)]) for field in "uv")
        return np.array([u + form.lift_at([x]), v])

    count = min((snapshot.N if sharp else int(snapshot.top)) // WAVES_AN_INTERVAL, MOST_INTERVALS)
    breaks = users_x(snapshot, front_positions(snapshot.recipe)) if sharp else np.empty(0)
    # The odd offset keeps these edges away from fronts at round positions.
    even = side[0] + (side[1] - side[0]) * (np.arange(count) + 0.5**0.5) / max(count, 1)
    pieces = fitted(values, edges_with(side, np.append(breaks, even)), form.T)
    return pieces._replace(impulses=_impulses(snapshot, pieces)) if sharp else pieces


def users_x(snapshot: Snapshot, positions: Array) -> Array:
    """From fractions of the torus. Mirror images and the padding lie outside the domain."""
    [(start, _)], [length] = snapshot.domain.bounds, snapshot.domain.lengths
    return start + length * positions


def _impulses(snapshot: Snapshot, pieces: Pieces) -> Array:
    assert isinstance(snapshot, FrontSnapshot) and isinstance(snapshot.recipe.wave, LineWave)
    fronts, edges = snapshot.recipe.wave.fronts()[1], pieces.edges
    positions, strengths = merge_places(fronts.X, fronts.a * snapshot.domain.lengths[0])
    x, apart = users_x(snapshot, positions), 4 * same_place(edges)
    real = np.abs(strengths) > snapshot.form.speed * pieces.noise
    real &= (edges[0] - apart < x) & (x < edges[-1] + apart)
    index = np.searchsorted((edges[:-1] + edges[1:]) / 2, x[real])
    share = np.ones(len(edges))  # on a wall, half of a delta is the mirror image of the other
    share[[0, -1]] = [0.5 if end.kind == "neumann" else 1 for end in snapshot.form.ends[0]]
    return np.column_stack([edges[index], strengths[real] * share[index]])
