"""From one study of a file to its runs: every combination, named and checked."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from hrlri.exceptions import InputError, unknown
from hrlri.files import digest
from hrlri.problem.equation import Problem, read_problem
from hrlri.reading.dialects import normalise
from hrlri.reading.schema import located, spelling
from hrlri.solution.run import NUMERICS_VERSION, Request, Run, depends_on_N, evenly_spaced
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Checkpoints, Resources, Solver
from hrlri.solver.kinds import find_solver, ranked_kinds
from hrlri.solver.plugins import Plugin
from hrlri.solver.solve import answer
from hrlri.study.plan import Case, Entry, ReferencePlan, file_name
from hrlri.study.schema import AUTOMATIC, MethodChoice, Reference, Study
from hrlri.study.search import best_within_reach


@dataclass(frozen=True)
class Job:
    """A run, and where its method comes from."""

    run: Run
    plugin: Plugin | None
    swept: str = ""  # the values of swept parameters, as in "A = 5, damping = 2"
    goal: Reference | None = None  # with a tolerance: `run` then only stands in, for estimates
    unmeasured: bool = False  # some study has no reference for it, and so relies on its estimate
    fallback: Run | None = None  # for a default reference, if its tolerance is out of reach
    compact: bool = False  # whether its store may leave out what only other readers need

    @property
    def tol(self) -> float | None:
        return self.goal.tol if self.goal else None

    @property
    def name(self) -> str:
        run, problem = self.run, file_name(self.run.problem.name, 40)
        if self.goal:
            asked = [NUMERICS_VERSION, run.problem.key, run.plugin, run.times, repr(self.goal)]
            asked += [self.fallback.key] if self.fallback else []
            method = f"_{file_name(self.goal.method, 30)}" if self.goal.method else ""
            return f"{problem}{method}_tol{self.tol:.3g}-{digest(asked)[:12]}"
        alpha = "" if run.alpha == math.inf else f"_a{run.alpha:.3g}"
        return f"{problem}_{file_name(run.method, 30)}_N{run.N}{alpha}-{run.key[:12]}"

    @property
    def title(self) -> str:
        """For messages, where the digest in the name would tell the reader nothing."""
        run, settings = self.run, [self.swept] if self.swept else []
        if self.goal:
            method, alpha, m = self.goal.method or "the search", self.goal.alpha, self.goal.m
            settings.append(f"tol = {self.tol:g}")
        else:
            own = zip((run.alpha, run.m), self.solver.study.defaults(run.problem), strict=True)
            method, (alpha, m) = run.method, (None if x == usual else x for x, usual in own)
            settings += [f"N = {run.N}", f"tau = {run.tau:.3g}"]
        settings += [f"{key} = {x:.4g}" for key, x in (("alpha", alpha), ("m", m)) if x is not None]
        return f"{method} on {run.problem.name} ({', '.join(settings)})"

    @property
    def solver(self) -> Solver:
        return find_solver(self.run.method, [self.plugin] if self.plugin else [])

    def seconds(self) -> float:
        solver = self.solver
        return solver.search_seconds(self.run, self.tol) if self.tol else solver.seconds(self.run)

    def search(self, threads: int, checkpoints: Callable[[Run], Checkpoints]) -> Solution:
        """Solve to the tolerance of `goal`."""
        goal, run = self.goal or Reference(), self.run
        request = Request(run.problem, goal.N, goal.tau, goal.alpha, goal.m, run.times)
        named = self.solver if goal.method else None

        def search(request: Request, tol: float | None) -> Solution:
            return answer(request, named, tol, True, threads, False, checkpoints)[0]

        if self.fallback:
            resources = Resources(threads, checkpoints=checkpoints)
            return best_within_reach(search, request, self.fallback, resources)
        solution = search(request, goal.tol)
        solution.run = solution.run.model_copy(update={"plugin": run.plugin})
        return solution


def at_values(swept: str) -> AbstractContextManager[None]:
    """Name the values of the swept parameters in the input errors raised inside."""
    return located(f"with {swept}" if swept else "")


def run_count(study: Study) -> int:
    """How many rows a study has, without building any."""
    variants = sum(
        (len(study.alpha) if study.alpha and choice.alpha is None else 1)
        * (len(study.m) if study.m and choice.m is None else 1)
        for choice in study.methods
    )
    cases = len(study.problem) * math.prod(map(len, study.swept.values()))
    return cases * variants * len(study.N or study.tol) * max(1, len(study.tau))


def matches(choice: MethodChoice, entry: Entry) -> bool:
    named = spelling(choice.name) == spelling(entry.method) or choice.name == entry.label
    return named and choice.alpha in (None, entry.alpha) and choice.m in (None, entry.m)


class Expansion:
    """The problems and entries of a study. `jobs` gathers the runs behind them."""

    def __init__(self, study: Study, plugins: dict[str, Plugin], jobs: dict[str, Job]) -> None:
        self.study, self.plugins, self.jobs = study, plugins, jobs
        self.taus: list[str | None] = [*dict.fromkeys(map(normalise, study.tau))] or [None]
        self.norms = tuple(dict.fromkeys(study.norms))
        self.references: dict[str, ReferencePlan] = {}  # they are chosen once the entries are known
        self.cases: dict[str, Case] = {}
        self.problems: dict[str, Problem] = {}
        self._name_problems()
        self.variants = [
            choice.model_copy(update={"alpha": alpha, "m": m})
            for choice in study.methods
            for alpha in _own_or_swept(choice.alpha, study.alpha)
            for m in _own_or_swept(choice.m, study.m)
        ]
        if "max" in study.over and not (study.times or (study.snapshots or 0) > 1):
            raise InputError("over: a maximum over snapshots needs `times` or `snapshots`")
        for i, choice in enumerate(study.methods):
            with located(f"methods[{i}]"):
                if not (study.tol and spelling(choice.name) == AUTOMATIC):
                    self.solver(choice.name)
        self.entries = [entry for problem in self.problems for entry in self._entries(problem)]

    def solver(self, name: str) -> Solver:
        return find_solver(name, self.plugins.values())

    def problem_named(self, name: str | None) -> str:
        if name is not None and name not in self.problems:
            raise InputError(f"problem: {unknown('problem', name, self.problems)}")
        return next(iter(self.problems)) if name is None else name

    def run(
        self,
        problem: str,
        choice: MethodChoice,
        N: int | None,
        tau: str | float | None,
        snapshots: int | None = None,
    ) -> Run:
        study, equation, method = self.study, self.problems[problem], self.solver(choice.name)
        times = [*study.times, *evenly_spaced(equation.T, snapshots or study.snapshots or 1)]
        with at_values(self.cases[problem].swept):
            run = method.specify(Request(equation, N, tau, choice.alpha, choice.m, times))
        plugin = self.plugins.get(method.name)
        return run.model_copy(update={"plugin": plugin.sha256}) if plugin else run

    def entry(
        self,
        problem: str,
        choice: MethodChoice,
        N: int | None,
        tau: str | float | None,
        snapshots: int | None = None,
        goal: Reference | None = None,
        fallback: Run | None = None,
    ) -> Entry:
        """A run as the study shows it. Its job is added to `jobs`."""
        study, equation, method = self.study, self.problems[problem], self.solver(choice.name)
        run, swept = self.run(problem, choice, N, tau, snapshots), self.cases[problem].swept
        unmeasured = not (study.reference.wanted or study.reference.exact)
        job = Job(run, self.plugins.get(method.name), swept, goal, unmeasured, fallback)
        known = self.jobs.setdefault(job.name, job)
        if unmeasured:
            self.jobs[job.name] = replace(known, unmeasured=True)

        label = choice.label or run.method
        if run.reconstruction:
            label += " (reconstruction)"
        siblings = [v for v in self.variants if spelling(v.name) == spelling(choice.name)]
        varies = len({v.alpha for v in siblings}) > 1 and not method.adaptive
        alpha, m = method.study.defaults(equation)
        if not choice.label and (varies or run.alpha != alpha):
            label += f", α = {run.alpha:.4g}"
        if not choice.label and run.m != m:
            label += f", m = {run.m:g}"
        fields = {key: getattr(run, key) for key in ("N", "tau", "alpha", "m", "reconstruction")}
        return Entry(run=job.name, problem=problem, method=run.method, label=label, **fields)

    def entry_for_tol(
        self, problem: str, choice: MethodChoice, tol: float, snapshots: int | None = None
    ) -> Entry:
        """A search for a tolerance. Until it has run, a default run of its method stands in."""
        is_free = spelling(choice.name) == AUTOMATIC
        shift: dict[str, Any] = {"alpha": choice.alpha, "m": choice.m}
        goal = Reference(
            method=None if is_free else self.solver(choice.name).name, tol=tol, **shift
        )
        if is_free:
            request = Request(self.problems[problem], **shift)
            first = ranked_kinds(request, tol)[0]
            choice = MethodChoice(name=first.name, label=choice.shown_as(AUTOMATIC, 6), **shift)
        entry = self.entry(problem, choice, None, None, snapshots, goal)
        return entry.model_copy(update={"tol": tol} | ({"method": AUTOMATIC} if is_free else {}))

    def _cases(self) -> Iterator[tuple[Case, Problem]]:
        swept, final_time = self.study.swept, {"T": self.study.T[0]} if self.study.T else {}
        for i, source in enumerate(self.study.problem):
            for values in product(*swept.values()):
                chosen = dict(zip(swept, values, strict=True))
                place = "problem" if len(self.study.problem) == 1 else f"problem[{i}]"
                with located(place), at_values(Case(problem="", parameters=chosen).swept):
                    problem = _varied(source, final_time | chosen)
                yield Case(problem=problem.name, parameters=chosen), problem

    def _name_problems(self) -> None:
        """Problems of the same name are told apart by their places in the study."""
        cases = list(self._cases())
        each = len(cases) // len(self.study.problem)
        counts = Counter(case.problem for case, _ in cases)
        for place, (case, problem) in enumerate(cases):
            label = ", ".join(filter(None, [case.problem, case.swept]))
            if counts[case.problem] > each:
                label += f" ({place + 1})"
                case = case.model_copy(update={"problem": f"{case.problem} ({place // each + 1})"})
            self.cases[label], self.problems[label] = case, problem

    def _entries(self, problem: str) -> Iterator[Entry]:
        """Group the runs into curves, along each of which one thing is refined."""
        if self.study.tol:
            yield from self._entries_for_tol(problem)
            return
        sizes = sorted(set(self.study.N))
        tied = [tau for tau in self.taus if len(sizes) > 1 and (tau is None or depends_on_N(tau))]
        fixed = [tau for tau in self.taus if tau not in tied]
        curves: list[tuple[str, str, list[tuple[int, str | None]]]] = [
            ("tau", f"τ = {tau}", [(N, tau) for N in sizes]) for tau in tied
        ]
        if len(fixed) == 1:
            curves.append(("N", f"τ = {fixed[0]}", [(N, fixed[0]) for N in sizes]))
        elif fixed:
            curves += [("tau", f"N = {N}", [(N, tau) for tau in fixed]) for N in sizes]

        owners: dict[str, str] = {}
        for choice, (refines, which, points) in product(self.variants, curves):
            entries = {e.run: e for e in (self.entry(problem, choice, *p) for p in points)}
            first = next(iter(entries.values()))
            series = first.label + (f", {which}" if len(curves) > 1 else "")
            if series in owners:
                if owners[series] != first.run:
                    raise InputError(f"methods: two different methods have the label {series!r}")
                continue
            owners[series] = first.run
            for entry in sorted(entries.values(), key=lambda e: (e.N, -e.tau)):
                yield entry.model_copy(update={"series": series, "refines": refines})

    def _entries_for_tol(self, problem: str) -> Iterator[Entry]:
        owners: dict[tuple[str, float], str] = {}
        for choice, tol in product(self.variants, sorted(set(self.study.tol), reverse=True)):
            entry = self.entry_for_tol(problem, choice, tol)
            if (entry.label, tol) not in owners:
                yield entry.model_copy(update={"series": entry.label, "refines": "tol"})
            if owners.setdefault((entry.label, tol), entry.run) != entry.run:
                raise InputError(f"methods: two different methods have the label {entry.label!r}")


def _varied(source: Any, chosen: dict[str, float]) -> Problem:
    """`damping` is swept like a parameter, without having to be declared as one."""
    if "damping" not in chosen or "damping" in read_problem(source).parameters:
        return read_problem(source, chosen)
    others = {name: value for name, value in chosen.items() if name != "damping"}
    return read_problem(source, others).model_copy(update={"damping": chosen["damping"]})


def _own_or_swept(own: float | None, swept: Sequence[float]) -> list[Any]:
    return [*dict.fromkeys(swept)] if own is None and swept else [own]
