"""Simple polygons: what makes one, and its Fourier series."""

import math

import numpy as np

from hrlri.exceptions import InputError
from hrlri.problem.series import Series, phases
from hrlri.spectral.domain import Array, Block, Domain
from hrlri.spectral.elementary import sincos_turns
from hrlri.spectral.jit import kernel, times

FLAT = 1e-14  # an area or a distance that is only rounding, relative to the polygon


def corners_of(points: Array) -> Array:
    """The points without repeats in a row, such as a last point that closes the outline."""
    return points[(points != np.roll(points, -1, axis=0)).any(axis=1)]


def signed_area(points: Array) -> float:
    """Positive if the points run anticlockwise."""
    spokes = points - points[0]
    return float(_cross(spokes, np.roll(spokes, -1, axis=0)).sum() / 2)


def require_simple(points: Array) -> None:
    """Refuse an outline that has no inside, or that crosses or touches itself."""
    starts = corners_of(points)
    if len(starts) < 3:
        raise InputError(f"a polygon needs at least 3 different points, not {len(starts) or 1}")
    unit = (starts - starts[0]) / np.maximum(np.ptp(starts, axis=0), np.finfo(float).tiny)
    ends, count = np.roll(unit, -1, axis=0), len(unit)
    if np.abs(_cross(unit, unit[np.abs(unit).sum(axis=1).argmax()])).max() <= FLAT:
        raise InputError("the points lie on one line, so the polygon has no inside")
    for i in range(count):
        others = np.arange(i + 2, count - (i == 0))  # an edge meets its two neighbours anyway
        for j in others[_meet(unit[i], ends[i], unit[others], ends[others])][:1]:
            first, second = (_describe(starts[k], starts[(k + 1) % count]) for k in (i, j))
            raise InputError(
                f"the outline crosses or touches itself, where the edge {first} meets the edge "
                f"{second}. List the points in their order along the outline, or use two polygons"
            )


def _describe(start: Array, end: Array) -> str:
    return " to ".join(f"({x:g}, {y:g})" for x, y in (start, end))


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _meet(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Whether the segment ab has a point in common with each segment cd."""

    def straddles(start: Array, end: Array, p: Array, q: Array) -> Array:
        sides = np.array([_cross(end - start, p - start), _cross(end - start, q - start)])
        return (sides.min(axis=0) <= FLAT) & (sides.max(axis=0) >= -FLAT)

    overlap = (np.minimum(a, b) <= np.maximum(c, d)) & (np.minimum(c, d) <= np.maximum(a, b))
    return straddles(a, b, c, d) & straddles(c, d, a, b) & overlap.all(axis=1)


@kernel
def _add_edge(
    out: Array, kx: int, ky: int, dx: float, dy: float, along_x: Array, along_y: Array
) -> None:
    """An edge's flux in the divergence theorem: i·(κ × edge)/|κ|²·sinc(κ·edge/2), times phases."""
    for r in range(len(along_x)):
        line, factor, p = out[r], 1j * along_x[r], float(kx + r)
        for i in range(len(along_y)):
            q = ky + np.float64(np.int32(i))
            turns, square = (p * dx + q * dy) / 2, p * p + q * q
            sine = sincos_turns(turns)[0] if turns != 0 else 1.0
            below = 2 * math.pi * square * (2 * math.pi * turns if turns != 0 else 1.0)
            flux = sine * (p * dy - q * dx) / below if square > 0 else 0.0
            line[i] += times(flux, factor * along_y[i])


class PolygonSeries(Series):
    """A constant on a simple polygon, whose points may run either way round."""

    continuous = False

    def __init__(self, amplitude: float, points: Array, domain: Domain) -> None:
        corners = corners_of(np.array(points, float))
        corners = np.column_stack([domain.unit(axis, corners[:, axis]) for axis in range(2)])
        area = signed_area(corners)
        self.amplitude, self.mean = amplitude, amplitude * abs(area)
        self.corners = corners if area > 0 else corners[::-1]
        """Anticlockwise, as fractions of the sides."""

    def add_to(self, out: Array, block: Block) -> None:
        kx, ky = block
        if 0 in kx and 0 in ky:
            out[-kx.start, -ky.start] += self.mean
        for start, end in zip(self.corners, np.roll(self.corners, -1, axis=0), strict=True):
            along_x, along_y = map(phases, block, (start + end) / 2)
            _add_edge(out, kx.start, ky.start, *(end - start), self.amplitude * along_x, along_y)
