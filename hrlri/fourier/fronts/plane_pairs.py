"""Which fronts of 2-D free waves interfere at large wavenumbers.

There, a piece of a front has modes only along its normal, and they are those of a jump a and a kink
b on a line. So two pieces interfere only if they are parallel and nearly on top of each other.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import allocating_kernel, inlined
from hrlri.fourier.fronts.outline import Outline
from hrlri.fourier.fronts.plane_tail import SAME_FRONT, Pairs

NEAR = 200  # pairs with a larger gap·κ at the cut-off are dropped: they add 1/NEAR at most
ANGLES = np.pi * (np.arange(256) + 0.5) / 256


class PlaneFronts(NamedTuple):
    """A row for each front. It ends in the jump a and the kink b of u, and then those of v."""

    straight: Array  # the middle, the direction, half the length, and the distance σct travelled
    circular: Array  # the centre, the signed radius ρR + σct, the side ρ = ±1 of the disc, and R


def fronts_of(outline: Outline, speed: float, damping: float, t: float, sign: int) -> PlaneFronts:
    """Each jump of the data sends half of itself to either side, σ = ±1."""
    edges, discs, along = outline.edges, outline.discs, outline.directions
    middles = (edges[:, :2] + edges[:, 2:4]) / 2
    halves = np.hypot(*(edges[:, 2:4] - middles).T)

    def sizes(rows: Array, sigma: int) -> Array:
        U, V = rows[:, -2:].T * sign * math.exp(-damping * t / 2)
        a, b = U / 2, -sigma * (V + damping * U / 2) / (2 * speed)
        return np.column_stack([a, b, -sigma * speed * a, -sigma * speed * b - damping * a / 2])

    straight, circular = [], []
    for sigma in (-1, 1):
        travelled = np.full_like(halves, sigma * speed * t)
        moved = middles + travelled[:, None] * along[:, ::-1] * [-1, 1]
        straight.append(np.column_stack([moved, along, halves, travelled, sizes(edges, sigma)]))
        for rho in (-1, 1):
            x, y, R = discs[:, :3].T
            ring = [x, y, rho * R + sigma * speed * t, np.full_like(R, rho), R]
            circular.append(np.column_stack([*ring, sizes(discs, sigma)]))
    return PlaneFronts(np.vstack(straight), np.vstack(circular))


def pairs_of(
    waves: Sequence[PlaneFronts], lengths: Sequence[float], cutoffs: Sequence[float]
) -> Pairs:
    """The pairs in a sum of waves that interfere outside the box |κ_i| ≤ cutoffs[i]."""
    straight, circular = map(np.vstack, zip(*waves, strict=True))
    groups = [
        _straight(straight, lengths, cutoffs),
        *_circular(circular, lengths, cutoffs),
        *_tangent(straight, circular, lengths, cutoffs),
    ]
    pairs = Pairs(*map(np.concatenate, zip(*groups, strict=True)))
    pairs.gap[np.abs(pairs.gap) <= SAME_FRONT * max(lengths)] = 0
    return pairs


def _straight(fronts: Array, lengths: Sequence[float], cutoffs: Sequence[float]) -> Pairs:
    i, j, turned, *rest = np.array(_facing(fronts, *lengths, *cutoffs)).reshape(-1, 8).T
    left, right = fronts[i.astype(int), -4:], fronts[j.astype(int), -4:]
    right[:, [0, 3]] *= turned[:, None]  # jumps change sign if seen from the other side
    return Pairs(left, right, *rest)


@inlined
def _periods(offset: float, reach: float, period: float) -> range:
    return range(math.ceil((-reach - offset) / period), math.floor((reach - offset) / period) + 1)


@allocating_kernel
def _facing(
    fronts: Array, Lx: float, Ly: float, most_x: float, most_y: float
) -> Sequence[tuple[float, ...]]:
    """Rows (i, j, orientation, gap, weight, start, apart, aside), as in `Pairs`. Two parallel
    fronts give one for the stretch along which they overlap, and one for each two nearby ends."""
    found = []
    for i in range(len(fronts)):
        x, y, ex, ey, half, travelled = fronts[i, :6]
        start = 1 / max(abs(ey) / most_x, abs(ex) / most_y)
        for j in range(len(fronts)):
            other_half = fronts[j, 4]
            tilt, dot = ex * fronts[j, 3] - ey * fronts[j, 2], ex * fronts[j, 2] + ey * fronts[j, 3]
            if abs(tilt) * min(half, other_half) * start > 1 or abs(dot) < 0.9:
                continue
            dx, dy, pair = fronts[j, 0] - x, fronts[j, 1] - y, (float(i), float(j), np.sign(dot))
            apart = np.sign(dot) * fronts[j, 5] - travelled
            blur = math.sqrt(NEAR * abs(apart) / start)
            reach = half + other_half + blur
            for p in _periods(dx, abs(ex) * reach + NEAR / start, Lx):
                for q in _periods(dy, abs(ey) * reach + NEAR / start, Ly):
                    along = ex * (dx + p * Lx) + ey * (dy + q * Ly)
                    first, last = max(-half, along - other_half), min(half, along + other_half)
                    gap = ex * (dy + q * Ly) - ey * (dx + p * Lx)
                    gap += ((first + last) / 2 - along) * tilt / dot
                    if abs(gap) * start > NEAR:
                        continue
                    if last > first:
                        found.append((*pair, gap, last - first, start, 0.0, 0.0))
                    for ours, theirs in ((-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)):
                        aside = abs(along + theirs * other_half - ours * half)
                        if aside < blur:
                            detour = aside * aside / (2 * apart)
                            found.append((*pair, gap - detour, -ours * theirs, start, apart, aside))
    return found


def _circular(rings: Array, lengths: Sequence[float], cutoffs: Sequence[float]) -> Iterator[Pairs]:
    """By stationary phase, a ring is a straight front in each direction, with a phase of ±3π/4."""
    near, around = NEAR / min(cutoffs), np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
    images = _images(2 * np.abs(rings[:, 2]).max(initial=0) + near, lengths)

    def pairs(i: int, j: int, normals: Array, offset: Array, share: float, apart: float) -> Pairs:
        (radius, rho, R), (other, other_rho, other_R) = rings[[i, j], 2:5]
        weight = share * math.sqrt(R * other_R) * np.exp(0.75j * np.pi * (rho - other_rho))
        gap, start = normals @ offset + other - radius, _start(normals, cutoffs)
        left, right = (np.tile(rings[k, -4:], (len(gap), 1)) for k in (i, j))
        return Pairs(left, right, *np.broadcast_arrays(gap, weight, start, apart, 0.0))

    for i, ring in enumerate(rings):
        offsets = rings[:, :2] - ring[:2] + images
        distances = np.linalg.norm(offsets, axis=2)
        for image, j in np.argwhere(np.abs(distances + rings[:, 2] - ring[2]) < near):
            offset, distance = offsets[image, j], distances[image, j]
            if distance < near / 2:  # nearly concentric
                yield pairs(i, j, around, offset, np.pi / len(around), 0.0)
            else:  # they touch in one place
                yield pairs(i, j, offset[None] / distance, offset, 2 * np.pi / distance, distance)


def _tangent(
    fronts: Array, rings: Array, lengths: Sequence[float], cutoffs: Sequence[float]
) -> Iterator[Pairs]:
    """The pairs of a straight front and a ring that it touches. Each counts for both orders."""
    along, middles = fronts[:, 2:4], fronts[:, :2] % lengths
    normals = along[:, ::-1] * [-1, 1]
    start = _start(normals, cutoffs)
    for ring in rings:
        radius, rho, R = ring[2:5]
        offsets = ring[:2] - middles + _images(abs(radius) + max(lengths), lengths)
        gaps, feet = (offsets * normals).sum(axis=2) + radius, (offsets * along).sum(axis=2)
        within = np.clip(0.5 + (fronts[:, 4] - np.abs(feet)) * start, 0, 1)
        image, i = np.nonzero((np.abs(gaps) * start < NEAR) & (within > 0))
        weight = 4 * np.pi * np.exp(-0.25j * np.pi * (1 + 3 * rho)) * within[image, i]
        geometry = np.broadcast_arrays(gaps[image, i], weight, start[i], R, 0.0)
        yield Pairs(fronts[i, -4:], np.tile(ring[-4:], (len(i), 1)), *geometry)


def _start(normals: Array, cutoffs: Sequence[float]) -> Array:
    """The |κ| at which each direction leaves the box of the cut-offs."""
    return 1 / np.abs(normals / cutoffs).max(axis=1)


def _images(reach: float, lengths: Sequence[float]) -> Array:
    """The periods that can bring two points of the torus within `reach`, shaped to broadcast."""
    periods = [L * np.arange(-(reach // L) - 1, reach // L + 2) for L in lengths]
    return np.stack(np.meshgrid(*periods), axis=-1).reshape(-1, 1, 2)
