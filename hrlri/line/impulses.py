"""The delta functions of v, which stand where u jumps."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.gauss import end_values
from hrlri.formulas.branches import on_one_branch
from hrlri.line.pieces import Outside, Pieces
from hrlri.problem.equation import Problem


def with_impulses(
    pieces: Pieces, problem: Problem, nearby: Array, later: bool, outside: Outside | None = None
) -> Pieces:
    """`nearby` is u on each edge just before this time or, if `later`, just after it.

    The jump that comes from one side of an edge is the value on that side less the one before. It
    carries the momentum impedance·jump.
    """
    edges, medium, (first, last) = pieces.edges, problem.medium, problem.ends[0]
    middles = (edges[:-1] + edges[1:]) / 2
    momentum, density, sides, largest = np.zeros((4, len(edges)))
    index, (starts, stops) = np.arange(len(edges)), end_values(pieces.u)
    neighbours = [(index[:-1], starts, middles), (index[1:], stops, middles)]
    if outside:
        is_open = [end.kind == "open" for end in (first, last)]
        neighbours.append((index[[0, -1]][is_open], outside.u[is_open], outside.x[is_open]))
    for at, u, branch in neighbours:
        jump = np.nan_to_num(nearby[at] - u if later else u - nearby[at])
        side = {"x": edges[at], "x_branch": branch}
        impedance = on_one_branch(medium.impedance).evaluate(side)
        momentum[at] += impedance * jump
        density[at] += on_one_branch(medium.density).evaluate(side)
        largest[at] = np.maximum(largest[at], impedance)
        sides[at] += 1
    if first.kind == "periodic":
        for total in (momentum, density, sides):
            total[0] += total[-1]
    real = np.abs(momentum) > largest * pieces.noise
    real[0] &= first.kind not in ("dirichlet", "axis")
    real[-1] &= last.kind not in ("dirichlet", "periodic")
    strengths = momentum[real] * sides[real] / density[real]
    return pieces._replace(impulses=np.column_stack([edges[real], strengths]))
