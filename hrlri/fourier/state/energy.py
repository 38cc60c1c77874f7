"""The energy ∫ v²/2 + c²|∇u|²/2 − G(u) dx, where G′ = g."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hrlri import limits
from hrlri.fourier.data.fitting import piecewise_fit
from hrlri.fourier.data.piecewise import Panel, Piecewise
from hrlri.fourier.data.separable import Separable
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.state.distance import squared_size
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.problem.boundary import twists_of
from hrlri.problem.equation import Problem
from hrlri.problem.trees import evaluate, substitute
from hrlri.reading.expression import Node
from hrlri.reading.schema import located
from hrlri.solution.energy import require_small_jump
from hrlri.spectral.domain import Array, low_block
from hrlri.spectral.norms import Norm
from hrlri.spectral.sampling import fold, folded_values

GRADIENT, VELOCITY = Norm(1, None, offset=0), Norm(None, 0)

MOST_MODES = {1: 2**20, 2: 2**10}  # of an infinite band that is summed mode by mode


def require_finite_energy(problem: Problem, error: float | None = None) -> None:
    """`error` is the relative error of the result, if that is known."""
    require_small_jump(problem, _relative_jump(problem), error)


def _relative_jump(problem: Problem) -> float:
    """The size of all jumps of the initial u together, as a share of its range."""
    _, impulses = data_of(problem).v.piecewise.jumps(-1) if problem.dim == 1 else ((), np.zeros(0))
    jumps, scale = [*impulses * form_of(problem).domain.lengths[0] / problem.speed], 0.0
    for term in data_of(problem).u.terms:
        if term.continuous:
            continue
        if isinstance(term, Piecewise):
            jumps += [*term.jumps(0)[1]]
        elif isinstance(term, Separable):
            jumps += term.mismatches.values()
            scale = max(scale, term.scale)
        else:  # a shape or cells, whose jumps are meant
            return math.inf
    if not jumps:
        return 0.0
    size = math.hypot(*jumps)
    return size / max(scale, _initial_range(problem), size)


def _initial_range(problem: Problem) -> float:
    """Roughly, from the low modes of u and from the part that meets the boundary values."""
    form, N = form_of(problem), {1: 2048, 2: 32, 3: 8}[problem.dim]
    block = low_block(N, form.domain.scales)
    spectrum = np.zeros((2 * N,) * problem.dim, complex)
    fold(spectrum, block, data_of(problem).u.coefficients(block))
    lift = form.lift_at([np.linspace(*side, 3) for side in problem.domain])
    return float(max(np.ptp(folded_values(spectrum)), np.ptp(lift)))


def _without_small_jumps(snapshot: Snapshot, jump: float) -> Snapshot:
    """A relative jump J adds about J² to the energy with each mode, so stop at 1/J modes."""
    if not jump:
        return snapshot
    most = MOST_MODES[snapshot.domain.dim] if snapshot.top == math.inf else snapshot.top
    return replace(snapshot, band=max(snapshot.N, int(min(1 / jump, most))))


def energies(problem: Problem, snapshots: list[Snapshot], error: float | None = None) -> Array:
    """G is 0 at u = 0 or, if g is not finite there, at the mean of u in the first snapshot."""
    require_finite_energy(problem, error)
    jump = _relative_jump(problem)
    first = snapshots[0]
    points = max(4 * first.N, 4096) if problem.dim == 1 else 4 * first.N
    form, dim = form_of(problem), problem.dim
    size = np.prod([float(form.cover(axis, points + 1)[0]) for axis in range(dim)])
    limits.MEMORY.check(64 * size / 2**30, "the energy needs about")
    counts = [points + (not closed) for closed in problem.periodic]
    axes = [np.linspace(*side, points + 1) for side in problem.domain]
    g, origin, result = problem.nonlinearity, None, []
    for snapshot in snapshots:
        u, t = _with_upper_ends(snapshot.on_users_grid(counts)[0], problem), snapshot.recipe.t
        if origin is None:
            finite = np.isfinite(evaluate(g, np.ix_(*axes), u=np.zeros(()), t=t)).all()
            origin = 0.0 if finite else _mean(u)
        if g.variables <= {"u"}:
            potential = _mean(_antiderivative(g, origin, u.ravel()).reshape(u.shape))
        else:
            potential = _mean_antiderivative(problem, origin, u, axes, t)
        gradient, velocity = squared_size(
            _without_small_jumps(snapshot, jump), [GRADIENT, VELOCITY]
        )
        result.append((velocity + problem.speed**2 * gradient) / 2 - form.region.volume * potential)
    return np.array(result)


def _with_upper_ends(u: Array, problem: Problem) -> Array:
    """G need not repeat along a periodic axis: a bias tilts it, and a twist then shifts it."""
    for axis, twist in enumerate(twists_of(problem.ends)):
        if problem.periodic[axis]:
            u = np.concatenate([u, u.take([0], axis) + twist], axis)
    return u


def _mean(values: Array) -> float:
    """By the trapezoidal rule."""
    while values.ndim:
        values = np.trapezoid(values, axis=0) / (len(values) - 1)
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
        return _mean(force * (u - origin))

    return float(quad_vec(power, 0, 1, epsrel=1e-11, limit=20)[0])
