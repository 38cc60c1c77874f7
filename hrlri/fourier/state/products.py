"""The band of data that are sums of products of one function an axis, such as boxes.

Its values and norms are radial sums (`fourier/spectral/radial.py`), which never form its modes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations_with_replacement

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain
from hrlri.base.sobolev import Norm
from hrlri.fourier.data.series import Series
from hrlri.fourier.data.sums import Data
from hrlri.fourier.spectral.blocks import shell_boxes
from hrlri.fourier.spectral.flow import LinearWave
from hrlri.fourier.spectral.radial import RADIANS, Factor, Size, radial_seconds, radial_sum

NO_MODE = 1e-13  # a smaller k·|coefficient|, relative to the largest, is only rounding
PROBED = 256  # the modes of a factor from which a price tells how many of them vanish
STEPS_TO_POLE = 24  # steps of a table between a box of modes and the poles of a norm's weight


@dataclass(frozen=True)
class Products:
    """The linear flow of those terms of the data that are products."""

    data: Data
    domain: Domain
    wave: LinearWave

    def values(self, field: str, positions: Sequence[Array], top: int, threads: int) -> Array:
        """u, v or u_x of the modes |k|∞ ≤ top, on a tensor grid of fractions of the sides."""
        values = np.zeros([len(x) for x in positions])
        for source, series in self.data.products:
            factors = []
            for axis, (factor, k) in enumerate(zip(series, self._box(top), strict=True)):
                modes, unit = _modes(factor, k), self._units[axis]
                if field == "u_x" and axis == 0:
                    modes = 1j * unit * np.array(k) * modes
                factors.append(_factor(k, modes, unit, positions[axis]))
            phi = partial(self.wave.entry, "v" if field == "v" else "u", source)
            values += radial_sum(factors, phi, self._spacing(top), threads)
        return values

    def value_seconds(self, top: int, points: Sequence[int], periods: Sequence[int]) -> float:
        """What `values` takes at so many points an axis, on grids of these sizes or on none (0)."""
        seconds, box = 0.0, self._box(top)
        for _, series in self.data.products:
            axes = zip(series, box, self._units, points, periods, strict=True)
            sizes = [Size(_count(f, k), unit * k[-1], *grid) for f, k, unit, *grid in axes]
            seconds += radial_seconds(sizes, self._spacing(top))
        return seconds

    def squared_norms(
        self, span: tuple[int, int], norms: Sequence[Norm], minus: LinearWave | None, threads: int
    ) -> Array:
        """Over span[0] < |k|∞ ≤ span[1], of this flow of the data, less another one if given."""

        def entry(field: str, source: str, a: Array, b: Array) -> Array:
            ours = self.wave.entry(field, source, a, b)
            return ours - minus.entry(field, source, a, b) if minus else ours

        def power(norm: Norm, first: str, second: str, a: Array, b: Array) -> Array:
            total = np.zeros((len(a), len(b)))
            for field, order in (("u", norm.s), ("v", norm.r)):
                if order is not None:
                    term = entry(field, first, a, b)
                    term *= term if first == second else entry(field, second, a, b)
                    total += term * np.add.outer(a + norm.offset, b) ** order if order else term
            return total

        sums, origin = np.zeros(len(norms)), np.zeros(1)
        pairs = combinations_with_replacement(self.data.products, 2)
        for one, other in pairs:
            for box, spacing in self._boxes(span, minus):
                factors = [
                    _factor(k, (_modes(f, k) * _modes(g, k).conj()).real, unit, origin)
                    for f, g, k, unit in zip(one[1], other[1], box, self._units, strict=True)
                ]
                for i, norm in enumerate(norms):
                    share = radial_sum(
                        factors, partial(power, norm, one[0], other[0]), spacing, threads
                    )
                    sums[i] += share.item() * (1 if one is other else 2)
        return self.domain.counted_volume * np.maximum(sums, 0)

    def norm_seconds(self, span: tuple[int, int]) -> float:
        """What `squared_norms` takes. A pair of terms needs several entries of the flow."""
        seconds = 0.0
        for box, spacing in self._boxes(span, None):
            for _, series in self.data.products:
                axes = zip(series, box, self._units, strict=True)
                sizes = [Size(_count(f, k), unit * k[-1]) for f, k, unit in axes]
                seconds += radial_seconds(sizes, spacing)
        return 3 * seconds * len(self.data.products)

    @property
    def _units(self) -> list[float]:
        return [2 * math.pi / length for length in self.domain.lengths]

    def _box(self, top: int) -> Block:
        return tuple(range(top * scale + 1) for scale in self.domain.scales)

    def _spacing(self, top: int) -> float:
        """The flow turns by speed·t radians for each unit of |κ|."""
        least_reach = 1 / (top * max(self._units))
        return RADIANS / max(self.wave.speed * self.wave.t, least_reach)

    def _boxes(
        self, span: tuple[int, int], minus: LinearWave | None
    ) -> Iterator[tuple[Block, float]]:
        """The boxes of a span that have k ≥ 0, each with a spacing that suits a squared norm."""
        reach = max(wave.speed * wave.t for wave in (self.wave, minus) if wave)
        for whole in shell_boxes(*span, self.domain.scales):
            if all(box := tuple(range(max(k.start, 0), k.stop) for k in whole)):
                least = max(unit * k[0] for unit, k in zip(self._units, box, strict=True))
                yield box, 1 / max(2 * reach / RADIANS, STEPS_TO_POLE / least)


def _modes(factor: Series, k: range) -> Array:
    """Its coefficients, with exact zeros where they vanish."""
    modes = factor.coefficients((k,))
    modes[np.abs(modes) * np.maximum(k, 1) <= _probe(factor)[0]] = 0
    return modes


def _factor(k: range, modes: Array, unit: float, positions: Array) -> Factor:
    """Each k > 0 stands for its conjugate too."""
    kept = np.flatnonzero(modes)
    return Factor(k.start + kept, modes[kept] * np.where(k.start + kept, 2, 1), unit, positions)


@lru_cache(maxsize=1024)
def _probe(factor: Series) -> tuple[float, float]:
    """The size of rounding in k·|coefficient|, and the share of the high modes that exceed it."""
    sizes = np.abs(factor.coefficients((range(PROBED),))) * np.maximum(np.arange(PROBED), 1)
    noise = NO_MODE * sizes.max()
    return noise, float(np.mean(sizes[PROBED // 2 :] > noise))


def _count(factor: Series, k: range) -> float:
    """About how many of these modes do not vanish."""
    share = 1.0 if factor.bandwidth < PROBED else _probe(factor)[1]
    return max(1, share * (min(k.stop, factor.bandwidth + 1) - k.start))
