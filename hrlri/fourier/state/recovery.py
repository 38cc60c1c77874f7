"""The modes above N, which are never held whole.

A snapshot keeps only their recipe: the data, the linear flow and the time, from which any block of
them is computed when it is needed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain
from hrlri.base.sobolev import Norm
from hrlri.base.threads import stream
from hrlri.fourier.data.sums import Data
from hrlri.fourier.spectral.blocks import Scales, as_rows, mode_count, scale_mirror_planes, shell
from hrlri.fourier.spectral.flow import LinearWave, drift_block, linear_flow
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state.products import Products
from hrlri.progress import progress_bar

SPAN_MODES = 2**25  # the most that are summed, and kept, as one part of a norm
THREADED_MODES = 2**22
MODE_SECONDS = 1e-8  # to move one mode and use it
WORTH_A_CHOICE = 0.01  # seconds: a quicker sum goes mode by mode, without a look at its products

Span = tuple[int, int]
"""The modes with span[0] < |k|∞ ≤ span[1]."""


def _fixed_spans(inner: int, outer: int, scales: Scales, most: float) -> Iterator[Span]:
    """Cut a span at edges that do not depend on it, so that sums serve every run of a study.

    The edges are the powers of two, with an octave halved until a part has at `most` so many modes.
    """
    while inner < outer:
        octave = 1 << max(inner, 1).bit_length()
        width = octave // 2
        while width > 1 and mode_count(octave, scales) - mode_count(octave - width, scales) > most:
            width //= 2
        edge = min(outer, (max(inner, 1) // width + 1) * width)
        yield inner, edge
        inner = edge


def threads_for(span: Span, scales: Scales, threads: int) -> int:
    return (
        threads if mode_count(span[1], scales) - mode_count(span[0], scales) > THREADED_MODES else 1
    )


def sum_over(
    span: Span,
    scales: Scales,
    share: Callable[[Block], Array],
    threads: int,
    parities: Sequence[int] = (),
) -> Array:
    """Add up what each block of a span, which must not be empty, contributes."""
    blocks = shell(*span, scales, parities)
    return reduce(np.add, stream(share, blocks, threads_for(span, scales, threads)))


@dataclass(frozen=True, eq=False)
class Recipe:
    """The linear flow of the data to the time t."""

    data: Data
    domain: Domain
    speed: float
    m: float
    t: float
    damping: float = 0.0
    sums: dict[tuple[Span, Norm], float] = field(default_factory=dict)

    @property
    def bandwidth(self) -> float:
        return self.data.bandwidth

    @property
    def identity(self) -> tuple[object, ...]:
        """Recipes with the same identity give the same modes."""
        return self.data.key, self.speed, self.m, self.damping, self.t

    @property
    def decay(self) -> float:
        """What damping has left of the data's jumps."""
        return math.exp(-self.damping / 2 * self.t)

    def coefficients(self, block: Block) -> tuple[Array, Array]:
        u, v = self.data.coefficients(block)
        if rate := self.damping / 2:
            v += rate * u  # the damped flow acts on u_t + γu/2
        self._flow(u, v, block)
        if rate:
            v -= rate * u
        return u, v

    def _flow(self, u: Array, v: Array, block: Block) -> None:
        rows, unit = self.domain.kappa_by_rows(block)
        first, mass = block[-1].start, self.m - self.damping**2 / 4
        if mass < 0 and self.speed**2 * (rows.min() + (unit * first) ** 2) + mass < 0:  # overdamped
            omega = np.sqrt(self.speed**2 * self.domain.kappa_squared(block) + self.m)
            c, s, w = linear_flow(omega, self.t, self.damping)
            u[...], v[...] = c * u + s * v, w * u + c * v
            return
        drift_block(as_rows(u), as_rows(v), rows, unit, first, self.speed, mass, self.t)
        if self.damping:
            u *= self.decay
            v *= self.decay

    @property
    def products(self) -> Products:
        return Products(
            self.data, self.domain, LinearWave(self.speed, self.m, self.damping, self.t)
        )

    def mode_seconds(self, span: Span) -> float:
        """The time to go through a span mode by mode."""
        inner, outer = (mode_count(edge, self.domain.scales) for edge in span)
        work = 1 + sum(term.work for term in (*self.data.u.terms, *self.data.v.terms))
        return (
            MODE_SECONDS * work * max(outer - inner, 0) / 2 ** np.count_nonzero(self.data.parities)
        )

    def reading(
        self, top: int, points: Sequence[int], periods: Sequence[int]
    ) -> tuple[float, bool]:
        """The seconds for one field of the modes up to `top`, and whether that is by products.

        The other arguments are those of `Products.value_seconds`.
        """
        by_modes = self.mode_seconds((0, top))
        if by_modes < WORTH_A_CHOICE or not self.data.products:
            return by_modes, False
        others = self.mode_seconds((0, int(min(top, self.data.product_split[1].bandwidth))))
        return min(
            (by_modes, False), (others + self.products.value_seconds(top, points, periods), True)
        )

    def norm_by_products(self, span: Span) -> bool:
        """Whether a span holds nothing but products, and their norm is the quicker to sum."""
        by_modes = self.mode_seconds(span)
        return (
            by_modes >= WORTH_A_CHOICE
            and self.data.product_split[1].bandwidth <= span[0]
            and self.products.norm_seconds(span) < by_modes
        )

    def spans(self, span: Span) -> Iterator[Span]:
        """The parts in which a norm is summed. An octave that is summed by products stays whole."""
        scales, top = self.domain.scales, int(min(span[1], self.bandwidth))
        for octave in _fixed_spans(span[0], top, scales, math.inf):
            most = math.inf if self.norm_by_products(octave) else SPAN_MODES
            yield from _fixed_spans(*octave, scales, most)

    def tail(self, span: Span, norms: Sequence[Norm], threads: int = 1) -> Array:
        """The squared norms of a span of modes. Each of its parts is summed once."""
        parts = list(self.spans(span))
        unknown = [part for part in parts if any((part, norm) not in self.sums for norm in norms)]
        with progress_bar("summing the band", len(unknown)) as advance:
            for part in unknown:
                sums = self._summed(part, norms, threads)
                self.sums.update({(part, n): s for n, s in zip(norms, sums, strict=True)})
                advance(1)
        return np.array([sum(self.sums[part, norm] for part in parts) for norm in norms], float)

    def _summed(self, span: Span, norms: Sequence[Norm], threads: int) -> Array:
        if self.norm_by_products(span):
            return self.products.squared_norms(span, norms, None, threads)
        parities = self.data.parities
        half = sum_over(span, self.domain.scales, partial(self._share, norms), threads, parities)
        return half * 2 ** np.count_nonzero(parities)

    def _share(self, norms: Sequence[Norm], block: Block) -> Array:
        u, v = self.coefficients(block)
        for modes in (u, v):
            scale_mirror_planes(modes, block, self.data.parities, math.sqrt(0.5))
        return squared_norms(u, v, block, self.domain, norms)
