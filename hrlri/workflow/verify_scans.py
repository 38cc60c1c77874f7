"""Checking that a scan is whole, and that solving its points again gives the same numbers."""

import random
import warnings
from collections.abc import Iterator

import numpy as np

from hrlri.analysis.results import StudyResults
from hrlri.exceptions import HrlriWarning
from hrlri.scan.observed import damage_to_scan
from hrlri.scan.points import OK, solve_again
from hrlri.solution.readings import Observation
from hrlri.store.folder import Results
from hrlri.study.scans.plan import SAME_TIME, ScanPlan, read_scan
from hrlri.study.scans.planning import ScanJob


def scan_faults(results: Results) -> Iterator[str]:
    for folder in results.scans():
        plan = read_scan(results, folder)
        if damage := damage_to_scan(plan, results):
            yield damage
        expected = [results.scan_table(folder)]
        expected += [path for f in plan.figures for path in results.pictures(folder, f.name)]
        yield from (f"{path} is missing" for path in expected if not path.is_file())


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
            early = plan.sample_times[at.get("T", 0)] - SAME_TIME * plan.times[-1]
            stored = stored.isel(t=np.searchsorted(plan.times, early))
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
