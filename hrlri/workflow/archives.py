"""From a finished results folder to an archive, and back."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from hrlri.analysis.tables import write_tables
from hrlri.cluster.pool import Inline
from hrlri.exceptions import StoreError
from hrlri.progress import progress_bar, say
from hrlri.scan.observed import damage_to_scan
from hrlri.scan.table import write_table
from hrlri.store.archive import extract, write_archive
from hrlri.store.checksums import record_checksums
from hrlri.store.folder import Results
from hrlri.study.plan import StudyPlan
from hrlri.study.scans.plan import plans_in
from hrlri.workflow import tasks
from hrlri.workflow.verify import folder_faults, ignored_part


def archive_results(results: Results, target: Path) -> None:
    if faults := "; ".join(list(folder_faults(results))[:5]):
        raise StoreError(f"nothing was archived; run the study again first: {faults}")
    write_archive(results, target)


def rebuild(archive: Path, folder: Path) -> Results:
    """Unpack an archive, then make its tables, figures and report anew from its stores."""
    for part in extract(archive, folder):
        say(f"warning: {ignored_part(archive, part)}")
    results = Results(folder)
    plans = plans_in(results)
    for plan in plans:  # stop if a problem is refused; the report would only mention that
        if isinstance(plan, StudyPlan):
            for name in plan.problems:
                plan.problem(name)
        else:
            plan.problem_at(plan.place(0))
            if damage := damage_to_scan(plan, results):
                raise StoreError(damage)
    kept = results.plan, results.timings_file, results.scan_plan, results.scan_record
    record_checksums(*filter(Path.exists, (f(name) for name in results.listed() for f in kept)))
    steps: list[Callable[[], None]] = []
    for plan in plans:
        if isinstance(plan, StudyPlan):
            steps.append(partial(write_tables, plan, results, Inline()))
            steps += (partial(tasks.write_figure, f, plan.folder, results) for f in plan.figures)
        else:
            steps.append(partial(write_table, plan, results))
            steps += (partial(tasks.write_scan_figure, plan, f.name, results) for f in plan.figures)
    with progress_bar("rebuilding", len(steps)) as advance:
        for step in steps:
            step()
            advance(1)
    if plans or results.report.exists():
        tasks.write_report(results)
    return results
