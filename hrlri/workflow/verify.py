"""Checking that finished results are whole, and that solving again gives the same numbers."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hrlri.analysis.results import StudyResults
from hrlri.analysis.tables import TABLE_FILES
from hrlri.base.threads import available_threads, one_blas_thread
from hrlri.cluster.execute import damage_to
from hrlri.exceptions import BlowUpError, HrlriError, NewerFormatError, StoreError
from hrlri.observables.readings import OTHER_PROCESSOR, observations
from hrlri.solution.run import Request
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Resources
from hrlri.solver.kinds import built_in_methods, solver_of
from hrlri.store.archive import archive_faults, foreign_parts
from hrlri.store.derived import damage_to_file
from hrlri.store.folder import SCAN, Results
from hrlri.store.read import StoreFiles, archived_runs, check, load, store_in, zip_file
from hrlri.study.plan import read_plan
from hrlri.workflow.verify_scans import recomputed, scan_faults


@dataclass
class Findings:
    runs: int = 0
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def folder_faults(results: Results) -> Iterator[str]:
    runs = results.runs()
    if not runs and not results.listed():
        raise StoreError(f"{results.root} is not a results folder: it has no runs")
    yield from filter(None, (damage_to(results, run) for run in runs))
    yield from scan_faults(results)
    for folder in results.studies():
        plan = read_plan(results, folder)
        for run in sorted(set(plan.runs) - set(runs)):
            yield f"the run {run} of the study {plan.name} is missing"
        expected = [results.root / folder / name for name in TABLE_FILES]
        expected += [path for f in plan.figures for path in results.pictures(folder, f.name)]
        yield from filter(None, map(damage_to_file, expected))
    # A folder is of use without these, but they must not be wrong.
    files = results.plan, results.timings_file, results.measurements
    others = [results.index, results.report, *(f(s) for s in results.studies() for f in files)]
    yield from filter(None, map(damage_to_file, filter(Path.exists, others)))


def verify(path: Path, recompute: int = 0) -> Findings:
    """Check an archive, a results folder or one store, and solve some of its runs again."""
    if not path.exists():
        raise StoreError(f"{path} does not exist")
    if path.is_file():
        with zip_file(path) as archive:
            sources = [StoreFiles.in_archive(archive, run) for run in archived_runs(archive)]
            faults = list(archive_faults(archive)) or list(_store_faults(sources))
            findings = _findings(sources, faults, recompute)
            findings.remarks += [ignored_part(path, part) for part in foreign_parts(archive)]
            scans = sum(name.split("/")[1:] == [SCAN] for name in archive.namelist())
        return _with_scans(findings, path, scans, recompute)
    if store := store_in(path):
        sources = [StoreFiles.in_folder(store)]
        return _findings(sources, list(_store_faults(sources)), recompute)
    results = Results(path)
    stores = [results.store(run) for run in results.runs()]
    sources = [StoreFiles.in_folder(store) for store in stores if store.exists()]
    findings = _findings(sources, list(folder_faults(results)), recompute)
    return _with_scans(findings, path, len(results.scans()), recompute)


def _with_scans(findings: Findings, path: Path, scans: int, recompute: int) -> Findings:
    findings.runs += scans
    if scans and not findings.faults:
        results = StudyResults(path)
        for plan in results.scans.values():
            for agrees, line in recomputed(results, plan, recompute) if recompute else ():
                (findings.remarks if agrees else findings.faults).append(line)
    return findings


def ignored_part(archive: Path, part: str) -> str:
    return f"{archive}: {part!r} is no part of an archive's format, and is ignored"


def _store_faults(sources: list[StoreFiles]) -> Iterator[str]:
    for source in sources:
        try:
            check(source)
        except NewerFormatError:
            raise
        except StoreError as damage:
            yield str(damage)


def _findings(sources: list[StoreFiles], faults: list[str], recompute: int) -> Findings:
    findings, damaged = Findings(len(sources), faults), bool(faults)
    for source in random.sample(sources, len(sources)):
        if damaged or recompute <= 0:
            break
        stored = load(source)
        if stored.run.plugin or stored.method not in built_in_methods():
            findings.remarks.append(f"{source.place}: not recomputed, as it comes from a plug-in")
            continue
        recompute -= 1
        try:
            again = _solved_again(stored)
            difference = stored.state.relative_difference(again.state)
        except BlowUpError as blow_up:
            findings.faults.append(f"{source.place}: solved again, {blow_up}")
            continue
        except HrlriError as cause:
            findings.remarks.append(f"{source.place}: not recomputed: {cause}")
            continue
        outcome = f"differs by {difference:.1e} (relative)" if difference else "is identical"
        # Two meshes that were found for one tolerance agree only as far as they are accurate.
        own_error = (stored.error_estimate or 0) if stored.run.settings else 0
        reports = (
            findings.remarks if difference <= max(OTHER_PROCESSOR, own_error) else findings.faults
        )
        reports.append(f"{source.place}: solved again, it {outcome}")
        findings.faults += (
            f"{source.place}: solved again, it differs in {name}"
            for name, seen in observations(again.readings).items()
            if not stored.observations[name].agrees_with(seen)
        )
    return findings


@one_blas_thread
def _solved_again(stored: Solution) -> Solution:
    run, solver = stored.run, solver_of(stored.run)
    request = Request(run.problem, run.N, run.tau, run.alpha, run.m, run.times, run.settings)
    run = solver.specify(request).observing(run)
    return solver.solve(run, Resources(available_threads(), progress=True))
