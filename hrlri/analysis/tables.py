"""errors.csv, and the convergence tables as CSV, Markdown and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hrlri.analysis.measure import measure, write_rows
from hrlri.analysis.orders import Row, curves, fit
from hrlri.cluster.pool import Inline
from hrlri.files import write_text
from hrlri.store.folder import Results
from hrlri.study.plan import StudyPlan

TABLE_FILES = ("errors.csv", "convergence.csv", "convergence.md", "convergence.tex")
COLUMNS = (
    "problem", "method", "N", "tau", "alpha", "m", "norm", "over", "error", "order", "refines",
    "cpu_seconds", "stepping_seconds", "recovery_seconds", "status", "near_reference",
    "reference_bias", "reconstruction", "series", "note", "run", "reference",
)  # fmt: skip
HEADER = ("method", "N", "τ", "error", "order", "CPU s", "fitted order")
LINES_A_PAGE = 36
FOOTNOTE = "† too near the reference to trust"

_LATEX = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # after \\ these would be read as its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
    "α": r"$\alpha$",
    "γ": r"$\gamma$",
    "τ": r"$\tau$",
    "†": r"$\dagger$",
}


class Table(NamedTuple):
    """The curves of one problem in one norm, as text."""

    caption: str
    lines: list[tuple[str, ...]]


def write_tables(plan: StudyPlan, results: Results, cluster: Inline) -> None:
    rows = measure(plan, results, cluster)
    texts = (
        _csv(COLUMNS, ([getattr(row, column) for column in COLUMNS] for row in rows)),
        _convergence_csv(rows),
        _markdown(convergence_tables(rows)),
        _latex(convergence_tables(rows)),
    )
    for name, text in zip(TABLE_FILES, texts, strict=True):
        write_text(results.root / plan.folder / name, text)
    write_rows(rows, results.measurements(plan.folder))


def convergence_tables(rows: list[Row]) -> list[Table]:
    tables: dict[str, Table] = {}
    for curve in curves(rows):
        first, fitted = curve[0], fit(curve)
        when = "at T" if first.over == "final" else "as the maximum over snapshots"
        caption = f"{first.problem}: {first.norm} error {when}"
        overall = _number(fitted.order, ".2f") + ("" if fitted.trusted else " †")
        tables.setdefault(caption, Table(caption, [])).lines.extend(
            (
                row.series if row is first else "",
                str(row.N),
                f"{row.tau:.3e}",
                _error(row),
                _number(row.order, ".2f"),
                _number(row.cpu_seconds, ".2e"),
                overall if row is first else "",
            )
            for row in curve
        )
    return list(tables.values())


def _error(row: Row) -> str:
    if row.status != "ok":
        return row.status
    return _number(row.error, ".3e") + (" †" if row.near_reference else "")


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _convergence_csv(rows: list[Row]) -> str:
    columns = ("problem", "series", "norm", "over", "N", "tau", "error", "order", "near_reference")
    lines: list[list[Any]] = []
    for curve in curves(rows):
        fitted = fit(curve).order
        lines += [[*(getattr(row, column) for column in columns), fitted] for row in curve]
    return _csv((*columns, "fitted_order"), lines)


def _csv(header: Sequence[str], lines: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, float) and math.isnan(value):
            return ""
        # A spreadsheet would run a name that starts like a formula.
        return (
            f"'{value}"
            if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
            else value
        )

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(cell, line) for line in lines)])
    return text.getvalue()


def _markdown(tables: list[Table]) -> str:
    def plain(text: str) -> str:
        text = (
            " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        )
        return re.sub(r"([\\`*_\[\]|$#~])", r"\\\1", text)

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    rule = line(["---", *["--:"] * (len(HEADER) - 1)])
    parts = [
        f"## {plain(table.caption)}\n\n{line(HEADER)}{rule}"
        + "".join(line(map(plain, cells)) for cells in table.lines)
        for table in tables
    ]
    return "\n".join([*parts, FOOTNOTE + "\n"])


def _pages(table: Table) -> Iterator[Table]:
    """A LaTeX float cannot break across pages, so break a long table between its curves."""
    page = Table(table.caption, [])
    for line in table.lines:
        if line[0] and len(page.lines) >= LINES_A_PAGE:
            yield page
            page = Table(f"{table.caption}, continued", [])
        page.lines.append(line)
    yield page


def _latex(tables: list[Table]) -> str:
    def plain(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in text)

    def line(cells: Sequence[str]) -> str:
        rule = "\\hline\n" if cells[0] else ""
        return f"{rule}{' & '.join(map(plain, cells))} \\\\\n"

    return "\n".join(
        f"\\begin{{table}}[htbp]\n\\centering\\footnotesize\n"
        f"\\caption{{{plain(f'{table.caption} ({FOOTNOTE})')}}}\n"
        f"\\begin{{tabular}}{{l{'r' * (len(HEADER) - 1)}}}\n"
        + "".join(map(line, [HEADER, *table.lines]))
        + "\\hline\n\\end{tabular}\n\\end{table}\n"
        for whole in tables
        for table in _pages(whole)
    )
