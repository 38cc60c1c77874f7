"""The free wave of discs at speed 1. docs/how-it-works/hr-front.md gives it by elliptic integrals.

A disc is a row (x, y, radius, ramp, step, rate), whose last three entries are as in polygons.py.
"""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import inlined, kernel, multiply_add
from hrlri.fourier.fronts.rows import ON_FRONT, between, first_from, images


@kernel
def elliptic(kc: float, p: float, a: float, b: float) -> float:
    """∫ (a·cos² + b·sin²)/((cos² + p·sin²)·√(cos² + kc²·sin²)) over a quarter turn, for p > 0.

    This is Bulirsch's `cel`. Its iteration is that of the arithmetic-geometric mean.
    """
    p, mean, product = math.sqrt(p), 1.0, kc
    b /= p
    for _ in range(40):
        ratio = product / p
        a, b, p = a + b / p, 2 * (b + a * ratio), p + ratio
        mean, gap = mean + kc, abs(mean - kc)
        if gap <= 1e-8 * mean:
            break
        kc = 2 * math.sqrt(product)
        product = kc * mean
    return math.pi / 2 * (b + a * mean) / (mean * (mean + p))


@kernel
def profile(disc: Array, r: float, t: float, tiny: float) -> float:
    """The wave at the distance r from the centre. Within `tiny` of r = t − R, it omits the pole."""
    _, _, R, ramp, step, rate = disc
    step += ramp * t
    depth = R - r if abs(R - r) > 1e-14 * R else 1e-14 * R  # keep off the rim, where terms jump
    inside = step if depth > 0 else 0.0
    if abs(depth) >= t:
        return inside
    a, b, power = depth * depth, (R + r) ** 2, depth * (R + r)
    past_ring = (t - R - r) * (t + R + r)
    low, width = min(t * t, b), (t - depth) * (t + depth) if past_ring > 0 else 4 * R * r
    kc2 = max(abs(past_ring) / width, 1e-32)
    pole = rate * (t * t + power) / past_ring if abs(t - R - r) > tiny else 0.0
    both = ramp * power - step * t - rate
    cosine, sine = both + ramp * a + pole, both + ramp * low + (pole * kc2 if past_ring > 0 else 0)
    kc, third = math.sqrt(kc2), -step * t * power / a
    total = elliptic(kc, 1.0, cosine, sine) + elliptic(kc, low / a, third, third)
    return inside + total / (math.pi * math.sqrt(width))


@kernel
def tabulate(tables: Array, discs: Array, t: float) -> None:
    """Tabulate each disc's wave in two halves, inside and outside the front at r = |t − R|.

    So no interpolation crosses that front. The entries are evenly spaced in the square root of the
    distance from it, since u is steepest there.
    """
    count = tables.shape[1] // 2
    for j in range(len(discs)):
        ring, width = abs(t - discs[j, 2]), 2 * min(t, discs[j, 2])
        for i in range(count):
            share = ((i + 0.5) / count) ** 2
            tables[j, i] = profile(discs[j], ring - share * ring, t, 0.0)
            tables[j, count + i] = profile(discs[j], ring + share * width, t, 0.0)


@inlined
def _look_up(table: Array, offset: float, within: float, beyond: float) -> float:
    """Interpolate at `offset` from the front. `within` and `beyond` scale the table's halves."""
    count = len(table) // 2
    place = math.sqrt(offset * (within if offset < 0 else beyond)) - 0.5
    left = min(np.int32(place), np.int32(count - 2))
    i = np.uint32(left if offset < 0 else left + count)
    return multiply_add(place - left, table[i + np.uint32(1)] - table[i], table[i])


@kernel
def add_discs(
    out: Array,
    x: Array,
    y: Array,
    Lx: float,
    Ly: float,
    discs: Array,
    t: float,
    scale: float,
    tables: Array,
) -> None:
    """Add the waves on the grid of x and y: from the tables, or exactly if those are empty."""
    count, tiny = tables.shape[1] // 2, ON_FRONT * max(Lx, Ly)
    for j in range(len(discs)):
        x0, y0, R = discs[j, :3]
        reach, ring, table = R + t, abs(t - R), tables[j]
        within = -count * count / max(ring, tiny)
        beyond = count * count / max(2 * min(t, R), tiny)
        for p in images(x0 - reach, x0 + reach, x, Lx):
            for r in range(first_from(x0 + p * Lx - reach, x), first_from(x0 + p * Lx + reach, x)):
                dx = x[r] - p * Lx - x0
                half = math.sqrt(max((reach - dx) * (reach + dx), 0.0))
                for image in images(y0 - half, y0 + half, y, Ly):
                    origin = y0 + image * Ly
                    span = between(origin - half, origin + half, y)
                    values, at = out[r, span], y[span]
                    for i in range(len(values) if count else 0):
                        offset = math.sqrt(dx * dx + (at[i] - origin) ** 2) - ring
                        values[i] += scale * _look_up(table, offset, within, beyond)
                    for i in range(0 if count else len(values)):
                        distance = math.sqrt(dx * dx + (at[i] - origin) ** 2)
                        values[i] += scale * profile(discs[j], distance, t, tiny)
