"""The L¹ and maximum norms of u, which have no Parseval sum: they are taken from point values."""

import math
from collections.abc import Sequence

import numpy as np

from hrlri.base.arrays import Array
from hrlri.problem.equation import Problem
from hrlri.problem.geometry import shell_volumes
from hrlri.state.base import State

SAMPLED = ("L1", "Linf")
PER_WAVE = 8
FEWEST = {1: 2**16, 2: 512, 3: 64}  # points a direction
MOST = {1: 2**22, 2: 2048, 3: 128}

_SPELLINGS = {
    **dict.fromkeys(["l1", "l¹"], "L1"),
    **dict.fromkeys(["linf", "linfty", "linfinity", "l∞", "max", "maximum", "sup"], "Linf"),
}


def sampled_name(norm: object) -> str | None:
    """The name in SAMPLED that a norm stands for, in any spelling, if it is one of them."""
    return _SPELLINGS.get("".join(c for c in str(norm).lower() if c not in " ^_-{}\\"))


def sample_count(states: Sequence[State], t: float) -> int:
    """Points a direction that resolve the ringing of the narrowest band, within limits."""
    dim, waves = states[0].problem.dim, [state.waves(t) for state in states]
    finest = max(w.shortest if w.shortest < math.inf else w.smooth for w in waves)
    resolved = min((w.shortest for w in waves if w.ringing), default=finest)
    return int(np.clip(2 ** math.ceil(math.log2(PER_WAVE * resolved)), FEWEST[dim], MOST[dim]))


def samples(state: State, t: float, count: int) -> Array:
    """u at the centres of equal cells, which keeps clear of fronts at round positions."""
    centres = (np.arange(count) + 0.5) / count
    return state.values("u", [a + (b - a) * centres for a, b in state.problem.domain], t)


def sampled_norm(values: Array, name: str, problem: Problem) -> float:
    sizes = np.abs(values)
    if name == "L1" and problem.symmetry:
        return float(sizes @ shell_volumes(problem, len(sizes)))
    return float(sizes.max() if name == "Linf" else sizes.mean() * problem.region.volume)


def sampled_error(solution: State, reference: State, name: str, t: float) -> float:
    count = sample_count([solution, reference], t)
    difference = samples(solution, t, count) - samples(reference, t, count)
    return sampled_norm(difference, name, solution.problem)
