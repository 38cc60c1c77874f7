"""The errors of a study's runs against their references."""

import json
import math
from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hrlri.analysis.orders import Row, add_orders, curves
from hrlri.analysis.tails import TailSums, tail_sums
from hrlri.analysis.trust import add_trust
from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.exceptions import WorkflowError
from hrlri.files import write_text
from hrlri.solver.distance import squared_distance
from hrlri.solver.snapshot import Snapshot
from hrlri.solver.solution import Solution
from hrlri.spectral.domain import Array, low_block
from hrlri.spectral.norms import Norm, squared_norms
from hrlri.store.folder import Results, read_json
from hrlri.store.read import Source, load
from hrlri.study.plan import Entry, StudyPlan

RUNS_A_TASK = 16


@dataclass(frozen=True)
class _Distance:
    """Squared norms, over (time, norm)."""

    within: Array  # the error in the modes that the run has
    beyond: Array  # the error in the others
    missing: Array  # what the reference itself lacks, beyond its band
    size: Array  # of the reference's stepped modes
    full_order: bool  # whether the reference has its full order on these data


def measure(plan: StudyPlan, results: Results, cluster: Inline) -> list[Row]:
    records = {run: read_json(results.record(run)) for run in plan.measured_runs}
    norms = [Norm.parse(norm) for norm in plan.norms]
    distances: dict[tuple[str, str], _Distance] = {}
    for problem, reference in plan.references.items():
        if records[reference.run]["status"] != "ok":
            raise WorkflowError(
                f"the study {plan.name} has failed, because its reference for {problem} "
                f"({reference.method}, N = {reference.N}) {records[reference.run]['note']}"
            )
        times = reference.times if "max" in plan.over else reference.times[-1:]
        tails = tail_sums(reference, times, norms, results, cluster)
        runs = {e.run for e in plan.entries if e.problem == problem}
        finished = sorted(run for run in runs if records[run]["status"] == "ok")
        batches = [finished[i : i + RUNS_A_TASK] for i in range(0, len(finished), RUNS_A_TASK)]
        tasks = [(results, reference.run, batch, times, norms, tails) for batch in batches]
        for answers in cluster.map(_distances, tasks):
            distances |= {(problem, run): distance for run, distance in answers.items()}

    rows = [
        _row(entry, records[entry.run], distances.get((entry.problem, entry.run)), plan, i, over)
        for i in range(len(norms))
        for over in plan.over
        for entry in plan.entries
    ]
    cases = defaultdict(list)
    for curve in curves(rows):
        add_orders(curve)
        cases[curve[0].problem, curve[0].norm, curve[0].over].append(curve)
    for (problem, *_), case in cases.items():
        if plan.references:
            add_trust(case, plan.references[problem])
    return rows


def _distances(
    results: Results,
    reference_run: str,
    runs: list[str],
    times: tuple[float, ...],
    norms: list[Norm],
    tails: TailSums,
) -> dict[str, _Distance]:
    reference = open_shared(results.store(reference_run))
    for t, sums in tails.items():
        reference.at(t).recipe.sums.update(sums)
    missing = np.array([_missing(reference.at(t), norms) for t in times])
    size = np.array([_size(reference.at(t), norms) for t in times])
    answers = {}
    for run in runs:
        solution = load(Source.in_folder(results.store(run)), threads=1)
        shares = np.array([squared_distance(solution.at(t), reference.at(t), norms) for t in times])
        answers[run] = _Distance(shares[:, 0], shares[:, 1], missing, size, _full_order(reference))
    return answers


def _missing(reference: Snapshot, norms: list[Norm]) -> Array:
    """Continue the decay of the band's last two octaves geometrically, to the data's end."""
    recipe, K = reference.recipe, reference.band
    if recipe.bandwidth <= K:
        return np.zeros(len(norms))
    K = max(int(K), 4)
    lower, upper = (recipe.tail(span, norms) for span in ((K // 4, K // 2), (K // 2, K)))
    ratio = np.minimum(np.divide(upper, lower, np.ones_like(upper), where=lower > 0), 0.99)
    octaves = math.log2(max(1, recipe.bandwidth / K))
    return upper * ratio * (1 - ratio**octaves) / (1 - ratio)


def _size(reference: Snapshot, norms: list[Norm]) -> Array:
    block = low_block(reference.N, reference.domain.dim)
    return squared_norms(reference.u, reference.v, block, reference.domain, norms)


def _full_order(reference: Solution) -> bool:
    if reference.run.tracks_fronts and reference.alpha == math.inf:
        return not reference.problem.initial.random
    return reference.problem.data.bandwidth <= reference.N / 2


def _row(
    entry: Entry, record: dict, distance: _Distance | None, plan: StudyPlan, norm: int, over: str
) -> Row:
    row = Row(**dict(entry), norm=plan.norms[norm], over=over, status=record["status"])
    row.note = record["note"]
    if record["status"] == "ok":
        row.stepping_seconds = record["stepping_seconds"]
        row.recovery_seconds = record["recovery_seconds"]
        row.cpu_seconds = row.stepping_seconds + row.recovery_seconds
    if plan.references:
        row.reference = plan.references[entry.problem].run
    if distance is not None:
        total = (distance.within + distance.beyond)[:, norm]
        at = (int(total.argmax()) if over == "max" else -1), norm
        row.error = math.sqrt(total[at[0]])
        row.error_within, row.reference_lacks, row.reference_size = (
            math.sqrt(squares[at]) for squares in (distance.within, distance.missing, distance.size)
        )
        row.reference_has_full_order = distance.full_order
    return row


def write_rows(rows: list[Row], path: Path) -> None:
    write_text(path, json.dumps([asdict(row) for row in rows]) + "\n")


def read_rows(path: Path) -> list[Row]:
    return [Row(**row) for row in read_json(path)]
