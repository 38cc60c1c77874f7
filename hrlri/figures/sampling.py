"""Sampling a solution for the eye, so that thinning neither hides ringing nor invents it."""

import math

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import InputError
from hrlri.problem.equation import Problem
from hrlri.solution.solution import Solution
from hrlri.solver.kinds import solver_of
from hrlri.state.base import State

Window = tuple[float, float]

PER_WAVE = 16  # samples in the shortest wave, which puts a peak within 2 % of its height
COLUMNS = 1500  # more than the pixels across a panel
BACKDROP_WAVES = 2**22, 2**18  # across the domain, and across the narrowest window
GOLDEN = (math.sqrt(5) - 1) / 2


def profiles(
    state: State, field: str, t: float, windows: list[Window]
) -> list[tuple[Array, Array]]:
    """(x, values) in each window of a 1-D solution, all evaluated at once.

    Every point is an exact value. Each column keeps its least and its greatest, so a line through
    them covers just the heights that the solution takes there.
    """
    problem = state.problem
    start, length = problem.domain[0][0], problem.region.lengths[0]
    xs = [start + length * _positions(state, t, *_unit_window(problem, 0, w)) for w in windows]
    values = state.values(field, [np.concatenate(xs)], t)
    pieces = np.split(values, np.cumsum([len(x) for x in xs])[:-1])
    return [envelope(x, y) for x, y in zip(xs, pieces, strict=True)]


def backdrop(reference: Solution, field: str, windows: list[Window]) -> State:
    """A reference as it is drawn behind other curves, without waves far finer than a pixel.

    Its band may have 10⁸ modes. In u, the last of them only narrow the overshoot at a jump.
    """
    run, state = reference.run, reference.state
    share = min(upper - lower for lower, upper in windows) / run.problem.region.lengths[0]
    most = max(BACKDROP_WAVES[0], BACKDROP_WAVES[1] / share, run.N)
    if field != "u" or not most < run.band < math.inf:
        return state
    narrower = run.model_copy(update={"alpha": math.log(most) / math.log(run.N)})
    arrays = {name: values for name, (_, values) in state.arrays().items()}
    return solver_of(run).restore(narrower, arrays, 1)


def _unit_window(problem: Problem, axis: int, window: Window | None) -> Window:
    """In fractions of the side. Nothing is drawn beyond a wall or an open end."""
    lower, upper = problem.region.unit(axis, np.array(window or problem.domain[axis]))
    if problem.periodic[axis]:
        return lower, upper
    if lower >= 1 or upper <= 0:
        side = "[{:g}, {:g}]".format(*problem.domain[axis])
        raise InputError(f"the window in {AXES[axis]} lies outside the domain {side}")
    return max(lower, 0.0), min(upper, 1.0)


def _positions(state: State, t: float, lower: float, upper: float) -> Array:
    width, (smooth, top, _) = upper - lower, state.waves(t)
    points = 2 ** math.ceil(math.log2(max(PER_WAVE * min(top, 2**40), 2 * COLUMNS / width)))
    if points * width <= (2**21 if points <= 2**22 else 2**18):
        return np.arange(math.ceil(lower * points), math.floor(upper * points) + 1) / points

    # Too many waves to resolve them all. They are tall only beside the fronts, so resolve them
    # there, and jitter the other samples so that they cannot lock onto one phase of the ringing.
    count = int(min(2**15, max(2**13, 8 * smooth * width)))
    spread = lower + width * (np.arange(count) + np.arange(count) * GOLDEN % 1) / count
    beside = np.array([-1e-11, 1e-11]) if top == math.inf else np.arange(-32, 33) / (PER_WAVE * top)
    fronts = state.problem.region.unit(0, state.breaks(t))
    near = lower + ((fronts[:, None] + beside).ravel() - lower) % 1
    return np.sort(np.concatenate([spread, near[near < upper], [upper]]))


def envelope(x: Array, y: Array) -> tuple[Array, Array]:
    if len(x) <= 4 * COLUMNS:
        return x, y
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], COLUMNS, endpoint=False)))
    keep = [0, len(x) - 1]
    for start, column in zip(starts, np.split(y, starts[1:]), strict=True):
        keep += [start + column.argmin(), start + column.argmax()]
    kept = np.unique(keep)
    return x[kept], y[kept]


def raster_axis(state: State, t: float, axis: int, window: Window | None, most: int) -> Array:
    """Uniform coordinates across a window: four to the shortest wave, if that is at most `most`."""
    region = state.problem.region
    start, length = region.bounds[axis][0], region.lengths[axis]
    lower, upper = _unit_window(state.problem, axis, window)
    count = min(most, max(512, 4 * state.waves(t).shortest * (upper - lower)))
    points = 2 ** math.ceil(math.log2(count / (upper - lower)) - 1e-9)
    indices = np.arange(math.ceil(lower * points), math.floor(upper * points) + 1)
    return start + length * indices / points
