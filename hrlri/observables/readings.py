"""The measures of one run, gathered in any order as it goes, and the observables made of them."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.gauss import TERMS
from hrlri.formulas.gaps import ROUNDING
from hrlri.formulas.quadrature import Integrand, panels
from hrlri.formulas.trees import negative
from hrlri.line.pieces import same_place
from hrlri.observables import reductions
from hrlri.observables.boxes import reduced_over_box
from hrlri.observables.language import CHECKS, CHECKS_AT_POINTS, Measure, Observables
from hrlri.observables.reductions import Stretches
from hrlri.observables.takes import TAKES, sampling_doubt
from hrlri.problem.geometry import shell_area, volume_of
from hrlri.state.base import State
from hrlri.state.energy import SMALL, EnergyParts, energies

OTHER_PROCESSOR = 1e-9  # relative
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
    def __init__(
        self, observables: Observables, accuracy: float, points_are_cheap: bool = True
    ) -> None:
        """`accuracy` is relative. Integrals aim below it, and it decides what counts as 0."""
        self.observables, self.accuracy = observables, max(accuracy, 100 * ROUNDING)
        self.problem = observables.problem
        few = np.union1d(observables.times, observables.check_times(CHECKS))
        has_many = points_are_cheap and any(map(observables.are_points, observables.numbers))
        self.times = np.union1d(few, observables.check_times(CHECKS_AT_POINTS * has_many))
        self.few = np.searchsorted(self.times, few)  # at the other times, only points are read
        self.samples = np.searchsorted(self.times, observables.times)  # the rest check these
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
        self._sizes = {name: np.zeros(4) for name in self.tallies}  # for `lower_to_onsets`

    def first(self, measure: str) -> int:
        """The first of the times at which a measure is needed."""
        return int(self.samples[self.observables.first(measure)])

    def arrays(self) -> dict[str, Array]:
        """For a checkpoint."""
        tallies, sizes = list(self.tallies.values()), list(self._sizes.values())
        return {
            "tallies": np.array(tallies),
            "tally_sizes": np.array(sizes),
            "at_forces": self.at_forces,
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        self._sizes = dict(zip(self.tallies, saved["tally_sizes"].copy(), strict=True))
        self.at_forces = saved["at_forces"].copy()
        self.tallies = dict(zip(self.tallies, saved["tallies"].copy(), strict=True))

    def read(self, state: State, start: int, names: Iterable[str] | None = None) -> None:
        """Take the measures of a state whose snapshots are `times` from the index `start` on.

        This is all that a solver needs to call. `reduce` serves one that has only parts of a line.
        """
        stretches = cache(lambda: _stretches(state, start))
        for name in self.tallies if names is None else names:
            if self.first(name) >= (stop := start + len(state.times)):
                continue
            measure, tally = self.observables.measures[name], self.tallies[name][:, start:stop]
            if measure.point:
                axes = [np.array([x]) for x in measure.point]
                tally[0] = state.values_over(measure.kind, axes, state.times).ravel()
            elif measure.kind == "energy":
                tally[0] = energies(state, SMALL)
            elif self.problem.dim > 1:
                features = self.observables.features(name)
                tally.T[:] = [reduced_over_box(state, measure, features, t) for t in state.times]
            else:
                self.reduce(name, stretches())

    def reduce(self, name: str, stretches: Stretches) -> None:
        """Count some stretches of a 1-D domain."""
        measure, tally = self.observables.measures[name], self.tallies[name]
        stretches = stretches.cut_at(self.observables.features(name)[0], self._same_place)
        f = self._integrand(measure, stretches)
        if measure.kind == "root":
            reductions.lower_to_onsets(f, stretches, tally, self._sizes[name], self.accuracy)
        elif measure.kind in ("maximum", "minimum"):
            reductions.raise_to_maxima(f, stretches, *tally)
        else:
            for each in panels(f, stretches.lower, stretches.upper, self.accuracy / 10):
                np.add.at(tally[0], stretches.sample[each.rows], each.integrals)
                np.add.at(tally[1], stretches.sample[each.rows], each.errors)

    def _integrand(self, measure: Measure, stretches: Stretches) -> Integrand:
        problem, energy = self.problem, self.energy if measure.kind == "energy" else None
        wanted = {"u", "v", "u_x"} if energy else measure.of.variables - {"x", "t"}
        # On the end of a stretch, a formula that jumps there must take the value from inside.
        apart = np.minimum(self._same_place / 4, (stretches.upper - stretches.lower) / 2)
        lower, upper = (stretches.lower + apart)[:, None], (stretches.upper - apart)[:, None]

        def variables(rows: Array, x: Array) -> dict[str, Array]:
            x = np.minimum(np.maximum(x, lower[rows]), upper[rows])
            fields = stretches.fields(wanted, rows, x) if wanted else {}
            return {"x": x, "t": self.times[stretches.sample[rows], None], **fields}

        def weighted(**given: Array) -> Array:
            return measure.of.evaluate(given) * shell_area(problem, given["x"])

        if energy:
            return energy.integrand(variables)
        if measure.kind in ("integral", "mean") and problem.symmetry:
            return Integrand(measure.of, variables, weighted)
        return Integrand(
            negative(measure.of) if measure.kind == "minimum" else measure.of, variables
        )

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

    def series(self, name: str) -> Observation:
        """An observable at all the times, with only the error of its quadrature and rounding."""
        tree = self.observables.formulas[name].tree
        measured = {part: self._measured(part) for part in sorted(tree.variables - {"t"})}
        given = {part: values for part, (values, _) in measured.items()} | {"t": self.times}
        values = tree.evaluate(given) + np.zeros(len(self.times))
        doubt = ROUNDING * np.abs(values)
        for part, (own, shift) in measured.items():
            moved = own + shift + ROUNDING * np.abs(own)
            doubt += np.abs(tree.evaluate(given | {part: moved}) - values)
        return Observation(values, doubt)

    def result(self, name: str) -> tuple[Observation, float]:
        """With the error of its samples too, and the size of what they miss if it is aliased."""
        tree, take, first = self.observables.formulas[name]
        kept, (everywhere, doubts) = self.samples[first:], self.series(name)
        if take is None:
            return Observation(everywhere[kept], doubts[kept]), 0.0
        t, values, doubt = self.times[kept], everywhere[kept], doubts[kept]
        if not np.isfinite(values).all():
            return Observation(math.nan, math.nan), 0.0
        read = np.arange(len(self.times)) if self.observables.are_points(name) else self.few
        checks = np.setdiff1d(read := read[read >= kept[0]], kept)
        # A signal counts on any background. But all change of a conserved energy is noise.
        kinds = {self.observables.measures[part].kind for part in tree.variables - {"t"}}
        size = np.abs(values).max() if "energy" in kinds else np.ptp(everywhere[read])
        noise = self.accuracy * size + 10 * doubt.min()
        value, own = TAKES[take].number(t, values, noise)
        added, aliased = sampling_doubt(
            take, t, values, self.times[checks], everywhere[checks], noise
        )
        # A doubt of the samples passes on in full only to a number that is one of them, or a mean.
        passed_on = doubt.max() if take in ("final", "mean", "max", "min") else 0.0
        return Observation(float(value), float(own + added + passed_on)), aliased


def _stretches(state: State, first: int) -> Stretches:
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


def observations(
    ours: Readings | None, others: Sequence[tuple[Readings | None, float]] = ()
) -> dict[str, Observation]:
    """The observables of a run. Without other runs to compare with, their errors are NaN.

    Each other run comes with a factor that turns its distance into our error. One that has blown
    up is None.
    """
    with np.errstate(all="ignore"):
        return (
            {name: _compared(name, ours, others) for name in ours.observables.formulas}
            if ours
            else {}
        )


def _compared(
    name: str, ours: Readings, others: Sequence[tuple[Readings | None, float]]
) -> Observation:
    def distance(read: Callable[[Readings], Any], own: Any) -> Any:
        gaps = [factor * _gap(own, read(each) if each else math.nan) for each, factor in others]
        return np.max(gaps, axis=0) if gaps else math.nan

    def sampled(readings: Readings) -> Array:
        return readings.series(name).value[readings.samples[first:]]

    (value, doubt), aliased = ours.result(name)
    _, take, first = ours.observables.formulas[name]
    error = doubt + distance(lambda each: each.result(name)[0].value, value)
    # What is only the error of the run needs no finer samples, unless its swings are counted.
    counts_swings = take in ("frequency", "crossings")
    if aliased and others and (counts_swings or aliased > distance(sampled, sampled(ours)).max()):
        error = math.inf
    return Observation(value, error if np.ndim(value) else float(error))


def alias_caveat(readings: Readings | None, observed: Mapping[str, Observation]) -> str:
    """A warning if the samples are too far apart for some `take`, or ""."""
    if readings is None:
        return ""
    unknown = [name for name in readings.observables.numbers if observed[name].error == math.inf]
    with np.errstate(all="ignore"):
        names = [f"observe.{name}" for name in unknown if readings.result(name)[1]]
    if not names:
        return ""
    return (
        f"{', '.join(names)}: the series changes faster than its samples, which are "
        f"{readings.observables.every:g} apart, so the number may be wholly wrong. Reduce `every`"
    )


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
        return next(filter(None, (state.warning(field, T) for field in fields)), "")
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
