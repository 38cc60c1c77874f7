"""A study computed in this process, as a Slurm job or a rebuild would."""

from helpers import write_study

from hrlri.analysis.measure import read_rows
from hrlri.analysis.results import StudyResults
from hrlri.analysis.tables import write_tables
from hrlri.cluster.execute import execute
from hrlri.cluster.pool import Inline
from hrlri.files import write_text
from hrlri.scan.gather import gather
from hrlri.scan.work import solve_batch
from hrlri.study.load import load_sweep
from hrlri.workflow.scans import batches_of


def planned(folder, top=None, **study):
    return load_sweep(write_study(folder, {"results": str(folder)} | (top or {}), **study))


def measured(folder, top=None, **study):
    sweep = planned(folder, top, **study)
    for job in sweep.jobs.values():
        execute(job, sweep.results, 1, 60)
    [plan] = sweep.studies.values()
    write_text(sweep.results.plan(plan.folder), plan.to_json())
    write_tables(plan, sweep.results, Inline())
    return sweep, plan, read_rows(sweep.results.measurements(plan.folder))


def scan_of(folder, **keys):
    return load_sweep({"results": str(folder), "studies": {"s": keys}})


def scanned(folder, **keys):
    sweep = scan_of(folder, **keys)
    for batch in batches_of(sweep).values():
        solve_batch(sweep.scans["s"], batch, sweep.results, 60)
    write_text(sweep.results.scan_plan("s"), sweep.scans["s"].plan.to_json())
    gather(sweep.scans["s"].plan, sweep.results)
    return StudyResults(folder)
