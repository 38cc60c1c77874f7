"""The policy of the search in 2-D and 3-D, where a margin of safety costs much time.

Unlike the plain policy, it makes only the companion runs that can change its decision, counts the
time to read the band, and divides `tol` among τ, N and the band so that the total time is least.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from hrlri.fourier.accuracy.band import Band, seconds_to_read, widest_band
from hrlri.fourier.accuracy.estimate import (
    STEEP_MARGIN,
    STEEP_ORDER,
    STEP_RATIO,
    Check,
    Estimate,
    fast_N,
)
from hrlri.fourier.accuracy.policy import ACCEPT, AIM, PREASYMPTOTIC, Policy, factor
from hrlri.fourier.accuracy.search import run_for
from hrlri.fourier.accuracy.spectrum import data_spectrum, with_band
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.gaps import narrowest_gap
from hrlri.fourier.fronts.outline import outline_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import mode_count
from hrlri.fourier.stepping.scales import amplitude, steepness
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution

BAND_ACCEPT = 0.85  # as ACCEPT, for the band, whose error is known better than that of stepping
NEAR = 0.8  # a round aims at this share of the largest error that would be accepted
FEW_MODES = 2**17  # a band with no more modes is so quick to read that it is not worth narrowing
BROADENING = 1.2  # a smooth solution usually needs so many times the modes of its data
COARSE_FALL = 0.2  # if a smooth spectrum seems to fall more slowly, N is too small to show its rate
SPECTRAL_MARGIN = 3.0  # N is chosen for an error so many times smaller, which takes few more modes
SIGHTINGS = 5  # how often in a run the shifting grid must fall into a thin strip
USUAL_ROUNDS = 4  # a whole search usually costs so many times its first round
# The divisions of tol that are tried. The parts of the error add as squares.
STEPPING_SHARES = (0.98, 0.8, 0.6, 0.4, 0.2)  # of tol. The band takes the rest
TIME_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9, 0.98)  # of the error of stepping. Space takes the rest


@dataclass
class ThriftyPolicy(Policy):
    # A smooth spectrum falls ever faster as N grows. One that does not is taken to be rough.
    fall: float = 1.0  # of the last round's spectrum
    seems_rough: bool = False

    fewest_steps, cells_a_step = (8, 5), (0.5, 5)
    whole_steps = True  # a shorter last step would need coefficients of its own
    least_growth, least_N_growth = 1.4, 1.1
    usual_round_cost = 1.4

    def opening_seconds(self, run: Run) -> float:
        """A guess at the whole search before its first round, with the band that the data need."""
        data = data_spectrum(run.problem)
        band = data.band_for(self.tol * data.size) if self.widens_band else 0
        return USUAL_ROUNDS * self.round_seconds(run) + seconds_to_read(run, band)

    def check(self, solution: Solution, progress: bool) -> Check:
        return Check(solution, self.method, progress, tight=True, smooth_data=self.smooth_data)

    def least_first_N(self) -> int:
        """The first round serves mostly to find τ. Where f matters, that takes enough modes to
        show the shape of smooth data: half of those that they need."""
        data, problem = data_spectrum(self.request.problem), self.request.problem
        if self.method.tracks_fronts:
            return 16
        m = run_for(self.request, self.method, 1, problem.T).m
        f_matters = steepness(problem, amplitude(problem), m) * problem.T**2 > 1
        if f_matters and self.smooth_data:
            return max(8, min(data.band_for(AIM * self.tol * data.size) // 2, 32))
        return 8

    def estimate(self, check: Check) -> Estimate:
        fall, self.fall = self.fall, check.spectrum.fall
        self.seems_rough = self.fall >= fall or (self.seems_rough and self.fall > fall / 2)
        return check.by_fewest_runs(ACCEPT * self.tol * STEPPING_SHARES[0])

    def judged(self, check: Check, estimate: Estimate) -> tuple[Solution, Estimate, bool]:
        """The band may have the error that stepping leaves. A small one is chosen with a wide
        margin, and a large one as narrow as its measured error allows."""
        solution, run = check.solution, check.solution.run
        if not self.widens_band:
            return super().judged(check, estimate)
        band, share = Band(check), estimate.stepping / (ACCEPT * self.tol)
        allowed = self._left_for_band(min(share, STEPPING_SHARES[0]))
        top, error = band.bounded(min(allowed, AIM * self.tol))
        is_enough = share <= STEPPING_SHARES[0]
        if mode_count(top, form_of(run.problem).domain.scales) > FEW_MODES:
            top = band.expected(allowed)
            # Another round would leave more of tol to the band. Go on if that is much quicker.
            seconds, refining = seconds_to_read(run, top), self._plan(check, estimate)[0]
            is_fixed = self.request.N is not None or self.request.tau is not None
            is_enough &= seconds <= self._seconds_left and (is_fixed or seconds <= 1.5 * refining)
            top, error = band.measured(allowed) if is_enough else band.bounded(allowed)
            if top > run.N and seconds_to_read(run, top) > self._seconds_left:
                top = widest_band(run, self._seconds_left)
                error = check.error_beyond(top)
                is_enough = math.hypot(estimate.stepping, error) <= ACCEPT * self.tol
        if top > run.band:
            return with_band(solution, top), replace(estimate, band=error), is_enough
        return solution, estimate, is_enough

    def predicted(self, check: Check, estimate: Estimate) -> tuple[float, float]:
        _, N_factor, tau_factor, self.reading = self._plan(check, estimate)
        return N_factor, tau_factor

    def _plan(self, check: Check, estimate: Estimate) -> tuple[float, float, float, float]:
        """Price the next round for each division of tol, and choose the cheapest.

        Returns its seconds, its factors on N and on 1/τ, and the seconds of it that go to reading.
        """
        run, band, plans = check.solution.run, Band(check), []
        time, order = self._time_and_order(check, estimate)
        to_read = {STEPPING_SHARES[0]: 0.0}
        if self.widens_band:
            bands = {share: band.expected(self._left_for_band(share)) for share in STEPPING_SHARES}
            to_read = {share: seconds_to_read(run, top) for share, top in bands.items()}
        seconds, spare = self.round_seconds(run), self.tau_for_grid(run, run.N) / run.tau
        fixed_band = 0.0 if self.widens_band else min(estimate.band, AIM * self.tol)
        for (share, reading), for_time in product(to_read.items(), TIME_SHARES):
            aim = NEAR * math.sqrt((share * ACCEPT * self.tol) ** 2 - fixed_band**2)
            N_factor = self._N_factor(check, estimate.space / (aim * math.sqrt(1 - for_time**2)))
            tau_factor = factor(time / (aim * for_time), order)
            N_growth = fast_N(run.N * N_factor) / run.N if N_factor > 1 else 1
            # A finer grid may itself ask for a shorter step, once the spare length is used up.
            growth = N_growth**run.problem.dim * max(tau_factor, N_growth / spare)
            total = seconds * max(growth, self.least_growth) + reading
            plans.append((total, -share, N_factor, tau_factor, reading))
        total, _, N_factor, tau_factor, reading = min(plans)
        return total, N_factor, tau_factor, reading

    def _time_and_order(self, check: Check, estimate: Estimate) -> tuple[float, float]:
        """The error in time, and its order, to plan with.

        With too few modes a smooth solution looks rough, so its check assumes a low order. The next
        round will have enough modes, and so the error is converted to the high order.
        """
        if self._expects_smooth(check) and check.order < STEEP_ORDER < self.method.order:
            steeper = (STEP_RATIO**STEEP_ORDER - 1) / (STEP_RATIO**check.order - 1) / STEEP_MARGIN
            return estimate.time / (steeper if estimate.time < PREASYMPTOTIC else 1), STEEP_ORDER
        return estimate.time, check.order

    def _N_factor(self, check: Check, excess: float) -> float:
        """The growth of N that divides the error in space by `excess`."""
        order = min(check.order_in_N, check.order_seen)
        data = data_of(check.problem)
        if data.bandwidth == math.inf and not (data.has_jumps or check.uneven):
            order = max(order, 2)  # that of kinks, which a coarse round may not show yet
        by_order, fall = factor(excess, order), check.spectrum.fall
        if not (self._expects_smooth(check) and fall and excess > 1):
            return by_order
        if (of_data := check.data.band_for(self.tol * check.spectrum.size)) > 1.2 * check.N:
            return min(
                by_order, BROADENING * of_data / check.N
            )  # N is still too small for the data
        # Extrapolate an exponential spectrum, which shrinks by `fall` from N/2 to N/√2.
        rate = -math.log(min(fall, COARSE_FALL)) / (0.5**0.5 - 0.5)
        return 1 + math.log(SPECTRAL_MARGIN * excess) / rate

    def _expects_smooth(self, check: Check) -> bool:
        return check.smooth and not self.seems_rough

    def trusted(self, N_factor: float) -> float:
        """A far prediction is unsure, so try half of that N first, at an eighth of the cost."""
        return N_factor if N_factor <= 2.6 else min(max(N_factor / 2, 1.6), 3)

    def unaffordable_band(self, check: Check, estimate: Estimate, goal: Run) -> int | None:
        if not self.widens_band:
            return None
        top = Band(check).expected(self._left_for_band(STEPPING_SHARES[-1]))
        top = min(top, check.band_for(0.9 * ACCEPT * self.tol))
        # If the steps are good and the band is still too narrow, the budget has cut it short.
        is_cut = estimate.band > 0.9 * ACCEPT * self.tol and estimate.stepping < AIM**2 * self.tol
        is_slow = top > goal.N and seconds_to_read(goal, top) > self._seconds_left
        return top if is_cut or is_slow else None

    def tau_for_grid(self, run: Run, N: int) -> float:
        """hr-front shifts its grid each step. With too few steps, no point ever falls into a thin
        strip between two fronts. All runs then lack the force there, and agree."""
        tau, problem = super().tau_for_grid(run, N), run.problem
        if self.method.tracks_fronts and self._strip_matters:
            cell = max(problem.region.lengths) / (2 * (N if self.request.N is None else run.N))
            return min(tau, problem.T * narrowest_gap(problem) / (SIGHTINGS * cell))
        return tau

    @cached_property
    def _strip_matters(self) -> bool:
        """Whether the force on the thinnest strip could move u by a share of tol."""
        problem = self.request.problem
        outline = outline_of(data_of(problem), form_of(problem).domain)
        jump = max(abs(rows[:, -2]).max(initial=0) for rows in (outline.edges, outline.discs))
        if not jump or narrowest_gap(problem) == math.inf:
            return False
        force = steepness(problem, amplitude(problem)) * jump * narrowest_gap(problem)
        moved = force * problem.T / (2 * problem.speed) * math.sqrt(problem.region.volume)
        return moved > AIM * self.tol * data_spectrum(problem).size

    def _left_for_band(self, share: float) -> float:
        """The error that the band may have if stepping takes this share of tol."""
        return BAND_ACCEPT * self.tol * math.sqrt(1 - share**2)

    @property
    def _seconds_left(self) -> float:
        return self.budget.value - self.spent

    def reading_seconds(self, run: Run) -> float:
        seconds = seconds_to_read(run, run.band)
        return seconds if seconds < math.inf else super().reading_seconds(run)
