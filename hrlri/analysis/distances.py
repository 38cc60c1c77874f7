"""What a worker measures of runs and references. All are arrays over (time, norm)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.problem.geometry import volume_of
from hrlri.state.abilities import Truncated
from hrlri.state.base import State
from hrlri.state.norms import sizes, squared_distance
from hrlri.state.sampled import SAMPLED, sample_count, sampled_norm, samples


class Distance(NamedTuple):
    within: Array  # in the modes that the run has; all of it, in a sampled norm
    beyond: Array
    samples: int


@dataclass
class ErrorMeter:
    """Measures runs against one reference, at the given times and in the given norms."""

    reference: State
    times: Sequence[float]
    norms: Sequence[str]
    _samples: dict[tuple[float, int], Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.summed = [i for i, norm in enumerate(self.norms) if norm not in SAMPLED]
        self.sampled = [i for i, norm in enumerate(self.norms) if norm in SAMPLED]
        self.sobolev = sobolev_norms(self.norms)

    def distance(self, state: State) -> Distance:
        shares, count = np.zeros((2, len(self.times), len(self.norms))), 0
        for i, t in enumerate(self.times):
            pair = state, self.reference
            if self.summed:
                shares[:, i, self.summed] = np.sqrt(squared_distance(*pair, self.sobolev, t))
            if self.sampled:
                count = sample_count(pair, t)
                difference = samples(state, t, count) - self._values(t, count)
                shares[0, i, self.sampled] = self._sampled_norms(difference)
        return Distance(shares[0], shares[1], count)

    def truncation(self) -> Array:
        """The norm of the modes above the reference's band. Sampled norms leave it at 0."""
        norms = np.zeros((len(self.times), len(self.norms)))
        if self.summed and isinstance(self.reference, Truncated):
            for i, t in enumerate(self.times):
                norms[i, self.summed] = self.reference.truncation(self.sobolev, t)
        return norms

    def sizes(self) -> Array:
        """How large the solution is in each norm, at the start or at one of the times."""
        l2, problem = Norm(0, None), self.reference.problem
        *sobolev, plain = np.max(
            [sizes(self.reference, [*self.sobolev, l2], t) for t in self.times], 0
        )
        found = np.zeros(len(self.norms))
        found[self.summed] = sobolev
        if self.sampled:
            level = np.array([plain / math.sqrt(volume_of(problem))])
            last = self.times[-1]
            values = self._values(last, sample_count([self.reference], last))
            found[self.sampled] = np.max([*map(self._sampled_norms, (level, values))], axis=0)
        return found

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
