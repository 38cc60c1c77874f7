"""What in g limits the convergence of a run, or makes its error erratic."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import AXES
from hrlri.formulas.breaks import breaks_in_unknowns, listed_breaks, moving_breaks
from hrlri.formulas.probes import with_unknowns
from hrlri.formulas.trees import STAIRS
from hrlri.fourier.periodic.form import form_of
from hrlri.problem.equation import Problem


class Roughness(NamedTuple):
    """The kinds of break that g has. Switches in t do no harm, since steps end on them."""

    loose_jumps: bool  # jumps that are not averaged (in u, or moving), so are up to a cell off
    fixed_breaks: bool  # jumps and kinks at fixed positions, which limit the order in N to 2
    passing_kinks: bool  # kinks in u or along a curve, which also limit the order in τ to 2
    seam: bool  # g differs at the two ends of a periodic axis


@lru_cache(maxsize=256)
def roughness(problem: Problem) -> Roughness:
    g, extents = problem.nonlinearity, problem.extents
    *fixed, switches = (listed_breaks(g, name, extents) for name in extents)
    too_many = None in (*fixed, switches)
    suspected = sum(each.kind == "jump" for found in fixed for each in found or ())
    unaveraged = too_many or suspected > sum(map(len, form_of(problem).jumps))
    passing = moving_breaks(g, extents) | breaks_in_unknowns(g, extents)
    return Roughness(
        loose_jumps=bool(g.operations & {*STAIRS, "atan2"}) and (unaveraged or "jump" in passing),
        fixed_breaks=too_many or any(fixed),
        passing_kinks=bool(g.operations & {"abs", "min", "max"}) and "kink" in passing,
        seam=any(
            periodic and axis in g.variables and _differs_at_the_ends(problem, axis)
            for axis, periodic in zip(AXES, problem.periodic, strict=False)
        ),
    )


def _differs_at_the_ends(problem: Problem, axis: str) -> bool:
    g, extents = problem.nonlinearity, problem.extents
    probes = with_unknowns(g.variables, extents, 128)
    lower, upper, inside = (g.evaluate(probes | {axis: x}) for x in (*extents[axis], probes[axis]))
    with np.errstate(all="ignore"):
        return bool(np.any(np.abs(upper - lower) > 1e-9 * (np.abs(lower) + np.abs(inside))))
