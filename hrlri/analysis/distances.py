"""What a worker measures of runs and references. All are arrays over (time, norm)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hrlri.solver.distance import squared_distance
from hrlri.solver.sampled import SAMPLED, Field, sample_count, sampled_norm, samples
from hrlri.solver.snapshot import Snapshot
from hrlri.solver.window import SAMPLED_MODES
from hrlri.spectral.domain import Array, low_block, mode_count
from hrlri.spectral.norms import Norm, squared_norms

SUMMED_MODES = 2**22  # data with no more modes than this have their tail summed, not estimated
SIZE_MODES = 2**14  # enough to tell how large a solution is


class Distance(NamedTuple):
    within: Array  # in the modes that the run has; all of it, in a sampled norm
    beyond: Array
    samples: int


@dataclass
class ErrorMeter:
    """Measures runs against one reference, at the given times and in the given norms."""

    reference: Field
    times: Sequence[float]
    norms: Sequence[str]
    _samples: dict[tuple[float, int], Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.summed = [i for i, norm in enumerate(self.norms) if norm not in SAMPLED]
        self.sampled = [i for i, norm in enumerate(self.norms) if norm in SAMPLED]
        self.sobolev = sobolev_norms(self.norms)

    def distance(self, solution: Field) -> Distance:
        shares, count = np.zeros((2, len(self.times), len(self.norms))), 0
        for i, t in enumerate(self.times):
            pair = solution.at(t), self.reference.at(t)
            if self.summed:
                shares[:, i, self.summed] = np.sqrt(squared_distance(*pair, self.sobolev))
            if self.sampled:
                count = sample_count(pair)
                difference = samples(solution, t, count) - self._values(t, count)
                shares[0, i, self.sampled] = self._sampled_norms(difference)
        return Distance(shares[0], shares[1], count)

    def truncation(self) -> Array:
        """The norm of the modes above the reference's band. Sampled norms leave it at 0."""
        norms = np.zeros((len(self.times), len(self.norms)))
        for i, t in enumerate(self.times if self.summed else ()):
            snapshot = self.reference.at(t)
            squares = _squares_above_band(snapshot, self.sobolev)
            if snapshot.form.open and squares.any():
                squares *= _share_in_view(snapshot, self.sobolev)
            norms[i, self.summed] = np.sqrt(squares)
        return norms

    def sizes(self) -> Array:
        """How large the solution is in each norm, at the start or at one of the times."""
        l2, problem = Norm(0, None), self.reference.problem
        snapshots = [self.reference.at(t) for t in self.times]
        *sobolev, plain = np.max([_size(s, [*self.sobolev, l2], problem.T) for s in snapshots], 0)
        sizes = np.zeros(len(self.norms))
        sizes[self.summed] = sobolev
        if self.sampled:
            level = np.array([plain / math.sqrt(problem.region.volume)])
            values = self._values(self.times[-1], sample_count(snapshots[-1:]))
            sizes[self.sampled] = np.max([*map(self._sampled_norms, (level, values))], axis=0)
        return sizes

    def _values(self, t: float, count: int) -> Array:
        if (t, count) not in self._samples:
            if sum(values.nbytes for values in self._samples.values()) > 2**28:
                self._samples.clear()
            self._samples[t, count] = samples(self.reference, t, count)
        return self._samples[t, count]

    def _sampled_norms(self, values: Array) -> list[float]:
        return [sampled_norm(values, self.norms[i], self.reference.problem) for i in self.sampled]


def sobolev_norms(norms: Sequence[str]) -> list[Norm]:
    return [Norm.parse(norm) for norm in norms if norm not in SAMPLED]


def _squares_above_band(reference: Snapshot, norms: list[Norm]) -> Array:
    """Continue the decay of the band's last two octaves geometrically, to the data's end."""
    recipe, K = reference.recipe, reference.band
    if recipe.bandwidth <= K:
        return np.zeros(len(norms))
    if mode_count(recipe.bandwidth, recipe.domain.scales) <= SUMMED_MODES:
        return recipe.tail((int(K), int(recipe.bandwidth)), norms)
    K = max(int(K), 4)
    lower, upper = (recipe.tail(span, norms) for span in ((K // 4, K // 2), (K // 2, K)))
    ratio = np.minimum(np.divide(upper, lower, np.ones_like(upper), where=lower > 0), 0.99)
    octaves = math.log2(max(1, recipe.bandwidth / K))
    return upper * ratio * (1 - ratio**octaves) / (1 - ratio)


def _share_in_view(reference: Snapshot, norms: list[Norm]) -> Array:
    """Fronts leave through open ends: one octave in the user's domain, over its Parseval sum."""
    K = int(np.clip(reference.band, 4, SAMPLED_MODES[reference.domain.dim]))
    basis = reference.form.basis(1)
    u, v = map(basis.compress, reference.recipe.coefficients(basis.torus_block))
    narrow, wide = (replace(reference, u=u, v=v, band=band) for band in (K // 2, K))
    seen, whole = squared_distance(narrow, wide, norms), reference.recipe.tail((K // 2, K), norms)
    return np.divide(seen.sum(axis=0), whole, np.ones(len(norms)), where=whole > 0)


def _size(snapshot: Snapshot, norms: list[Norm], T: float) -> Array:
    """u passes through 0 in every standing wave, so v counts for the u that it is about to make."""
    domain, recipe = snapshot.domain, snapshot.recipe
    enough = (SIZE_MODES / math.prod(domain.scales)) ** (1 / domain.dim)
    top = int(min(recipe.data.bandwidth, enough))
    sizes = []
    for source, K in ((snapshot, snapshot.N), (recipe.data, top)):
        block = low_block(K, domain.scales)
        u, v = source.coefficients(block)
        rate = np.maximum(recipe.speed * np.sqrt(domain.kappa_squared(block)), 1 / T)
        sizes += [squared_norms(a, v, block, domain, norms) for a in (u, v / rate)]
    padded = math.prod(mirror.width for mirror in snapshot.form.mirrors)  # what has left counts too
    return np.sqrt(padded * np.max(sizes, axis=0))
