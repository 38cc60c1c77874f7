"""Checking that a scan is whole, and that solving its points again gives the same numbers."""

import random
import warnings
from collections.abc import Iterator

import numpy as np

from hrlri.analysis.results import StudyResults
from hrlri.exceptions import HrlriWarning
from hrlri.observables.readings import Observation
from hrlri.scan.observed import damage_to_scan
from hrlri.scan.points import OK, solve_again
from hrlri.scan.table import damage_to_table
from hrlri.store.derived import damage_to_file
from hrlri.store.folder import Results
from hrlri.study.scans.plan import ScanPlan, read_scan
from hrlri.study.scans.planning import ScanJob


def scan_faults(results: Results) -> Iterator[str]:
    for folder in results.scans():
        plan = read_scan(results, folder)
        if damage := damage_to_scan(plan, results) or damage_to_table(plan, results):
            yield damage
        pictures = [path for f in plan.figures for path in results.pictures(folder, f.name)]
        yield from filter(None, map(damage_to_file, [results.scan_plan(folder), *pictures]))


def recomputed(results: StudyResults, plan: ScanPlan, count: int) -> Iterator[tuple[bool, str]]:
    """For some of the points that ended well: whether it agrees, and a line that says so."""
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
        yield (
            not differing,
            f"{where} {'differs in ' + ', '.join(differing) if differing else agrees}",
        )
