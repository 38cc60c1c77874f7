"""The measures of one run, gathered in any order as it goes, and the series made of them."""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.gauss import TERMS
from hrlri.formulas.gaps import ROUNDING, largest
from hrlri.formulas.quadrature import Integrand, inside
from hrlri.line.pieces import same_place
from hrlri.observables import reductions
from hrlri.observables.boxes import bound_over_box, reduced_over_box
from hrlri.observables.language import CHECKS, CHECKS_AT_POINTS, Measure, Observables
from hrlri.observables.reductions import Stretches
from hrlri.observables.signs import PLACES, Signs, depends_on_signs
from hrlri.problem.geometry import shell_area, volume_of
from hrlri.state.base import State
from hrlri.state.energy import SMALL, EnergyParts, energies_and_errors

# The starting value of each measure, before any part of the domain is counted. A minimum is
# gathered as the maximum of the negative.
_EMPTY = {"integral": 0.0, "mean": 0.0, "energy": 0.0, "root": math.inf}
_EMPTY |= {"maximum": -math.inf, "minimum": -math.inf}


class TimeValues(NamedTuple):
    values: Array
    errors: Array  # of measuring them, without those of the run
    floor: Array  # below which a value is beyond the accuracy of the run, and counts as 0


class Readings:
    def __init__(
        self, observables: Observables, accuracy: float, points_are_cheap: bool = True
    ) -> None:
        """`accuracy` is relative. Integrals aim below it, and it decides what counts as 0."""
        self.observables, self.accuracy = observables, max(accuracy, 100 * ROUNDING)
        self.problem = observables.problem
        afters = [each.after for each in observables.formulas.values()]
        few = np.union1d(observables.times, np.append(afters, observables.check_times(CHECKS)))
        has_many = points_are_cheap and any(map(observables.are_points, observables.numbers))
        # The samples are among the `few` times, at which all measures are needed. The other times
        # check the samples more closely, and there only points are needed.
        self.times = np.union1d(few, observables.check_times(CHECKS_AT_POINTS * has_many))
        self.few = np.searchsorted(self.times, few)
        self.samples = np.searchsorted(self.times, observables.times)
        self._same_place = same_place(np.array(self.problem.domain[0]))
        self.measured: dict[str, Array] = {}  # a row of values, and one of their errors
        self.signs: dict[str, Signs] = {}
        for name, measure in observables.measures.items():
            empty = _EMPTY.get(measure.kind, math.nan)
            # A root has the least x from which its formula is positive, and negative.
            rows = [empty, empty if measure.kind == "root" else 0]
            self.measured[name] = np.outer(rows, np.ones(len(self.times)))
            if depends_on_signs(measure):
                self.signs[name] = Signs(measure, empty, len(self.times))
        self.sizes = np.zeros(3)  # of u, v and u_x, if a solver gives them. They set the rounding
        self.aliased: list[str] = []  # the observables whose samples `observations` found too few
        # The energy also needs u at each delta and each elastic wall.
        has_energy = any(each.kind == "energy" for each in observables.measures.values())
        self.energy = EnergyParts(self.problem) if has_energy and self.problem.dim == 1 else None
        self.force_points = [force.x for force in self.energy.forces] if self.energy else []
        self.at_forces = np.full((len(self.force_points), len(self.times)), math.nan)

    def first(self, measure: str) -> int:
        """The first of the times at which a measure is needed."""
        formulas, users = self.observables.formulas, self.observables.users(measure)
        return int(self.times.searchsorted(min(formulas[name].after for name in users)))

    def used_by(self, name: str) -> tuple[Array, Array]:
        """Which of the times are the samples of an observable, and which check those."""
        first = self.times.searchsorted(self.observables.formulas[name].after)
        samples = np.append(first, self.samples[self.samples > first])
        read = np.arange(len(self.times)) if self.observables.are_points(name) else self.few
        return samples, np.setdiff1d(read[read > first], samples, assume_unique=True)

    def arrays(self) -> dict[str, Array]:
        """For a checkpoint."""
        arrays = {"at_forces": self.at_forces, "field_sizes": self.sizes}
        arrays |= {f"measure{name}": rows for name, rows in self.measured.items()}
        for name, each in self.signs.items():
            own = {"bounds": each.bounds, "kept": each.kept, "sizes": each.sizes}
            arrays |= {f"signs{name}{part}": array for part, array in own.items()}
        return arrays

    def restore(self, saved: Mapping[str, Array]) -> None:
        for name, array in self.arrays().items():
            array[...] = saved[name]

    def read(self, state: State, start: int, names: Iterable[str] | None = None) -> None:
        """Take the measures of a state whose snapshots are `times` from the index `start` on.

        This is all that a solver needs to call. `reduce` serves one that has only parts of a line.
        """
        stretches = cache(lambda: _stretches(state, start))
        for name in self.measured if names is None else names:
            if self.first(name) >= (stop := start + len(state.times)):
                continue
            measure, rows = self.observables.measures[name], self.measured[name][:, start:stop]
            if measure.point:
                axes = [np.array([x]) for x in measure.point]
                rows[0] = state.values_over(measure.kind, axes, state.times).ravel()
            elif measure.kind == "energy":
                rows[:] = energies_and_errors(state, SMALL)
            elif self.problem.dim > 1:
                features = self.observables.features(name)
                rows.T[:] = [reduced_over_box(state, measure, features, t) for t in state.times]
                if name in self.signs:
                    for sample, t in enumerate(state.times, start):
                        bound_over_box(state, measure, t, self.signs[name], sample)
            else:
                self.reduce(name, stretches())

    def reduce(self, name: str, stretches: Stretches) -> None:
        """Count some stretches of a 1-D domain."""
        measure, rows = self.observables.measures[name], self.measured[name]
        stretches = stretches.cut_at(self.observables.features(name)[0], self._same_place)
        f, signs = self._integrand(measure, stretches), self.signs.get(name)
        if measure.kind == "root":
            reductions.lower_to_onsets(f, stretches, rows, self.signs[name], self.accuracy)
        elif measure.kind in ("maximum", "minimum"):
            reductions.raise_to_maxima(f, stretches, rows, signs)
        else:
            reductions.add_integrals(f, stretches, rows, signs, self.accuracy / 10)
        if signs:
            [(a, b)] = self.problem.domain
            x = a + (b - a) * PLACES
            holds = (stretches.lower[:, None] <= x) & (x < stretches.upper[:, None])
            if holds.any():
                which, places = np.nonzero(holds)
                signs.keep(f.variables(which, x[places, None]), places, stretches.sample[which])

    def _integrand(self, measure: Measure, stretches: Stretches) -> Integrand:
        problem, energy = self.problem, self.energy if measure.kind == "energy" else None
        wanted = {"u", "v", "u_x"} if energy else measure.of.variables - {"x", "t"}
        within = inside(stretches.lower, stretches.upper, self._same_place / 4)

        def variables(rows: Array, x: Array) -> dict[str, Array]:
            x = within(rows, x)
            fields = stretches.fields(wanted, rows, x) if wanted else {}
            return {"x": x, "t": self.times[stretches.sample[rows], None], **fields}

        if energy:
            return energy.integrand(variables)
        if measure.kind in ("integral", "mean") and problem.symmetry:
            return Integrand(measure.of, variables, weight=partial(shell_area, problem))
        return Integrand(measure.reduced, variables)

    def _gathered(self, name: str, field_errors: Array | None) -> TimeValues:
        measure, (values, errors) = self.observables.measures[name], self.measured[name]
        if measure.kind == "root":  # the later onset is the first change of sign
            later = np.maximum(values, errors)
            values, errors = np.where(later < math.inf, later, math.nan), 0 * self.times
        if measure.kind == "energy" and self.energy:
            values = values + self.energy.at_points(self.times, self.at_forces)
        rounded = self.sizes[("u", "v", "u_x").index(measure.kind)] if measure.point else 0
        errors = errors + ROUNDING * (rounded + np.abs(values))
        # A signal counts on any background. But all change of a conserved energy is noise.
        read = values[self.few[self.few >= self.first(name)]]
        floor = errors + self.accuracy * largest(read - read[-1] * (measure.kind != "energy"))
        if field_errors is not None:
            errors += self.signs[name].error(values, field_errors)
        factor = {"minimum": -1, "mean": 1 / volume_of(self.problem)}.get(measure.kind, 1)
        return TimeValues(factor * values, abs(factor) * errors, abs(factor) * floor)

    def series(self, name: str, field_errors: Mapping[str, Array]) -> TimeValues:
        """An observable at all the times. `field_errors` are for the measures in `signs`."""
        tree = self.observables.formulas[name].tree
        parts = sorted(tree.variables - {"t"})
        measured = {part: self._gathered(part, field_errors.get(part)) for part in parts}
        given = {part: each.values for part, each in measured.items()} | {"t": self.times}
        values = tree.evaluate(given) + np.zeros(len(self.times))

        def change(part: str, shift: Array) -> Array:
            up, down = (tree.evaluate(given | {part: given[part] + d}) for d in (shift, -shift))
            most = np.fmax(abs(up - values), abs(down - values))
            return np.where(np.isnan(most), math.inf, most)

        errors = ROUNDING * np.abs(values) + sum(change(p, measured[p].errors) for p in parts)
        floor = ROUNDING * np.abs(values) + sum(change(p, measured[p].floor) for p in parts)
        return TimeValues(values, errors, floor)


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
