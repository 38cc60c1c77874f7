"""The norm of the difference of two snapshots, over all modes of both."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block
from hrlri.base.sobolev import Norm
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state.fronts import FrontRecipe
from hrlri.fourier.state.recovery import Span, sum_over
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.fourier.state.window import Window


def parseval_distance(ours: Snapshot, theirs: Snapshot, norms: Sequence[Norm]) -> Array:
    """Squared norms, one a column. The rows are over the modes that `ours` has, and the rest."""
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
    """The squared norms over the user's domain alone, where Parseval would count the padding too.

    The low modes are sampled there. Of the higher ones, the same share is taken to lie in the
    domain as of the highest octave that was sampled.
    """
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
    endless = [s.recipe for s in both if s.top == math.inf and isinstance(s.recipe, FrontRecipe)]
    cancel = len(endless) == 2 and ours.recipe.identity == theirs.recipe.identity
    if endless and not cancel:
        wave, other = endless[0].wave, endless[1].wave if endless[1:] else None
        edges.add(max(wave.asymptotic_from(max(ours.N, theirs.N), other), _smooth_to(endless)))

    shares = np.zeros((2, len(norms)))
    for span in pairwise(sorted(edge for edge in edges if edge >= beyond)):
        shares[int(span[1] > ours.top)] += _over_span(ours, theirs, span, norms)
    if endless and not cancel:
        shares[int(ours.top < math.inf)] += wave.far_tail(other, max(edges), norms)
    return shares


def _smooth_to(recipes: list[FrontRecipe]) -> int:
    """The |k|∞ up to which data without fronts show in a recipe, or in the difference of two."""
    if recipes[1:] and len({(r.data.key, r.speed, r.damping, r.t) for r in recipes}) == 1:
        return 0
    return int(max(recipe.data.split[1].bandwidth for recipe in recipes))


def _over_span(ours: Snapshot, theirs: Snapshot, span: Span, norms: Sequence[Norm]) -> Array:
    present = [snapshot for snapshot in (ours, theirs) if span[1] <= snapshot.top]
    threads = max(ours.threads, theirs.threads)
    if all(span[0] >= snapshot.N for snapshot in present):
        if len(present) == 1:
            return present[0].recipe.tail(span, norms, threads)
        if not present or ours.recipe.identity == theirs.recipe.identity:
            return np.zeros(len(norms))
        if ours.recipe.data.key == theirs.recipe.data.key and ours.recipe.norm_by_products(span):
            products, other = ours.recipe.products, theirs.recipe.products.wave
            return products.squared_norms(span, norms, other, threads)
    return sum_over(span, ours.domain.scales, partial(_over_block, present, norms), threads)


def _over_block(present: list[Snapshot], norms: Sequence[Norm], block: Block) -> Array:
    u, v = present[0].coefficients(block)
    if len(present) == 2:
        other_u, other_v = present[1].coefficients(block)
        u, v = u - other_u, v - other_v
    return squared_norms(u, v, block, present[0].domain, norms)
