"""For judging a reference: how large it is, and how much its band leaves out."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.fourier.spectral.blocks import low_block, mode_count
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state.distance import parseval_distance
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.fourier.state.window import SAMPLED_MODES

SUMMED_MODES = 2**22  # data with no more modes than this have their tail summed, not estimated
SIZE_MODES = 2**14  # enough to tell how large a solution is


def norms_above_band(snapshot: Snapshot, norms: Sequence[Norm]) -> Array:
    squares = _squares_above_band(snapshot, norms)
    if snapshot.form.open and squares.any():
        squares *= _share_in_view(snapshot, norms)
    return np.sqrt(squares)


def _squares_above_band(reference: Snapshot, norms: Sequence[Norm]) -> Array:
    """Continue the decay of the band's last two octaves geometrically, to the data's end."""
    recipe, K = reference.recipe, reference.band
    if recipe.bandwidth <= K:
        return np.zeros(len(norms))
    if mode_count(recipe.bandwidth, recipe.domain.scales) <= SUMMED_MODES:
        return recipe.tail((int(K), int(recipe.bandwidth)), norms)
    K = max(int(K), 4)
    lower, upper = (recipe.tail(span, norms) for span in ((K // 4, K // 2), (K // 2, K)))
    ratio = np.minimum(np.divide(upper, lower, np.ones_like(upper), where=lower > 0), 0.99)
    octaves = math.log2(max(1, recipe.bandwidth / K))
    return upper * ratio * (1 - ratio**octaves) / (1 - ratio)


def _share_in_view(reference: Snapshot, norms: Sequence[Norm]) -> Array:
    """The share of the short waves that has not left by an open end, judged on one octave."""
    K = int(np.clip(reference.band, 4, SAMPLED_MODES[reference.domain.dim]))
    basis = reference.form.basis(1)
    u, v = map(basis.compress, reference.recipe.coefficients(basis.torus_block))
    narrow, wide = (replace(reference, u=u, v=v, band=band) for band in (K // 2, K))
    seen, whole = parseval_distance(narrow, wide, norms), reference.recipe.tail((K // 2, K), norms)
    return np.divide(seen.sum(axis=0), whole, np.ones(len(norms)), where=whole > 0)


def rough_size(snapshot: Snapshot, norms: Sequence[Norm], T: float) -> Array:
    """u passes through 0 in every standing wave, so v counts for the u that it will turn into."""
    domain, recipe = snapshot.domain, snapshot.recipe
    enough = (SIZE_MODES / math.prod(domain.scales)) ** (1 / domain.dim)
    top = int(min(recipe.data.bandwidth, enough))
    sizes = []
    for source, K in ((snapshot, snapshot.N), (recipe.data, top)):
        block = low_block(K, domain.scales)
        u, v = source.coefficients(block)
        rate = np.maximum(recipe.speed * np.sqrt(domain.kappa_squared(block)), 1 / T)
        sizes += [squared_norms(a, v, block, domain, norms) for a in (u, v / rate)]
    padded = math.prod(mirror.width for mirror in snapshot.form.mirrors)  # counts the padding too
    return np.sqrt(padded * np.max(sizes, axis=0))
