"""One HTML page with the claims, problems, figures, tables and provenance of a results folder."""

from itertools import takewhile
from pathlib import Path

import jinja2
from markupsafe import Markup

from hrlri.analysis.orders import UNDECIDED
from hrlri.analysis.tables import HEADER, TABLE_FILES, convergence_tables
from hrlri.figures import captions, report_text
from hrlri.figures.report_sections import Drawn, ScanSection, Section, StudySection
from hrlri.files import write_text
from hrlri.problem.display import expression_html
from hrlri.store.archive import environments
from hrlri.store.folder import Results


def write_report(results: Results) -> None:
    listed, studies, scanned = results.listed(), results.studies(), results.scans()
    drawn: Drawn = {}
    sections = [StudySection(results, folder, drawn) for folder in listed if folder in studies]
    scans = [ScanSection(results, folder, drawn) for folder in listed if folder in scanned]
    every: list[Section] = [*scans, *sections]
    sources = [each.plan.source for each in every if each.plan]
    plans = [section.plan for section in sections if section.plan]
    runs = sorted({run for plan in plans for run in plan.runs if results.record(run).exists()})
    # The scans that come before every other study open the report.
    first = list(takewhile(lambda folder: folder in scanned, listed))
    leading, later = scans[: len(first)], scans[len(first) :]
    source = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = template.render(
        title=results.title or "hrlri report",
        sources=[*dict.fromkeys(filter(None, sources))],
        studies=sections,
        scans=scans,
        leading=leading,
        later=later,
        claims=[(section, claim) for section in sections for claim in section.claims],
        runs=len(runs),
        environments=environments(results, runs, [scan.folder for scan in scans if scan.record]),
        timed_on=sorted({results.timings(plan.folder)["cpu"] for plan in plans} - {None}),
        undecided=UNDECIDED,
        header=HEADER,
        table_files=TABLE_FILES,
        tables=convergence_tables,
        formula=lambda text: Markup(expression_html(text)),
        text=report_text,
        captions=captions,
    )
    write_text(results.report, page)
