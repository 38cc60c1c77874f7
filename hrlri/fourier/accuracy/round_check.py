"""The error estimate in a round of the 2-D and 3-D search, from as few runs as will do."""

import math
from functools import cached_property

from hrlri.fourier.accuracy.estimate import FRONT_ORDER, STEP_RATIO, Check, Estimate
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.methods.base import Method
from hrlri.solution.solution import Solution

STEEP_ORDER = 4.5  # the highest order in τ that `Check` relies on
STEEP_MARGIN = 2.0  # a safety factor on the error in time at that order


class RoundCheck(Check):
    """Its companions take whole numbers of steps too."""

    def __init__(
        self, solution: Solution, method: type[Method], progress: bool, smooth_data: bool
    ) -> None:
        super().__init__(solution, method, progress)
        # Whether nothing is known that would keep the spectrum from falling exponentially.
        self.smooth = smooth_data and not any(self.roughness)
        if self.band == solution.run.band:
            self.data = self.data.with_lasting_jumps()

    def by_fewest_runs(self, enough: float) -> Estimate:
        """As by two coarser runs, but from one if that settles whether the error is `enough`."""
        tau, N = self._step_ratio * self.tau, self._coarser_N
        if self.needs_two or self.method.tracks_fronts:  # its shifting grid makes errors irregular
            return self.by_two_coarser_runs()
        if self.tail > 1.1 * enough and self.smooth:  # N is too small, whatever the error in time
            longer = self._companion(self.N, tau)
            gap = self._gap(self.solution, longer)
            return self._completed(self._time_error(longer, self._step_ratio, gap), self.tail)
        if self.tail <= enough and self._step_ratio > 1:
            # The whole gap is laid to the cause that would make the larger error.
            coarser = self._companion(N, tau)
            gap = self._gap(self.solution, coarser)
            time = self._time_error(coarser, self._step_ratio, gap)
            space = self._space_error(gap, N)
            estimate = self._completed(time, 0) if time > space else self._completed(0, space)
            if estimate.stepping <= enough:
                return estimate
        return self.by_two_coarser_runs()

    @cached_property
    def order_in_N(self) -> float:
        """For tracked fronts it is known. Their spectrum, full of beats, shows it only roughly."""
        problem = self.problem
        plain = not (any(self.roughness) or self.erratic or problem.initial.random)
        if self.method.tracks_fronts and plain and fronts_pay(problem):
            return FRONT_ORDER
        return super().order_in_N

    @property
    def _fastest_fall(self) -> float:
        return 0.04 if self.smooth and not self._walled else super()._fastest_fall

    def _time_error(self, other: Solution | None, ratio: float, gap: float) -> float:
        """Long steps reach a high order only irregularly, and there a margin costs few of them."""
        margin = STEEP_MARGIN if self.order >= STEEP_ORDER else 1
        return margin * super()._time_error(other, ratio, gap)

    @cached_property
    def _step_ratio(self) -> float:
        """The numbers of steps have no common factor, so the two runs are not both resonant."""
        steps = round(self.problem.T / self.tau)
        if steps < 5 or not math.isclose(steps * self.tau, self.problem.T):
            return super()._step_ratio
        fewer = round(steps / STEP_RATIO)
        while math.gcd(steps, fewer) > 1:
            fewer += 1 if steps > 6 else -1
        return steps / fewer if fewer > 1 else STEP_RATIO
