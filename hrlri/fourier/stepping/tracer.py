"""Values at points, at many times, by interpolating between the steps.

A sample between two steps otherwise takes a short step of its own, whose coefficients alone cost
as much as some thirty whole steps. The nodes of the interpolation are the ends of the steps. Where
those lie too far apart, the time loop adds more between them, from a copy of the state.
"""

import math
from collections.abc import Mapping

import numpy as np

from hrlri.base.arrays import Array
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.stepping.at_point import has_band, point_weights, real_sums
from hrlri.fourier.stepping.hermite import NODES, interpolated
from hrlri.fourier.stepping.scales import amplitude, steepness
from hrlri.fourier.stepping.schedule import schedule
from hrlri.observables.language import CHECKS_AT_POINTS
from hrlri.observables.readings import Readings
from hrlri.solution.run import Run

MANY_SAMPLES = 500  # fewer take their own steps, and so equal the snapshots at their times
FEWEST_NODES = 3 * NODES  # in a run
MOST_ADDED = 10  # nodes for each sample. Beyond that, a sample's own step is as quick
# The error for a mode that turns by θ radians from node to node is at most this times θ^16.
ERROR_FACTOR = (3.5 * 2.5 * 1.5 * 0.5) ** 4 / math.factorial(16)
# The modes of the data may be this wrong. The error of all modes is estimated afterwards.
LEAST_ERROR = 1e-12
STEP_SHARE = 1e-6  # or this times (τ·√|f′|)^order, which lies well below the error of the steps
BUFFER_BYTES = 2**18


def nodes_a_step(run: Run, order: float) -> int:
    """How many the interpolation needs for a method of this order, or 0 if it does not apply."""
    asked, problem = run.observables, run.problem
    if asked is None or schedule(problem):
        return 0
    if (samples := len(asked.times) + len(asked.check_times(CHECKS_AT_POINTS))) <= MANY_SAMPLES:
        return 0
    if not asked.measures or not all(each.point for each in asked.measures.values()):
        return 0
    if run.tracks_fronts and has_band(run):
        return 0
    form = form_of(problem)
    block = form.basis(run.N).torus_block
    u, v = data_of(problem).coefficients(block)
    omega = np.sqrt(form.speed**2 * form.domain.kappa_squared(block) + run.m) + form.damping
    sizes = np.abs(u) + np.abs(v) / (omega + 1 / problem.T)
    kick = run.tau * math.sqrt(steepness(problem, amplitude(problem), run.m))
    allowed = max(LEAST_ERROR, STEP_SHARE * min(kick, 1) ** order) * sizes.sum()
    count = math.ceil(FEWEST_NODES / run.steps)
    while (count - 1) * run.steps <= MOST_ADDED * samples:
        turned = np.minimum(omega * run.tau / count, 5)
        if np.sum(sizes * np.minimum(ERROR_FACTOR * turned**16, 1)) <= allowed:
            return count
        count += 1 + count // 8
    return 0


class Tracer:
    """Takes all samples but those at 0 and T. It is given the state at each node, from t = 0 on."""

    def __init__(
        self, run: Run, readings: Readings, unstepped: Mapping[str, Array], like: Array, count: int
    ) -> None:
        """`unstepped` is what each measure has besides the modes, and `count` the nodes a step."""
        self.run, self.readings, self.unstepped = run, readings, unstepped
        self.count, self.spacing = count, run.tau / count
        self.measures, self.places = readings.observables.measures, readings.times / self.spacing
        self.weights = np.array([point_weights(run, each) for each in self.measures.values()])
        self.covered = range(1, len(self.places) - 1)
        size = max(1, BUFFER_BYTES // (2 * like.nbytes))
        self.u, self.v = self.buffer = np.empty((2, size, *like.shape), like.dtype)
        self.waiting = 0  # nodes in the buffer
        self.values = [np.empty((2, 0, len(self.weights)))]  # over (u or v, node, measure)
        self.first_node, self.next_sample = 0, self.covered.start

    def add(self, u: Array, v: Array) -> None:
        """The state at the next node."""
        count = self.waiting
        self.u[count], self.v[count], self.waiting = u, v, count + 1
        if self.waiting == len(self.u):
            self._sum_modes()

    def _sum_modes(self) -> None:
        modes = self.buffer[:, : self.waiting].reshape(2, self.waiting, self.weights.shape[1])
        self.values.append(real_sums(modes, self.weights))
        self.waiting = 0

    def interpolate(self, is_at_end: bool = False) -> None:
        """Take the samples that the nodes so far surround, and forget the nodes that are spent.

        At the end, the node that was added last is at T, wherever that lies.
        """
        self._sum_modes()
        values = np.concatenate(self.values, axis=1)
        nodes = self.first_node + np.arange(values.shape[1], dtype=float)
        stop = int(np.searchsorted(self.places, nodes[-1] - NODES))
        if is_at_end:
            nodes[-1], stop = self.places[-1], self.covered.stop
            if nodes[-1] - nodes[-2] < 0.5:  # two nodes this close would magnify their errors
                nodes, values = np.delete(nodes, -2), np.delete(values, -2, axis=1)
        if self.next_sample < stop:
            self._take(slice(self.next_sample, stop), nodes, values)
            self.next_sample = stop
        self.values = [values[:, -2 * NODES :]]
        self.first_node += max(len(nodes) - 2 * NODES, 0)

    def _take(self, samples: slice, nodes: Array, values: Array) -> None:
        for column, (name, measure) in enumerate(self.measures.items()):
            u, v = values[:, :, column].copy()
            rise = self.spacing * (v - self.run.problem.damping / 2 * u)
            found = interpolated(nodes, u, rise, self.places[samples], measure.kind == "v")
            rows = self.readings.measured[name][:, samples]
            rows[:] = found / (self.spacing if measure.kind == "v" else 1)
            rows[0] += self.unstepped[name][samples]

    def arrays(self) -> dict[str, Array]:
        """For a checkpoint, just after `interpolate`."""
        return {"trace": self.values[0], "traced": np.array([self.first_node, self.next_sample])}

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.values, (self.first_node, self.next_sample) = [saved["trace"]], saved["traced"]
