"""The energy ∫ v²/2 + c²|∇u|²/2 − G(u) dx, where G′ = g."""

import math
import warnings
from dataclasses import replace

import numpy as np

from hrlri import limits
from hrlri.base.arrays import AXES, Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import HrlriWarning
from hrlri.formulas.gaps import hidden_in_gaps
from hrlri.formulas.trees import STAIRS, evaluate
from hrlri.formulas.work import at_rest, work
from hrlri.fourier.data.piecewise import Piecewise
from hrlri.fourier.data.separable import Separable
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import low_block
from hrlri.fourier.spectral.sampling import fold, folded_values
from hrlri.fourier.state.distance import squared_size
from hrlri.fourier.state.fronts import FrontSnapshot
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.fourier.state.window import Window
from hrlri.problem.boundary import twists_of
from hrlri.problem.equation import Problem
from hrlri.state.energy import SMALL, require_small_jump

GRADIENT, VELOCITY = Norm(1, None, offset=0), Norm(None, 0)

MOST_MODES = {1: 2**20, 2: 2**10}  # of an infinite band that is summed mode by mode
ACCURACY = {1: 1e-8, 2: 1e-5, 3: 1e-5}  # at which the grid for the potential stops growing
MOST_DOUBLINGS, MOST_POINTS = 4, 2**21
FAR_TAIL_ERROR = 0.03  # relative, of the asymptotic sum over the highest modes of fronts in 2-D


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
    """A row of energies, and one of the errors of their sums and integrals.

    G is 0 at u = 0 or, if g is not finite there, at the mean of u in the first snapshot.
    """
    require_finite_energy(problem, error)
    jump = _relative_jump(problem)
    first = snapshots[0]
    points = max(4 * first.N, 4096) if problem.dim == 1 else 4 * first.N
    form, dim = form_of(problem), problem.dim
    size = np.prod([float(form.cover(axis, points + 1)[0]) for axis in range(dim)])
    limits.MEMORY.check(64 * size / 2**30, "the energy needs about")
    g, origin, result = problem.nonlinearity, None, []
    for snapshot in snapshots:
        motion, motion_error = _motion(_without_small_jumps(snapshot, jump), problem.speed)
        t = snapshot.recipe.t
        # G(u) may vary far faster than u does. Every second point shows whether it is resolved.
        for count in points * 2 ** np.arange(MOST_DOUBLINGS + 1):
            counts = [int(count) + (not closed) for closed in problem.periodic]
            grid = np.ix_(*(np.linspace(*side, count + 1) for side in problem.domain))
            u, v = snapshot.on_users_grid(counts)
            u = _with_upper_ends(u, problem)
            if origin is None:
                finite = np.isfinite(evaluate(g, grid, u=np.zeros(()), t=t)).all()
                origin = 0.0 if finite else _mean(u)
            G = form.region.volume * work(g, grid, t, u, origin)
            grid_error = abs(_mean(G) - _mean(G[(slice(None, None, 2),) * dim]))
            if not g.variables.isdisjoint(AXES):
                grid_error += _stepped_over(problem, grid, t, u, origin, G)
            miss = grid_error / (motion + _mean(np.abs(G)) or 1)
            if not miss > ACCURACY[dim] or u.size * 2**dim > MOST_POINTS:
                break
        if miss > SMALL:
            warnings.warn(
                f"the energy may be {100 * miss:.2g} % off: the integral of g over u varies faster "
                "than the grid shows",
                HrlriWarning,
                stacklevel=1,
            )
        if form.open:
            motion_error += _error_at_open_ends(snapshot, u[tuple(map(slice, v.shape))], v)
        result.append((motion - _mean(G), motion_error + 2 * grid_error))
    return np.transpose(result)


def _error_at_open_ends(snapshot: Snapshot, u: Array, v: Array) -> float:
    """The motion is then summed by the midpoint rule, which errs by h²/24 times the slopes of its
    integrand at the ends. This is four times that, from u and v on a grid."""
    form, error = snapshot.form, 0.0
    points = Window(form, snapshot.N, snapshot.top).points
    steps = [length / count for length, count in zip(form.region.lengths, u.shape, strict=True)]
    slopes = (np.gradient(u, h, axis=axis, edge_order=2) for axis, h in enumerate(steps))
    density = (v**2 + form.speed**2 * sum(slope**2 for slope in slopes)) / 2
    for axis, (h, length) in enumerate(zip(steps, form.region.lengths, strict=True)):
        at_ends = np.abs(np.diff(density, axis=axis).take([0, -1], axis)).mean() * 2 / h
        error += (length / points) ** 2 / 6 * at_ends * form.region.volume / length
    return error


def _stepped_over(
    problem: Problem, grid: tuple[Array, ...], t: float, u: Array, origin: float, G: Array
) -> float:
    """What two grids may miss alike, where g has a narrow part or a jump in the coordinates."""
    g, farthest = at_rest(problem.nonlinearity), u.flat[np.abs(u - origin).argmax()]
    given = dict(zip(AXES, grid, strict=False)) | {"t": t, "u": farthest}
    error = problem.region.volume * hidden_in_gaps(g, given, grid).mean() * abs(farthest - origin)
    if any(node.operation in STAIRS and node.variables & {*AXES} for node in g.walk()):
        error += sum(np.abs(np.diff(G, 2, axis)).mean() / 4 for axis in range(G.ndim))
    return error


def _motion(snapshot: Snapshot, speed: float) -> tuple[float, float]:
    """∫ v²/2 + c²|∇u|²/2, and its error."""
    norms, weights, far = [GRADIENT, VELOCITY], np.array([speed**2, 1]) / 2, [0.0, 0.0]
    if isinstance(snapshot, FrontSnapshot) and snapshot.top == math.inf and snapshot.domain.dim > 1:
        wave = snapshot.recipe.wave
        far = wave.far_tail(None, wave.asymptotic_from(snapshot.N, None), norms)
    return weights @ squared_size(snapshot, norms), FAR_TAIL_ERROR * weights @ far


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
