"""Integrals over the ball or the disc, where x is a radius."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.problem.equation import Problem

_SHELLS = {"spherical": (4 * np.pi, 2), "cylindrical": (2 * np.pi, 1), None: (1.0, 0)}


def shell_area(problem: Problem, x: Array | float) -> Array:
    """The weight of an integral in 1-D: 4πx², 2πx or 1."""
    factor, power = _SHELLS[problem.symmetry]
    return factor * np.asarray(x) ** power


def shell_volumes(problem: Problem, count: int) -> Array:
    """Those of equal steps in x, across a domain with a symmetry."""
    factor, power = _SHELLS[problem.symmetry]
    return factor / (power + 1) * np.diff(np.linspace(*problem.domain[0], count + 1) ** (power + 1))


def volume_of(problem: Problem) -> float:
    return float(shell_volumes(problem, 1)[0]) if problem.symmetry else problem.region.volume
