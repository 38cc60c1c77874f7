"""The error of a run, from companion runs and its spectrum: docs/how-it-works/error-estimate.md."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hrlri.base.arrays import AXES
from hrlri.base.fft import fast_size
from hrlri.exceptions import BlowUpError, LimitError
from hrlri.fourier.accuracy.barriers import missed_by
from hrlri.fourier.accuracy.growth import gain
from hrlri.fourier.accuracy.roughness import roughness
from hrlri.fourier.accuracy.spectrum import (
    HARMLESS_GAIN,
    ROUNDING,
    alpha_for,
    data_spectrum,
    distance,
    run_spectrum,
    small_signal,
    some_times,
    velocity_distance,
    with_band,
)
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.fronts.gaps import narrowest_gap, resolved_gap
from hrlri.fourier.methods.base import Method
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.state.fronts import UNTRACKED_BAND
from hrlri.fourier.state.modes import band_m, modes_of
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import march
from hrlri.fourier.stepping.scales import (
    amplitude,
    detail,
    forcing_rate,
    may_have_a_cusp,
    not_lipschitz_at,
    steepness,
)
from hrlri.fourier.stepping.schedule import at_switches, schedule
from hrlri.fourier.stepping.specify import specify
from hrlri.observables.estimates import Observation, observations
from hrlri.observables.readings import Readings
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import WARN_ABOVE, complaint

RECHECK_ABOVE = 0.015  # a larger estimate is near enough to a warning to be checked by finer runs
RECHECK_SECONDS = 0.5  # the most that such a finer run may cost
BEFORE_WARNING_SECONDS = 3.0  # the same, if a warning would otherwise be given
SIGNAL_SECONDS = 3.0  # the same, for a run that shows what dropped data do to the observables
SATURATED = 0.15  # runs that differ by this much say nothing of how fast they converge
STEP_RATIO = 5**0.5  # irrational, so that a step and its companion are not both resonant
NEAR_RATIO = STEP_RATIO**0.4
STEEP_ORDER = 4.5  # in τ. At long steps, a scheme of a higher order does not reach it
STEEP_MARGIN = 2.0  # a safety factor on the error in time at that order, in a tight check
SCATTER_RATIO = 0.93  # of the steps of two runs whose regular errors are nearly the same
LONG_RUN = 100.0  # a run is long if an oscillation driven by f gains so many radians in it
FAST_FALL = 0.25  # a spectrum is smooth if its tail shrinks to less than this share as N grows
FRONT_ORDER = 1.5  # in N, of tracked fronts in 2-D
RESONANT_ORDER = 1.5  # in τ, where steps are so long that they resonate with the short waves of u
MOST_DRIFT = 30.0  # omitted modes disturb the stepped ones by at most this times their own size
OBSERVED_MARGIN = 5.0  # a safety factor on the errors of observables
TINY = 1e-140  # a smaller u has errors whose squares underflow
UNKNOWN = 1.0  # the relative error that is reported where nothing can be said


@dataclass(frozen=True)
class Estimate:
    """Relative errors, by what reduces them: a shorter τ, a larger N, and a wider band."""

    time: float
    space: float
    band: float

    @property
    def stepping(self) -> float:
        return math.hypot(self.time, self.space)

    @property
    def total(self) -> float:
        return math.hypot(self.time, self.space, self.band)


class Check:
    """The ways to estimate the error of one solution, from the cheapest to the sharpest."""

    def __init__(
        self,
        solution: Solution,
        method: type[Method],
        progress: bool = False,
        tight: bool = False,
        smooth_data: bool = False,
    ) -> None:
        """`tight` is for the search in 2-D and 3-D, where τ divides T and runs have few steps.

        Companion runs then take a whole number of steps too.
        """
        self.solution, self.method, self.progress = solution, method, progress
        self.problem, self.N = solution.problem, solution.N
        self.tau, self.times = min(solution.tau, self.problem.T), solution.run.times
        self.spectrum, self.roughness = run_spectrum(solution), roughness(self.problem)
        self.tail = self.relative(self.spectrum.tail)
        self.observers: list[Solution] = []  # the companions, if the run has observables
        self._companions: dict[tuple[int, float], Solution | None] = {}
        self.order_seen = math.inf  # the least order in N that a comparison has had to assume
        self.data, self.band = data_spectrum(self.problem), solution.run.band
        if self.band == math.inf and self.problem.dim == 2:  # only the shapes have all their modes
            self.data = data_spectrum(self.problem, untracked=True)
            self.band = UNTRACKED_BAND * self.N
        elif tight:
            self.data = self.data.with_lasting_jumps()
        # It is smooth if nothing is known that would keep its spectrum from falling exponentially.
        self.tight, self.smooth = tight, smooth_data and not any(self.roughness)

    def estimate(self) -> Estimate:
        """Use coarser runs. If their estimate is large and finer runs are quick, use those."""
        estimate = self.by_coarser_runs()
        if estimate.stepping <= max(RECHECK_ABOVE, estimate.band / 2):
            return estimate
        seconds = BEFORE_WARNING_SECONDS if estimate.total > WARN_ABOVE else RECHECK_SECONDS
        return self.by_finer_runs(seconds) or estimate

    def by_coarser_runs(self) -> Estimate:
        """From one coarser run, or from two where one could mislead."""
        estimate = self.by_two_coarser_runs() if self.needs_two else self.by_one_coarser_run()
        # At a high order, twice the step can be wholly wrong where this one is very accurate.
        steep = self.order > 2 and self._step_ratio > 1
        if steep and estimate.time > WARN_ABOVE and self.tau <= longest_tau(self.solution.run):
            time = self._error_by_step(NEAR_RATIO)
            estimate = replace(estimate, time=min(estimate.time, 2 * time))
        return self.confirmed(estimate)

    def confirmed(self, estimate: Estimate) -> Estimate:
        """With the errors that take another run to see, in the few problems that can have them.

        A high order makes the error seem a small share of the gap to the companion. That is false
        for an error that scatters with τ: where a step meets a brief pulse, and where rounding
        grows, as it does on an unstable level. A run with nearly the same step shows those.
        """
        divided, (time, space) = schedule(self.problem), self._skipped_bumps
        growth = float(gain(self.problem, np.array(0))) if self.data.is_nearly_constant else 0
        rounding = ROUNDING * self.solution.run.steps * growth * (growth > HARMLESS_GAIN)
        if self.order > 2 and (rounding > estimate.time or (divided and divided.shares.min() < 1)):
            similar = self._companion(self.N, SCATTER_RATIO * self.tau)
            time = max(time, min(2 * self._gap(self.solution, similar), UNKNOWN))
        return Estimate(max(estimate.time, time), max(estimate.space, space), estimate.band)

    @cached_property
    def _skipped_bumps(self) -> list[float]:
        return [min(self.relative(e), UNKNOWN) for e in missed_by(self.solution, self.method)]

    def by_one_coarser_run(self) -> Estimate:
        """The companion is coarser in both N and τ, and costs less than a third."""
        N = self._coarser_N
        ratio = self._step_ratio * (1.15 if N > 0.6 * self.N else 1)
        companion = self._companion(N, ratio * self.tau)
        gap = self._gap(self.solution, companion)
        drift = MOST_DRIFT * max(1, self._phase_gained / LONG_RUN)
        space = min(_richardson(gap, (self.N / N) ** self.order_in_N), drift * self.tail)
        time = self._time_error(companion, ratio, gap)
        # The gap holds both errors, so they must not count twice.
        share = max(time, space) / (math.hypot(time, space) or 1)
        return self._completed(share * time, share * space)

    def by_two_coarser_runs(self) -> Estimate:
        """One run has a longer step and one also fewer modes, which separates the two errors."""
        longer = self._companion(self.N, self._step_ratio * self.tau)
        time = self._error_by_step(self._step_ratio)
        space = self._error_by_fewer_modes(longer, self._coarser_N)
        if self.uneven:  # one coarser grid may agree by luck, so try a second
            other_N = min(self.N, int(0.62 * self.N) + 2)
            space = max(space, self._error_by_fewer_modes(longer, other_N))
        return self._completed(time, space)

    def by_fewest_runs(self, enough: float) -> Estimate:
        """As by two coarser runs, but from one if that settles whether the error is `enough`."""
        tau, N = self._step_ratio * self.tau, self._coarser_N
        if self.needs_two or self.method.tracks_fronts:  # its shifting grid makes errors irregular
            return self.by_two_coarser_runs()
        if self.tail > 1.1 * enough and self.smooth:  # N is too small, whatever the error in time
            return self._completed(self._error_by_step(self._step_ratio), self.tail)
        if self.tail <= enough and self._step_ratio > 1:
            # The whole gap is laid to the cause that would make the larger error.
            gap = self._gap(self.solution, coarser := self._companion(N, tau))
            time, space = (
                self._time_error(coarser, self._step_ratio, gap),
                self._space_error(gap, N),
            )
            estimate = self._completed(time, 0) if time > space else self._completed(0, space)
            if estimate.stepping <= enough:
                return estimate
        return self.by_two_coarser_runs()

    def by_finer_runs(self, seconds: float) -> Estimate | None:
        """One run has a shorter step and one also more modes. None if they would take too long."""
        run = self.solution.run
        allowed = RECHECK_ABOVE / 2 * self.spectrum.size
        N = N_that_misses_nothing(run, 2 * max(self.N, least_N(run)), allowed)
        tau = min(self.tau, longest_tau(run)) / STEP_RATIO
        if self._seconds(N, tau) > seconds:
            return None
        shorter, more = self._companion(self.N, tau), self._companion(N, tau)
        time = self._time_error(shorter, tau / self.tau, self._gap(self.solution, shorter))
        gap = self._gap(shorter, more)
        space = gap / (1 - (self.N / N) ** max(self._order_for(gap, self.tail), 1.5))
        time = max(time, self.clock_noise)
        return self.confirmed(Estimate(time, space, self.error_beyond(self.band)))

    def observations(self, estimate: Estimate) -> dict[str, Observation]:
        """The observables, with errors from the companions that gave this estimate.

        A coarser run is further from ours than ours is from the truth. The ratio that holds for u
        is taken for each observable too, with a margin.
        """
        others: list[tuple[Readings | None, float]] = []
        for other in self.observers:
            ratio = estimate.total / (self._gap(self.solution, other) or math.inf) or 1
            others.append((other.readings, min(OBSERVED_MARGIN * ratio, 2)))
        if others and (N := self._N_for_dropped_signal(estimate)):
            affordable = self._seconds(N, self.tau) <= max(
                SIGNAL_SECONDS, 4 * self._seconds(self.N, self.tau)
            )
            finer = self._companion(N, self.tau) if affordable else None
            others.append((finer.readings if finer else None, 2))
        return observations(self.solution.readings, others or [(None, 1)])

    def _N_for_dropped_signal(self, estimate: Estimate) -> int:
        """An N that holds the fine features of the data which this run misses, or 0 if it has all.

        Coarser runs miss them too. They may be nothing to u, and yet be all that a probe is for.
        """
        run, data = self.solution.run, data_spectrum(self.problem)
        dropped = data.unseen(self.N, band_m(run), run.band)
        if self.relative(dropped) <= max(estimate.total / 10, 100 * ROUNDING):
            return 0
        sizes = (fast_N(self.N * 1.4**n) for n in range(1, 80))
        return next((N for N in sizes if data.unseen(N, band_m(run), N) <= dropped / 10), 0)

    def noise(self) -> float:
        """How much the result changes when only the rounding does."""
        return self._gap(self.solution, self._companion(self.N, self.tau * (1 - 1e-13)))

    @property
    def padding_noise(self) -> float:
        """The rounding that data which are huge beyond an open end spread over the domain."""
        size = data_spectrum(self.problem).size if self.problem.has_open_end else 0
        return self.relative(ROUNDING / 4 * size)

    @property
    def clock_noise(self) -> float:
        """The error from the impulse that is lost to the rounding of t."""
        problem = self.problem
        moved = at_switches(problem)[1] * problem.T * math.sqrt(problem.region.volume)
        return min(self.relative(moved), UNKNOWN)

    def relative(self, size: float) -> float:
        return size / self.spectrum.size if self.spectrum.size else UNKNOWN * bool(size)

    @cached_property
    def order(self) -> float:
        """The order in τ that can be relied on."""
        most = STEEP_ORDER
        if self.erratic or self.roughness.passing_kinks or self.spectrum.fall > FAST_FALL:
            most = 1 if self.erratic else 2
        has_pole = at_switches(self.problem)[0]
        return float(np.clip(self.method.order, 0.5, 1 if has_pole else most))

    @cached_property
    def order_in_N(self) -> float:
        """The order at which the spectrum falls, or 1 if the grid misplaces a jump of f."""
        problem, seam = self.problem, self.roughness.seam
        plain = not (any(self.roughness) or self.erratic or problem.initial.random)
        if self.tight and self.method.tracks_fronts and plain and fronts_pay(problem):
            return FRONT_ORDER  # their spectrum, full of beats, shows it only roughly
        untracked = data_of(problem).has_jumps and not self.method.tracks_fronts
        data = data_spectrum(problem)  # damping may have smoothed what was rough at first
        rough = data.tail(self.N) > FAST_FALL * data.tail(self.N / 2)
        if (rough or self.spectrum.fall > FAST_FALL) and (self.erratic or seam or untracked):
            return 1.0
        fastest = 0.5 if rough or any(map(len, form_of(problem).jumps)) else self._fastest_fall
        order = -2 * math.log2(np.clip(self.spectrum.fall, fastest, 0.7))
        return min(order, FRONT_ORDER) if self.thin else order

    @cached_property
    def erratic(self) -> bool:
        """Whether the error depends on how a jump of g happens to fall between samples.

        An edge that is steeper than the grid counts as a jump. So does a fixed jump of g under
        hr-front in 2-D, whose shifting grid does not average it.
        """
        problem = self.problem
        steep = any(detail(problem, x).to_resolve > 4 * self.N for x in AXES[: problem.dim])
        shifts = (
            self.method.tracks_fronts and problem.dim > 1 and any(map(len, form_of(problem).jumps))
        )
        return self.roughness.loose_jumps or steep or shifts

    @cached_property
    def thin(self) -> bool:
        """Whether two tracked fronts in 2-D are so close that the grid sees their strip by luck."""
        problem = self.problem
        tracked = self.method.tracks_fronts and problem.dim > 1
        return tracked and narrowest_gap(problem) < resolved_gap(problem, self.N)

    @property
    def uneven(self) -> bool:
        """Whether the error falls irregularly with N, which any jump or kink of g can cause."""
        return self.erratic or self.thin or self.roughness.fixed_breaks

    @property
    def needs_two(self) -> bool:
        """Whether one coarser run could mislead."""
        return self.uneven or (self._walled and self._phase_gained > LONG_RUN)

    @property
    def _fastest_fall(self) -> float:
        """A smooth spectrum is not trusted to go on falling faster than this."""
        return 0.04 if self.smooth and not self._walled else 0.1

    @property
    def _walled(self) -> bool:
        return any(
            end.kind in ("dirichlet", "neumann") for pair in self.problem.ends for end in pair
        )

    @property
    def _phase_gained(self) -> float:
        return self.problem.T * math.sqrt(steepness(self.problem, amplitude(self.problem)))

    @cached_property
    def _step_ratio(self) -> float:
        """The companion's τ over ours. It is below 1 if the run has only a few steps."""
        steps = round(self.problem.T / self.tau)
        if self.tight and steps >= 5 and math.isclose(steps * self.tau, self.problem.T):
            # The numbers of steps get no common factor, so the two runs are not both resonant.
            fewer = round(steps / STEP_RATIO)
            while math.gcd(steps, fewer) > 1:
                fewer += 1 if steps > 6 else -1
            return steps / fewer if fewer > 1 else STEP_RATIO
        return STEP_RATIO if 6 * self.tau < self.problem.T else 1 / STEP_RATIO

    @property
    def _coarser_N(self) -> int:
        """Half of N, or more if the spectrum falls so fast that half would resolve nothing."""
        if self.erratic or self.thin:  # grids that share points may misplace a jump in the same way
            return min(self.N, self.N // 2 + 1)
        fast = 0 < self.spectrum.fall < FAST_FALL
        return min(self.N, fast_N(self.N * (0.7 if fast else 0.5)))

    def error_beyond(self, band: float) -> float:
        """The error of ending the recovered modes at `band`."""
        return self.relative(self.data.tail(band)) * self.surviving_share

    def band_for(self, error: float) -> int:
        return self.data.band_for(error * self.spectrum.size / max(self.surviving_share, 1e-30))

    @cached_property
    def surviving_share(self) -> float:
        """The share of the short waves that has neither been damped nor left by an open end."""
        problem, solution, N = self.problem, self.solution, self.N
        octave = math.sqrt(max(self.data.tail(N) ** 2 - self.data.tail(2 * N) ** 2, 0))
        lossy = problem.damping or problem.has_open_end
        if not lossy or solution.run.band == math.inf or octave <= self.data.tail(N) / 2:
            return 1.0
        early = some_times(solution)[:3]
        surviving = distance(with_band(solution, 2 * N), with_band(solution, N), early)
        return min(1.0, 2 * surviving / octave)

    def _error_by_step(self, ratio: float) -> float:
        other = self._companion(self.N, ratio * self.tau)
        return self._time_error(other, ratio, self._gap(self.solution, other))

    def _time_error(self, other: Solution | None, ratio: float, gap: float) -> float:
        """The error in time, from the gap to a run whose step is `ratio` times as long."""
        resonates = self.order > 2 and self.relative(self.spectrum.too_fast) > gap / 1000
        growth = ratio ** (RESONANT_ORDER if resonates else self.order)
        # Long steps reach a high order only irregularly, and there a margin costs few of them.
        margin = STEEP_MARGIN if self.tight and self.order >= STEEP_ORDER else 1
        if ratio < 1 or other is None:
            return margin * (gap / (1 - growth) if other else UNKNOWN)
        # Near a turning point, runs that are out of phase still agree in u. So compare v too.
        phase = min(self.relative(velocity_distance(self.solution, other)), 2) / (growth - 1)
        return margin * max(_richardson(gap, growth), min(growth * phase**2, UNKNOWN))

    def _error_by_fewer_modes(self, longer: Solution | None, N: int) -> float:
        gap = self._gap(longer, self._companion(N, self._step_ratio * self.tau))
        return self._space_error(gap, N)

    def _space_error(self, gap: float, N: int) -> float:
        """The error in space, from the gap to a run with this smaller N."""
        order = self._order_for(gap, self.tail * (self.N / N) ** self.order_in_N)
        self.order_seen = min(self.order_seen, order)
        return _richardson(gap, (self.N / N) ** order)

    def _order_for(self, gap: float, tail: float) -> float:
        """The order in N to assume, given the gap to another run and the tail of its spectrum.

        A gap far above that tail has built up over time, from a cause too faint to show in the
        spectrum. If g has a kink or does not fit a wall, that cause shrinks only at order 2.
        """
        slow = self._walled or self.roughness.fixed_breaks or self.roughness.passing_kinks
        return min(self.order_in_N, 2) if slow and gap > MOST_DRIFT * tail else self.order_in_N

    def _completed(self, time: float, space: float) -> Estimate:
        """Add the errors that no coarser run shows: features too fine for this N or this τ."""
        run = self.solution.run
        return Estimate(
            UNKNOWN if self.tau > longest_tau(run) else max(time, self.clock_noise),
            UNKNOWN if least_N(run) > self.N else max(space, self._error_above_N),
            self.error_beyond(self.band),
        )

    @cached_property
    def _error_above_N(self) -> float:
        """The error from above N: from the data, and from what f would have put there."""
        amplified = self.tail * (float(gain(self.problem, np.array(self.N))) - HARMLESS_GAIN)
        of_data = max(self.relative(_unseen(self.solution.run, self.N)), self.padding_noise)
        return max(self.tail, min(max(amplified, of_data), UNKNOWN))

    def _seconds(self, N: int, tau: float) -> float:
        try:
            return cost.stepping_seconds(self._run(N, tau), self.method)
        except LimitError:
            return math.inf

    def _run(self, N: int, tau: float) -> Run:
        run = self.solution.run
        return specify(self.problem, self.method, N, tau, 1, run.m, self.times)

    def _companion(self, N: int, tau: float) -> Solution | None:
        if (N, tau) not in self._companions:
            self._companions[N, tau] = self._solved(N, tau)
        return self._companions[N, tau]

    def _solved(self, N: int, tau: float) -> Solution | None:
        run, ours = self._run(N, tau), self.solution
        if ours.run.observe:  # observables depend on the band, so the companion needs ours
            run = run.model_copy(update={"alpha": ours.alpha}).observing(ours.run)
            unseen = partial(data_spectrum(self.problem).unseen, N, band_m(run))
            if unseen(run.band) > 10 * unseen(2 * ours.run.band):  # it would drop a whole ripple
                run = run.model_copy(update={"alpha": alpha_for(N, ours.run.band)})
        try:
            companion = march(run, self.method, modes_of(ours).threads, None, self.progress, True)
        except BlowUpError:
            return None
        if run.observe:
            self.observers.append(companion)
        return companion

    def _gap(self, first: Solution | None, second: Solution | None) -> float:
        """The runs' relative distance in the modes up to the larger N. The rest is band error."""
        if first is None or second is None:
            return UNKNOWN
        top = max(first.N, second.N)
        return self.relative(distance(with_band(first, top), with_band(second, top), self.times))


def _richardson(gap: float, growth: float) -> float:
    """The error of a run, from its gap to one whose error is `growth` times as large."""
    return gap * max(1 / max(growth - 1, 0.5), min(gap / SATURATED, 1))


def fast_N(least: float) -> int:
    return fast_size(2 * math.ceil(least)) // 2


def least_N(run: Run) -> int:
    """The least N whose grid sees every feature of g."""
    return max(2, *(detail(run.problem, axis).to_see // 2 for axis in AXES[: run.problem.dim]))


def N_that_misses_nothing(run: Run, least: int, allowed: float) -> int:
    """The first fast N from `least` on that misses no feature of g, and little of the data."""
    N = fast_N(max(least, least_N(run)))
    while _unseen(run, N) > allowed and N < 2**40:
        N = fast_N(1.4 * N)
    return N


def _unseen(run: Run, N: int) -> float:
    return data_spectrum(run.problem).unseen(N, band_m(run))


def longest_tau(run: Run) -> float:
    """The longest step with which no feature of g falls between two steps."""
    problem, divided = run.problem, schedule(run.problem)
    longest = divided.longest_tau if divided else problem.T
    return min(longest, 2 / (forcing_rate(problem) or 1 / problem.T))


def advice(run: Run, estimate: Estimate) -> str:
    """What to change, if the error is large."""
    worst = max(estimate.time, estimate.space, estimate.band)
    wider = f" or an alpha above {run.alpha:.3g}" if run.alpha < math.inf else ""
    changes = {
        f"reduce tau from {run.tau:.3g}": estimate.time,
        f"raise N from {run.N}": estimate.space,
        f"recover more modes, with a larger N{wider}": estimate.band,
    }
    needed = " and ".join(text for text, part in changes.items() if part > worst / 3)
    return complaint(estimate.total, f"{needed}, or give tol")


def caveat(solution: Solution) -> str:
    caveats = _cusp_caveat(solution), _signal_caveat(solution), _underflow_caveat(solution)
    return ". ".join(filter(None, caveats))


def _underflow_caveat(solution: Solution) -> str:
    if not 0 < np.abs(modes_of(solution).u).max() < TINY:
        return ""
    return f"u is below {TINY:g}, where its error cannot be estimated. Choose a smaller unit for u"


def _signal_caveat(solution: Solution) -> str:
    error = solution.error_estimate
    if not error or error > WARN_ABOVE or not 0 < (signal := small_signal(solution)) < 10 * error:
        return ""
    return (
        f"u is nearly constant. What varies is {signal:.1g} of it, and the estimated error of "
        f"{error:.1g} may hide that. Give a tol far below both, or solve for u minus its level"
    )


def _cusp_caveat(solution: Solution) -> str:
    problem = solution.problem
    if not may_have_a_cusp(problem.nonlinearity):
        return ""
    axes = [problem.region.grid(axis, 2 ** (12 // problem.dim)) for axis in range(problem.dim)]
    values = np.append(with_band(solution, solution.N).u(*axes), amplitude(problem))
    if (u := not_lipschitz_at(problem, (values.min(), values.max()))) is None:
        return ""
    return (
        f"g is not Lipschitz at u = {u:.4g}, so the solution may not be unique, and neither the "
        "order of the method nor the error estimate is assured. Smooth g there to be certain"
    )
