"""From the keys of a scan to its plan. Only a few of its points are looked at."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from hrlri.exceptions import InputError, unknown
from hrlri.observables.language import read_observables
from hrlri.problem.equation import Problem, read_problem
from hrlri.reading.dialects import normalise, symbol
from hrlri.reading.schema import as_list, located
from hrlri.solution.run import NUMERICS_VERSION, Request
from hrlri.solver.kinds import find_solver, kind_for
from hrlri.solver.plugins import Plugin
from hrlri.study.expand import at_values
from hrlri.study.scans.axes import SCHEME, SETTINGS, Axis
from hrlri.study.scans.panels import plan_figures
from hrlri.study.scans.plan import Place, ScanPlan, require_few_enough
from hrlri.study.scans.schema import Scan

MOST_CORNERS = 32
OWN_VARIABLES = ("status", "note", "error_estimate")  # of the result, beside the observables
MOST_TIMES = 100_000


@dataclass(frozen=True)
class ScanJob:
    """A plan, and where its methods come from."""

    plan: ScanPlan
    plugins: tuple[Plugin, ...] = ()

    def request(self, place: Place, initial: Any = None) -> Request:
        plan = self.plan
        N, method = plan.values_at(place).get("N"), plan.method_at(place)
        shift = (method.alpha, method.m) if method else (None, None)
        problem = plan.problem_at(place, initial)
        return Request(problem, N, plan.tau, *shift, observe=plan.observe, every=plan.every)


def plan_scan(name: str, folder: str, scan: Scan, plugins: Mapping[str, Plugin]) -> ScanJob:
    with located("problem"):
        problem = read_problem(as_list(scan.problem)[0])
    methods = tuple(dict.fromkeys(scan.methods))
    with located("methods"):
        names = [find_solver(method.name, plugins.values()).name for method in methods]
    used = tuple(dict.fromkeys(plugins[name] for name in names if name in plugins))
    labels = tuple(method.shown_as(name, 12) for method, name in zip(methods, names, strict=True))
    plan = ScanPlan.of(
        scan,
        name,
        folder,
        numerics_version=NUMERICS_VERSION,
        problem=problem.to_template(),
        axes=_axes(scan, problem, labels),
        methods=methods,
        plugins=sorted(plugin.sha256 for plugin in used),
        tau=normalise(scan.tau[0]) if scan.tau else None,
        observe=scan.observe,
        every=scan.every,
        budget=scan.budget,
    )
    problems = [_checked_problem(ScanJob(plan, used), place) for place in corners(plan)]
    read = read_observables(scan.observe, problems[0], scan.every)
    plan = plan.model_copy(update={"series": tuple(read.series), "numbers": tuple(read.numbers)})
    _check_names(plan)
    if plan.series:
        _check_times(plan, problems)
    return ScanJob(plan.model_copy(update={"figures": plan_figures(plan, scan.figures)}), used)


def corners(plan: ScanPlan) -> Iterator[Place]:
    """The points at which each axis has its least or its greatest value, for each method."""
    ends = [list(range(axis.size)) if axis.labels else axis.ends for axis in plan.axes]
    return islice(product(*ends), MOST_CORNERS)


def _axes(scan: Scan, problem: Problem, labels: tuple[str, ...]) -> tuple[Axis, ...]:
    if len(set(labels)) < len(labels):
        raise InputError("methods: two different methods have the same label")
    axes = []
    if labels:
        axes.append(Axis.read(SCHEME, range(len(labels)), labels=labels))
    for key in ("N", "tol", "T"):
        if typed := getattr(scan, key):
            with located(key):
                axes.append(Axis.read(key, typed))
    axes = [axis.model_copy(update={"is_dimension": axis.most_values > 1}) for axis in axes]

    declared = {symbol(name): name for name in problem.parameters} | {"damping": "damping"}
    swept = scan.parameters | ({"damping": scan.damping} if scan.damping else {})
    for typed_name, typed in swept.items():
        with located("parameters"):
            if (name := declared.get(symbol(typed_name))) is None:
                advice = "it is a key of the study itself" * (typed_name in SETTINGS)
                raise InputError(unknown("parameter", typed_name, problem.parameters, advice))
        with located(f"parameters.{name}"):
            listed = not isinstance(typed, str | int | float)
            carried = symbol(scan.carry or "") == symbol(name)
            axes.append(Axis.read(name, as_list(typed), is_dimension=listed, carried=carried))
    if scan.carry and not any(axis.carried for axis in axes):
        raise InputError(f"carry: {unknown('swept parameter', scan.carry, swept)}")
    if clash := {*SETTINGS} & {*problem.parameters} & {axis.name for axis in axes}:
        raise InputError(f"problem: in a scan, no parameter can be called {clash.pop()}: rename it")

    require_few_enough(axes)
    for axis in axes:
        with located(axis.name if axis.name in SETTINGS else f"parameters.{axis.name}"):
            least, greatest = axis.values.min(), axis.values.max()
            if axis.name == "tol" and not 0 < least <= greatest < 1:
                raise InputError("is a relative error, so it must lie between 0 and 1")
    return tuple(sorted(axes, key=lambda axis: axis.carried))


def _checked_problem(job: ScanJob, place: Place) -> Problem:
    """Refuse now what would be refused when the point is solved."""
    plan = job.plan
    with at_values(plan.describe(place)):
        request, method = job.request(place), plan.method_at(place)
        read_observables(plan.observe, request.problem, plan.every)
        solver = find_solver(method.name, job.plugins) if method else kind_for(request.problem)
        if method or not plan.axis("tol"):
            solver.specify(request)
    return request.problem


def _check_names(plan: ScanPlan) -> None:
    names = [*plan.series, *plan.numbers]
    taken = {*OWN_VARIABLES, "t", "step", *(axis.name for axis in plan.axes)}
    taken |= {f"{name}_error" for name in names}
    for name in names:
        if name in taken or f"{name}_error" in {axis.name for axis in plan.axes}:
            raise InputError(f"observe.{name}: the result has another {name}: choose another name")
    if clash := {*OWN_VARIABLES} & {axis.name for axis in plan.axes}:
        raise InputError(f"parameters.{clash.pop()}: the result has a variable of this name too")
    if plan.carried and len({problem.domain for problem in _ends_of_chain(plan)}) > 1:
        raise InputError(f"carry: the domain changes with {plan.carried.name}, so no state fits")


def _ends_of_chain(plan: ScanPlan) -> list[Problem]:
    first = [0] * (len(plan.axes) - 1)
    return [plan.problem_at([*first, i]) for i in plan.axes[-1].ends]


def _check_times(plan: ScanPlan, problems: list[Problem]) -> None:
    """The series of all runs share one axis of time."""
    remedy = "Give the study one `T`, or give each observable a `take`"
    if not plan.axis("T") and np.ptp([problem.T for problem in problems]):
        raise InputError(f"observe.{plan.series[0]}: T changes with the parameters. {remedy}")
    T = plan.axis("T")
    if T and (T.size > MOST_TIMES / 100 or (T.size > 1 and len(plan.times) > MOST_TIMES)):
        raise InputError(f"T: its values give the series too many different times. {remedy}")
