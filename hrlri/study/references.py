"""Choosing a study's reference, and the coarser runs that tell its error."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.solution.run import Request
from hrlri.solution.solver import Solver
from hrlri.solver.kinds import find_solver, kind_for, ranked_kinds
from hrlri.state.sampled import SAMPLED
from hrlri.study.exact import Exact
from hrlri.study.expand import Expansion, at_values
from hrlri.study.plan import Entry, ExactPlan, ReferencePlan, shared_setting
from hrlri.study.schema import MethodChoice
from hrlri.study.search import DEFAULT_TOLS

FEWEST_STEPS = 16  # so that the companions differ from the reference in time too
TIGHTER, TIGHTEST_TOL = 30, 1e-12  # for the default reference of a study with `tol`


def plan_reference(problem: str, expansion: Expansion) -> ReferencePlan:
    given, equation = expansion.study.reference, expansion.problems[problem]
    entries = [entry for entry in expansion.entries if entry.problem == problem]
    if given.method:
        fixed = first = expansion.solver(given.method)
    else:
        methods = {entry.method for entry in entries}
        fixed = find_solver(kind_for(equation).study.reference_for(equation, methods))
        request = Request(equation, given.N, given.tau, given.alpha, given.m)
        tol = given.tol or DEFAULT_TOLS[0]
        first = _first_choice(request, tol) or fixed
    if expansion.study.tol and not (given.tol or given.N or given.tau):
        # The study has no N to go by. An adaptive reference aims high by itself.
        tol = max(min(expansion.study.tol) / TIGHTER, TIGHTEST_TOL)
        if not first.adaptive or tol < DEFAULT_TOLS[0]:
            given = given.model_copy(update={"tol": tol})
    N, tau = _resolution(fixed, entries, expansion)
    choice = MethodChoice(name=fixed.name, alpha=given.alpha, m=given.m)
    method, goal, fallback = fixed, given if given.tol else None, None
    if first.adaptive and given.N is None and given.tau is None:
        if not goal:
            goal = given.model_copy(update={"tol": DEFAULT_TOLS[0]})
            fallback = expansion.run(problem, choice, N, tau)
        method, choice = first, MethodChoice(name=first.name)
        entry = expansion.entry(problem, choice, None, None, goal=goal, fallback=fallback)
    else:
        entry = expansion.entry(problem, choice, N, tau, goal=goal)
    run = expansion.jobs[entry.run].run

    def coarser(factor: int, shared: str) -> str:
        size = run.N if shared == "N" else math.ceil(run.N / factor)
        step = run.tau if shared == "tau" else run.tau * factor
        return expansion.entry(problem, choice, size, step).run

    knows_its_error = goal or method.adaptive
    settings = [] if knows_its_error else _shared_settings(entries, entry)
    companions = {shared: (coarser(2, shared), coarser(4, shared)) for shared in settings}
    facts = {"order": method.order, "dim": equation.dim, "band": run.band, "times": run.times}
    checks = {"companions": companions, "tol": goal and goal.tol, "adaptive": method.adaptive}
    return ReferencePlan.model_validate(dict(entry) | facts | checks)


def _first_choice(request: Request, tol: float) -> Solver | None:
    """The adaptive kind that a search would try first, if any."""
    kind = ranked_kinds(request, tol)[0]
    with suppress(InputError):
        if kind.adaptive and kind.specify(request):
            return kind
    return None


def _resolution(
    method: Solver, entries: Sequence[Entry], expansion: Expansion
) -> tuple[int | None, str | float | None]:
    """The N and τ of a reference for the entries of one problem, unless it has a tolerance."""
    given, problem = expansion.study.reference, entries[0].problem
    equation = expansion.problems[problem]
    # Powers of two, and a floor, so that a small change to a study keeps its reference.
    finest = 1 << (max(entry.N for entry in entries) - 1).bit_length()
    if method.adaptive and (given.N or given.tau):
        return given.N, given.tau
    N = given.N or method.study.reference_N(equation, finest)
    if given.tau is not None:
        return N, given.tau
    with at_values(expansion.cases[problem].swept):
        tau = method.specify(Request(equation, N, None, given.alpha, given.m)).tau
    longest = equation.T / FEWEST_STEPS
    if given.N is None:
        longest = min(longest, *(entry.tau / 4 for entry in entries))
    while tau > longest:
        tau /= 2
    return N, tau


def _shared_settings(entries: Sequence[Entry], reference: Entry) -> list[str]:
    curves = defaultdict(list)
    for entry in entries:
        curves[entry.series].append(entry)
    return sorted({shared_setting(curve, reference) for curve in curves.values()})


def plan_exact(expansion: Expansion) -> dict[str, ExactPlan]:
    """Where the default norm cannot be taken against the formula, the study's becomes L²."""
    study, plans = expansion.study, {}
    for entry in {entry.problem: entry for entry in expansion.entries}.values():
        run, formula = expansion.jobs[entry.run].run, study.reference.exact or ""
        with at_values(expansion.cases[entry.problem].swept):
            exact = Exact(formula, run.problem)
            defect = exact.defect()
        plans[entry.problem] = ExactPlan(formula=formula, times=run.times, defect=defect)
        with_v = [n for n in expansion.norms if n not in SAMPLED and Norm.parse(n).r is not None]
        if with_v and exact.has_moving_jump:
            if "norms" in study.model_fields_set:
                raise InputError(
                    f"the formula has a moving jump, so its v is no function and {with_v[0]} "
                    "cannot be measured against it: choose norms of u alone, such as L2 or L1"
                )
            expansion.norms = ("L2",)
    return plans
