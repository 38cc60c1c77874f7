"""The energy ∫ v²/2 + c²|∇u|²/2 − G(u) dx, where G′ = g."""

from collections.abc import Sequence

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.problem.equation import Problem
from hrlri.problem.fitting import piecewise_fit
from hrlri.problem.piecewise import Panel, Piecewise
from hrlri.problem.trees import evaluate, substitute
from hrlri.reading.expression import Node
from hrlri.reading.schema import located
from hrlri.solver.distance import squared_size
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import Array
from hrlri.spectral.norms import Norm

GRADIENT, VELOCITY = Norm(1, None, offset=0), Norm(None, 0)


def require_finite_energy(problem: Problem) -> None:
    if not problem.data.u.continuous:
        raise InputError(
            f"the energy of {problem.name} is infinite, because its u has jumps, perhaps at a "
            "Dirichlet wall (v may have them)"
        )


def energies(problem: Problem, snapshots: list[Snapshot]) -> Array:
    """G is 0 at u = 0 or, if g is not finite there, at the mean of u in the first snapshot."""
    require_finite_energy(problem)
    first = snapshots[0]
    points = max(4 * first.N, 4096) if problem.dim == 1 else 4 * first.N
    form, dim = problem.form, problem.dim
    size = np.prod([float(form.cover(axis, points + 1)[0]) for axis in range(dim)])
    limits.MEMORY.check(64 * size / 2**30, "the energy needs about")
    counts = [points + (not closed) for closed in problem.periodic]
    axes = [form.grid(axis, count) for axis, count in enumerate(counts)]
    g, origin, result = problem.nonlinearity, None, []
    for snapshot in snapshots:
        u, t = snapshot.on_users_grid(counts)[0], snapshot.recipe.t
        if origin is None:
            finite = np.isfinite(evaluate(g, np.ix_(*axes), u=np.zeros(()), t=t)).all()
            origin = 0.0 if finite else float(u.mean())
        if g.variables <= {"u"}:
            potential = _mean(_antiderivative(g, origin, u.ravel()).reshape(u.shape), problem)
        else:
            potential = _mean_antiderivative(problem, origin, u, axes, t)
        gradient, velocity = squared_size(snapshot, [GRADIENT, VELOCITY])
        result.append((velocity + problem.speed**2 * gradient) / 2 - form.region.volume * potential)
    return np.array(result)


def _mean(values: Array, problem: Problem) -> float:
    """By the trapezoidal rule."""
    for periodic in problem.periodic:
        values = (
            values.mean(axis=0) if periodic else np.trapezoid(values, axis=0) / (len(values) - 1)
        )
    return float(values)


def _antiderivative(g: Node, origin: float, u: Array) -> Array:
    """∫ g from the origin to u. A fit to g serves any g, where a symbolic integral would not."""
    lower, upper = min(origin, u.min()), max(origin, u.max())
    if lower == upper:
        return np.zeros_like(u)
    width = upper - lower
    with located("integrating g"):
        panels = piecewise_fit(substitute(g, {"u": Node("x")}), (lower, upper))
    fit = Piecewise([Panel((a - lower) / width, (b - lower) / width, c) for a, b, c in panels])
    integral = width * fit((np.append(u, origin) - lower) / width, -1)
    return integral[:-1] - integral[-1]


def _mean_antiderivative(
    problem: Problem, origin: float, u: Array, axes: Sequence[Array], t: float
) -> float:
    """Where each point has its own g, integrate the work done along the line from the origin."""
    from scipy.integrate import quad_vec

    def power(s: float) -> float:
        force = evaluate(problem.nonlinearity, np.ix_(*axes), u=origin + s * (u - origin), t=t)
        return _mean(force * (u - origin), problem)

    return float(quad_vec(power, 0, 1, epsrel=1e-11, limit=20)[0])
