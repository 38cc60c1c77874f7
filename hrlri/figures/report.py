"""One HTML page with the claims, problems, figures, tables and provenance of a results folder."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from hrlri.analysis.measure import belong_to, read_rows
from hrlri.analysis.orders import FAILS, HOLDS, UNDECIDED, UNMEASURED, Verdict, verdicts
from hrlri.analysis.rows import Row
from hrlri.analysis.tables import HEADER, TABLE_FILES, convergence_tables
from hrlri.exceptions import HrlriError
from hrlri.figures import captions, report_text
from hrlri.figures.report_data import Sketch, data_url, sketches
from hrlri.figures.report_scans import scan_section
from hrlri.files import write_text
from hrlri.problem.display import expression_html, problem_html
from hrlri.solver.kinds import built_in_methods
from hrlri.store.archive import environments
from hrlri.store.folder import Results
from hrlri.study.plan import FigurePlan, MethodPlan, StudyPlan, read_plan

MOST_SKETCHED = 12  # problems of a study


class Judged(NamedTuple):
    """A claim, with a verdict for each problem and curve that it is about."""

    text: str
    note: str
    verdicts: list[Verdict]

    @property
    def outcome(self) -> str:
        outcomes = {verdict.outcome for verdict in self.verdicts}
        return next(each for each in (FAILS, UNMEASURED, UNDECIDED, HOLDS) if each in outcomes)


class Solved(NamedTuple):
    name: str
    statement: Markup
    sketches: list[Sketch]
    references: list[Row]  # one row for each norm, to tell of the reference
    repeats: bool  # whether it is the problem before it, with other parameters


@dataclass
class Section:
    """A study, as far as it has come."""

    folder: str
    failures: list[str]
    plan: StudyPlan | None = None
    rows: list[Row] = field(default_factory=list)
    problems: list[Solved] = field(default_factory=list)
    figures: list[tuple[FigurePlan, str]] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.plan.title or self.plan.name if self.plan else self.folder

    @property
    def state(self) -> str:
        whole = self.plan and self.rows and len(self.figures) == len(self.plan.figures)
        return "failed" if self.failures else "" if whole else "not finished"

    @property
    def claims(self) -> list[Judged]:
        by_text = defaultdict(list)
        for verdict in verdicts(self.plan, self.rows) if self.plan else ():
            by_text[verdict.claim.text].append(verdict)
        return [
            Judged(text, " ".join(dict.fromkeys(v.claim.note for v in some if v.claim.note)), some)
            for text, some in by_text.items()
        ]

    @property
    def methods(self) -> dict[str, MethodPlan | None]:
        """A plan of format 1 describes none, and so nothing is known of its plug-ins."""
        if self.plan is None:
            return {}
        names = (entry.method for entry in (*self.plan.entries, *self.plan.references.values()))
        known = built_in_methods()
        return {**self.plan.methods} or {
            name: MethodPlan.of(known[name]) if name in known else None for name in names
        }

    @property
    def remarks(self) -> dict[bool, list[Row]]:
        """Runs with a note of their own, by whether they ended well."""
        found: dict[str, Row] = {}
        for row in sorted(self.rows, key=lambda row: row.status == "ok"):
            if row.note and row.note != f"the reference {row.reference_doubt}":
                found.setdefault(row.run, row)
        return {ok: [r for r in found.values() if (r.status == "ok") == ok] for ok in (False, True)}


def write_report(results: Results) -> None:
    listed, studies, scanned = results.listed(), results.studies(), results.scans()
    drawn: dict[str, list[Sketch]] = {}  # by the key of the data, which studies often share
    sections = [_section(results, folder, drawn) for folder in listed if folder in studies]
    scans = [scan_section(results, folder) for folder in listed if folder in scanned]
    sources = [each.plan.source for each in scans if each.plan] + [
        each.plan.source for each in sections if each.plan
    ]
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


def _section(results: Results, folder: str, drawn: dict[str, list[Sketch]]) -> Section:
    """A study that cannot be read is marked, and hides no other."""
    section = Section(folder, [])
    try:
        section.failures += results.failures(folder)
        section.plan = plan = read_plan(results, folder)
        if results.measurements(folder).exists():
            rows = read_rows(results.measurements(folder))
            section.rows = rows if belong_to(rows, plan) else []
        section.problems = _problems(plan, section.rows, drawn)
        for figure in plan.figures if section.rows else ():
            if (png := results.pictures(folder, figure.name)[0]).exists():
                section.figures.append((figure, data_url("image/png", png.read_bytes())))
    except HrlriError as cause:
        section.failures.append(str(cause))
    return section


def _problems(plan: StudyPlan, rows: list[Row], drawn: dict[str, list[Sketch]]) -> list[Solved]:
    solved, before, most = [], None, len(drawn) + MOST_SKETCHED
    references: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        if row.reference_label and row.over == plan.over[0]:
            worst = references[row.problem].setdefault(row.norm, row)
            if row.reference_error > worst.reference_error:
                references[row.problem][row.norm] = row
    for name in plan.problems:
        problem = plan.problem(name)
        if problem.data_key not in drawn and len(drawn) < most:
            drawn[problem.data_key] = sketches(problem)
        statement, pictures = Markup(problem_html(problem)), drawn.get(problem.data_key, [])
        family = plan.case(name).problem
        solved.append(
            Solved(name, statement, pictures, [*references[name].values()], family == before)
        )
        before = family
    return solved
