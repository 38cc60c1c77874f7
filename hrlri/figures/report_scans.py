"""What the report says of a scan."""

from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from hrlri.exceptions import HrlriError
from hrlri.figures.report_data import Sketch, data_url, sketches
from hrlri.figures.report_text import definition
from hrlri.problem.display import problem_html
from hrlri.store.folder import Results, read_json
from hrlri.study.scans.axes import Axis
from hrlri.study.scans.plan import NamedFigure, ScanPlan, read_scan

MOST_LISTED = 6  # values of an axis


@dataclass
class ScanSection:
    """A scan, as far as it has come."""

    folder: str
    failures: list[str]
    plan: ScanPlan | None = None
    record: dict[str, Any] = field(default_factory=dict)
    statement: Markup = field(default_factory=Markup)
    sketches: list[Sketch] = field(default_factory=list)
    figures: list[tuple[NamedFigure, str]] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.plan.title or self.plan.name if self.plan else self.folder

    @property
    def state(self) -> str:
        whole = self.plan and self.record and len(self.figures) == len(self.plan.figures)
        return "failed" if self.failures else "" if whole else "not finished"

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


def scan_section(results: Results, folder: str) -> ScanSection:
    """A scan that cannot be read is marked, and hides no other."""
    section = ScanSection(folder, [])
    try:
        section.failures += results.failures(folder)
        section.plan = plan = read_scan(results, folder)
        first = plan.problem_at(plan.place(0))
        section.statement, section.sketches = Markup(problem_html(first)), sketches(first)
        if results.scan_table(folder).exists():
            record = read_json(results.scan_record(folder))
            section.record = record if record["key"] == plan.key else {}
        for figure in plan.figures if section.record else ():
            if (png := results.pictures(folder, figure.name)[0]).exists():
                section.figures.append((figure, data_url("image/png", png.read_bytes())))
    except HrlriError as cause:
        section.failures.append(str(cause))
    return section


def _values(axis: Axis) -> str:
    if axis.labels:
        return "; ".join(axis.labels)
    text = f"{axis.size} values between {axis.values.min():g} and {axis.values.max():g}"
    if axis.size <= MOST_LISTED:
        text = ", ".join(f"{value:g}" for value in axis.values)
    return text + "; each run starts from the last state of the one before" * axis.carried
