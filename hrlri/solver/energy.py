"""The energy ∫ v²/2 + c²|∇u|²/2 − G(u) dx, where G′ = g."""

from dataclasses import replace

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.problem.equation import Problem
from hrlri.problem.fitting import legendre_fit
from hrlri.problem.piecewise import Panel, Piecewise
from hrlri.reading.schema import located
from hrlri.solver.distance import squared_distance
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import Array
from hrlri.spectral.norms import Norm


def require_finite_energy(problem: Problem) -> None:
    if not problem.data.u.continuous:
        raise InputError(
            f"the energy of {problem.name} is infinite, because its u has jumps (v may have them)"
        )


def energies(problem: Problem, snapshots: list[Snapshot]) -> Array:
    """G is 0 at u = 0 or, if g is not finite there, at the mean of u in the first snapshot."""
    require_finite_energy(problem)
    first = snapshots[0]
    points = max(4 * first.N, 4096) if problem.dim == 1 else 4 * first.N
    limits.MEMORY.check(64 * points**problem.dim / 2**30, "the energy needs about")
    origin = 0.0 if np.isfinite(problem.nonlinearity.evaluate({"u": 0.0})) else None
    result = []
    for snapshot in snapshots:
        u, _ = snapshot.on_grid([points] * problem.dim)
        origin = float(u.mean()) if origin is None else origin
        potential = -problem.region.volume * _antiderivative(problem, origin, u.ravel()).mean()
        nothing = replace(snapshot, u=0 * snapshot.u, v=0 * snapshot.v, band=snapshot.N)
        norms = [Norm(0, None), Norm(1, None), Norm(0, 0)]
        l2, h1, with_v = squared_distance(snapshot, nothing, norms).sum(axis=0)
        result.append((with_v - l2) / 2 + problem.speed**2 * (h1 - l2) / 2 + potential)
    return np.array(result)


def _antiderivative(problem: Problem, origin: float, u: Array) -> Array:
    """∫ g from the origin to u. A fit to g serves any g, where a symbolic integral would not."""
    lower, upper = min(origin, u.min()), max(origin, u.max())
    if lower == upper:
        return np.zeros_like(u)
    width = upper - lower

    def g(x: Array) -> Array:
        return np.broadcast_to(problem.nonlinearity.evaluate({"u": x}), x.shape)

    with located("integrating g"):
        panels = legendre_fit(g, [lower, upper])
    fit = Piecewise([Panel((a - lower) / width, (b - lower) / width, c) for a, b, c in panels])
    integral = width * fit((np.append(u, origin) - lower) / width, -1)
    return integral[:-1] - integral[-1]
