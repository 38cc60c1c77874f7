"""The distance of a 1-D snapshot from a state of another kind, which gives only its pieces."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, Domain
from hrlri.base.gauss import nodes_between, series_of
from hrlri.base.sobolev import Norm
from hrlri.fourier.fronts.line import LineWave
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
from hrlri.line.pieces import Pieces, snapped
from hrlri.line.profile import Profile
from hrlri.problem.equation import Problem
from hrlri.state.base import State

EXACT_MODES = 2**14  # at least. The modes above them follow from the jumps and kinks
ROUNDING_SHARE = 1e-4  # of a squared norm, that the rounding of fronts may make up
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
        slope, [scale] = u.derivative(), form.domain.scales
        self.top = u.resolving_k(EXACT_MODES, 64) // scale
        self.low = np.array([field.coefficients(self.top * scale) for field in (u, v)])
        self.fronts = _fronts_of(u, v, self.top * scale)
        self.noises = [
            (pieces.noise, np.median(slope.noise) * u.period),
            (v.delta_noise / v.period, np.median(v.noise)),
        ]
        self.apart = u.apart / u.period

    def coefficients(self, k: range) -> Array:
        """u and v, for a range that lies wholly within `top` or wholly above it."""
        if k.start < self.low.shape[1]:
            return self.low[:, k.start : k.stop]
        fields = np.zeros((2, len(k)), complex)
        for field, (X, a, b), power in zip(fields, self.fronts, (1, 0), strict=True):
            add_phases(field, k, X[a != 0], a[a != 0], power)
            add_phases(field, k, X[b != 0], b[b != 0], power + 1)
        return fields

    def fronts_less(self, others: Sequence[Fronts]) -> list[Fronts]:
        """Those that agree to within their noise cancel."""
        fields = []
        for ours, theirs, noises in zip(self.fronts, others, self.noises, strict=True):
            places = np.sort(theirs.X % 1)
            X, *amounts = ours._replace(X=snapped(ours.X, places, self.apart)).minus(theirs)
            real = (c * (abs(c) > noise) for c, noise in zip(amounts, noises, strict=True))
            fields.append(Fronts(X, *real))
        return fields

    def rounding(
        self, others: Sequence[Fronts], domain: Domain, top: int, norms: Sequence[Norm]
    ) -> Array:
        """Roughly what the modes up to `top` add to the squared norms, because rounding has put
        the same jumps in slightly different places."""
        (X, jumps, _), (_, deltas, _), K = self.fronts[0], self.fronts[1], top * domain.scales[0]
        shift = np.abs(snapped(X, np.sort(others[0].X % 1), self.apart) - X).max(initial=0) + 1e-16
        u, v = (shift * np.linalg.norm(a) for a in (jumps, 2 * np.pi * K * deltas))
        block = (range(K, K + 1),)
        return K * squared_norms(np.array([u + 0j]), np.array([v + 0j]), block, domain, norms)


def _fronts_of(u: Profile, v: Profile, K: int) -> list[Fronts]:
    X, jumps, kinks = u.derivative().fronts(K)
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
    if ours.form.open:
        return _at_open_ends(problem, ours, theirs.pieces(t), norms)
    if not (isinstance(ours, FrontSnapshot) and is_sharp(ours)):
        return _by_parseval(ours, _spectrum_of(theirs, t, ours.form), int(ours.top), None, norms)
    wave = ours.recipe.wave
    assert isinstance(wave, LineWave)
    last = wave.asymptotic_from(ours.N, None)
    if last == wave.asymptotic_from(ours.N, wave):  # so the data have no very narrow features
        last = int(max(last, ours.recipe.data.split[1].bandwidth))
        own = wave.fronts(last * ours.domain.scales[0])
        spectrum = _spectrum_of(theirs, t, ours.form)
        shares = _by_parseval(ours, spectrum, last, own, norms)
        rounding = spectrum.rounding(own, ours.domain, max(last, spectrum.top), norms)
        if (rounding <= ROUNDING_SHARE * shares.sum(axis=0)).all():
            return shares
    # Polynomials take longer, but a front that both have cancels in them exactly.
    total = squared_line_distance(problem, pieces_of(ours), theirs.pieces(t), norms)
    return np.array([total, np.zeros(len(norms))])


def _by_parseval(
    ours: Snapshot, spectrum: Spectrum, last: int, own: list[Fronts] | None, norms: Sequence[Norm]
) -> Array:
    """Above the mode `last`, the snapshot has only the fronts `own`, or nothing."""
    domain, edges = ours.domain, sorted({-1, ours.N, spectrum.top, last})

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
    fronts = spectrum.fronts_less(own or [Fronts(*np.zeros((3, 0)))] * 2)
    tail = [domain.counted_volume * squared_norm(fronts, domain.lengths[0], K, n) for n in norms]
    shares[int(own is None)] += tail
    return shares


def _at_open_ends(problem: Problem, ours: Snapshot, theirs: Pieces, norms: Sequence[Norm]) -> Array:
    """The other state knows nothing of the padding, so both are taken as polynomials.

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
