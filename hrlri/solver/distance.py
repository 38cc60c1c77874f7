"""The norm of the difference of two solutions, over all modes of both."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from hrlri.exceptions import InputError
from hrlri.solver.fronts import far_tail
from hrlri.solver.recovery import Recipe, Span, sum_over
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import Array, Block
from hrlri.spectral.norms import Norm, squared_norms

if TYPE_CHECKING:
    from hrlri.solver.solution import Solution

ASYMPTOTIC_FROM = 2**16  # an infinite band is summed at least this far, and from its fronts beyond
ASYMPTOTIC_BY = 2**22  # and this far if its data have very narrow features


def error(
    solution: "Solution",
    reference: "Solution",
    norm: Norm | str | float = "L2xH-1",
    t: float | str | None = None,
) -> float:
    """The norm of solution − reference at the final time, at the snapshot `t`, or, with t="max",
    its maximum over the solution's snapshots.

    `norm` is a number s for H^s × H^(s−1), a pair such as "H1xL2", or one space such as "L2" for
    u alone. The result is infinite where the difference does not lie in that space.
    """
    from hrlri.solver.solution import Solution

    if not (isinstance(solution, Solution) and isinstance(reference, Solution)):
        raise InputError("error compares two Solutions, from hrlri.solve or hrlri.open")
    if solution.problem.domain != reference.problem.domain:
        raise InputError(
            f"the solutions have different domains: {solution.problem.domain} and "
            f"{reference.problem.domain}"
        )
    T = solution.problem.T
    if t is None and not math.isclose(T, reference.problem.T, rel_tol=1e-12):
        raise InputError(
            f"the solutions end at different times, {T:g} and {reference.problem.T:g}: "
            "choose a snapshot of both with t="
        )
    times = solution.run.times if t == "max" else [T if t is None else t]
    pairs = [(solution.at(time), reference.at(time)) for time in times]
    return max(math.sqrt(squared_distance(*pair, [Norm.parse(norm)]).sum()) for pair in pairs)


def squared_distance(ours: Snapshot, theirs: Snapshot, norms: Sequence[Norm]) -> Array:
    """Two rows, with a column a norm: the share of the modes that `ours` has, and of the rest."""
    both = (ours, theirs)
    edges = {-1, *(s.N for s in both), *(int(s.top) for s in both if s.top < math.inf)}
    endless = [s.recipe if s.top == math.inf else None for s in both]
    if any(endless):
        edges.add(max(ASYMPTOTIC_FROM, 16 * ours.N, 16 * theirs.N, _data_settle_at(*endless)))

    shares = np.zeros((2, len(norms)))
    for span in pairwise(sorted(edges)):
        shares[int(span[1] > ours.top)] += _over_span(ours, theirs, span, norms)
    shares[int(ours.top < math.inf)] += [
        far_tail(endless[0], endless[1], max(edges), n) for n in norms
    ]
    return shares


def _data_settle_at(first: Recipe | None, second: Recipe | None) -> int:
    """The k from which only jumps and kinks of the data show in first − second."""
    if first and second and (first.data.key, first.speed) == (second.data.key, second.speed):
        return 0
    fields = [field for r in (first, second) if r for field in (r.data.u, r.data.v)]
    smooth = [t.bandwidth for field in fields for t in field.terms if t.bandwidth < math.inf]
    narrow = [min(field.piecewise.resolved_from, ASYMPTOTIC_BY) for field in fields]
    return int(max(smooth + narrow))


def _over_span(ours: Snapshot, theirs: Snapshot, span: Span, norms: Sequence[Norm]) -> Array:
    present = [snapshot for snapshot in (ours, theirs) if span[1] <= snapshot.top]
    threads = max(ours.threads, theirs.threads)
    if all(span[0] >= snapshot.N for snapshot in present):
        if len(present) == 1:
            return present[0].recipe.tail(span, norms, threads)
        if not present or ours.recipe.identity == theirs.recipe.identity:
            return np.zeros(len(norms))
    return sum_over(span, ours.domain.dim, partial(_over_block, present, norms), threads)


def _over_block(present: list[Snapshot], norms: Sequence[Norm], block: Block) -> Array:
    u, v = present[0].coefficients(block)
    if len(present) == 2:
        other_u, other_v = present[1].coefficients(block)
        u, v = u - other_u, v - other_v
    return squared_norms(u, v, block, present[0].domain, norms)
