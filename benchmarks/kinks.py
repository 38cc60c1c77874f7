"""A trial: what recovering the kinks of straight fronts would gain in 2-D. hr-front does not.

Q(s) = ∫ J dt is gathered along each front of a box, and its kink is added to the modes above N.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

import hrlri
from benchmarks.plane import solve
from benchmarks.plane_rivals import CASES, Case
from benchmarks.rivals import T
from benchmarks.timing import print_table
from hrlri.spectral.domain import Array, low_block, slices_of
from hrlri.spectral.norms import Norm, squared_norms

FINE = 256


def kink_modes(case: Case, solution: hrlri.Solution) -> Array:
    """û and v̂ of the kinks, up to FINE."""
    block = low_block(FINE, 2)
    kappa = solution.problem.region.kappa(block)
    squared = np.maximum(kappa[0] ** 2 + kappa[1] ** 2, 1)
    modes, count = np.zeros((2, *squared.shape), complex), 4 * solution.N
    times = solution.times.clip(1e-9)
    for (sides, _, _), axis, end, sigma in product(case.boxes, (0, 1), (0, 1), (-1, 1)):
        lower, upper = sides[1 - axis]
        along, J = lower + (upper - lower) * (np.arange(count) + 0.5) / count, []
        for t in times[1:]:
            across = sides[axis][end] + sigma * t + np.array([-1e-9, 1e-9])
            u = solution.u(across, along, t=t) if axis == 0 else solution.u(along, across, t=t).T
            J.append(case.strength * (np.sin(u[1]) - np.sin(u[0])))
        slopes = -sigma * np.trapezoid([J[0], *J], times, axis=0) / 2
        width, k = (upper - lower) / count, kappa[1 - axis]
        line = (
            np.exp(-1j * k[..., None] * along) @ slopes * width * np.sinc(k * width / (2 * np.pi))
        )
        u = -line * np.exp(-1j * kappa[axis] * (sides[axis][end] + sigma * T)) / squared
        modes += [u, -1j * sigma * kappa[axis] * u]
    return modes


def whole(solution: hrlri.Solution) -> Array:
    block, snapshot = low_block(FINE, 2), solution.at()
    modes = np.array(snapshot.recipe.coefficients(block))
    modes[:, *slices_of(low_block(solution.N, 2), block)] = snapshot.u, snapshot.v
    return modes


def lines(case: Case) -> Iterator[list[str]]:
    problem, block = case.problem(), low_block(FINE, 2)
    exact = whole(solve(problem, "hr-front", FINE))
    for N in (8, 16, 32, 64):
        solution = solve(problem, "hr-front", N, times=np.linspace(0, T, N + 1))
        miss, kinks = whole(solution) - exact, kink_modes(case, solution)
        low = (slice(None), *slices_of(low_block(N, 2), block))
        kinks[low], floor = 0, np.zeros_like(miss)
        floor[low] = miss[low]
        errors = [
            squared_norms(*each, block, problem.region, [Norm()])[0] ** 0.5
            for each in (miss, miss + kinks, floor)
        ]
        yield [case.name, str(N), *(f"{error:.1e}" for error in errors)]


if __name__ == "__main__":
    header = ["problem", "N", "hr-front", "with kinks", "with an exact band"]
    rows = (line for case in CASES[:2] for line in lines(case))
    print_table(f"L²×H⁻¹ errors against N = {FINE}", header, rows)
