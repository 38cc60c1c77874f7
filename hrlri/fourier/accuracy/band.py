"""The narrowest band that meets an error in 2-D and 3-D, and what it will cost to read.

The error of a jump falls like K^(−1/2), so in 3-D a margin of 2 on it costs 64 times the modes.
Where reading is costly, the error is therefore measured on the wave itself, and not just bounded.
"""

import math
from bisect import bisect_right
from functools import cached_property

from hrlri import limits
from hrlri.base.sobolev import Norm
from hrlri.fourier.accuracy.estimate import Check
from hrlri.fourier.accuracy.spectrum import alpha_for, some_times
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.gaps import narrowest_gap, resolved_gap
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import mode_count
from hrlri.fourier.state.modes import reading_seconds, snapshot_of
from hrlri.solution.run import Run
from hrlri.state.base import stored_points

MARGIN = 2.0  # a safety factor on an error that is extrapolated from the data's low modes
LEAST_SHARE = 0.5**0.5  # of their amplitude, waves have this much on average over the modes
MEASURED = 16, 64  # the lowest span that is measured. Fewer modes would not average out their beats


def seconds_to_read(run: Run, band: float) -> float:
    """One reading of each snapshot on the grid of a store, or infinity beyond the limit."""
    if mode_count(band, form_of(run.problem).domain.scales) > limits.MODES.value:
        return math.inf
    wide = run.model_copy(update={"alpha": alpha_for(run.N, band)})
    return len(run.times) * reading_seconds(wide, stored_points(run.N, run.problem.dim))


def widest_band(run: Run, seconds: float) -> int:
    """The widest that can be read in this time."""
    bands = [int(run.N * 1.02**i) for i in range(800)]
    return bands[max(bisect_right(bands, seconds, key=lambda K: seconds_to_read(run, K)) - 1, 0)]


class Band:
    """The choice of a band for one checked run. Errors are relative, as in its estimate."""

    def __init__(self, check: Check) -> None:
        self.check, self.problem, self.data = check, check.problem, data_of(check.problem)
        self.power = 1 if self.data.has_jumps else 3  # the squared error falls like K^(−power)

    def bounded(self, error: float) -> tuple[int, float]:
        """A band that is sure to be within this error, and its own error."""
        check = self.check
        exact = check.data.bandwidth <= check.data.summed
        band = max(check.band_for(error if exact else error / MARGIN), check.N)
        return band, check.error_beyond(band)

    def expected(self, error: float) -> int:
        """About the band that `measured` will give, at no cost."""
        bounded = self.bounded(error)[0]
        return min(self._band(self._least_scale, error), bounded) if self._measurable else bounded

    def measured(self, error: float) -> tuple[int, float]:
        """From the modes of the wave up to half the band, which costs a fraction of a reading."""
        check, bounded = self.check, self.bounded(error)
        if not self._measurable or (least := self._band(self._least_scale, error)) >= bounded[0]:
            return bounded
        span = max(least // 4, MEASURED[0]), max(least // 2, MEASURED[1])
        recipes = (snapshot_of(check.solution, t).recipe for t in some_times(check.solution))
        octave = max(recipe.tail(span, [Norm.parse("L2")])[0] for recipe in recipes)
        scale = max(self._scale(octave, *span), self._least_scale)
        band = self._band(scale, error)
        return min((band, scale * band ** (-self.power / 2)), bounded)

    def _scale(self, squared_size: float, lower: int, upper: int) -> float:
        """From the modes of a span, the s for which those above K have the size s·K^(−power/2)."""
        squared = squared_size / ((lower + 0.5) ** -self.power - (upper + 0.5) ** -self.power)
        return self.check.relative(math.sqrt(squared))

    def _band(self, scale: float, error: float) -> int:
        return math.ceil(max(min(scale / error, 1e12) ** (2 / self.power), self._regular_from))

    @cached_property
    def _least_scale(self) -> float:
        """By the data's amplitudes, since fronts may happen to cancel in the measured octave."""
        spectrum, decay = self.check.data, math.exp(-self.problem.damping * self.check.times[0] / 2)
        top = spectrum.summed
        lower = min(max(top // 4, int(self.data.split[1].bandwidth)), top - 1)
        squared_size = spectrum.beyond[lower] - spectrum.beyond[top]
        return LEAST_SHARE * decay * self._scale(squared_size, lower, top)

    @property
    def _measurable(self) -> bool:
        """Not if waves leave by an open end, nor for cell samples, whose gaps are not known."""
        excluded = self.problem.has_open_end or self.problem.initial.samples
        return self.data.bandwidth == math.inf and not excluded

    @cached_property
    def _regular_from(self) -> float:
        """The least band for which the measured modes are those of separate, travelling jumps."""
        problem = self.problem
        lower = max(
            resolved_gap(problem, 1) / narrowest_gap(problem),
            self.data.split[1].bandwidth,
            problem.damping * max(problem.region.lengths) / (4 * problem.speed),
        )
        return max(4 * lower if lower > MEASURED[0] else MEASURED[0], self.check.N)
