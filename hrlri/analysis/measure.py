"""The errors of a study's runs against their references."""

import json
import math
from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.analysis.distances import Distance, ErrorMeter, sobolev_norms
from hrlri.analysis.orders import add_orders
from hrlri.analysis.rows import Row, curves
from hrlri.analysis.tails import TailSums, tail_sums
from hrlri.analysis.trust import Uncertainty, add_trust, from_refinement, judge
from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.exceptions import WorkflowError
from hrlri.files import write_text
from hrlri.solver.estimate import WARN_ABOVE, caveat
from hrlri.solver.sampled import SAMPLED
from hrlri.solver.solution import Solution
from hrlri.solver.spectrum import run_spectrum
from hrlri.spectral.domain import Array
from hrlri.store.folder import Results, read_json
from hrlri.store.read import StoreFiles, load
from hrlri.study.exact import Exact
from hrlri.study.plan import Entry, ReferencePlan, StudyPlan, shared_setting

RUNS_A_TASK = 16
WHOLLY_WRONG = 0.5  # a relative error


@dataclass(frozen=True)
class _Request:
    """One problem's reference, as a worker is told of it."""

    results: Results
    reference: str | Exact  # a run, or a formula
    times: tuple[float, ...]
    norms: tuple[str, ...]
    tails: TailSums = field(default_factory=dict)

    def meter(self) -> ErrorMeter:
        if isinstance(self.reference, Exact):
            return ErrorMeter(self.reference, self.times, self.norms)
        reference = open_shared(self.results.store(self.reference))
        for t, sums in self.tails.items():
            reference.at(t).recipe.sums.update(sums)
        return ErrorMeter(reference, self.times, self.norms)

    def load(self, run: str) -> Solution:
        return load(StoreFiles.in_folder(self.results.store(run)), threads=1)


@dataclass(frozen=True)
class _Facts:
    """What is known of one problem's reference. Arrays are over (time, norm)."""

    label: str
    truncation: Array  # the norm of the modes above its band
    sizes: Array  # over the norms alone
    relative_error: float  # what it says of itself, relative to `sizes`
    full_order: bool = False  # whether it has its method's order on these data
    erratic: bool = False  # whether g is not Lipschitz where the solution lies
    refinements: dict[str, Array] = field(default_factory=dict)  # two distances, by what is held


def measure(plan: StudyPlan, results: Results, cluster: Inline) -> list[Row]:
    records = {run: read_json(results.record(run)) for run in plan.measured_runs}
    finished = {run for run, record in records.items() if record["status"] == "ok"}
    facts: dict[str, _Facts] = {}
    distances: dict[tuple[str, str], Distance] = {}
    for problem in plan.problems if plan.has_errors else ():
        request = _request(plan, problem, records, results, cluster)
        runs = sorted({e.run for e in plan.entries if e.problem == problem} & finished)
        tasks = [(request, runs[i : i + RUNS_A_TASK]) for i in range(0, len(runs), RUNS_A_TASK)]
        for answers in cluster.map(_distances, tasks):
            distances |= {(problem, run): distance for run, distance in answers.items()}
        if exact := plan.exact.get(problem):
            facts[problem] = cluster.call(_exact_facts, request, exact.defect)
        else:
            facts[problem] = cluster.call(_facts, request, plan.references[problem], finished)

    for run, timing in results.timings(plan.folder)["runs"].items():
        records[run] = records.get(run, {}) | timing
    rows = []
    for norm in range(len(plan.norms)):
        for over in plan.over:
            case = [_row(e, records[e.run], plan, plan.norms[norm], over) for e in plan.entries]
            for row in case:
                if distance := distances.get((row.problem, row.run)):
                    _add_error(row, distance, facts[row.problem], norm)
            if facts:
                _judge(curves(case), plan, facts, norm)
            rows += case
    for curve in curves(rows):
        add_orders(curve)
    return rows


def _request(
    plan: StudyPlan, problem: str, records: dict[str, Any], results: Results, cluster: Inline
) -> _Request:
    first, equation = 0 if "max" in plan.over else -1, plan.problem(problem)
    if exact := plan.exact.get(problem):
        return _Request(results, Exact(exact.formula, equation), exact.times[first:], plan.norms)
    reference = plan.references[problem]
    if records[reference.run]["status"] != "ok":
        which = f"{reference.method}, N = {reference.N}"
        raise WorkflowError(
            f"the study {plan.name} has failed, because its reference for {problem} "
            f"({f'tol = {reference.tol:g}' if reference.tol else which}) "
            f"{'failed: ' * bool(reference.tol)}{records[reference.run]['note']}"
        )
    request = _Request(results, reference.run, reference.times[first:], plan.norms)
    if reference.tol or not (norms := sobolev_norms(plan.norms)):
        return request
    tails = tail_sums(
        reference, equation.form.domain.scales, request.times, norms, results, cluster
    )
    return replace(request, tails=tails)


def _distances(request: _Request, runs: list[str]) -> dict[str, Distance]:
    meter = request.meter()
    return {run: meter.distance(request.load(run)) for run in runs}


def _exact_facts(request: _Request, defect: float) -> _Facts:
    meter = request.meter()
    return _Facts("the exact solution", meter.truncation(), meter.sizes(), defect)


def _facts(request: _Request, planned: ReferencePlan, finished: set[str]) -> _Facts:
    meter = request.meter()
    reference = open_shared(request.results.store(planned.run))
    refinements = {}
    for shared, (half, quarter) in planned.companions.items():
        refinements[shared] = distances = np.full(
            (2, len(request.times), len(request.norms)), np.nan
        )
        if half in finished:
            middle = request.load(half)
            distances[0] = meter.distance(middle).within
            for t in request.times:
                middle.at(t).recipe.sums.update(_shared_sums(reference, middle, t))
            if quarter in finished:
                coarser = ErrorMeter(middle, request.times, request.norms)
                distances[1] = coarser.distance(request.load(quarter)).within
    run = reference.run
    if run.tracks_fronts and run.alpha == math.inf:
        full_order = not run.problem.initial.random
    else:
        full_order = run.problem.data.bandwidth <= run.N / 2
    return _Facts(
        f"{run.title}, N = {run.N}, τ = {run.tau:.3g}, α = {run.alpha:.4g}".replace("= inf", "= ∞"),
        meter.truncation(),
        meter.sizes(),
        _own_estimate(reference),
        full_order,
        bool(caveat(reference)),
        refinements,
    )


def _own_estimate(reference: Solution) -> float:
    """Its estimate is relative to the u of its snapshots, which may all lie near a zero of u."""
    if reference.error_estimate is None:
        return math.nan
    [size] = ErrorMeter(reference, reference.run.times[-1:], ["L2"]).sizes()
    return reference.error_estimate * min(1, run_spectrum(reference).size / size if size else 1)


def _shared_sums(reference: Solution, companion: Solution, t: float) -> dict:
    ours, theirs = reference.at(t).recipe, companion.at(t).recipe
    return ours.sums if ours.identity == theirs.identity else {}


def _row(entry: Entry, record: dict, plan: StudyPlan, norm: str, over: str) -> Row:
    row = Row(**dict(entry), norm=norm, over=over, status=record["status"])
    row.note = note_of(record, measured=plan.has_errors)
    if record["status"] == "ok":
        row.stepping_seconds = record["stepping_seconds"]
        row.recovery_seconds = record["recovery_seconds"]
        row.cpu_seconds = row.stepping_seconds + row.recovery_seconds
        row.timed_in_part = record.get("stretch", False)
    row.reference = _reference_name(plan, entry.problem)
    return row


def note_of(record: dict, measured: bool) -> str:
    """What to say of a run. Its estimate is news only if its error is not measured."""
    notes, estimate = [record["note"]], record.get("error_estimate") or 0
    if not measured and estimate > WARN_ABOVE:
        notes.append(f"the estimated error is {estimate:.0%}: raise N or reduce tau")
    return "; ".join(filter(None, notes))


def _add_error(row: Row, distance: Distance, facts: _Facts, norm: int) -> None:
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


def _judge(case: list[list[Row]], plan: StudyPlan, facts: dict[str, _Facts], norm: int) -> None:
    """The curves of one norm and one `over`."""
    by_problem = defaultdict(list)
    for curve in case:
        by_problem[curve[0].problem].append(curve)
    for problem, some in by_problem.items():
        reference, known = plan.references.get(problem), facts[problem]
        if reference and not (reference.companions or reference.tol):
            add_trust(some, reference)
            continue
        for curve in some:
            shared, estimate = (
                "",
                Uncertainty(known.relative_error * float(known.sizes[norm])),
            )
            if reference and reference.companions:
                shared = shared_setting(curve, reference)
                estimate = _refined(reference, known, shared, norm, curve[0].over)
            for row in curve:
                judge(row, estimate, shared)


def _refined(
    reference: ReferencePlan, facts: _Facts, shared: str, norm: int, over: str
) -> Uncertainty:
    if shared != "tau" and 2 * reference.tau > reference.times[-1]:
        return Uncertainty(math.inf, "cannot be checked, as it takes fewer than two steps")
    distances = facts.refinements[shared][..., norm]
    finer, coarser = (distances.max(axis=1) if over == "max" else distances[:, -1]).tolist()
    estimate = from_refinement(
        finer, coarser, float(facts.sizes[norm]), reference.order, facts.erratic
    )
    # Coarser runs agree with it on whatever they all miss, such as a narrow feature of g.
    if not (shared or estimate.doubt) and facts.relative_error >= WHOLLY_WRONG:
        return Uncertainty(math.inf, "may be wholly wrong, by its own error estimate")
    return estimate


def write_rows(rows: list[Row], path: Path) -> None:
    write_text(path, json.dumps([asdict(row) for row in rows]) + "\n")


def read_rows(path: Path) -> list[Row]:
    return [Row(**row) for row in read_json(path)]


def belong_to(rows: list[Row], plan: StudyPlan) -> bool:
    """A study that was changed and then failed may still have the rows of its earlier version."""
    wanted = {
        (e.run, e.problem, e.series, _reference_name(plan, e.problem), norm, over)
        for e in plan.entries
        for norm in plan.norms
        for over in plan.over
    }
    return wanted == {(r.run, r.problem, r.series, r.reference, r.norm, r.over) for r in rows}


def _reference_name(plan: StudyPlan, problem: str) -> str:
    return plan.references[problem].run if plan.references else "exact" if plan.exact else ""
