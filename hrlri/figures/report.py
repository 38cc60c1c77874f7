"""One HTML page with the claims, figures, tables and provenance. It needs no other file."""

import base64
from pathlib import Path

import jinja2

from hrlri.analysis.measure import read_rows
from hrlri.analysis.orders import verdicts
from hrlri.analysis.tables import FOOTNOTE, HEADER, convergence_tables
from hrlri.exceptions import StoreError
from hrlri.files import write_text
from hrlri.store.archive import environments
from hrlri.store.folder import Results, read_json
from hrlri.study.plan import read_plan


def write_report(results: Results) -> None:
    index, present = read_json(results.index), results.studies()
    studies, runs = [], set()
    for folder in index["studies"]:
        if folder not in present:
            raise StoreError(f"{results.index} lists the study {folder!r}, which is missing")
        plan, rows = read_plan(results, folder), read_rows(results.measurements(folder))
        runs |= set(plan.runs)
        images = [(f, (results.root / folder / f"{f.name}.png").read_bytes()) for f in plan.figures]
        studies.append(
            {
                "plan": plan,
                "verdicts": verdicts(plan, rows),
                "tables": convergence_tables(rows),
                "figures": [(figure, base64.b64encode(png).decode()) for figure, png in images],
                "notes": {row.run: row for row in rows if row.note}.values(),
            }
        )
    source = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = template.render(
        title=index.get("title") or "hrlri report",
        studies=studies,
        runs=len(runs),
        environments=environments(results, sorted(runs)),
        header=HEADER,
        footnote=FOOTNOTE,
    )
    write_text(results.report, page)
