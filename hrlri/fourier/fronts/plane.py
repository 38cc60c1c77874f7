"""The closed form in 2-D: Poisson's formula for constants on polygons and discs."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.fourier.fronts.discs import add_discs, tabulate
from hrlri.fourier.fronts.outline import Outline, outline_of
from hrlri.fourier.fronts.plane_pairs import fronts_of, pairs_of
from hrlri.fourier.fronts.polygons import add_bands, add_corners, add_insides
from hrlri.fourier.fronts.wave import Wave

NUDGE = 2.0**-40 * np.array([1, 1 / math.e])
"""Points are moved by this much of the longer side, which takes them off every edge and front."""

SLOPE_STEP = 2.0**-20  # in lengths of the user's side. It gives differences of about nine digits
ASYMPTOTIC_FROM = 256  # a norm sums at least so many modes a direction one by one
ASYMPTOTIC_BY = 8192  # and up to so many if the shapes are small
WAVES_AN_EDGE = 32  # with so many wavelengths along an edge, its ends change its norm by < 0.3 %


class PlaneWave(Wave):
    """On a straight front, a value is the limit from the right, or from above if the front runs
    along x. On a circular front, it is the value just before the front arrives."""

    @property
    def outline(self) -> Outline:
        return outline_of(self.data, self.domain)

    def values(self, field: str, positions: Sequence[Array]) -> Array:
        if field == "u_x":
            return self._slopes(positions)
        sampler = Sampler(self.outline, self.speed, self.damping, field)
        sampler.move_to(self.t)
        sides = zip(positions, sampler.lengths, sampler.nudge, strict=True)
        x, y = ((axis % 1 * length + nudge) % length for axis, length, nudge in sides)
        rows, columns = x.argsort(), y.argsort()
        x, y = x[rows], y[columns]
        values = np.zeros((len(x), len(y)))
        for start in range(0, len(x), 16):  # a few rows stay in cache
            sampler.add_to(values[start : start + 16], x[start : start + 16], y)
        return values.take(rows.argsort(), 0).take(columns.argsort(), 1)

    def _slopes(self, positions: Sequence[Array]) -> Array:
        """By one-sided differences of second order, on the side that crosses no front."""
        (x, y), step = positions, SLOPE_STEP / self.domain.scales[0]
        u = np.array([self.values("u", [x + n * step, y]) for n in range(-2, 3)])
        rises, bends = np.diff(u, axis=0), np.diff(u, 2, axis=0)
        backward, forward = rises[1] + bends[0] / 2, rises[2] - bends[2] / 2
        rise = np.where(np.abs(bends[2]) <= 2 * np.abs(bends[0]), forward, backward)
        return rise / step / self.domain.lengths[0]

    def asymptotic_from(self, N: int, other: Self | None) -> int:
        side = max(np.divide(self.domain.lengths, self.domain.scales))
        size = min(wave.outline.typical_size for wave in (self, other) if wave)
        small = 2 ** math.ceil(math.log2(max(1, WAVES_AN_EDGE * side / size)))
        return max(ASYMPTOTIC_FROM, min(small, ASYMPTOTIC_BY))

    def far_tail(self, other: Self | None, K: int, norms: Sequence[Norm]) -> list[float]:
        lengths, scales = self.domain.lengths, self.domain.scales
        signed = [(sign, wave) for sign, wave in ((1, self), (-1, other)) if wave]
        fronts = [fronts_of(w.outline, w.speed, w.damping, w.t, sign) for sign, w in signed]
        cutoffs = 2 * np.pi * (K * np.array(scales) + 0.5) / lengths
        pairs = pairs_of(fronts, lengths, tuple(cutoffs))
        return [pairs.squared_norm(norm) / math.prod(scales) for norm in norms]


@lru_cache(maxsize=8)
def _weighted(outline: Outline, speed: float, damping: float, field: str) -> list[Array]:
    """The edges, corners and discs, with the kernels' (ramp, step, rate) in place of (U, V)."""
    u = np.array([[damping / 2 / speed, 1, 0], [1 / speed, 0, 0]])
    mix = u if field == "u" else speed * np.roll(u, 1, axis=1) - damping / 2 * u
    kinds = outline.edges, outline.corners, outline.discs
    return [np.hstack([rows[:, :-2], rows[:, -2:] @ mix]) for rows in kinds]


class Sampler:
    """Adds u or v of an outline's free wave to rows of points, without allocation.

    With `entries`, the profile of each disc is interpolated in a table of twice that many.
    """

    def __init__(
        self, outline: Outline, speed: float, damping: float, field: str, entries: int = 0
    ) -> None:
        self.lengths, self.speed, self.decay = outline.lengths, speed, damping / 2
        self.nudge = NUDGE * max(self.lengths)
        self.edges, self.corners, self.discs = _weighted(outline, speed, damping, field)
        self.tables = np.zeros((len(self.discs), 2 * entries))
        self.move_to(0.0)

    def move_to(self, t: float) -> None:
        self.reach, self.scale = self.speed * t, math.exp(-self.decay * t)
        # A point on a disc's front, or at its focus, gets the value ahead of it.
        self.radius = max(self.reach - 2 * self.nudge.item(0), 0.0)
        if self.tables.size:
            tabulate(self.tables, self.discs, self.radius)

    def add_to(self, out: Array, x: Array, y: Array) -> None:
        """Add the wave on a tensor grid. x and y must ascend, and must already include `nudge`."""
        grid, scale = (out, x, y, *self.lengths), self.scale
        if len(self.edges):
            add_insides(out, x, y, self.edges, self.reach, scale)
            add_bands(*grid, self.edges, self.reach, scale)
            add_corners(*grid, self.corners, self.reach, scale)
        if len(self.discs):
            add_discs(*grid, self.discs, self.radius, scale, self.tables)
