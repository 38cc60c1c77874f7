"""Taking the measures of observables from the modes at the sample times, a batch at a time."""

import math
from collections.abc import Collection, Mapping
from functools import reduce

import numpy as np
from numpy.polynomial import legendre

from hrlri.fourier.data.sums import data_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.state.modes import Modes
from hrlri.problem.pieces import TERMS
from hrlri.solution.boxes import reduced_over_box
from hrlri.solution.energy import SMALL
from hrlri.solution.observables import Measure, Observables
from hrlri.solution.readings import Readings
from hrlri.solution.reductions import Stretches
from hrlri.solution.run import Run
from hrlri.spectral.domain import Array, wavenumbers

ACCURACY = 1e-11  # of integrals and roots, so that they add nothing to the error of the modes
BATCH_BYTES, MOST_IN_BATCH = 2**23, 64
# The band is recovered anew at each sample, so it is cut short. A run with a smaller N is cut
# shorter still, and so the error estimate sees what is lost.
REACH_AT_POINTS, REACH_OVER_DOMAIN = {1: 256, 2: 8, 3: 2}, {1: 8, 2: 2, 3: 1}  # times N


class Observer:
    def __init__(self, run: Run, observables: Observables, like: Array, threads: int) -> None:
        """`like` has the shape and the type of the modes."""
        self.run, self.observables, self.threads = run, observables, threads
        self.readings, self.form = Readings(observables, ACCURACY), form_of(run.problem)
        size = int(np.clip(BATCH_BYTES // (2 * like.nbytes), 1, MOST_IN_BATCH))
        self.modes = np.empty((2, size, *like.shape), like.dtype)
        self.kinks: list[Array] = []  # one entry for each sample that waits in `modes`
        self.firsts = {name: observables.first(name) for name in observables.measures}
        self.start = min(self.firsts.values(), default=len(observables.times))  # of the batch
        self.has_band = min(run.band, data_of(run.problem).bandwidth) > run.N

    @property
    def next_time(self) -> float:
        times, index = self.observables.times, self.start + len(self.kinks)
        return float(times[index]) if index < len(times) else math.inf

    def add(self, u: Array, v: Array, kinks: Array) -> None:
        """The state at `next_time`."""
        self.modes[0, len(self.kinks)], self.modes[1, len(self.kinks)] = u, v
        self.kinks.append(kinks)
        if len(self.kinks) == self.modes.shape[1] or self.next_time == math.inf:
            self._measure_batch()
            self.start, self.kinks = self.start + len(self.kinks), []

    def arrays(self) -> dict[str, Array]:
        """For a checkpoint."""
        return self.readings.arrays() | {
            "batch_start": np.array(self.start),
            "batch_modes": self.modes[:, : len(self.kinks)],
            "batch_kinks": np.array(self.kinks),
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.readings.restore(saved)
        self.start, self.kinks = int(saved["batch_start"]), list(saved["batch_kinks"])
        self.modes[:, : len(self.kinks)] = saved["batch_modes"]

    def _measure_batch(self) -> None:
        stop = self.start + len(self.kinks)
        on_line: dict[int, Stretches] = {}
        for name, measure in self.observables.measures.items():
            if (first := max(self.start, self.firsts[name])) >= stop:
                continue
            tally = self.readings.tallies[name][:, first:stop]
            if measure.point:
                tally[0] = self._at_point(measure, first)
            elif measure.kind == "energy":
                tally[0] = self._state(first, REACH_AT_POINTS).energy(SMALL)
            elif self.run.problem.dim > 1:
                state = self._state(first, REACH_OVER_DOMAIN)
                tally.T[:] = [reduced_over_box(state, measure, t) for t in state.times]
            else:
                if first not in on_line:
                    on_line[first] = _stretches(self._state(first, REACH_OVER_DOMAIN), first)
                self.readings.reduce(name, on_line[first])

    def _state(self, first: int, reach: Mapping[int, int]) -> Modes:
        """The waiting samples from the index `first` on, as snapshots."""
        run, waiting = self.run, slice(first - self.start, len(self.kinks))
        times = self.observables.times[self.start :][waiting]
        u, v = self.modes[:, waiting]
        sampled = run.model_copy(update={"times": times, "observe": None, "every": None})
        state = Modes(sampled, u, v, np.array(self.kinks[waiting]), self.threads)
        if not (run.tracks_fronts and run.band == math.inf):
            state.band = min(run.band, reach[run.problem.dim] * run.N)
        return state

    def _at_point(self, measure: Measure, first: int) -> Array:
        field, axes = measure.kind, [np.array([x]) for x in measure.point]
        if self.has_band:
            state = self._state(first, REACH_AT_POINTS)
            return np.array([state.values(field, axes, t).item() for t in state.times])
        modes = self.modes[int(field == "v"), first - self.start : len(self.kinks)]
        waves = self._waves_at(axes, slope=field == "u_x")
        values = np.einsum("ij,j", modes.reshape(len(modes), -1), waves.ravel()).real
        along = 0 if field == "u_x" else None
        return values if field == "v" else values + np.ravel(self.form.lift_at(axes, along))

    def _waves_at(self, axes: list[Array], slope: bool) -> Array:
        """What each stepped mode adds at a point, to a field or to its derivative in x."""
        basis, factors = self.form.basis(self.run.N), []
        for axis, (x, block) in enumerate(zip(axes, basis.block, strict=True)):
            k = wavenumbers(block)
            turns = np.abs(k) if basis.real else k
            wave = np.exp(2j * np.pi * (turns * self.form.position(axis, x) % 1))
            if slope and axis == 0:
                wave *= 2j * np.pi * turns / self.form.domain.lengths[0]
            if basis.real:
                wave = 2 * (basis.mirrors[axis].weights(k) * wave).real
            elif axis == len(axes) - 1:  # each of these modes stands for its conjugate too
                wave[1:] *= 2
            factors.append(wave)
        return reduce(np.multiply.outer, factors)


def _stretches(state: Modes, first: int) -> Stretches:
    """The polynomial pieces of all snapshots of a 1-D state, whose first is the sample `first`."""
    pieces = [state.pieces(t) for t in state.times]
    lower = np.concatenate([each.edges[:-1] for each in pieces])
    upper = np.concatenate([each.edges[1:] for each in pieces])
    terms = max(TERMS, *(f.shape[1] for each in pieces for f in (each.u, each.v)))
    series = {
        name: np.concatenate(
            [np.pad(f := getattr(each, name), ((0, 0), (0, terms - f.shape[1]))) for each in pieces]
        )
        for name in "uv"
    }
    middles, halves = (upper + lower)[:, None] / 2, (upper - lower)[:, None] / 2
    series["u_x"] = legendre.legder(series["u"], axis=1) / halves

    def fields(names: Collection[str], rows: Array, x: Array) -> dict[str, Array]:
        z = (x - middles[rows]) / halves[rows]
        return {name: legendre.legval(z, series[name][rows].T[..., None], False) for name in names}

    sample = np.repeat(first + np.arange(len(pieces)), [len(each.u) for each in pieces])
    return Stretches(sample, lower, upper, fields)
