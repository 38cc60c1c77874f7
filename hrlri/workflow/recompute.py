"""Solving a sample of stored runs, or of the points of a scan, again."""

import random
import warnings
from collections.abc import Iterator

import numpy as np

from hrlri.analysis.results import StudyResults
from hrlri.base.threads import available_threads, one_blas_thread
from hrlri.exceptions import BlowUpError, HrlriError, HrlriWarning
from hrlri.observables.estimates import OTHER_PROCESSOR, Observation, observations
from hrlri.scan.points import OK, solve_again
from hrlri.solution.run import Request
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Resources
from hrlri.solver.kinds import built_in_methods, solver_of
from hrlri.store.read import StoreFiles, load
from hrlri.study.scans.plan import ScanPlan
from hrlri.study.scans.planning import ScanJob

Comparisons = Iterator[tuple[bool, str]]
"""For each: whether it passes, and a line that says why."""


def recomputed_runs(sources: list[StoreFiles], count: int) -> Comparisons:
    for source in random.sample(sources, len(sources)):
        if count <= 0:
            break
        stored, where = load(source), f"{source.place}: solved again,"
        if stored.run.plugin or stored.method not in built_in_methods():
            yield True, f"{source.place}: not recomputed, as it comes from a plug-in"
            continue
        count -= 1
        try:
            again = _solved_again(stored)
            difference = stored.state.relative_difference(again.state)
        except BlowUpError as blow_up:
            yield False, f"{where} {blow_up}"
        except HrlriError as cause:
            yield True, f"{source.place}: not recomputed: {cause}"
        else:
            outcome = f"differs by {difference:.1e} (relative)" if difference else "is identical"
            # Two meshes that were found for one tolerance agree only as far as they are accurate.
            own_error = (stored.error_estimate or 0) if stored.run.settings else 0
            yield difference <= max(OTHER_PROCESSOR, own_error), f"{where} it {outcome}"
            for name, seen in observations(again.readings).items():
                if not stored.observations[name].agrees_with(seen):
                    yield False, f"{where} it differs in {name}"


@one_blas_thread
def _solved_again(stored: Solution) -> Solution:
    run, solver = stored.run, solver_of(stored.run)
    request = Request(run.problem, run.N, run.tau, run.alpha, run.m, run.times, run.settings)
    run = solver.specify(request).observing(run)
    return solver.solve(run, Resources(available_threads(), progress=True))


def recomputed(results: StudyResults, plan: ScanPlan, count: int) -> Comparisons:
    """Some of the points of a scan that ended well."""
    if plan.plugins:
        yield True, f"{plan.name}: not recomputed, as it comes from a plug-in"
        return
    observed = results.observed(plan.name)
    points = np.flatnonzero(observed.status.values == OK).tolist()
    for point in random.sample(points, min(count, len(points))):
        place = plan.place(point)
        where = f"{plan.name} ({plan.describe(place)}): solved again, it"
        with warnings.catch_warnings(action="ignore", category=HrlriWarning):
            outcome = solve_again(ScanJob(plan), place)
        if outcome.solution is None:
            yield False, f"{where} has no solution: {outcome.note}"
            continue
        at = {a.name: i for a, i in zip(plan.axes, place, strict=True)}
        stored = observed.isel(at, missing_dims="ignore")
        if plan.series:
            stored = stored.isel(t=plan.columns(at.get("T", 0)))
        identical, differing = True, []
        for name, seen in outcome.solution.observations.items():
            old = Observation(stored[name].values, stored[f"{name}_error"].values)
            identical &= np.array_equal(old.value, seen.value, equal_nan=True)
            if not old.agrees_with(seen):
                differing.append(name)
        agrees = "is identical" if identical else "agrees within its error estimates"
        verdict = f"differs in {', '.join(differing)}" if differing else agrees
        yield not differing, f"{where} {verdict}"
