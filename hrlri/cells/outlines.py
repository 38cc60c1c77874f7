"""The edges of the cells in x and t, for a picture."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells.field import Field
from hrlri.cells.records import ON_LOWER, ON_UPPER
from hrlri.line.pieces import edges_with

POINTS = 17  # along an edge, where the speed varies


def outlines(field: Field) -> list[Array]:
    """The edges along characteristics, and the ends of slabs and layers, as rows of (x, t)."""
    cells, travel, T = field.solved.cells, field.map, field.problem.T
    y, t, h, k = (cells[name] for name in ("y", "t", "h", "k"))
    zero, right, left = 0 * h, cells["shape"] != ON_UPPER, cells["shape"] != ON_LOWER
    # From a corner (ξ, η), over a length, in a direction. A triangle has only those on its side.
    sides = [(zero, zero, h, 1, right), (h, zero, k, -1, right)]
    sides += [(zero, zero, k, -1, left), (zero, k, h, 1, left)]
    shares = np.linspace(0, 1, POINTS if field.problem.medium.speed.variables else 2)
    lines = []
    for xi, eta, length, heading, held in sides:
        y0, t0 = y + (xi - eta) / 2, t + (xi + eta) / 2
        enters, exits = np.sort(heading * (field.window[:, None] - y0), axis=0)
        first = np.maximum(np.maximum(cells["since"] - t0, enters), 0)
        last = np.minimum(np.minimum(cells["until"] - t0, exits), length / 2)
        seen = held & (first < last)
        elapsed = first[seen, None] + (last - first)[seen, None] * shares
        x = travel.x(y0[seen, None] + heading * elapsed)
        lines += list(np.stack([x, t0[seen, None] + elapsed], axis=-1))
    [(lower, upper)] = field.problem.domain
    joints = edges_with((lower, upper), travel.x(y[~left]))[1:-1]
    lines += [np.array([[x, 0], [x, T]]) for x in joints]
    return lines + [np.array([[lower, s], [upper, s]]) for s in np.unique(cells["since"]) if s > 0]
