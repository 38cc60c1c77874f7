"""Finished studies, from Python."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hrlri.analysis.labelled import RunLabels, dataset, labels_of
from hrlri.analysis.measure import belong_to
from hrlri.analysis.orders import Verdict, verdicts
from hrlri.analysis.rows import Row
from hrlri.analysis.scans import solution_in_scan
from hrlri.exceptions import InputError, StoreError, WorkflowError, unknown
from hrlri.reading.dialects import symbol
from hrlri.reading.expression import number
from hrlri.reading.schema import located, spelling
from hrlri.scan.observed import check_scan, open_observed
from hrlri.solution.solution import Solution
from hrlri.store import read
from hrlri.store.archive import archived_plans
from hrlri.store.checksums import damage_to_file, sha256
from hrlri.store.folder import PLAN, SCAN, Results, read_json
from hrlri.study.plan import Entry, Plan, StudyPlan
from hrlri.study.scans.axes import SHOWN_DIGITS
from hrlri.study.scans.plan import ScanPlan

if TYPE_CHECKING:
    import xarray

SAME_LABEL = 1e-9  # relative
_DECIDE_ERRORS = {"cases", "entries", "references", "exact", "norms", "over"}  # of a plan


class StudyResults:
    """The studies of a results folder or an archive. With one study, its name may be left out."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser().resolve()
        self._layout, self._sums = Results(self.path), None
        if self.path.is_file():
            with read.zip_file(self.path) as archive:
                self._sums = read.read_manifest(archive)
                found = archived_plans(archive)
        elif self.path.is_dir():
            found = self._layout.plans()
        else:
            raise StoreError(f"{path} does not exist")
        if not found:
            raise StoreError(f"{path} holds no study. To open a single store, use hrlri.open")
        self._plans: dict[str, StudyPlan] = {}
        self.scans: dict[str, ScanPlan] = {}  # the plans of those studies that have `observe`
        self._sizes: dict[str, int] = {}
        for folder, name in found:
            data = self._json(file := self.path / folder / name)
            if name == SCAN:
                scan = ScanPlan.from_data(data, folder, file)
                self.scans[scan.name], self._sizes[scan.name] = scan, scan.size
            else:
                plan = StudyPlan.from_data(data, folder, file)
                self._plans[plan.name], self._sizes[plan.name] = plan, len(plan.runs)

    def __repr__(self) -> str:
        counts = (f"{name} ({size} runs)" for name, size in self._sizes.items())
        return f"<Results in {self.path}: {', '.join(counts)}>"

    @property
    def studies(self) -> list[str]:
        """The names of the studies and scans."""
        return list(self._sizes)

    @property
    def report(self) -> Path:
        """The path of the HTML report."""
        return self._layout.report

    def errors(self, study: str | None = None) -> "xarray.Dataset":
        """Errors, orders, CPU times and flags, with a dimension for each swept key."""
        plan = self._plan(study)
        return dataset(plan, self._rows(plan))

    def observed(self, study: str | None = None) -> "xarray.Dataset":
        """What a scan has observed, over its parameters and t. Values are read as they are used."""
        from hrlri.analysis.selectable import selectable

        if (plan := self.scans.get(name := self._name(study))) is None:
            raise InputError(f"the study {name} has no `observe`, so it has observed nothing")
        record = self._layout.scan_record(plan.folder)
        if not (self._sums or record.exists()):
            raise WorkflowError(f"the scan {name} has no result yet: {self._why_unfinished(plan)}")
        archive = self.path if self._sums else None
        files = read.StoreFiles.in_folder(self._layout.observed(plan.folder), archive)
        check_scan(plan, facts := self._json(record), files)
        return selectable(open_observed(files, facts["sha256"]))

    def claims(self, study: str | None = None) -> list[Verdict]:
        """The verdict on each claim of a study."""
        plan = self._plan(study)
        return verdicts(plan, self._rows(plan))

    def solution(self, study: str | None = None, **labels: Any) -> Solution:
        """The one run with these labels: scheme, N, tau, alpha, m, problem, parameters."""
        if (name := self._name(study)) not in self._plans:
            return solution_in_scan(self.scans[name], labels)
        plan = self._plan(study)
        drawn = [e for figure in plan.figures for panel in figure.panels for e in panel.entries]
        # A run that only a figure needs is found where none of the study's own fits.
        own = _matching(plan.entries, plan, labels, required=False)
        return self._open(own or _matching([*plan.entries, *drawn], plan, labels), plan)

    def reference(self, study: str | None = None, **labels: Any) -> Solution:
        """The reference of the problem with these labels."""
        plan = self._plan(study)
        if not plan.references:
            raise InputError(f"the study {plan.name} has no computed reference")
        return self._open(_matching([*plan.references.values()], plan, labels), plan)

    def _name(self, study: str | None) -> str:
        if study is None and len(self.studies) > 1:
            raise InputError(f"name one of the studies: {', '.join(self.studies)}")
        if study is not None and study not in self.studies:
            raise InputError(unknown("study", study, self.studies))
        return study or self.studies[0]

    def _plan(self, study: str | None) -> StudyPlan:
        if (name := self._name(study)) not in self._plans:
            raise InputError(f"{name} is a scan with no reference: `observed` gives its result")
        return self._plans[name]

    def _rows(self, plan: StudyPlan) -> list[Row]:
        file, plan_file = self._layout.measurements(plan.folder), self._layout.plan(plan.folder)
        latest = StudyPlan.from_data(self._json(plan_file), plan.folder, plan_file)
        if len({each.model_dump_json(include=_DECIDE_ERRORS) for each in (plan, latest)}) > 1:
            raise StoreError(f"the study {plan.name} has changed: open {self.path} again")
        if self._sums or file.exists():
            rows = [Row(**row) for row in self._json(file)]
            if belong_to(rows, plan):
                return rows
        why = self._why_unfinished(plan)
        raise WorkflowError(f"the study {plan.name} has no errors yet: {why}")

    def _why_unfinished(self, plan: Plan) -> str:
        return "; ".join(self._layout.failures(plan.folder)) or "run it to the end"

    def _open(self, entries: list[Entry], plan: StudyPlan) -> Solution:
        if len({entry.run for entry in entries}) > 1:
            options = _options(entries, plan)
            open_choices = "; ".join(_listed(k, v) for k, v in options.items() if len(v) > 1)
            raise InputError(f"several runs of {plan.name} fit: choose among {open_choices}")
        record = self._json(self._layout.record(entries[0].run))
        if record["status"] != "ok":
            which = f"{entries[0].title} in the study {plan.name}"
            raise WorkflowError(f"{which} has no solution: {record['note']}")
        return read.open(self.path, entries[0].run)

    def _json(self, file: Path) -> Any:
        if self._sums is None:
            data = read_json(file)
            if file.name not in (PLAN, SCAN) and (damage := damage_to_file(file)):
                raise StoreError(f"{damage}: run the study again")
            return data
        name = file.relative_to(self.path).as_posix()
        with read.zip_file(self.path) as archive:
            data = read.member(archive, name) if name in archive.namelist() else b""
        if sha256(data) != self._sums.get(name):
            raise StoreError(f"{self.path} is damaged: {name} is missing or altered")
        return json.loads(data)


def open_results(path: str | Path = "results") -> StudyResults:
    """Open a results folder or an archive of one."""
    return StudyResults(path)


def _matching(
    entries: Sequence[Entry], plan: StudyPlan, labels: RunLabels, required: bool = True
) -> list[Entry]:
    keys = {symbol(key): key for key in reversed(labels_of(entries[0], plan))}
    keys.setdefault("scheme", "method")
    for typed, wanted in labels.items():
        key = typed if typed in labels_of(entries[0], plan) else keys.get(symbol(typed))
        if key is None:
            raise InputError(unknown("label", typed, labels_of(entries[0], plan)))
        with located(typed):
            fitting = [e for e in entries if _fits(e, plan, key, wanted, SAME_LABEL)]
            fitting = fitting or [e for e in entries if _fits(e, plan, key, wanted, SHOWN_DIGITS)]
        if not fitting and required:
            known = _listed(key, _options(entries, plan)[key])
            raise InputError(f"no such run of {plan.name} has {key} = {wanted}; there are {known}")
        if not (entries := fitting):
            break
    return list(entries)


def _fits(entry: Entry, plan: StudyPlan, key: str, wanted: Any, nearness: float) -> bool:
    value = labels_of(entry, plan)[key]
    wanted = wanted.item() if hasattr(wanted, "item") else wanted  # a label from a Dataset
    if isinstance(value, str):
        full_name = entry.label if key == "method" else entry.problem
        return spelling(wanted) in (spelling(value), spelling(full_name))
    if str(wanted) == "inf":
        return value == math.inf
    terms = plan.problems[entry.problem]
    names = {**terms.get("parameters", {}), "N": entry.N, "T": terms["T"]}  # as in tau="1/(4*N)"
    return math.isclose(number(wanted, names), value, rel_tol=nearness)


def _options(entries: Sequence[Entry], plan: StudyPlan) -> dict[str, list[Any]]:
    table = [labels_of(entry, plan) for entry in entries]
    return {key: [*dict.fromkeys(labels[key] for labels in table)] for key in table[0]}


def _listed(key: str, values: list[Any]) -> str:
    shown = (f"{value:.12g}" if isinstance(value, float) else str(value) for value in values[:12])
    return f"{key} = {', '.join(shown)}{', …' * (len(values) > 12)}"
