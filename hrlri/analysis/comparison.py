"""The tasks in which workers compare a problem's runs with its reference."""

import math
from dataclasses import dataclass, field

import numpy as np

from hrlri.analysis.distances import Distance, ErrorMeter, sobolev_norms
from hrlri.analysis.tails import TailSums, tail_sums
from hrlri.analysis.trust import ReferenceFacts
from hrlri.cluster.pool import Inline
from hrlri.cluster.stores import open_shared
from hrlri.solution.solution import Solution
from hrlri.solver.kinds import solver_of
from hrlri.state.abilities import WithBand
from hrlri.store.folder import Results
from hrlri.store.read import load_run
from hrlri.study.exact import Exact
from hrlri.study.plan import ReferencePlan, StudyPlan

RUNS_PER_TASK = 16


@dataclass(frozen=True)
class _Comparison:
    """All that a worker needs to open one problem's reference, and to measure against it."""

    results: Results
    reference: str | Exact  # the name of a run, or a formula
    times: tuple[float, ...]
    norms: tuple[str, ...]
    tails: TailSums = field(default_factory=list)  # the reference's high modes, already summed

    def meter(self) -> ErrorMeter:
        if isinstance(self.reference, Exact):
            return ErrorMeter(self.reference, self.times, self.norms)
        reference = open_shared(self.results.store(self.reference))
        for part, t, squares in self.tails:
            assert isinstance(reference.state, WithBand)
            reference.state.part_squares(part, sobolev_norms(self.norms), t, squares)
        return ErrorMeter(reference.state, self.times, self.norms)


def compare(
    plan: StudyPlan, problem: str, finished: set[str], results: Results, cluster: Inline
) -> tuple[dict[str, Distance], ReferenceFacts]:
    """Each finished run's distance from the reference, and what is known of the reference."""
    first, equation = 0 if "max" in plan.over else -1, plan.problem(problem)
    if exact := plan.exact.get(problem):
        task = _Comparison(results, Exact(exact.formula, equation), exact.times[first:], plan.norms)
        facts = cluster.call(_exact_facts, task, exact.defect)
    else:
        planned = plan.references[problem]
        task = _Comparison(results, planned.run, planned.times[first:], plan.norms)
        if not planned.tol and (norms := sobolev_norms(plan.norms)):
            task.tails.extend(tail_sums(planned.run, task.times, norms, results, cluster))
        facts = cluster.call(_computed_facts, task, planned, finished)
    runs = sorted({entry.run for entry in plan.entries if entry.problem == problem} & finished)
    batches = [(task, runs[i : i + RUNS_PER_TASK]) for i in range(0, len(runs), RUNS_PER_TASK)]
    return {run: d for batch in cluster.map(_distances, batches) for run, d in batch.items()}, facts


def _distances(task: _Comparison, runs: list[str]) -> dict[str, Distance]:
    meter = task.meter()
    return {run: meter.distance(load_run(task.results, run).state) for run in runs}


def _exact_facts(task: _Comparison, defect: float) -> ReferenceFacts:
    meter = task.meter()
    return ReferenceFacts("the exact solution", meter.truncation(), meter.sizes(), defect)


def _computed_facts(task: _Comparison, plan: ReferencePlan, finished: set[str]) -> ReferenceFacts:
    meter, reference = task.meter(), open_shared(task.results.store(plan.run))
    run, solver = reference.run, solver_of(reference.run)
    label = run.title if run.settings else f"{run.title}, N = {run.N}, τ = {run.tau:.3g}"
    if not solver.adaptive:
        label += f", α = {run.alpha:.4g}".replace("inf", "∞")
    facts = ReferenceFacts(label, meter.truncation(), meter.sizes(), _own_estimate(reference))
    facts.finest_wave = run.N if solver.adaptive else 1
    facts.erratic = bool(solver.caveat(reference))
    facts.full_order = solver.study.has_full_order(run)
    for shared, (half, quarter) in plan.companions.items():
        facts.refinements[shared] = steps = np.full((2, len(task.times), len(task.norms)), np.nan)
        if half in finished:
            middle = load_run(task.results, half).state
            steps[0] = meter.distance(middle).within
            if quarter in finished:
                coarser = ErrorMeter(middle, task.times, task.norms)
                steps[1] = coarser.distance(load_run(task.results, quarter).state).within
    return facts


def _own_estimate(reference: Solution) -> float:
    """Its error estimate, rescaled from the size of u at the snapshots to that of the solution."""
    if reference.error_estimate is None:
        return math.nan
    [size] = ErrorMeter(reference.state, reference.run.times[-1:], ["L2"]).sizes()
    scale = solver_of(reference.run).study.estimate_scale(reference)
    return reference.error_estimate * min(1, scale / size if size else 1)
