"""The norm of the difference of two snapshots, over all modes of both."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import pairwise

import numpy as np

from hrlri.solver.fronts import far_tail
from hrlri.solver.recovery import Recipe, Span, sum_over
from hrlri.solver.snapshot import Snapshot
from hrlri.solver.window import Window
from hrlri.spectral.domain import Array, Block
from hrlri.spectral.norms import Norm, squared_norms

ASYMPTOTIC_FROM = 2**16  # an infinite band is summed at least this far, and from its fronts beyond
ASYMPTOTIC_BY = 2**22  # and this far if its data have very narrow features


def __getattr__(name: str) -> object:
    if name != "error":  # it needs Solution, which needs this module
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("hrlri.solver.error").error


def squared_distance(ours: Snapshot, theirs: Snapshot, norms: Sequence[Norm]) -> Array:
    """Two rows, with a column a norm: the share of the modes that `ours` has, and of the rest."""
    if not ours.form.open:
        return _by_parseval(ours, theirs, norms)
    shares = np.nan_to_num(_by_parseval(ours, theirs, norms))
    beyond = np.divide(shares[1], shares.sum(axis=0), np.zeros(len(norms)), where=shares[1] > 0)
    total = _in_window(ours, theirs, norms, lifted=False)
    return np.array([np.where(share > 0, total, 0) * share for share in (1 - beyond, beyond)])


def squared_size(snapshot: Snapshot, norms: Sequence[Norm]) -> Array:
    """The squared norms of the solution itself, with its lift."""
    nothing = replace(snapshot, u=0 * snapshot.u, v=0 * snapshot.v, band=snapshot.N)
    if snapshot.form.open or snapshot.form.lift:
        return _in_window(snapshot, nothing, norms, lifted=True)
    return _by_parseval(snapshot, nothing, norms).sum(axis=0)


def _in_window(ours: Snapshot, theirs: Snapshot, norms: Sequence[Norm], lifted: bool) -> Array:
    """Sample the low modes on the user's domain. The rest lies in it as their last octave does."""
    window = Window(ours.form, max(ours.N, theirs.N), max(ours.top, theirs.top))
    u, v = (a - b for a, b in zip(window.modes(ours), window.modes(theirs), strict=True))
    inside, rest = (
        window.squared_norms(u, v, norms, lifted),
        _by_parseval(ours, theirs, norms, window.K),
    )
    if not rest.any():
        return inside
    share = window.share_of_last_octave(u, v, norms)
    return inside + share * np.where(share > 0, rest.sum(axis=0), 0)


def _by_parseval(
    ours: Snapshot, theirs: Snapshot, norms: Sequence[Norm], beyond: int = -1
) -> Array:
    both = (ours, theirs)
    edges = {beyond, *(s.N for s in both), *(int(s.top) for s in both if s.top < math.inf)}
    endless = [s.recipe if s.top == math.inf else None for s in both]
    if any(endless):
        edges.add(max(ASYMPTOTIC_FROM, 16 * ours.N, 16 * theirs.N, _data_settle_at(*endless)))

    shares = np.zeros((2, len(norms)))
    for span in pairwise(sorted(edge for edge in edges if edge >= beyond)):
        shares[int(span[1] > ours.top)] += _over_span(ours, theirs, span, norms)
    shares[int(ours.top < math.inf)] += [
        far_tail(endless[0], endless[1], max(edges), n) for n in norms
    ]
    return shares


def _data_settle_at(first: Recipe | None, second: Recipe | None) -> int:
    """The k from which only jumps and kinks of the data show in first − second."""
    if first and second and len({(r.data.key, r.speed, r.damping) for r in (first, second)}) == 1:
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
    return sum_over(span, ours.domain.scales, partial(_over_block, present, norms), threads)


def _over_block(present: list[Snapshot], norms: Sequence[Norm], block: Block) -> Array:
    u, v = present[0].coefficients(block)
    if len(present) == 2:
        other_u, other_v = present[1].coefficients(block)
        u, v = u - other_u, v - other_v
    return squared_norms(u, v, block, present[0].domain, norms)
