"""The modes above N, which are never held whole: a recipe gives any block of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np

from hrlri.fourier.data.sums import Data
from hrlri.progress import progress_bar
from hrlri.spectral.domain import Array, Block, Domain, Scales, as_rows, mode_count, shell
from hrlri.spectral.flow import drift_block, linear_flow
from hrlri.spectral.norms import Norm, squared_norms
from hrlri.spectral.threads import stream

RUNG_MODES = 2**25
THREADED_MODES = 2**22

Span = tuple[int, int]
"""The modes with span[0] < |k|∞ ≤ span[1]."""


def rungs(inner: int, outer: int, scales: Scales) -> Iterator[Span]:
    """Cut a span into rungs. Their edges are fixed, so their sums serve every run of a study.

    The edges are the powers of two, with an octave halved until a rung has at most RUNG_MODES.
    """
    while inner < outer:
        octave = 1 << max(inner, 1).bit_length()
        width = octave // 2
        while (
            width > 1
            and mode_count(octave, scales) - mode_count(octave - width, scales) > RUNG_MODES
        ):
            width //= 2
        edge = min(outer, (max(inner, 1) // width + 1) * width)
        yield inner, edge
        inner = edge


def threads_for(span: Span, scales: Scales, threads: int) -> int:
    return (
        threads if mode_count(span[1], scales) - mode_count(span[0], scales) > THREADED_MODES else 1
    )


def sum_over(span: Span, scales: Scales, share: Callable[[Block], Array], threads: int) -> Array:
    """Add up what each block of a span, which must not be empty, contributes."""
    return reduce(np.add, stream(share, shell(*span, scales), threads_for(span, scales, threads)))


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

    def tail(self, span: Span, norms: Sequence[Norm], threads: int = 1) -> Array:
        """The squared norms of a span of modes. Each rung is summed once."""
        spans = list(rungs(span[0], int(min(span[1], self.bandwidth)), self.domain.scales))
        unknown = [rung for rung in spans if any((rung, norm) not in self.sums for norm in norms)]
        with progress_bar("summing the band", len(unknown)) as advance:
            for rung in unknown:
                sums = sum_over(rung, self.domain.scales, partial(self._share, norms), threads)
                self.sums.update({(rung, n): s for n, s in zip(norms, sums, strict=True)})
                advance(1)
        return np.array([sum(self.sums[rung, norm] for rung in spans) for norm in norms], float)

    def _share(self, norms: Sequence[Norm], block: Block) -> Array:
        return squared_norms(*self.coefficients(block), block, self.domain, norms)
