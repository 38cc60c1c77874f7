"""The distance of a 1-D snapshot from a state of another kind, which gives only its pieces."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block
from hrlri.base.gauss import nodes_between, series_of
from hrlri.base.sobolev import Norm
from hrlri.fourier.fronts.line_tail import Fronts, squared_norm
from hrlri.fourier.periodic.form import Form
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state.distance import parseval_distance
from hrlri.fourier.state.fronts import FrontRecipe, FrontSnapshot, front_recipe
from hrlri.fourier.state.polynomials import is_sharp, pieces_of
from hrlri.fourier.state.recovery import sum_over
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.line.norms import mirror_of_differences, profiles_of, squared_line_distance
from hrlri.line.phases import add_phases
from hrlri.line.pieces import Pieces
from hrlri.line.profile import Profile
from hrlri.problem.equation import Problem
from hrlri.state.base import State

EXACT_MODES = 2**14  # at least. The modes above them follow from the jumps and kinks
MOST_KEPT_BYTES = 2**28
RINGING_FROM = 4  # times N: at an open end, a band above this is not turned into polynomials


class Spectrum:
    """All the modes of some pieces on the torus, less the lift."""

    def __init__(self, pieces: Pieces, problem: Problem, form: Form) -> None:
        if form.lift:
            x = nodes_between(pieces.edges[:-1], pieces.edges[1:])
            lift = np.reshape(form.lift_at([x.ravel()]), x.shape)
            pieces = pieces._replace(u=pieces.u - series_of(lift))
        u, v = profiles_of(pieces, problem, form.mirrors * 2)
        [scale] = form.domain.scales
        self.top = u.resolving_k(EXACT_MODES, 64) // scale
        self.low = np.array([field.coefficients(self.top * scale) for field in (u, v)])
        self.fronts = _fronts_of(u, v, self.top * scale)

    def coefficients(self, k: range) -> Array:
        """u and v, for a range that lies wholly within `top` or wholly above it."""
        if k.start < self.low.shape[1]:
            return self.low[:, k.start : k.stop]
        fields = np.zeros((2, len(k)), complex)
        for field, (X, a, b), power in zip(fields, self.fronts, (1, 0), strict=True):
            add_phases(field, k, X[a != 0], a[a != 0], power)
            add_phases(field, k, X[b != 0], b[b != 0], power + 1)
        return fields


def _fronts_of(u: Profile, v: Profile, K: int) -> list[Fronts]:
    X, jumps, kinks = u.derivative().fronts(K)
    v = replace(v, deltas=v.deltas * (np.abs(v.deltas) > v.delta_noise))
    return [Fronts(X, jumps * u.period, kinks * u.period), Fronts(*v.fronts(K))]


_SPECTRA: WeakKeyDictionary[State, dict[float, Spectrum]] = WeakKeyDictionary()


def _spectrum_of(state: State, t: float, form: Form) -> Spectrum:
    """A study measures many runs against one reference, whose modes are found once."""
    known = _SPECTRA.setdefault(state, {})
    if t in known:
        return known[t]
    spectrum = Spectrum(state.pieces(t), state.problem, form)
    if sum(each.low.nbytes for each in known.values()) < MOST_KEPT_BYTES:
        known[t] = spectrum
    return spectrum


def foreign_distance(
    problem: Problem, ours: Snapshot, theirs: State, t: float, norms: Sequence[Norm]
) -> Array:
    """As `parseval_distance`."""
    if ours.form.open or is_sharp(ours):
        return _by_polynomials(problem, ours, theirs.pieces(t), norms)
    spectrum, domain = _spectrum_of(theirs, t, ours.form), ours.domain
    edges = sorted({-1, ours.N, spectrum.top, int(ours.top)})

    def over_block(held: bool, block: Block) -> Array:
        u, v = spectrum.coefficients(block[0])
        if held:
            own_u, own_v = ours.coefficients(block)
            u, v = own_u - u, own_v - v
        return squared_norms(u, v, block, domain, norms)

    shares = np.zeros((2, len(norms)))
    for span in pairwise(edges):
        held = span[1] <= ours.top
        share = partial(over_block, held)
        shares[int(not held)] += sum_over(span, domain.scales, share, ours.threads)
    K = edges[-1] * domain.scales[0]
    tail = [squared_norm(spectrum.fronts, domain.lengths[0], K, norm) for norm in norms]
    shares[1] += domain.counted_volume * np.array(tail)
    return shares


def _by_polynomials(
    problem: Problem, ours: Snapshot, theirs: Pieces, norms: Sequence[Norm]
) -> Array:
    """In them a sharp front that both have cancels exactly, and no padding of open ends counts.

    A wide band that rings would need too many. A twin with sharp fronts stands in for its short
    waves. The distance from that twin within the band, and the fronts above the band, are nearly
    orthogonal to the rest.
    """
    shares, K = np.zeros((2, len(norms))), RINGING_FROM * ours.N
    if K < ours.top < math.inf:
        twin = _with_sharp_fronts(problem, ours, K)
        shares[0] = parseval_distance(ours, replace(twin, band=ours.top), norms).sum(axis=0)
        u, v = profiles_of(theirs, problem, [mirror_of_differences(problem)] * 2)
        top = int(ours.top) * u.mirror.copies
        fronts = _fronts_of(u, v, top)
        shares[1] = [u.length * squared_norm(fronts, u.period, top, n) for n in norms]
        ours = twin
    shares[0] += squared_line_distance(problem, pieces_of(ours), theirs, norms)
    return shares


def _with_sharp_fronts(problem: Problem, snapshot: Snapshot, K: int) -> Snapshot:
    """The same up to the mode K. Above it, the free wave of the data."""
    form, recipe = snapshot.form, snapshot.recipe
    [low], [wide] = snapshot.basis.torus_block, form.basis(K).torus_block
    parts = (snapshot.coefficients((k,)) for k in (low, wide[len(low) :]))
    u, v = (form.basis(K).compress(np.concatenate(field)) for field in zip(*parts, strict=True))
    kinks = recipe.kinks if isinstance(recipe, FrontRecipe) else np.empty((0, 3))
    fronts = front_recipe(problem, recipe.t, kinks, K, math.inf)
    return FrontSnapshot(u, v, fronts, math.inf, form, snapshot.threads)
