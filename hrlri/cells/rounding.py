"""The part of a problem's input that lies within the rounding of x or t.

No mesh resolves it, so two traversals lose it alike, and their distance does not show that.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hrlri.cells.equation import Equation
from hrlri.formulas.breaks import same_place, unresolved_shares
from hrlri.reading.expression import Node

_HELD = ("dirichlet", "axis")


class Loss(NamedTuple):
    share: float = 0.0  # roughly, of the integral of one formula
    cause: str = ""


def largest_loss(equation: Equation) -> Loss:
    problem, extents = equation.problem, equation.extents
    in_x = np.ptp(extents["x"]) * equation.shortest / equation.map.length
    apart = {"t": equation.shortest, "x": max(in_x, 8 * same_place(extents["x"]))}
    # A pole does no harm where u is held, nor on an axis, which has no volume.
    held = [x for x, end in zip(extents["x"], equation.ends, strict=True) if end.kind in _HELD]
    losses = [Loss()]
    for name, tree in _inputs(equation):
        for variable in sorted(tree.variables & extents.keys()):
            at, spikes, poles = unresolved_shares(tree, variable, extents, apart[variable])
            poles = poles * ~np.isin(at, held if variable == "x" else [])
            for kind, shares in (("spike", spikes), ("pole", poles)):
                if shares.any():
                    place = at[shares.argmax()]
                    losses.append(_loss(shares.sum(), f"{name} has a {kind}", variable, place))
    parts: list[Any] = [*problem.initial.boxes, *problem.initial.pieces]
    for part in parts:
        if np.ptp(part.x) <= apart["x"] and part.v not in (0, "0"):
            losses.append(_loss(1.0, "v has a spike", "x", part.x[0]))
    return max(losses)


def _inputs(equation: Equation) -> Iterator[tuple[str, Node]]:
    """The formulas whose integrals move u."""
    problem = equation.problem
    yield from (("g", problem.nonlinearity), ("the damping", equation.medium.damping))
    yield from (("the strength of a delta", delta.strength) for delta in problem.deltas)
    yield from (("a wall", end.formula) for end in equation.ends if end.kind not in _HELD)
    for part in (*problem.initial.parts("formulas"), *problem.initial.pieces):
        yield "v", problem.expression(part.v, ("x",))


def _loss(share: float, subject: str, variable: str, place: float) -> Loss:
    share = min(float(share), 1.0)
    return Loss(
        share,
        f"{subject} at {variable} = {place:.6g}, and a share of about {share:.1g} of its integral "
        f"is lost in the rounding of {variable}. Widen it",
    )
