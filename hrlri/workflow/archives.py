"""From a finished results folder to an archive, and back."""

from pathlib import Path

from hrlri.analysis.tables import write_tables
from hrlri.cluster.pool import Inline
from hrlri.exceptions import StoreError
from hrlri.progress import progress_bar, say
from hrlri.scan.observed import damage_to_scan
from hrlri.scan.table import write_table
from hrlri.store.archive import extract, write_archive
from hrlri.store.derived import record_checksums
from hrlri.store.folder import Results
from hrlri.study.plan import read_plan
from hrlri.study.scans.plan import read_scan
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
    plans = [read_plan(results, study) for study in results.studies()]
    for plan in plans:
        for name in plan.problems:
            plan.problem(name)  # stop if it is refused; the report would only mention that
    scans = [read_scan(results, scan) for scan in results.scans()]
    for scan in scans:
        scan.problem_at(scan.place(0))
        if damage := damage_to_scan(scan, results):
            raise StoreError(damage)
    kept = results.plan, results.timings_file, results.scan_plan, results.scan_record
    record_checksums(*filter(Path.exists, (f(name) for name in results.listed() for f in kept)))
    steps = sum(1 + len(plan.figures) for plan in plans) + sum(1 + len(s.figures) for s in scans)
    with progress_bar("rebuilding", steps) as advance:
        for scan in scans:
            write_table(scan, results)
            advance(1)
            for picture in scan.figures:
                tasks.write_scan_figure(scan, picture.name, results)
                advance(1)
        for plan in plans:
            write_tables(plan, results, Inline())
            advance(1)
            for figure in plan.figures:
                tasks.write_figure(figure, plan.folder, results)
                advance(1)
    if plans or scans or results.report.exists():
        tasks.write_report(results)
    return results
