"""The padding and the lift, which fix the meaning of `u_modes` for every kind of solver."""

import math
from itertools import count

import numpy as np

from hrlri import limits
from hrlri.problem.boundary import Ends
from hrlri.problem.equation import Problem
from hrlri.spectral.basis import EVEN, ODD
from hrlri.spectral.domain import Array

MARGIN = 0.25  # of the side: padding beyond the reach of the waves, in which formulas level off
PARITY = {"periodic": 0, "dirichlet": ODD, "neumann": EVEN, "open": EVEN}


def pads_of(problem: Problem, axis: int) -> tuple[float, float]:
    """The padding below and above, in lengths of the side: whole or half."""
    kinds = [end.kind for end in problem.ends[axis]]
    lower, upper = (kind == "open" for kind in kinds)
    if not (lower or upper):
        return 0.0, 0.0
    needed = (lower + upper) * (problem.speed * problem.T / problem.region.lengths[axis] + MARGIN)
    limits.MEMORY.check(
        1024 * needed / 2**30,
        "an open end is padded by speed·T, so shorten T or use a wall: the padding alone needs",
    )
    # Random data fit a Dirichlet and a Neumann wall only if these are an odd width apart.
    odd = bool(problem.initial.random) and "dirichlet" in kinds
    width = next(n for n in count(1 + math.ceil(needed)) if _is_fast_size(n) and (n % 2 or not odd))
    return (width - 1) * lower / (lower + upper), (width - 1) * upper / (lower + upper)


def _is_fast_size(size: int) -> bool:
    """Whether FFTs of a multiple of this size are fast."""
    return 210**64 % size == 0


def lift_coefficients(ends: Ends, L: float) -> Array:
    """Those of 1, ξ and ξ², where ξ runs from 0 to 1 over a padded side of the length L."""
    lower, upper = ends
    a, b = lower.value, upper.value
    by_parity = {
        (0, 0): (0, a, 0),
        (ODD, ODD): (a, b - a, 0),
        (ODD, EVEN): (a, b * L, 0),
        (EVEN, ODD): (b - a * L, a * L, 0),
        (EVEN, EVEN): (0, a * L, (b - a) * L / 2),
    }
    return np.array(by_parity[PARITY[lower.kind], PARITY[upper.kind]], float)
