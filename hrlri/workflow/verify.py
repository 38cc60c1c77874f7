"""Checking that finished results are whole, and perhaps that they can be reproduced."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from hrlri.analysis.results import StudyResults
from hrlri.cluster.execute import damage_to
from hrlri.exceptions import NewerFormatError, StoreError
from hrlri.scan.observed import damage_to_scan
from hrlri.scan.table import damage_to_table
from hrlri.store.archive import archive_faults, archived_plans, foreign_parts
from hrlri.store.checksums import damage_to_file
from hrlri.store.folder import SCAN, Results
from hrlri.store.read import StoreFiles, archived_runs, check, store_in, zip_file
from hrlri.study.plan import StudyPlan
from hrlri.study.scans.plan import plans_in
from hrlri.workflow.recompute import recomputed, recomputed_runs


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
    # A folder is of use without the optional files, but they must not be wrong.
    required, optional = [], [results.index, results.report]
    for plan in plans_in(results):
        required += [plan.path(results), *plan.pictures(results)]
        if isinstance(plan, StudyPlan):
            for run in sorted(set(plan.runs) - set(runs)):
                yield f"the run {run} of the study {plan.name} is missing"
            required += results.tables(plan.folder)
            optional += [results.timings_file(plan.folder), results.measurements(plan.folder)]
        elif damage := damage_to_scan(plan, results) or damage_to_table(plan, results):
            yield damage
    yield from filter(None, map(damage_to_file, [*required, *filter(Path.exists, optional)]))


def verify(path: Path, recompute: int = 0) -> Findings:
    """Check an archive, a results folder or one store, and solve some of its runs again."""
    if not path.exists():
        raise StoreError(f"{path} does not exist")
    results, remarks = Results(path), []
    if path.is_file():
        with zip_file(path) as archive:
            runs, plans = archived_runs(archive), archived_plans(archive)
            sources = [StoreFiles.in_folder(results.store(run), path) for run in runs]
            faults = list(archive_faults(archive)) or list(_store_faults(sources))
            remarks = [ignored_part(path, part) for part in foreign_parts(archive)]
    elif store := store_in(path):
        sources, plans = [StoreFiles.in_folder(store)], []
        faults = list(_store_faults(sources))
    else:
        stores = filter(Path.exists, map(results.store, results.runs()))
        sources, plans = [*map(StoreFiles.in_folder, stores)], results.plans()
        faults = list(folder_faults(results))
    scans = sum(file == SCAN for _, file in plans)
    if not faults:
        comparisons = [recomputed_runs(sources, recompute)]
        if scans:
            opened = StudyResults(path)
            comparisons += [recomputed(opened, plan, recompute) for plan in opened.scans.values()]
        for agrees, line in chain(*comparisons) if recompute > 0 else ():
            (remarks if agrees else faults).append(line)
    return Findings(len(sources) + scans, faults, remarks)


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
