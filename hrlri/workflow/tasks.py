"""Tasks whose imports only a worker should pay for. Workers need no Snakemake to run them."""

from hrlri.store.checksums import record_checksums
from hrlri.store.folder import Results
from hrlri.study.plan import FigurePlan
from hrlri.study.scans.plan import ScanPlan


def write_figure(plan: FigurePlan, study: str, results: Results) -> None:
    from hrlri.figures import compose

    compose.write_figure(plan, study, results)
    record_checksums(*results.pictures(study, plan.name))


def write_scan_figure(plan: ScanPlan, name: str, results: Results) -> None:
    from hrlri.figures import scans

    scans.write_scan_figure(plan, name, results)
    record_checksums(*results.pictures(plan.folder, name))


def write_report(results: Results) -> None:
    from hrlri.figures import report

    report.write_report(results)
    record_checksums(results.report)
