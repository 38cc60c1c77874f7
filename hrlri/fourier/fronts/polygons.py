"""The free wave of polygons at speed 1: the inside, a band at each edge, a disc at each corner.

Let W be the wave of v⁰ = 1 on the shape, so that W_t is the wave of u⁰ = 1. A row of an edge or a
corner ends in (ramp, step, rate), and the kernels add ramp·W + step·W_t + rate·W_tt.
"""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.elementary import horner
from hrlri.base.jit import inlined, kernel, multiply_add
from hrlri.fourier.fronts.rows import ON_FRONT, between, first_from, images, where

_EIGHTH = math.tan(math.pi / 8)
_ATAN = tuple(  # atan(z)/z as a polynomial in z², for |z| ≤ tan(π/8), to rounding
    np.polynomial.Chebyshev.interpolate(
        lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square), 9, [0, _EIGHTH**2]
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .tolist()
)


@inlined
def atan2(y: float, x: float) -> float:
    """As math.atan2, with one division and no branch, so that loops over it vectorise."""
    steep = abs(y) > abs(x)
    small, large = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    turned = small > _EIGHTH * large
    z = (small - large if turned else small) / (small + large if turned else large + 1e-300)
    angle = multiply_add(z, horner(z * z, _ATAN), math.pi / 4 if turned else 0.0)
    angle = math.pi / 2 - angle if steep else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@kernel
def add_insides(out: Array, x: Array, y: Array, edges: Array, t: float, scale: float) -> None:
    """Add the level inside the polygons: each edge adds or removes it for all points above."""
    for j in range(len(edges)):
        x0, y0, x1, y1, ramp, step, _ = edges[j]
        level = math.copysign(1.0, x1 - x0) * scale * (step + ramp * t)
        for r in range(first_from(min(x0, x1), x), first_from(max(x0, x1), x)):
            above = out[r, first_from(y0 + (x[r] - x0) / (x1 - x0) * (y1 - y0), y) :]
            for i in range(len(above)):
                above[i] += level


@kernel
def add_bands(
    out: Array, x: Array, y: Array, Lx: float, Ly: float, edges: Array, t: float, scale: float
) -> None:
    """d'Alembert's formula across each edge, within the distance t of it."""
    for j in range(len(edges)):
        x0, y0, x1, y1, ramp, step, _ = edges[j]
        length = math.hypot(x1 - x0, y1 - y0)
        ex, ey, slope = (x1 - x0) / length, (y1 - y0) / length, scale * ramp / 2
        left, right = min(x0, x1) - t * abs(ey), max(x0, x1) + t * abs(ey)
        for p in images(left, right, x, Lx):
            for r in range(first_from(left + p * Lx, x), first_from(right + p * Lx, x)):
                dx = x[r] - p * Lx - x0
                start, stop = where(ex * dx, ey, 0.0, length)
                for side in (-1.0, 1.0):
                    lower, upper = where(-side * ey * dx, side * ex, 0.0, t)
                    lower, upper = max(lower, start), min(upper, stop)
                    if lower >= upper:
                        continue
                    level = -side * scale * (step + ramp * t) / 2 - slope * ey * dx
                    for q in images(y0 + lower, y0 + upper, y, Ly):
                        origin = y0 + q * Ly
                        span = between(origin + lower, origin + upper, y)
                        values, at = out[r, span], y[span]
                        for i in range(len(values)):
                            values[i] += multiply_add(slope * ex, at[i] - origin, level)


@inlined
def _seen_from(dx: float, dy: float, ex: float, ey: float) -> tuple[float, float]:
    """s and d of docs/how-it-works/hr-front.md, at (dx, dy) from a corner of an edge (ex, ey).

    s is how far the corner lies along the edge's line, and d how far the point lies to its left.
    """
    return -multiply_add(ey, dy, ex * dx), multiply_add(ex, dy, -ey * dx)


@inlined
def _depth(room: float, dy: float) -> float:
    """q = √(t² − r²) for room = t² − dx². It is nearly 0 if rounding puts the point outside."""
    square = multiply_add(-dy, dy, room)
    return math.sqrt(square if square > 1e-300 else 1e-300)


@kernel
def add_corners(
    out: Array, x: Array, y: Array, Lx: float, Ly: float, corners: Array, t: float, scale: float
) -> None:
    """Add the arctangents that join the bands of two edges, within t of their common corner."""
    on_circle = t * ON_FRONT * max(Lx, Ly)  # v is infinite there, and takes the value ahead of it
    for j in range(len(corners)):
        x0, y0, ax, ay, bx, by, ramp, step, rate = corners[j]
        unit = scale / (2 * math.pi)
        ramp, step, rate = unit * ramp, unit * (step + ramp * t), unit * rate
        for p in images(x0 - t, x0 + t, x, Lx):
            for r in range(first_from(x0 + p * Lx - t, x), first_from(x0 + p * Lx + t, x)):
                dx = x[r] - p * Lx - x0
                room = max((t - dx) * (t + dx), 0.0)
                half = math.sqrt(room)
                for image in images(y0 - half, y0 + half, y, Ly):
                    origin = y0 + image * Ly
                    span = between(origin - half, origin + half, y)
                    values, at = out[r, span], y[span]
                    # The difference of the two edges' atan(dq/ts) is one angle.
                    for i in range(len(values) if step else 0):
                        dy = at[i] - origin
                        s1, d1 = _seen_from(dx, dy, ax, ay)
                        s2, d2 = _seen_from(dx, dy, bx, by)
                        q, sign = _depth(room, dy), math.copysign(1.0, s1 * s2)
                        sine = q * t * multiply_add(d1, s2, -d2 * s1)
                        cosine = multiply_add(t * t, s1 * s2, q * q * (d1 * d2))
                        values[i] += step * atan2(sign * sine, sign * cosine)
                    for i in range(len(values) if ramp else 0):
                        dy = at[i] - origin
                        s1, d1 = _seen_from(dx, dy, ax, ay)
                        s2, d2 = _seen_from(dx, dy, bx, by)
                        q = _depth(room, dy)
                        first = d1 * atan2(math.copysign(q, s1), abs(s1))
                        values[i] -= ramp * (first - d2 * atan2(math.copysign(q, s2), abs(s2)))
                    for i in range(len(values) if rate else 0):
                        dy = at[i] - origin
                        s1, d1 = _seen_from(dx, dy, ax, ay)
                        s2, d2 = _seen_from(dx, dy, bx, by)
                        q = _depth(room, dy)
                        turning = d1 * s1 / (q * q + s1 * s1) - d2 * s2 / (q * q + s2 * s2)
                        values[i] += rate * turning / q if q * q > on_circle else 0.0
