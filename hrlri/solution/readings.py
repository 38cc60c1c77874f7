"""The measures of one run, gathered in any order as it goes, and the observables made of them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hrlri.problem.pieces import same_place
from hrlri.solution import reductions
from hrlri.solution.energy import EnergyParts
from hrlri.solution.geometry import shell_area, volume_of
from hrlri.solution.observables import Measure, Observables
from hrlri.solution.reductions import Function, Stretches
from hrlri.solution.state import State
from hrlri.solution.takes import TAKES
from hrlri.spectral.domain import Array

ROUNDING, OTHER_PROCESSOR = 1e-14, 1e-9  # relative
NEARBY = 1 / 50  # of the run: how far an error estimate looks to each side

# What the two rows of a tally start from. The second is the doubt of the first, except for a root.
_EMPTY = {
    **dict.fromkeys(["integral", "mean", "energy"], (0.0, 0.0)),
    **dict.fromkeys(["maximum", "minimum"], (-math.inf, 0.0)),
    "root": (math.inf, math.inf),
}


class Observation(NamedTuple):
    """Arrays over the sample times, or floats for a `take`. The error is absolute."""

    value: Any
    error: Any

    def agrees_with(self, other: "Observation") -> bool:
        """Within their errors, or within the rounding in which two processors differ."""
        size, *errors = (
            np.max(np.abs(each), initial=0, where=np.isfinite(each))
            for each in (self.value, self.error, other.error)
        )
        slack = OTHER_PROCESSOR * size + sum(errors)
        return np.allclose(self.value, other.value, rtol=0, atol=slack, equal_nan=True)


class Readings:
    def __init__(self, observables: Observables, accuracy: float) -> None:
        """`accuracy` is relative. Integrals aim below it, and it decides what counts as 0."""
        self.observables, self.accuracy = observables, max(accuracy, 100 * ROUNDING)
        self.problem, self.times = observables.problem, observables.times
        self._same_place = same_place(np.array(self.problem.domain[0]))
        self.tallies = {
            name: np.outer(_EMPTY.get(measure.kind, (math.nan, 0)), np.ones(len(self.times)))
            for name, measure in observables.measures.items()
        }
        # The energy also needs u at each delta and each elastic wall.
        has_energy = any(each.kind == "energy" for each in observables.measures.values())
        self.energy = EnergyParts(self.problem) if has_energy and self.problem.dim == 1 else None
        self.force_points = [force.x for force in self.energy.forces] if self.energy else []
        self.at_forces = np.full((len(self.force_points), len(self.times)), math.nan)
        self._sizes = dict.fromkeys(self.tallies, 0.0)  # the largest of what each root is sought in

    def arrays(self) -> dict[str, Array]:
        """For a checkpoint."""
        tallies, sizes = list(self.tallies.values()), list(self._sizes.values())
        return {
            "tallies": np.array(tallies),
            "tally_sizes": np.array(sizes),
            "at_forces": self.at_forces,
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        self._sizes = dict(zip(self.tallies, saved["tally_sizes"], strict=True))
        self.at_forces = saved["at_forces"].copy()
        self.tallies = dict(zip(self.tallies, saved["tallies"].copy(), strict=True))

    def reduce(self, name: str, stretches: Stretches) -> None:
        """Count some stretches of a 1-D domain."""
        measure, tally = self.observables.measures[name], self.tallies[name]
        stretches = stretches.cut_at(self.observables.features(name)[0], self._same_place)
        f = self._inside(self._function(measure, stretches), stretches)
        if measure.kind == "root":
            size = self._sizes[name]
            self._sizes[name] = reductions.lower_to_onsets(f, stretches, tally, size, self.accuracy)
        elif measure.kind == "maximum":
            reductions.raise_to_maxima(f, stretches, tally[0])
        elif measure.kind == "minimum":
            reductions.raise_to_maxima(lambda rows, x: -f(rows, x), stretches, tally[0])
        else:
            parts = reductions.integrals(
                lambda rows, x: f(rows, x) * shell_area(self.problem, x),
                stretches.lower,
                stretches.upper,
                self.accuracy / 10,
            )
            for row, part in zip(tally, parts, strict=True):
                np.add.at(row, stretches.sample, part)

    def _function(self, measure: Measure, stretches: Stretches) -> Function:
        energy = self.energy if measure.kind == "energy" else None
        wanted = {"u", "v", "u_x"} if energy else measure.of.variables - {"x", "t"}

        def values(rows: Array, x: Array) -> Array:
            place = {"x": x, "t": self.times[stretches.sample[rows], None]}
            fields = stretches.fields(wanted, rows, x) if wanted else {}
            if energy:
                return energy.density(**place, **fields)
            return np.broadcast_to(measure.of.evaluate({**place, **fields}), x.shape)

        return values

    def _inside(self, f: Function, stretches: Stretches) -> Function:
        """On the end of a stretch, a formula that jumps there must take the value from inside."""
        apart = np.minimum(self._same_place / 4, (stretches.upper - stretches.lower) / 2)
        lower, upper = (stretches.lower + apart)[:, None], (stretches.upper - apart)[:, None]
        return lambda rows, x: f(rows, np.minimum(np.maximum(x, lower[rows]), upper[rows]))

    def _measured(self, name: str) -> tuple[Array, Array | float]:
        """A measure at each time, and its doubt."""
        kind, tally = self.observables.measures[name].kind, self.tallies[name]
        if kind == "root":
            later = tally.max(axis=0)
            return np.where(later < math.inf, later, math.nan), 0.0
        if kind == "energy" and self.energy:
            return tally[0] + self.energy.at_points(self.times, self.at_forces), tally[1]
        factor = {"minimum": -1, "mean": 1 / volume_of(self.problem)}.get(kind, 1)
        return factor * tally[0], abs(factor) * tally[1]

    def results(self) -> dict[str, Observation]:
        """Each observable, with only the error that its quadrature and its samples add."""
        measured, results = {name: self._measured(name) for name in self.tallies}, {}
        given = {name: values for name, (values, _) in measured.items()} | {"t": self.times}
        for name, (tree, take, first) in self.observables.formulas.items():
            values = tree.evaluate(given) + np.zeros(len(self.times))
            doubt = ROUNDING * np.abs(values)
            for part in sorted(tree.variables - {"t"}):
                if np.any(shift := measured[part][1]):
                    doubt += np.abs(tree.evaluate(given | {part: given[part] + shift}) - values)
            if take is None:
                results[name] = Observation(values, doubt)
            else:
                results[name] = self._taken(take, self.times[first:], values[first:], doubt[first:])
        return results

    def _taken(self, take: str, t: Array, values: Array, doubt: Array) -> Observation:
        if not np.isfinite(values).all():
            return Observation(math.nan, math.nan)
        number, noise = TAKES[take].number, self.accuracy * np.abs(values).max()
        value, own_doubt = number(t, values, noise)
        # A doubt of the samples passes on in full only to a number that is one of them, or a mean.
        passed_on = doubt.max() if take in ("final", "mean", "max", "min") else 0.0
        return Observation(float(value), float(own_doubt + passed_on))


def observations(
    ours: Readings | None, others: Sequence[tuple[Readings | None, float]] = ()
) -> dict[str, Observation]:
    """The observables of a run. Without other runs to compare with, their errors are NaN.

    Each other run comes with a factor that turns its distance into our error. One that has blown
    up is None.
    """
    if ours is None:
        return {}
    with np.errstate(all="ignore"):
        theirs, observed = [(each and each.results(), factor) for each, factor in others], {}
        for name, (value, doubt) in ours.results().items():
            gaps = [
                factor * _gap(value, other[name].value if other else math.nan)
                for other, factor in theirs
            ]
            error = doubt + (np.max(gaps, axis=0) if gaps else math.nan)
            observed[name] = Observation(value, error if np.ndim(value) else float(error))
    return observed


def delta_caveat(observables: Observables | None, state: State) -> str:
    """A warning if the delta functions at jumps of u spoil an observable of v or u_x, or ""."""
    if observables is None:
        return ""
    for name, each in observables.measures.items():
        fields = sorted({each.kind, *each.of.variables} & {"v", "u_x"})
        if fields and (reason := _spoilt(each.kind, fields, state)):
            return f"observe.{observables.users(name)[0]}: {reason}"
    return ""


def _spoilt(kind: str, fields: list[str], state: State) -> str:
    T = state.problem.T
    if kind not in ("integral", "mean"):
        return next(filter(None, (state.doubt(field, T) for field in fields)), "")
    is_sharp = state.problem.dim == 1 and state.waves(T).shortest == math.inf
    if is_sharp and len(state.pieces(T).impulses):
        return (
            f"u has jumps, where v and u_x hold delta functions. The {kind} is over the parts "
            "between them, and leaves those out"
        )
    return ""


def _gap(ours: Any, theirs: Any) -> Array:
    """Infinite where only we have a value. Two series cross by luck, so nearby times count too."""
    gap = np.abs(ours - theirs)
    if np.ndim(gap):
        nearby, reach, covered = np.where(np.isfinite(gap), gap, 0), max(2, NEARBY * len(gap)), 0
        while covered < reach:  # each pass doubles the times that an entry has seen
            step = min(covered + 1, math.ceil(reach - covered))
            before = nearby.copy()
            nearby[step:] = np.maximum(nearby[step:], before[:-step])
            nearby[:-step] = np.maximum(nearby[:-step], before[step:])
            covered += step
        gap = np.maximum(gap, nearby)
    return np.where(np.isnan(gap), math.inf, gap)
