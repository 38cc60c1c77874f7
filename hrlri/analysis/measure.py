"""A study's measurements: a row for each run and norm, as measurements.json keeps them."""

import json
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np

from hrlri.analysis.comparison import compare
from hrlri.analysis.distances import Distance
from hrlri.analysis.orders import add_orders, mark_unrefined
from hrlri.analysis.rows import Row, curves
from hrlri.analysis.trust import ReferenceFacts, judge
from hrlri.cluster.pool import Inline
from hrlri.exceptions import WorkflowError
from hrlri.solution.solver import WARN_ABOVE
from hrlri.solver.kinds import built_in_methods
from hrlri.state.sampled import SAMPLED
from hrlri.store.checksums import write_derived
from hrlri.store.folder import Results, read_json
from hrlri.study.plan import Entry, StudyPlan


def measure(plan: StudyPlan, results: Results, cluster: Inline) -> list[Row]:
    records = {run: read_json(results.record(run)) for run in plan.measured_runs}
    finished = {run for run, record in records.items() if record["status"] == "ok"}
    compared = {}
    for problem in plan.problems if plan.has_errors else ():
        if (ref := plan.references.get(problem)) and ref.run not in finished:
            which = f"(tol = {ref.tol:g}) failed:" if ref.tol else f"({ref.method}, N = {ref.N})"
            raise WorkflowError(
                f"the study {plan.name} has failed, because its reference for {problem} "
                f"{which} {records[ref.run]['note']}"
            )
        compared[problem] = compare(plan, problem, finished, results, cluster)

    for run, timing in results.timings(plan.folder)["runs"].items():
        records[run] = records.get(run, {}) | timing
    rows = []
    for norm in range(len(plan.norms)):
        for over in plan.over:
            case = [_row(e, records[e.run], plan, plan.norms[norm], over) for e in plan.entries]
            for problem, (distances, facts) in compared.items():
                own = [row for row in case if row.problem == problem]
                for row in own:
                    if distance := distances.get(row.run):
                        _add_error(row, distance, facts, norm)
                judge(curves(own), plan.references.get(problem), facts, norm)
            rows += case
    adaptive = {name for name, method in built_in_methods().items() if method.adaptive}
    for curve in curves(rows):
        add_orders(curve)
        if curve[0].method in adaptive and not curve[0].tol:
            mark_unrefined(curve)
    return rows


def _row(entry: Entry, record: dict, plan: StudyPlan, norm: str, over: str) -> Row:
    row = Row(**dict(entry), norm=norm, over=over, status=record["status"])
    row.note = note_of(record, measured=plan.has_errors)
    if record["status"] == "ok":
        row.stepping_seconds = record["stepping_seconds"]
        row.recovery_seconds = record["recovery_seconds"]
        row.cpu_seconds = row.stepping_seconds + row.recovery_seconds
        row.timed_in_part = record.get("stretch", False)
    if entry.tol:
        found = record.get("found", {"method": "", "N": 0, "tau": math.nan})
        row.solved_by, row.N, row.tau = found["method"], found["N"], found["tau"]
    row.reference = _reference_name(plan, entry.problem)
    return row


def note_of(record: dict, measured: bool) -> str:
    """A run's note, with a warning of a large estimated error unless the error is measured."""
    notes, estimate = [record["note"]], record.get("error_estimate") or 0
    if not measured and estimate > WARN_ABOVE:
        notes.append(f"the estimated error is {estimate:.0%}: raise N or reduce tau")
    return "; ".join(filter(None, notes))


def _add_error(row: Row, distance: Distance, facts: ReferenceFacts, norm: int) -> None:
    total = np.hypot(distance.within, distance.beyond)[:, norm]
    time = int(total.argmax()) if row.over == "max" else -1
    row.error, row.error_within = float(total[time]), float(distance.within[time, norm])
    row.samples = distance.samples if row.norm in SAMPLED else 0
    row.reference_lacks = float(facts.truncation[time, norm])
    row.reference_size = float(facts.sizes[norm])
    row.reference_label, row.reference_has_full_order = facts.label, facts.full_order
    if math.inf > row.error > row.reference_size > 0:
        note = f"its error is {row.error / row.reference_size:.2g} times the size of the solution"
        row.status, row.note = "unresolved", "; ".join(filter(None, [note, row.note]))


def write_rows(rows: list[Row], path: Path) -> None:
    write_derived(path, json.dumps([asdict(row) for row in rows]) + "\n")


def read_rows(path: Path) -> list[Row]:
    return [Row(**row) for row in read_json(path)]


def belong_to(rows: list[Row], plan: StudyPlan) -> bool:
    """Whether the rows are this plan's. A study that was changed and then failed has old ones."""
    wanted = {
        (e.run, e.problem, e.series, _reference_name(plan, e.problem), norm, over)
        for e in plan.entries
        for norm in plan.norms
        for over in plan.over
    }
    return wanted == {(r.run, r.problem, r.series, r.reference, r.norm, r.over) for r in rows}


def _reference_name(plan: StudyPlan, problem: str) -> str:
    return plan.references[problem].run if plan.references else "exact" if plan.exact else ""
