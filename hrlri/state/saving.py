"""The last snapshot of a state, as the initial data of another problem."""

import numpy as np

from hrlri import limits
from hrlri.base.arrays import AXES
from hrlri.exceptions import InputError
from hrlri.formulas.trees import evaluate
from hrlri.line.saving import saved_grid, saved_pieces
from hrlri.problem.boundary import twists_of
from hrlri.problem.saved import SavedState
from hrlri.state.base import State


def saved_state(state: State, error: float | None) -> SavedState:
    """`error` is the relative error of the state, if that is known."""
    if (known := state.saved_state(error)) is not None:
        return known
    problem, t = state.problem, state.times[-1]
    if problem.dim == 1:
        return saved_pieces(problem, state.pieces(t), state.outside(t), error or 0.0)

    # In a box, the values on a grid stand for the series of sines and cosines through them.
    walls = [end for pair in problem.ends for end in pair if end.kind != "periodic"]
    if any(end.kind == "absorbing" or end.formula.value != 0 for end in walls):
        raise InputError(
            f"another problem cannot go on from this solution: in {problem.dim}-D, that needs "
            "walls on which u or its slope is 0"
        )
    shape = [2 * int(state.waves(t).resolved) + 1 + (not closed) for closed in problem.periodic]
    limits.STATE_POINTS.check(np.prod(shape, dtype=float), "initial: the solution has")
    sides = zip(AXES, twists_of(problem.ends), problem.domain, strict=False)
    terms = [f"{twist!r}*({x} - {a!r})/{b - a!r}" for x, twist, (a, b) in sides if twist]
    lift, axes = " + ".join(terms) or "0", [problem.grid(*each) for each in enumerate(shape)]
    lifted = evaluate(problem.expression(lift, AXES), np.ix_(*axes))
    return saved_grid(problem, *state.on_grid(shape, t), (lift, lifted), error or 0.0)
