"""errors.csv, and the convergence tables as CSV, Markdown and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from hrlri.analysis.measure import measure, write_rows
from hrlri.analysis.notation import latex, norm_tex, norm_text
from hrlri.analysis.orders import fit
from hrlri.analysis.rows import Row, curves
from hrlri.cluster.pool import Inline
from hrlri.files import as_cell
from hrlri.solver.kinds import built_in_methods
from hrlri.store.checksums import write_derived
from hrlri.store.folder import TABLE_FILES as TABLE_FILES
from hrlri.store.folder import Results
from hrlri.study.plan import StudyPlan

COLUMNS = (
    "problem", "method", "N", "tau", "alpha", "m", "norm", "over", "error", "order", "refines",
    "cpu_seconds", "stepping_seconds", "recovery_seconds", "status", "near_reference",
    "reference_bias", "reconstruction", "series", "note", "run", "reference",
    "trusted", "reference_error", "samples", "timed_in_part", "tol", "solved_by",
)  # fmt: skip
HEADER = ("method", "N", "τ", "error", "order", "CPU s", "fitted order")
LINES_A_PAGE = 36
FOOTNOTE = "† not trusted: too near the reference, or unresolved"
FOOTNOTES = (FOOTNOTE, "‡ scaled up from a stretch of the run")


class ErrorTable(NamedTuple):
    """The curves of one problem in one norm, as text."""

    problem: str
    norm: str
    over: str
    lines: list[tuple[str, ...]]

    @property
    def caption(self) -> str:
        return self.captioned(str, norm_text)

    @property
    def footnotes(self) -> list[str]:
        marks = {cell[-1:] for line in self.lines for cell in line[1:]}
        return [note for note in FOOTNOTES if note[0] in marks]

    def captioned(self, text: Callable[[str], str], mathematics: Callable[[str], str]) -> str:
        when = "at T" if self.over == "final" else "as the maximum over snapshots"
        return f"{text(self.problem)}: {mathematics(self.norm)} error {when}"


def write_tables(plan: StudyPlan, results: Results, cluster: Inline) -> None:
    rows = measure(plan, results, cluster)
    texts = (
        _csv(COLUMNS, ([getattr(row, column) for column in COLUMNS] for row in rows)),
        _convergence_csv(rows),
        _markdown(convergence_tables(rows)),
        _latex(convergence_tables(rows)),
    )
    for path, text in zip(results.tables(plan.folder), texts, strict=True):
        write_derived(path, text)
    write_rows(rows, results.measurements(plan.folder))


def convergence_tables(rows: list[Row]) -> list[ErrorTable]:
    tables: dict[tuple[str, str, str], ErrorTable] = {}
    for curve in curves(rows):
        first, fitted = curve[0], fit(curve)
        case = first.problem, first.norm, first.over
        overall = _number(fitted.order, ".2f", fitted.trusted)
        tables.setdefault(case, ErrorTable(*case, [])).lines.extend(
            (
                row.series if row is first else "",
                *_mesh(row),
                "failed" if row.status == "failed" else _number(row.error, ".3e", row.trusted),
                _number(row.order, ".2f"),
                _number(row.cpu_seconds, ".2e") + " ‡" * row.timed_in_part,
                overall if row is first else "",
            )
            for row in curve
        )
    return list(tables.values())


def _mesh(row: Row) -> tuple[str, str]:
    """N and τ. For a tolerance, those of an adaptive method would not give its run again."""
    if (method := built_in_methods().get(row.solved_by)) and method.adaptive:
        return f"(tol {row.tol:g})", ""
    return f"{row.N} (tol {row.tol:g})" if row.tol else str(row.N), _number(row.tau, ".3e")


def _number(value: float, form: str, trusted: bool = True) -> str:
    return "" if math.isnan(value) else format(value, form) + ("" if trusted else " †")


def _convergence_csv(rows: list[Row]) -> str:
    columns = ("problem", "series", "norm", "over", "N", "tau", "error", "order", "near_reference")
    lines: list[list[Any]] = []
    for curve in curves(rows):
        order, _, trusted = fit(curve)
        lines += [
            [*(getattr(row, column) for column in columns), order, row.trusted, trusted]
            for row in curve
        ]
    return _csv((*columns, "fitted_order", "trusted", "fit_trusted"), lines)


def _csv(header: Sequence[str], lines: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [header, *(map(as_cell, line) for line in lines)]
    )
    return text.getvalue()


def _markdown(tables: list[ErrorTable]) -> str:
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
        + "".join(f"\n{note}\n" for note in table.footnotes)
        for table in tables
    ]
    return "\n".join(parts)


def _pages(table: ErrorTable) -> Iterator[ErrorTable]:
    """A LaTeX float cannot break across pages, so break a long table between its curves."""
    page = table._replace(lines=[])
    for line in table.lines:
        if line[0] and len(page.lines) >= LINES_A_PAGE:
            yield page
            page = table._replace(lines=[])
        page.lines.append(line)
    yield page


def _latex(tables: list[ErrorTable]) -> str:
    def line(cells: Sequence[str]) -> str:
        rule = "\\hline\n" if cells[0] else ""
        return f"{rule}{' & '.join(map(latex, cells))} \\\\\n"

    def caption(page: ErrorTable, continued: bool) -> str:
        text = page.captioned(latex, lambda norm: f"${norm_tex(norm)}$")
        return text + ", continued" * continued + "".join(f" ({latex(n)})" for n in page.footnotes)

    return "\n".join(
        f"\\begin{{table}}[htbp]\n\\centering\\footnotesize\n"
        f"\\caption{{{caption(page, i > 0)}}}\n"
        f"\\begin{{tabular}}{{l{'r' * (len(HEADER) - 1)}}}\n"
        + "".join(map(line, [HEADER, *page.lines]))
        + "\\hline\n\\end{tabular}\n\\end{table}\n"
        for whole in tables
        for i, page in enumerate(_pages(whole))
    )
