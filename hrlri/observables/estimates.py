"""The observables of a run, with errors that come from comparing it with other runs."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.gaps import largest
from hrlri.observables.readings import Readings
from hrlri.observables.takes import TAKES, Sampled

OTHER_PROCESSOR = 1e-9  # relative
NEARBY = 1 / 50  # of the run: how far an error estimate looks to each side
Others = Sequence[tuple[Readings | None, float]]


class Observation(NamedTuple):
    """Arrays over the sample times, or floats for a `take`. The error is absolute."""

    value: Any
    error: Any

    def agrees_with(self, other: "Observation") -> bool:
        """Within their errors, or within the rounding in which two processors differ."""
        slack = OTHER_PROCESSOR * largest(self.value) + largest(self.error) + largest(other.error)
        return np.allclose(self.value, other.value, rtol=0, atol=slack, equal_nan=True)


def observations(ours: Readings | None, others: Others = ()) -> dict[str, Observation]:
    """The observables of a run. Without other runs to compare with, their errors are NaN.

    Each other run comes with a factor that turns its distance into our error. One that has blown
    up is None.
    """
    if ours is None:
        return {}
    ours.aliased = []
    with np.errstate(all="ignore"):
        field_errors = {
            name: _field_errors(name, ours, [(run, k) for run, k in others if run])
            for name in ours.signs
        }
        return {
            name: _compared(name, ours, others, field_errors) for name in ours.observables.formulas
        }


def _field_errors(measure: str, ours: Readings, others: Sequence[tuple[Readings, float]]) -> Array:
    gaps = [factor * ours.signs[measure].distance(run.signs[measure]) for run, factor in others]
    return np.max([0 * ours.times, *gaps], axis=0)


def _compared(
    name: str, ours: Readings, others: Others, field_errors: dict[str, Array]
) -> Observation:
    def distance(own: Any, theirs: list[Any]) -> Any:
        pairs = zip(theirs, others, strict=True)
        gaps = [factor * _gap(own, each) for each, (_, factor) in pairs]
        return np.max(gaps, axis=0) if gaps else math.nan

    samples, checks = ours.used_by(name)
    whole, t = ours.series(name, field_errors), ours.times[samples]
    values, errors, floor = (each[samples] for each in whole)
    their_series = [_values_at(ours.times, run, name) for run, _ in others]
    theirs = [each[samples] for each in their_series]
    run_errors = distance(values, theirs)
    if not (kind := ours.observables.formulas[name].take):
        return Observation(values, errors + run_errors)

    def number(values: Array) -> float:
        return (
            float(TAKES[kind].number(t, values, floor)) if np.isfinite(values).all() else math.nan
        )

    value = number(values)
    if not others or not np.isfinite(values).all():
        return Observation(value, math.inf if others else math.nan)
    if not np.isfinite(found := whole.values[checks]).all():
        return Observation(value, math.inf)
    noise = np.maximum(floor, np.nan_to_num(errors + run_errors, posinf=0))
    most = max(noise.max(), largest(distance(found, [each[checks] for each in their_series])))
    sampled = Sampled(t, values, errors, noise, ours.times[checks], found, float(most))
    error, is_aliased = TAKES[kind].error(sampled, value)
    error += distance(value, [*map(number, theirs)])
    if is_aliased and np.ptp(sampled.merged()[1]) > most:  # finer samples do not help mere noise
        ours.aliased.append(name)
    return Observation(value, math.inf if is_aliased or math.isnan(error) else float(error))


def _values_at(times: Array, run: Readings | None, name: str) -> Array:
    """The series of another run. It has the same samples, but may lack some of our checks."""
    values = np.full(len(times), math.nan)
    if run:
        _, ours, theirs = np.intersect1d(times, run.times, assume_unique=True, return_indices=True)
        values[ours] = run.series(name, {}).values[theirs]
    return values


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
