"""How u is spread over the modes: what a band leaves out, and how fast that falls with N.

A "size" is an L² norm of u, a "power" is its square, and an "octave" the modes from K to 2K.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, wavenumbers
from hrlri.base.fft import fast_size
from hrlri.formulas.period import period
from hrlri.fourier.accuracy.growth import gain
from hrlri.fourier.data.sums import Data, Sum, data_of
from hrlri.fourier.fronts.outline import is_shape
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import mode_count, shell
from hrlri.fourier.state.modes import Modes, modes_of, snapshot_of
from hrlri.fourier.state.snapshot import Snapshot
from hrlri.fourier.stepping.scales import amplitude, probed_top, steepness
from hrlri.problem.equation import Problem
from hrlri.solution.error import error
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import WARN_ABOVE

SMOOTH_FALL = 0.02  # of the tail, in an octave. Behind a jump it is 0.7, and behind a kink 0.35
MOST_SUMMED = 2**23  # the most modes of the data that are summed. The rest is extrapolated
SLOWEST_FALL = 0.9  # there, each octave has at most this share of the power of the one before
ROUNDING = 1e-15
LONG_STEP = 16.0  # radians. No scheme has a high order in a mode that turns further in one step
HARMLESS_GAIN = 3.0  # the margins of an estimate cover an amplification up to this
LEAST_SIGNAL, SMALL_SIGNAL = 1e-11, 0.01  # what varies in u, over all of u
NEAR_ZERO = 1e-3  # errors are relative to at least this share of the amplitude, as u may pass 0


def shell_powers(
    problem: Problem, inner: int, outer: int, modes: Callable[[Block, Array], tuple[Array, ...]]
) -> Array:
    """A row for each array of `modes(block, c²κ²)`, with its power at each |k|∞ up to `outer`."""
    torus, parities = form_of(problem).domain, data_of(problem).parities
    sums: Array = np.zeros(0)
    for block in shell(inner, outer, torus.scales, parities):
        k = np.ix_(*map(wavenumbers, block))
        steps = (-(-np.abs(each) // scale) for each, scale in zip(k, torus.scales, strict=True))
        # A mode stands for its conjugate and for its mirror images too.
        halved = (each for each, parity in zip(k, (*parities, 1), strict=True) if parity)
        copies = reduce(np.multiply, (np.where(each > 0, 2, 1) for each in halved))
        reach = reduce(np.maximum, steps).ravel()
        fields = modes(block, problem.speed**2 * torus.kappa_squared(block))
        if not sums.size:
            sums = np.zeros((len(fields), outer + 1))
        least = reach.min()  # in 1-D, a block reaches only a small part of a long row
        for row, field in enumerate(fields):
            powers = np.bincount(reach - least, (copies * (field.real**2 + field.imag**2)).ravel())
            sums[row, least : least + len(powers)] += powers
    return form_of(problem).padded.volume * sums


@dataclass(frozen=True)
class DataSpectrum:
    """The spectrum of the free wave of a problem's data."""

    problem: Problem
    bandwidth: float
    start: Array  # the power of u⁰ at each |k|∞
    beyond: Array  # the power of the wave above each |k|∞
    fall: float  # the ratio of the powers of successive octaves, above the summed modes

    @property
    def summed(self) -> int:
        return len(self.beyond) - 1

    @property
    def size(self) -> float:
        return math.sqrt(self.start[0] + self.beyond[0])

    @property
    def is_nearly_constant(self) -> bool:
        return bool(self.beyond[0] < SMALL_SIGNAL**2 * self.start[0])

    def tail(self, K: float) -> float:
        """The size of the modes above K."""
        if self.bandwidth <= K:
            return 0.0
        if self.summed >= K:
            return math.sqrt(self.beyond[int(K)])
        return math.sqrt(self.beyond[-1] * self.fall ** math.log2(K / self.summed))

    def band_for(self, size: float) -> int:
        """The least K whose tail is at most `size`."""
        if self.beyond[-1] <= size**2:
            return int(np.argmax(self.beyond <= size**2))
        octaves = math.log(max(size**2 / self.beyond[-1], 1e-300), self.fall)
        return math.ceil(min(self.summed * 2 ** min(octaves, 200), self.bandwidth))

    def is_smooth_within(self, share: float) -> bool:
        """Whether the spectrum falls exponentially to well below this share of its size.

        A pulse seldom meets its boundary to the last digit, but the jump there need not matter.
        """
        K = max(self.band_for(share * self.size), 4)
        return self.bandwidth <= self.summed or self.tail(2 * K) <= SMOOTH_FALL * self.tail(K)

    def with_lasting_jumps(self) -> "DataSpectrum":
        """Extrapolated no faster than the shapes allow, which may cancel in the last octave."""
        data, initial, top = data_of(self.problem), self.problem.initial, self.summed
        if not (initial.boxes or initial.discs or initial.polygons) or self.bandwidth < math.inf:
            return self
        fall = 1 / 2 if data.has_jumps else 1 / 8
        before, last = -np.diff(self.beyond[[top // 4, top // 2, top]])
        if 4 * data.split[1].bandwidth <= top:  # no smooth part inflates the octave before
            last = max(last, fall * before)
        missing = max(last * fall / (1 - fall) - self.beyond[-1], 0)
        return replace(self, beyond=self.beyond + missing, fall=max(self.fall, fall))

    def unseen(self, N: int, m: float, band: float = math.inf) -> float:
        """The error in those data above N that no coarser run reveals. They get no f, and beyond
        the `band` they are left out.

        The power of a jump halves with each octave, so a coarser run reveals its error. A narrow
        pulse or a fine ripple has more power above N than that trend, and only this excess counts.
        What the equation may amplify counts in full, however small it is.
        """
        problem, edges = self.problem, N * 2.0 ** np.arange(-1, 24)
        octaves = -np.diff([self.tail(K) ** 2 for K in edges])
        amplified = octaves[1:].clip(0) @ (gain(problem, edges[1:-1]) - HARMLESS_GAIN).clip(0) ** 2
        excess = octaves[1:] - 2 * octaves[0] * 0.6 ** np.arange(1, len(octaves))
        if excess.max() <= 0:
            return math.sqrt(amplified)
        # f shifts the phase of a mode of frequency ω by f′·T/(2ω) radians, or less for a short T.
        omega = 2 * np.pi * problem.speed * 1.5 * edges[1:-1] / max(problem.region.lengths)
        turned = steepness(problem, amplitude(problem), m) * problem.T / (2 * omega + 2 / problem.T)
        missed = np.where(edges[2:] > band, 1, turned.clip(0, 2))
        return math.sqrt(amplified + excess.clip(0) @ missed**2)


@lru_cache(maxsize=12)
def data_spectrum(problem: Problem, untracked: bool = False) -> DataSpectrum:
    """With `untracked`, only of the 2-D data that have infinitely many modes and are no shape."""
    data, scales = data_of(problem), form_of(problem).domain.scales
    if untracked:
        singular = data.split[0]
        u, v = ([t for t in f.terms if not is_shape(t)] for f in (singular.u, singular.v))
        data = Data(Sum(u), Sum(v), f"{data.key}, untracked")

    def free_wave(block: Block, omega_squared: Array) -> tuple[Array, Array]:
        u, v = data.coefficients(block)
        return u, v / np.sqrt(omega_squared + problem.T**-2)

    terms = [term.bandwidth / min(scales) for field in (data.u, data.v) for term in field.terms]
    smooth = max((top for top in terms if mode_count(top, scales) <= MOST_SUMMED), default=0)
    top = max(math.ceil(smooth), int(min(probed_top(problem), max(data.bandwidth, 4))))
    powers = shell_powers(problem, -1, top, free_wave)
    while True:
        wave = powers.sum(axis=0)
        last, before = wave[top // 2 + 1 :].sum(), wave[top // 4 + 1 : top // 2 + 1].sum()
        fall = float(np.clip(last / before, 1e-6, SLOWEST_FALL)) if before else SLOWEST_FALL
        if top >= data.bandwidth or fall < 0.6 or mode_count(2 * top, scales) > MOST_SUMMED:
            break
        powers = np.pad(powers, ((0, 0), (0, top))) + shell_powers(problem, top, 2 * top, free_wave)
        top *= 2
    rest = last * fall / (1 - fall) if top < data.bandwidth else 0.0
    beyond = np.append(np.cumsum(wave[:0:-1])[::-1], 0) + rest
    return DataSpectrum(problem, data.bandwidth, powers[0], beyond, fall)


@dataclass(frozen=True)
class RunSpectrum:
    """The size of a solution, and the spectrum of what f has added to the free wave."""

    size: float  # the largest size of u, at t = 0 or a snapshot, but at most one period of g
    tail: float  # the extrapolated size of what f adds above N, which recovery leaves out
    fall: float  # the factor by which that tail shrinks when N grows by √2
    varying: float  # as `size`, but without the mean of u⁰
    too_fast: float  # the size of what f adds to modes that turn by over LONG_STEP in a step


def run_spectrum(solution: Solution) -> RunSpectrum:
    problem, N, data = solution.problem, solution.N, data_spectrum(solution.problem)

    def powers_of(snapshot: Snapshot) -> Array:
        def fields(block: Block, omega_squared: Array) -> tuple[Array, Array, Array]:
            u, v = snapshot.coefficients(block)
            free, _ = snapshot.recipe.coefficients(block)
            return u, _displacement(problem, v, omega_squared), u - free

        return shell_powers(problem, -1, N, fields)

    times = _telling_times(solution)
    u, from_v, added = np.stack([powers_of(snapshot_of(solution, t)) for t in times], axis=1)
    if problem.has_open_end or form_of(problem).lift:  # the modes do not tell the size of u then
        stepped = with_band(solution, N)
        sizes = (_sampled_size(snapshot_of(stepped, t)) for t in times)
        largest = max(_initial_size(problem), *sizes) ** 2
    else:
        recovered = data.tail(N) ** 2 / 2 * math.exp(-problem.damping * times[0])
        largest = max(u.sum(axis=1).max() + recovered, data.start.sum())
    if not problem.has_open_end:  # capped by the data, since a blow-up inflates v most
        largest = max(largest, NEAR_ZERO**2 * min(from_v.sum(axis=1).max(), data.size**2))
    if turn := period(problem.nonlinearity):  # if u is an angle, many turns must not hide errors
        largest = min(largest, turn**2 * problem.region.volume)
    drift = np.sqrt(u[:, 0]) - math.sqrt(data.start[0])
    varying = math.sqrt(max((u[:, 1:].sum(axis=1) + drift**2).max(), data.beyond[0]))
    added = added.max(axis=0)
    radians = 2 * np.pi * problem.speed * min(solution.tau, problem.T) / min(problem.region.lengths)
    too_fast = math.sqrt(added[np.arange(N + 1) * radians > LONG_STEP].sum())
    middle = math.floor(N / 2**0.5)
    last, before = added[middle + 1 :].sum(), added[N // 2 + 1 : middle + 1].sum()
    fall = min(last / before, 0.7) if before else 0.7
    if last <= ROUNDING**2 * largest:
        fall = 0.0
    tail = math.sqrt(last * fall / (1 - fall))
    return RunSpectrum(math.sqrt(largest), tail, math.sqrt(fall), varying, too_fast)


def _telling_times(solution: Solution) -> list[float]:
    """A few snapshots, among them those at which u is largest and has the most in its top modes."""
    times, form = solution.run.times, form_of(solution.problem)
    if len(times) <= 4:
        return list(times)
    kappa_squared = form.domain.kappa_squared(form.basis(solution.N).block).ravel()
    weights = (kappa_squared / kappa_squared.max()) ** np.array([[0], [16]])
    powers = np.array([weights @ np.abs(u.ravel()) ** 2 for u in modes_of(solution).u])
    return sorted({*some_times(solution, 4), *(times[i] for i in powers.argmax(axis=0))})


def small_signal(solution: Solution) -> float:
    """What varies in u over all of u, if that is so little that a relative error hides it. Or 0."""
    if not (data_spectrum(solution.problem).is_nearly_constant or form_of(solution.problem).lift):
        return 0.0
    spectrum = run_spectrum(solution)
    problem = solution.problem
    lift = form_of(problem).lift_at([np.linspace(*side, 9) for side in problem.domain])
    varying = math.hypot(spectrum.varying, np.std(lift) * math.sqrt(problem.region.volume))
    signal = varying / (spectrum.size or 1)
    drift = 2 * min(solution.error_estimate or 0, WARN_ABOVE)  # what varies may be only the error
    return signal if LEAST_SIGNAL < signal < SMALL_SIGNAL + drift else 0.0


def velocity_distance(first: Solution, second: Solution) -> float:
    """How far the difference in v at T will move u, in the modes that both step."""

    def difference(block: Block, omega_squared: Array) -> tuple[Array]:
        v = snapshot_of(first).coefficients(block)[1] - snapshot_of(second).coefficients(block)[1]
        return (_displacement(first.problem, v, omega_squared),)

    problem, N, form = first.problem, min(first.N, second.N), form_of(first.problem)
    if not form.open:
        return math.sqrt(shell_powers(problem, -1, N, difference).sum())
    basis = form.basis(N)  # the padding does not count
    omega_squared = problem.speed**2 * form.domain.kappa_squared(basis.torus_block)
    u = basis.compress(*difference(basis.torus_block, omega_squared))
    return _sampled_size(_snapshot(problem, N, u), _snapshot(problem, N, 0 * u))


def _displacement(problem: Problem, v: Array, omega_squared: Array) -> Array:
    """How far each mode of v will move u, before it turns back or T is reached."""
    return v / np.sqrt(omega_squared + problem.T**-2 + steepness(problem, amplitude(problem)))


@lru_cache(maxsize=8)
def _initial_size(problem: Problem) -> float:
    basis = form_of(problem).basis(N := probed_top(problem))
    u, _ = data_of(problem).coefficients(basis.torus_block)
    return _sampled_size(_snapshot(problem, N, basis.compress(u)))


def _snapshot(problem: Problem, N: int, u: Array) -> Snapshot:
    """One with these modes of u, and no band."""
    run = Run(problem=problem, method="data", N=N, tau=problem.T, alpha=1, m=0, times=(0,))
    return Modes(run, u[None], 0 * u[None], np.empty((1, 0, 3))).at(0)


def _sampled_size(snapshot: Snapshot, minus: Snapshot | None = None) -> float:
    """The size of u on the user's domain, from samples: good to a few per cent, and quick."""
    form, top = snapshot.form, max(each.top for each in (snapshot, minus) if each)
    points = [fast_size(int(2.5 * top) + 8) + abs(mirror.lower) for mirror in form.mirrors]
    u = snapshot.on_users_grid(points)[0] - (minus.on_users_grid(points)[0] if minus else 0)
    return math.sqrt(form.region.volume * np.mean(u**2))


def some_times(solution: Solution, count: int = 12) -> list[float]:
    """Up to `count` snapshot times, spaced unevenly so that they cannot match a period of u."""
    times = solution.run.times
    if len(times) <= count:
        return list(times)
    fractions = np.arange(count - 1) * (5**0.5 - 1) / 2 % 1
    return sorted({times[-1], *(times[int(len(times) * fraction)] for fraction in fractions)})


def distance(first: Solution, second: Solution, times: Sequence[float]) -> float:
    """The largest L² distance between two solutions at these times."""
    if form_of(first.problem).open:
        return max(_sampled_size(snapshot_of(first, t), snapshot_of(second, t)) for t in times)
    return max(error(first, second, "L2", t) for t in times)


def alpha_for(N: int, band: float) -> float:
    return max(1.0, math.log(band + 0.5) / math.log(N)) if band > N > 1 else 1.0


def with_band(solution: Solution, band: float) -> Solution:
    """The same stepped modes with another band."""
    run = solution.run.model_copy(update={"alpha": alpha_for(solution.N, band)})
    old = modes_of(solution)
    state = Modes(run, old.u, old.v, old.kinks, old.threads)
    return Solution(run, state, solution.stepping_seconds)
