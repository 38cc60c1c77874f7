"""From a finished results folder to an archive, and back."""

from pathlib import Path

from hrlri.analysis.tables import write_tables
from hrlri.cluster.pool import Inline
from hrlri.exceptions import StoreError
from hrlri.progress import progress_bar, say
from hrlri.store.archive import extract, write_archive
from hrlri.store.folder import Results
from hrlri.study.plan import read_plan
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
    with progress_bar("rebuilding", sum(1 + len(plan.figures) for plan in plans)) as advance:
        for plan in plans:
            write_tables(plan, results, Inline())
            advance(1)
            for figure in plan.figures:
                tasks.write_figure(figure, plan.folder, results)
                advance(1)
    if plans or results.report.exists():
        tasks.write_report(results)
    return results
