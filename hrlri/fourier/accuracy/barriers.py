"""Narrow bumps of g in u, which no run feels if u crosses them within a step or a cell."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from hrlri.exceptions import BlowUpError
from hrlri.formulas.intervals import bounds
from hrlri.formulas.levels import levels
from hrlri.formulas.probes import scattered
from hrlri.formulas.resolution import resolution
from hrlri.formulas.trees import constant, substitute
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.methods.base import Method
from hrlri.fourier.state.modes import modes_of
from hrlri.fourier.stepping.march import Loop
from hrlri.fourier.stepping.scales import Interval, amplitude
from hrlri.problem.equation import Problem
from hrlri.solution.solution import Solution

NARROW = 32  # a bump is narrow if the range of u is so many times as wide, for each bump in it


def missed_by(solution: Solution, method: type[Method]) -> tuple[float, float]:
    """Bounds on the L² errors in time and in space from bumps that the run may have skipped."""
    problem = solution.problem
    if not levels(frozenset("u"), problem.nonlinearity):
        return 0.0, 0.0
    # No value of u exceeds the sum of its modes. Between snapshots it may go further still.
    modes = np.abs(modes_of(solution).u).reshape(len(solution.run.times), -1)
    most = 2 * max(2**problem.dim * modes.sum(axis=1).max(), *map(abs, amplitude(problem)))
    if not most < 1e100 or _narrowest(problem, (-most, most)) == math.inf:
        return 0.0, 0.0
    values, in_a_step, in_a_cell = _motion(solution, method)
    width = _narrowest(problem, values)
    force = float(bounds(problem.nonlinearity, {**problem.extents, "u": values}).largest)
    moved = force * problem.T * math.sqrt(problem.region.volume)
    cell_time = max(problem.region.lengths) / (2 * solution.N * problem.speed)
    return (
        moved * solution.tau if in_a_step > width else 0.0,
        moved * cell_time if in_a_cell > width else 0.0,
    )


def _narrowest(problem: Problem, values: Interval) -> float:
    """The width of the narrowest bump within this range of u, or infinity if none is narrow."""
    if not values[1] - values[0] > 1e-12 * max(map(abs, values)):
        return math.inf
    # A bump whose level depends on x or t shows only once those are given values.
    place = {name: constant(x[0]) for name, x in scattered(problem.extents, 1).items()}
    trees = {problem.nonlinearity, substitute(problem.nonlinearity, place)}
    found = [resolution(tree, "u", {"u": values}) for tree in trees]
    cells = [each.to_see for each in found if each.to_see >= NARROW * each.bumps > 0]
    return (values[1] - values[0]) / max(cells) if cells else math.inf


def _motion(solution: Solution, method: type[Method]) -> tuple[Interval, float, float]:
    """Repeat the run for the range of u, and for its largest changes in a step and in a cell."""
    run = solution.run.unobserved()
    loop = Loop(run, method, modes_of(solution).threads, warm=True)
    space, lowest, highest, in_a_step, in_a_cell = loop.space, math.inf, -math.inf, 0.0, 0.0
    lift = space.form.lift_at(space.form.nodes(2 * run.N))
    # No grid resolves a jump of u, and a bump has no effect there, so the largest are left out.
    largest: Callable[..., float] = (
        partial(np.quantile, q=0.9) if data_of(run.problem).has_jumps else np.max
    )
    u = space.values(loop.u) + lift
    with np.errstate(all="ignore"), suppress(BlowUpError):  # the last step may pass T
        for _ in range(math.ceil(run.steps - 1e-9)):
            loop.take(1)
            before, u = u, space.values(loop.u) + lift
            lowest, highest = (
                min(lowest, before.min(), u.min()),
                max(highest, before.max(), u.max()),
            )
            in_a_step = max(in_a_step, largest(np.abs(u - before)))
            for axis in range(u.ndim):
                in_a_cell = max(in_a_cell, largest(np.abs(np.diff(u, axis=axis))))
    return (float(lowest), float(highest)), in_a_step, in_a_cell
