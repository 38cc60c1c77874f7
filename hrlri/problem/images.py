"""How data repeat beyond the ends of an axis. That fixes the meaning of `u_modes`, and the
interpolant of point samples, for every kind of solver.

A wall is a mirror: odd for Dirichlet, even for all others. An open end is first padded by more than
the waves can travel. The values of the ends are met by a polynomial, the lift.
"""

import math
from itertools import count

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.problem.boundary import Ends
from hrlri.problem.equation import Problem
from hrlri.problem.mirror import EVEN, ODD, Mirror

MARGIN = 0.25  # of the side: padding beyond the reach of the waves, in which formulas level off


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


def mirror_of(ends: Ends, pads: tuple[float, float]) -> Mirror:
    lower, upper = ({"periodic": 0, "dirichlet": ODD}.get(end.kind, EVEN) for end in ends)
    return Mirror(lower, upper, 1 + round(sum(pads)))


def lift_coefficients(ends: Ends, length: float) -> Array:
    """The coefficients of 1, ξ and ξ², where ξ runs from 0 to 1 between mirrors `length` apart.

    The values are u at an odd end, u_x at an even one, or the twist of a periodic axis.
    """
    mirror, (a, b) = mirror_of(ends, (0, 0)), (end.value for end in ends)
    by_parity = {
        (0, 0): (0, a, 0),
        (ODD, ODD): (a, b - a, 0),
        (ODD, EVEN): (a, b * length, 0),
        (EVEN, ODD): (b - a * length, a * length, 0),
        (EVEN, EVEN): (0, a * length, (b - a) * length / 2),
    }
    return np.array(by_parity[mirror.lower, mirror.upper], float)


def sample_images(mirror: Mirror, pad_below: float, points: int) -> tuple[Array, ...]:
    """For one period of equally spaced places, from the first sample on: which sample each shows,
    its ξ between the mirrors, its sign, and whether it is on a Dirichlet wall."""
    spaces = max(1, points - abs(mirror.lower))
    xi, sign = mirror.fold((np.arange(spaces * mirror.scale) / spaces + pad_below) / mirror.scale)
    index = np.rint((xi * mirror.width - pad_below) * spaces).astype(int).clip(0, points - 1)
    wall = ((index == 0) & (mirror.lower == ODD)) | ((index == spaces) & (mirror.upper == ODD))
    return index, xi, sign, wall


def roughness(values: Array) -> float:
    """The squared fourth differences round a period, which a jump or a kink makes large."""
    total = 0.0
    for axis in range(values.ndim):
        wrapped = values.take(np.arange(values.shape[axis] + 4), axis, mode="wrap")
        total += float(np.sum(np.diff(wrapped, 4, axis) ** 2))
    return total


def _is_fast_size(size: int) -> bool:
    """Whether FFTs of a multiple of this size are fast."""
    return 210**64 % size == 0
