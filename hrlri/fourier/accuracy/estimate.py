"""The error of a run, from companion runs and from its spectrum. docs/accuracy.md explains it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hrlri.exceptions import BlowUpError, LimitError
from hrlri.fourier.accuracy.roughness import roughness
from hrlri.fourier.accuracy.spectrum import (
    data_spectrum,
    distance,
    run_spectrum,
    some_times,
    velocity_distance,
    with_band,
)
from hrlri.fourier.data.sums import data_of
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
from hrlri.fourier.stepping.schedule import schedule
from hrlri.fourier.stepping.specify import specify
from hrlri.solution.readings import Observation, Readings, observations
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import WARN_ABOVE, complaint
from hrlri.spectral.domain import AXES
from hrlri.spectral.fft import fast_size

DOUBT_ABOVE = 0.015  # an estimate this near to a warning is checked by finer runs
IN_DOUBT_SECONDS = 0.5  # for a finer run
BEFORE_WARNING_SECONDS = 3.0
SATURATED = 0.15  # runs that differ by this much say nothing of how fast they converge
STEP_RATIO = 5**0.5  # irrational, so that a step and its companion are not both resonant
NEAR_RATIO = STEP_RATIO**0.4
LONG_RUN = 100.0  # radians through which f turns u
FAST_FALL = 0.25
MOST_DRIFT = 30.0  # the error of the stepped modes from those left out, over the size of the latter
COMPARED = 12  # snapshots at most
OBSERVED_MARGIN = 5.0
UNKNOWN = 1.0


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


def assess(solution: Solution, method: type[Method], thorough: bool = True) -> None:
    """Set `solution.error_estimate`. Only a thorough check refines."""
    check = Check(solution, method)
    estimate = check.estimate() if thorough else check.by_coarser_runs()
    solution.error_estimate, solution.observations = estimate.total, check.observations(estimate)


class Check:
    """Three ways to estimate the error of one solution, from the cheapest to the sharpest."""

    def __init__(self, solution: Solution, method: type[Method], progress: bool = False) -> None:
        self.solution, self.method, self.progress = solution, method, progress
        self.problem, self.N = solution.problem, solution.N
        self.tau, self.times = min(solution.tau, self.problem.T), some_times(solution, COMPARED)
        self.spectrum, self.roughness = run_spectrum(solution), roughness(self.problem)
        self.tail = self.relative(self.spectrum.tail)
        self.observers: list[Solution] = []  # the companions, if the run has observables
        self.order_seen = math.inf  # the least order in N that a comparison has had to assume
        self.data, self.band = data_spectrum(self.problem), solution.run.band
        if self.band == math.inf and self.problem.dim == 2:  # it is so only for shapes
            self.data = data_spectrum(self.problem, untracked=True)
            self.band = UNTRACKED_BAND * self.N

    def estimate(self) -> Estimate:
        """From coarser runs. If they leave a doubt, and finer runs are quick, from those."""
        estimate = self.by_coarser_runs()
        if estimate.stepping <= max(DOUBT_ABOVE, estimate.band / 2):
            return estimate
        seconds = BEFORE_WARNING_SECONDS if estimate.total > WARN_ABOVE else IN_DOUBT_SECONDS
        return self.by_finer_runs(seconds) or estimate

    def by_coarser_runs(self) -> Estimate:
        """From one coarser run, or from two where one could mislead."""
        needs_two = self.uneven or (self._walled and self._radians > LONG_RUN)
        estimate = self.by_two_coarser_runs() if needs_two else self.by_one_coarser_run()
        # At a high order, twice the step can be wholly wrong where this one is very accurate.
        steep = (
            self.order > 2 and self._step_ratio > 1 and self.tau <= longest_tau(self.solution.run)
        )
        if steep and estimate.time > WARN_ABOVE:
            nearer = self._companion(self.N, NEAR_RATIO * self.tau)
            time = self._time_error(nearer, NEAR_RATIO, self._gap(self.solution, nearer))
            return replace(estimate, time=min(estimate.time, 2 * time))
        return estimate

    def by_one_coarser_run(self) -> Estimate:
        """The companion is coarser in both N and τ, and costs less than a third."""
        N = self._coarser_N
        ratio = self._step_ratio * (1.15 if N > 0.6 * self.N else 1)
        companion = self._companion(N, ratio * self.tau)
        gap = self._gap(self.solution, companion)
        drift = MOST_DRIFT * max(1, self._radians / LONG_RUN)
        space = min(self._space_error(gap, N, self.order_in_N), drift * self.tail)
        time = self._time_error(companion, ratio, gap)
        # The gap holds both errors, so they must not count twice.
        share = max(time, space) / (math.hypot(time, space) or 1)
        return self._completed(share * time, share * space)

    def by_two_coarser_runs(self) -> Estimate:
        """One has a longer step, and the other fewer modes too, which tells time from space."""
        longer = self._companion(self.N, self._step_ratio * self.tau)
        time = self._time_error(longer, self._step_ratio, self._gap(self.solution, longer))
        space = self._error_by_fewer_modes(longer, self._coarser_N)
        if self.uneven:  # one coarser grid may agree by luck, so try a second
            space = max(
                space, self._error_by_fewer_modes(longer, min(self.N, int(0.62 * self.N) + 2))
            )
        return self._completed(time, space)

    def by_finer_runs(self, seconds: float) -> Estimate | None:
        """One has a shorter step, and the other more modes too. None if they would take long."""
        run = self.solution.run
        N = N_that_misses_nothing(
            run, 2 * max(self.N, least_N(run)), DOUBT_ABOVE / 2 * self.spectrum.size
        )
        tau = min(self.tau, longest_tau(run)) / STEP_RATIO
        try:
            if cost.stepping_seconds(self._run(N, tau), self.method) > seconds:
                return None
        except LimitError:
            return None
        shorter, more = self._companion(self.N, tau), self._companion(N, tau)
        time = self._time_error(shorter, tau / self.tau, self._gap(self.solution, shorter))
        gap = self._gap(shorter, more)
        space = gap / (1 - (self.N / N) ** max(self._order_for(gap, self.tail), 1.5))
        return Estimate(time, space, self._band_error)

    def observations(self, estimate: Estimate) -> dict[str, Observation]:
        """The observables, with errors from the companions that gave this estimate.

        A coarser run is further from ours than ours is from the truth. The ratio that holds for u
        is taken for each observable too, with a margin.
        """
        others: list[tuple[Readings | None, float]] = []
        for other in self.observers:
            ratio = estimate.total / (self._gap(self.solution, other) or math.inf) or 1
            others.append((other.readings, min(OBSERVED_MARGIN * ratio, 2)))
        return observations(self.solution.readings, others or [(None, 1)])

    def noise(self) -> float:
        """How much the result changes when only the rounding does."""
        return self._gap(self.solution, self._companion(self.N, self.tau * (1 - 1e-13)))

    def relative(self, size: float) -> float:
        return size / self.spectrum.size if self.spectrum.size else UNKNOWN * bool(size)

    @cached_property
    def order(self) -> float:
        """The order in τ that can be relied on."""
        most = 4.5  # at long steps, a scheme of a higher order does not reach it
        if self.erratic or self.roughness.passing_kinks or self.spectrum.fall > FAST_FALL:
            most = 1 if self.erratic else 2
        return float(np.clip(self.method.order, 0.5, most))

    @cached_property
    def order_in_N(self) -> float:
        """The order at which the spectrum falls, or 1 if the grid misplaces a jump of f."""
        problem, seam = self.problem, self.roughness.seam
        untracked = data_of(problem).has_jumps and not self.method.tracks_fronts
        data = data_spectrum(problem)  # damping may have smoothed what was rough at first
        rough = data.tail(self.N) > FAST_FALL * data.tail(self.N / 2)
        if (rough or self.spectrum.fall > FAST_FALL) and (self.erratic or seam or untracked):
            return 1.0
        fastest = 0.5 if rough or any(map(len, form_of(problem).jumps)) else 0.1
        return -2 * math.log2(np.clip(self.spectrum.fall, fastest, 0.7))

    @cached_property
    def erratic(self) -> bool:
        """Whether the error depends on how a jump of g happens to fall between samples.

        An edge that is steeper than the grid counts as a jump. In 2-D, fronts are tracked on grids
        that shift, so that g is not averaged even at its fixed jumps.
        """
        problem = self.problem
        steep = any(detail(problem, x).to_resolve > 4 * self.N for x in AXES[: problem.dim])
        shifts = (
            self.method.tracks_fronts and problem.dim > 1 and any(map(len, form_of(problem).jumps))
        )
        return self.roughness.loose_jumps or steep or shifts

    @property
    def uneven(self) -> bool:
        """Whether the error falls irregularly with N, which any jump or kink of g can cause."""
        return self.erratic or self.roughness.fixed_breaks

    @property
    def _walled(self) -> bool:
        return any(
            end.kind in ("dirichlet", "neumann") for pair in self.problem.ends for end in pair
        )

    @property
    def _radians(self) -> float:
        return self.problem.T * math.sqrt(steepness(self.problem, amplitude(self.problem)))

    @property
    def _step_ratio(self) -> float:
        """A run of a few steps leaves no room for a longer one."""
        return STEP_RATIO if 6 * self.tau < self.problem.T else 1 / STEP_RATIO

    @property
    def _coarser_N(self) -> int:
        """Half of N, or more if the spectrum falls so fast that half would resolve nothing."""
        if self.erratic:  # grids that share points may misplace a jump in the same way
            return min(self.N, self.N // 2 + 1)
        fast = 0 < self.spectrum.fall < FAST_FALL
        return min(self.N, fast_N(self.N * (0.7 if fast else 0.5)))

    @property
    def _band_error(self) -> float:
        return self.left_out(self.band)

    def left_out(self, band: float) -> float:
        """The error of ending the recovered modes at `band`."""
        return self.relative(self.data.tail(band)) * self.remaining

    def band_for(self, error: float) -> int:
        return self.data.band_for(error * self.spectrum.size / max(self.remaining, 1e-30))

    @cached_property
    def remaining(self) -> float:
        """The share of the short waves that has neither been damped nor left by an open end."""
        problem, solution, N = self.problem, self.solution, self.N
        octave = math.sqrt(max(self.data.tail(N) ** 2 - self.data.tail(2 * N) ** 2, 0))
        lossy = problem.damping or problem.has_open_end
        if not lossy or solution.run.band == math.inf or octave <= self.data.tail(N) / 2:
            return 1.0
        there = distance(with_band(solution, 2 * N), with_band(solution, N), self.times[:3])
        return min(1.0, 2 * there / octave)

    def _time_error(self, other: Solution | None, ratio: float, gap: float) -> float:
        """From the gap to a run whose step is `ratio` times as long."""
        growth = ratio**self.order
        if ratio < 1 or other is None:
            return gap / (1 - growth) if other else UNKNOWN
        # Near a turning point, runs that are out of phase still agree in u. So compare v too.
        phase = min(self.relative(velocity_distance(self.solution, other)), 2) / (growth - 1)
        return max(_richardson(gap, growth), min(growth * phase**2, UNKNOWN))

    def _space_error(self, gap: float, N: int, order: float) -> float:
        """From the gap to a run with N modes."""
        return _richardson(gap, (self.N / N) ** order)

    def _error_by_fewer_modes(self, longer: Solution | None, N: int) -> float:
        gap = self._gap(longer, self._companion(N, self._step_ratio * self.tau))
        order = self._order_for(gap, self.tail * (self.N / N) ** self.order_in_N)
        self.order_seen = min(self.order_seen, order)
        return self._space_error(gap, N, order)

    def _order_for(self, gap: float, tail: float) -> float:
        """The order in N to assume for a gap to a run whose spectrum ends with this tail.

        A gap far above the tail has built up over time, from a source too faint for the spectrum.
        That source is of order 2 where g has a kink or does not fit a wall.
        """
        slow = self._walled or self.roughness.fixed_breaks or self.roughness.passing_kinks
        return min(self.order_in_N, 2) if slow and gap > MOST_DRIFT * tail else self.order_in_N

    def _completed(self, time: float, space: float) -> Estimate:
        """Add what coarser runs cannot show, since they would miss it too."""
        run = self.solution.run
        unseen = max(self.tail, self.relative(_unseen(run, self.N)))
        return Estimate(
            UNKNOWN if self.tau > longest_tau(run) else time,
            UNKNOWN if least_N(run) > self.N else max(space, unseen),
            self._band_error,
        )

    def _run(self, N: int, tau: float) -> Run:
        run = self.solution.run
        return specify(self.problem, self.method, N, tau, 1, run.m, self.times)

    def _companion(self, N: int, tau: float) -> Solution | None:
        run, ours = self._run(N, tau), self.solution
        if ours.run.observe:  # which alone depend on its band
            run = run.model_copy(update={"alpha": ours.alpha}).observing(ours.run)
        try:
            companion = march(run, self.method, modes_of(ours).threads, progress=self.progress)
        except BlowUpError:
            return None
        if run.observe:
            self.observers.append(companion)
        return companion

    def _gap(self, first: Solution | None, second: Solution | None) -> float:
        """Their relative distance up to the larger N. `_band_error` counts the modes above it."""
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
    """With fewer modes, a feature of g can fall between the points of the grid."""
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
    """With a longer step, a feature of g can fall between two steps."""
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
