"""Taking the measures of observables from the modes at the sample times, a batch at a time."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from hrlri.base.arrays import Array
from hrlri.fourier.state.modes import Modes
from hrlri.fourier.stepping.at_point import has_band, point_weights, real_sums, unstepped_part
from hrlri.fourier.stepping.tracer import Tracer, nodes_a_step
from hrlri.observables.language import Measure, Observables
from hrlri.observables.readings import Readings
from hrlri.solution.run import Run

ACCURACY = 1e-11  # of integrals and roots, so that they add nothing to the error of the modes
BATCH_BYTES, MOST_IN_BATCH = 2**23, 64
# The band is recovered anew at each sample, so it is cut short. A run with a smaller N is cut
# shorter still, and so the error estimate sees what is lost.
REACH_AT_POINTS, REACH_OVER_DOMAIN = {1: 256, 2: 8, 3: 2}, {1: 8, 2: 2, 3: 1}  # times N


class Observer:
    def __init__(
        self, run: Run, observables: Observables, order: float, like: Array, threads: int
    ) -> None:
        """`order` is the method's, and `like` has the shape and the type of the modes."""
        self.run, self.observables, self.threads = run, observables, threads
        count = nodes_a_step(run, order)
        self.readings = Readings(observables, ACCURACY, points_are_cheap=count > 0)
        # At a point, all but the stepped modes is known beforehand, unless fronts are tracked.
        top = REACH_AT_POINTS[run.problem.dim] * run.N
        self.unstepped = {
            name: unstepped_part(run, measure, self.readings, top)
            for name, measure in observables.measures.items()
            if measure.point and not (run.tracks_fronts and has_band(run))
        }
        self.tracer = Tracer(run, self.readings, self.unstepped, like, count) if count else None
        self.traced = self.tracer.covered if self.tracer else range(0)
        size = int(np.clip(BATCH_BYTES // (2 * like.nbytes), 1, MOST_IN_BATCH))
        self.modes = np.empty((2, size, *like.shape), like.dtype)
        self.kinks: list[Array] = []  # one entry for each sample that waits in `modes`
        self.firsts = {name: self.readings.first(name) for name in observables.measures}
        self.start = min(self.firsts.values(), default=len(self.readings.times))  # of the batch
        self._skip_traced()

    @property
    def next_time(self) -> float:
        times, index = self.readings.times, self.start + len(self.kinks)
        return float(times[index]) if index < len(times) else math.inf

    def add(self, u: Array, v: Array, kinks: Array) -> None:
        """The state at `next_time`."""
        self.modes[0, len(self.kinks)], self.modes[1, len(self.kinks)] = u, v
        self.kinks.append(kinks)
        is_last = self.next_time == math.inf or self.start + len(self.kinks) in self.traced
        if is_last or len(self.kinks) == self.modes.shape[1]:
            self._measure_batch()
            self.start, self.kinks = self.start + len(self.kinks), []
            self._skip_traced()

    def _skip_traced(self) -> None:
        if self.start in self.traced:
            self.start = self.traced.stop

    def arrays(self) -> dict[str, Array]:
        """For a checkpoint."""
        traced = self.tracer.arrays() if self.tracer else {}
        return (
            self.readings.arrays()
            | traced
            | {
                "batch_start": np.array(self.start),
                "batch_modes": self.modes[:, : len(self.kinks)],
                "batch_kinks": np.array(self.kinks),
            }
        )

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.readings.restore(saved)
        if self.tracer:
            self.tracer.restore(saved)
        self.start, self.kinks = int(saved["batch_start"]), list(saved["batch_kinks"])
        self.modes[:, : len(self.kinks)] = saved["batch_modes"]

    def _measure_batch(self) -> None:
        stop, groups = self.start + len(self.kinks), defaultdict(list)
        self._note_sizes()
        for name, measure in self.observables.measures.items():
            if (first := max(self.start, self.firsts[name])) >= stop:
                continue
            if name in self.unstepped:
                self.readings.measured[name][0, first:stop] = self._at_point(name, measure, first)
            else:
                groups[first, bool(measure.point) or measure.kind == "energy"].append(name)
        for (first, at_points), names in groups.items():
            state = self._state(first, REACH_AT_POINTS if at_points else REACH_OVER_DOMAIN)
            self.readings.read(state, first, names)

    def _note_sizes(self) -> None:
        """Generous sizes of u, v and u_x, beside which a value at a point may be only rounding."""
        problem, (u, v) = self.run.problem, (np.abs(each).sum() for each in self.modes[:, 0])
        slowest = 2 * np.pi * problem.speed / max(problem.region.lengths) + 1 / problem.T
        u, v = u + v / slowest, v + u * slowest * self.run.N
        self.readings.sizes[:] = np.maximum(self.readings.sizes, [u, v, v / problem.speed])

    def _state(self, first: int, reach: Mapping[int, int]) -> Modes:
        """The waiting samples from the index `first` on, as snapshots."""
        run, waiting = self.run, slice(first - self.start, len(self.kinks))
        times = self.readings.times[self.start :][waiting]
        u, v = self.modes[:, waiting]
        sampled = run.model_copy(update={"times": times, "observe": None, "every": None})
        state = Modes(sampled, u, v, np.array(self.kinks[waiting]), self.threads)
        if not (run.tracks_fronts and run.band == math.inf):
            state.band = min(run.band, reach[run.problem.dim] * run.N)
        return state

    def _at_point(self, name: str, measure: Measure, first: int) -> Array:
        modes = self.modes[int(measure.kind == "v"), first - self.start : len(self.kinks)]
        stepped = real_sums(modes.reshape(len(modes), -1), point_weights(self.run, measure)[None])
        return stepped[:, 0] + self.unstepped[name][first : first + len(modes)]
