"""What the report says of each study and each scan."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from markupsafe import Markup

from hrlri.analysis.measure import belong_to, read_rows
from hrlri.analysis.orders import FAILS, HOLDS, UNDECIDED, UNMEASURED, Verdict, verdicts
from hrlri.analysis.rows import Row
from hrlri.exceptions import HrlriError
from hrlri.figures.report_data import Sketch, data_url, sketches
from hrlri.figures.report_text import definition
from hrlri.problem.display import problem_html
from hrlri.problem.equation import Problem
from hrlri.solver.kinds import built_in_methods
from hrlri.store.folder import Results, read_json
from hrlri.study.plan import MethodPlan, Plan, StudyPlan
from hrlri.study.scans.axes import Axis
from hrlri.study.scans.plan import ScanPlan

MOST_LISTED = 6  # values of an axis
MOST_SKETCHED = 12  # problems of a study

Planned = TypeVar("Planned", bound=Plan)
Drawn = dict[str, list[Sketch]]  # by the key of the data, which studies often share


class Judged(NamedTuple):
    """A claim, with a verdict for each problem and curve that it is about."""

    text: str
    note: str
    verdicts: list[Verdict]

    @property
    def outcome(self) -> str:
        outcomes = {verdict.outcome for verdict in self.verdicts}
        return next(each for each in (FAILS, UNMEASURED, UNDECIDED, HOLDS) if each in outcomes)


class Stated(NamedTuple):
    name: str
    statement: Markup
    sketches: list[Sketch]
    repeats: bool  # whether it is the problem before it, with other parameters


class Section(ABC, Generic[Planned]):
    """A study or a scan, as far as it has come. One that cannot be read hides no other."""

    kind: type[Planned]

    def __init__(self, results: Results, folder: str, drawn: Drawn) -> None:
        self.folder, self.failures, self.has_results = folder, [], False
        self.plan: Planned | None = None
        self.problems: list[Stated] = []
        self.figures: list[tuple[Any, str]] = []  # each with its picture as a data URL
        self._drawn, self._most_drawn = drawn, len(drawn) + MOST_SKETCHED
        try:
            self.failures += results.failures(folder)
            self.plan = plan = self.kind.read(results, folder)
            self.has_results = self._read(plan, results)
            for figure in plan.figures if self.has_results else ():
                if (png := results.pictures(folder, figure.name)[0]).exists():
                    self.figures.append((figure, data_url("image/png", png.read_bytes())))
        except HrlriError as cause:
            self.failures.append(str(cause))

    @abstractmethod
    def _read(self, plan: Planned, results: Results) -> bool:
        """Read the results and state the problems. Return whether there are results."""

    def _add_problem(self, name: str, problem: Problem, repeats: bool = False) -> None:
        if problem.data_key not in self._drawn and len(self._drawn) < self._most_drawn:
            self._drawn[problem.data_key] = sketches(problem)
        pictures = self._drawn.get(problem.data_key, [])
        self.problems.append(Stated(name, Markup(problem_html(problem)), pictures, repeats))

    @property
    def title(self) -> str:
        return self.plan.title or self.plan.name if self.plan else self.folder

    @property
    def state(self) -> str:
        whole = self.plan and self.has_results and len(self.figures) == len(self.plan.figures)
        return "failed" if self.failures else "" if whole else "not finished"


class StudySection(Section[StudyPlan]):
    kind = StudyPlan
    rows: Sequence[Row] = ()

    def _read(self, plan: StudyPlan, results: Results) -> bool:
        if (file := results.measurements(plan.folder)).exists():
            self.rows = rows if belong_to(rows := read_rows(file), plan) else ()
        before = None
        for name in plan.problems:
            family = plan.case(name).problem
            self._add_problem(name, plan.problem(name), repeats=family == before)
            before = family
        return bool(self.rows)

    @cached_property
    def references(self) -> dict[str, dict[str, Row]]:
        """By problem and norm, the row that gives the reference the largest error."""
        worst: dict[str, dict[str, Row]] = defaultdict(dict)
        for row in self.rows:
            if row.reference_label and row.over == self.rows[0].over:
                known = worst[row.problem].setdefault(row.norm, row)
                if row.reference_error > known.reference_error:
                    worst[row.problem][row.norm] = row
        return worst

    @property
    def claims(self) -> list[Judged]:
        by_text = defaultdict(list)
        for verdict in verdicts(self.plan, [*self.rows]) if self.plan else ():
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


class ScanSection(Section[ScanPlan]):
    kind = ScanPlan
    record: dict[str, Any] | None = None

    def _read(self, plan: ScanPlan, results: Results) -> bool:
        self._add_problem(plan.name, plan.problem_at(plan.place(0)))
        if results.scan_table(plan.folder).exists():
            record = read_json(results.scan_record(plan.folder))
            self.record = record if record["key"] == plan.key else None
        return bool(self.record)

    @property
    def settings(self) -> list[tuple[str, str]]:
        """What is varied and what is observed, each with its name."""
        if self.plan is None:
            return []
        lines = [(axis.name, _values(axis)) for axis in self.plan.axes]
        return lines + [
            (name, definition(given) + ", as a series in t" * (not given.take))
            for name, given in self.plan.observe.items()
        ]


def _values(axis: Axis) -> str:
    if axis.labels:
        return "; ".join(axis.labels)
    text = f"{axis.size} values between {axis.values.min():g} and {axis.values.max():g}"
    if axis.size <= MOST_LISTED:
        text = ", ".join(f"{value:g}" for value in axis.values)
    return text + "; each run starts from the last state of the one before" * axis.carried
