"""`cells` as a kind of `Solver`: all that the rest of hrlri knows of it."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NoReturn

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.base.kernel_cache import cache_folder
from hrlri.cells import cost, sizes
from hrlri.cells.estimate import compared_times, relative_distance
from hrlri.cells.mesh import Mesh
from hrlri.cells.scales import loosest_tolerance
from hrlri.cells.search import refinements
from hrlri.cells.setup import Setup, setup_of
from hrlri.cells.state import CellState
from hrlri.cells.traversal import Traversal
from hrlri.exceptions import InputError, ToleranceError
from hrlri.files import exclusive
from hrlri.formulas.breaks import listed_breaks
from hrlri.observables.estimates import observations
from hrlri.observables.readings import Readings
from hrlri.problem.equation import Problem, read_problem
from hrlri.problem.line_data import line_notes
from hrlri.progress import progress_bar
from hrlri.reading.schema import located
from hrlri.solution.run import Request, Run, depends_on_N
from hrlri.solution.solution import Solution
from hrlri.solution.solver import (
    PROCESS_BYTES,
    QUIETLY,
    Resources,
    Solver,
    StudySupport,
    Timing,
    Trial,
    complaint,
)
from hrlri.state.base import State, stored_points
from hrlri.state.energy import SMALL, require_small_jump

DEFAULT_TOL = 1e-6
MANY_SAMPLES = 1000  # each starts fronts, and K fronts cross in K² cells
MOST_PADDING = 1e7  # times the domain: beyond it, places in the domain lose half of their digits
LONGEST_TRIAL = 1.0  # seconds
FIXED_ACCURACY = 1e-9  # what observables assume of a fixed mesh, whose error is not yet known
CHAOTIC = 1e-9  # rounding that grows beyond this is amplified by the equation
FAINT = 1e-3  # of u in the padding: its rounding costs a smaller u in the domain some digits


class CellSolver(Solver):
    name, order, source = "cells", sizes.FIXED_ORDER, "this project"
    summary = "Gauss collocation on the cells between characteristics, to twelve digits in 1-D."
    limits = "1-D only, and no random data"
    adaptive = True

    def objection(self, problem: Problem) -> str | None:
        if problem.dim > 1:
            advice = "" if problem.extras else ". Use a Fourier method"
            return f"it is for 1-D, and the problem is {problem.dim}-D{advice}"
        if "t" in problem.medium.speed.variables:
            return "it takes a speed that depends on x, but not one that depends on t"
        if problem.initial.random:
            lacking = f", but they cannot take {' or '.join(problem.extras)}" * bool(problem.extras)
            return f"random data are rough everywhere. The Fourier methods take them{lacking}"
        is_open = any(end.kind == "open" for end in problem.ends[0])
        reach = (problem.medium.speed.value or 0) * problem.T / problem.region.volume
        if is_open and reach > MOST_PADDING:
            return "an open end is padded by speed·T, so shorten T or use an absorbing end"
        return None

    def rank(self, request: Request, tol: float) -> float:
        """First, unless the user has chosen a setting that only a Fourier method has a use for."""
        samples = (
            getattr(part, field) for part in request.problem.initial.samples for field in "uv"
        )
        crowded = any(each.shape[0] > MANY_SAMPLES for each in samples if each)
        crowded |= any(state.size > MANY_SAMPLES for state in request.problem.initial.states)
        chosen = any(
            each is not None for each in (request.N, request.tau, request.alpha, request.m)
        )
        return 1.0 if crowded or chosen else -1.0

    def specify(self, request: Request) -> Run:
        problem = request.problem
        if reason := self.objection(problem):
            raise InputError(f"cells cannot solve {problem.name}: {reason}")
        if request.N is None and isinstance(request.tau, str) and depends_on_N(request.tau):
            request = replace(request, N=128)
        given, setup = request.checked(), setup_of(problem)
        if given.tau is not None and given.tau <= 0:
            raise InputError(f"tau: must be positive, not {given.tau:g}")
        N = given.N or (sizes.N_for(setup, given.tau) if given.tau else sizes.LEAST_N)
        is_fixed = given.N is not None or given.tau is not None
        with located(""):
            run = Run(
                problem=problem,
                method=self.name,
                N=N,
                tau=given.tau or sizes.spacing(setup, N),
                alpha=math.inf,
                m=0,
                times=given.times,
                settings=given.settings or (None if is_fixed else _default_settings(setup)),
            )
        if not run.settings:
            cells = cost.expected_tally(setup, sizes.mesh_of(setup, run)).cells
            limits.CELLS.check(cells, f"cells at N = {N} with tau = {run.tau:.3g} needs about")
        run = run.observing(request)
        if run.observables:
            run.observables.require_energy(lambda: _require_no_jumps(problem))
        return run

    def seconds(self, run: Run) -> float:
        setup = setup_of(run.problem)
        return cost.expected_seconds(setup, sizes.mesh_of(setup, run))

    def search_seconds(self, run: Run, tol: float) -> float:
        return cost.search_seconds(setup_of(run.problem), tol)

    def memory_bytes(self, run: Run) -> float:
        setup = setup_of(run.problem)
        mesh = sizes.mesh_of(setup, run)
        each = 8 * (mesh.order + 2) ** 2
        # An adaptive mesh may fill all that dense output is allowed.
        cells = math.inf if run.settings else cost.expected_tally(setup, mesh).cells
        snapshots = len(run.times) * (run.N / 2 * each + 32 * stored_points(run.N, 1))
        return PROCESS_BYTES + 2 * (min(cells * each, _dense_bytes()) + snapshots)

    def warm_up(self) -> None:
        _compile_in_turn()

    def solve(self, run: Run, resources: Resources) -> Solution:
        setup = setup_of(run.problem)
        traversal = _traversed(run, sizes.mesh_of(setup, run), True, resources)
        return _solution(run, traversal, keep_sizes=not run.settings or "widest" in run.settings)

    def assess(self, solution: Solution, thorough: bool = True) -> None:
        self._estimate(solution, QUIETLY)

    def solve_assessed(self, run: Run, resources: Resources, thorough: bool = True) -> Solution:
        """The second traversal takes longer than the first, so it needs checkpoints too."""
        self._estimate(solution := self.solve(run, resources), resources)
        return solution

    def _estimate(self, solution: Solution, resources: Resources) -> None:
        run, state = solution.run, solution.state
        assert isinstance(state, CellState)
        mesh = sizes.mesh_of(setup_of(run.problem), run)
        other = mesh._replace(order=12 if mesh.order == 16 else 16, tolerance=mesh.tolerance / 10)
        # The times at which the two are compared are all kept in the state.
        check = _traversed(_with_mesh(run, other), other, False, resources)
        solution.error_estimate = relative_distance(check, state.field, state.times, 1.0)
        solution.observations = observations(solution.readings, [(check.readings, 2.0)])

    def solve_checked(
        self, request: Request, run: Run, resources: Resources
    ) -> tuple[Solution, str]:
        if not run.settings:
            return super().solve_checked(request, run, resources)
        try:
            return self.search(request, DEFAULT_TOL, resources), ""
        except ToleranceError as failure:
            if failure.solution is None:
                raise
            return failure.solution, complaint(failure.solution.error_estimate, str(failure))

    def search(self, request: Request, tol: float, resources: Resources) -> Solution:
        run, setup = self.specify(request), setup_of(request.problem)
        # A given N or τ only bounds the width of the cells.
        widest = (
            math.inf
            if run.settings
            else sizes.FIXED_ORDER * min(run.tau, sizes.spacing(setup, run.N))
        )
        budget = _Budget(setup, tol, request.effort * limits.TOL_SECONDS.value)
        if setup.equation.thin_layer()[1] and (least := cost.least_seconds(setup)) > budget.seconds:
            budget.run_out(f"That takes about {least:.2g} s")

        def traverse(mesh: Mesh, dense: bool) -> Traversal:
            traversal = _traversed(_with_mesh(run, mesh), mesh, dense, resources, budget.look_at)
            budget.spent += cost.seconds_of(setup, mesh.order, traversal.tally)
            return traversal

        times = np.array(run.times)
        for traversal, coarser, estimate in refinements(setup, tol, times, widest, traverse):
            budget.best = _solution(_with_mesh(run, traversal.mesh), traversal, widest < math.inf)
            budget.best.error_estimate = estimate
            budget.best.observations = observations(traversal.readings, [(coarser.readings, 2.0)])
            if estimate <= tol:
                return budget.best
            if setup.equation.moved > tol:
                budget.give_up(f"In this problem {setup.equation.note_on_moves}", final=True)
            if estimate <= 2 * setup.loss.share:
                return budget.settle(setup.loss.cause)
        cause = "that is the limit of double precision, so"
        if setup.problem.has_open_end and FAINT * setup.least_size > traversal.tally.largest:
            cause = "u is far larger beyond an open end than in the domain"
            # The result is of use if it has some digits, or if all of it is next to nothing.
            if estimate < 0.5 or setup.padding_noise < tol:
                return budget.settle(f"{cause}, and its rounding reaches the domain")
            cause += ". Shorten T, or"
        elif estimate > CHAOTIC:
            cause = "the solution is chaotic or unstable. Shorten T, or"
        budget.give_up(
            f"Rounding alone changes the result by {estimate:.1g}, which no refinement removes: "
            f"{cause} accept a larger error",
            final=True,
        )

    def restore(self, run: Run, arrays: Mapping[str, Array], threads: int) -> State:
        return CellState.restored(run, arrays)

    def notes(self, problem: Problem) -> Sequence[str]:
        return () if self.objection(problem) else line_notes(problem)

    def caveat(self, solution: Solution) -> str:
        assert isinstance(solution.state, CellState)
        return solution.state.shortfall or setup_of(solution.run.problem).equation.note_on_moves

    @property
    def study(self) -> StudySupport:
        return _CellsInStudy(self)


class _CellsInStudy(StudySupport):
    def defaults(self, problem: Problem) -> tuple[float, float]:
        return math.inf, 0.0

    def trial(self, solution: Solution, rough_seconds: float) -> Trial:
        """No part of a march is typical of the rest. So a long one keeps the time that it took."""
        if rough_seconds > LONGEST_TRIAL:
            return Timing(), lambda: rough_seconds, lambda: 0.0
        self.solver.warm_up()
        return super().trial(solution, rough_seconds)


class _Budget:
    """Ends a search as soon as its traversal shows that it cannot finish in time."""

    def __init__(self, setup: Setup, tol: float, seconds: float) -> None:
        self.setup, self.tol, self.seconds, self.spent = setup, tol, seconds, 0.0
        self.best: Solution | None = None

    def look_at(self, traversal: Traversal) -> None:
        so_far = cost.seconds_of(self.setup, traversal.mesh.order, traversal.tally)
        expected = so_far / max(traversal.share_done, 1e-12)
        # The start of a traversal may be its hardest part, so a forecast counts only after a while.
        hopeless = so_far > self.seconds / 10 and self.spent + expected > 4 * self.seconds
        if hopeless or self.spent + so_far > self.seconds:
            self.run_out(
                f"The next run had covered {traversal.share_done:.2%} of space and time with "
                f"{traversal.tally.cells} cells, and {self.spent + so_far:.2g} s are spent"
            )

    def run_out(self, progress: str) -> NoReturn:
        self.give_up(
            f"{self.setup.equation.thin_layer()[1]}{progress}. To raise the budget of "
            f"{self.seconds:g} s, set the environment variable {limits.TOL_SECONDS.variable}"
        )

    def settle(self, obstacle: str) -> Solution:
        """The best solution, with a warning that it misses the tolerance."""
        assert self.best and isinstance(self.best.state, CellState)
        self.best.state.shortfall = (
            f"the estimated error is {self.best.error_estimate:.1g}, and not within "
            f"tol = {self.tol:g}: {obstacle}"
        )
        return self.best

    def give_up(self, obstacle: str, final: bool = False) -> NoReturn:
        best = self.best
        reached = f" cells reached an estimated error of {best.error_estimate:.2g}." if best else ""
        raise ToleranceError(
            f"tol = {self.tol:g} is out of reach.{reached} {obstacle}.", best, final
        )


@cache
def _compile_in_turn() -> None:
    """One process compiles the march. The others wait for it, and then find it in the cache."""
    problem = read_problem({"g": "-u*step(t - 0.5)", "T": 1, "initial": {"u": 1}})
    with suppress(OSError), exclusive(cache_folder() / "cells.lock"):
        CellSolver().solve(CellSolver().specify(Request(problem, N=1)), Resources()).u(0.5)


def _require_no_jumps(problem: Problem) -> None:
    """Those of the data show at once, and later ones can only come from a wall."""
    for end in problem.ends[0]:
        switches = listed_breaks(end.formula, "t", {"t": (0.0, problem.T)}) or ()
        if end.kind == "dirichlet" and any(each.kind == "jump" for each in switches):
            require_small_jump(problem, 1.0, None)
    solver, start = CellSolver(), problem.model_copy(update={"T": problem.T / 1000})
    solver.solve(solver.specify(Request(start)), Resources()).state.energies(SMALL)


def _default_settings(setup: Setup) -> dict[str, float]:
    """For one traversal with no search."""
    return {"order": 16.0, "tolerance": min(DEFAULT_TOL / 10, loosest_tolerance(setup))}


def _dense_bytes() -> float:
    return limits.DENSE_MEMORY.value * 2**20


def _changed(run: Run, **fields: Any) -> Run:
    """Without checking it all again, which takes as long as a small traversal."""
    kept = {name: getattr(run, name) for name in run.model_fields_set}
    return Run.model_construct(**kept | fields)


def _with_mesh(run: Run, mesh: Mesh) -> Run:
    settings = {"order": float(mesh.order), "tolerance": float(mesh.tolerance)}
    bound = {"widest": mesh.widest} if mesh.widest < math.inf else {}
    bound |= {"narrowest": mesh.narrowest} if mesh.narrowest else {}
    if mesh.least_size != setup_of(run.problem).least_size:
        bound["least_size"] = mesh.least_size
    return _changed(run, settings=settings | bound)


def _traversed(
    run: Run,
    mesh: Mesh,
    dense: bool,
    resources: Resources,
    watch: Callable[[Traversal], None] = lambda traversal: None,
) -> Traversal:
    """One whole traversal, with its progress bar and its checkpoints."""
    times = np.array(run.times)
    kept = np.union1d(times, compared_times(times))
    accuracy = mesh.tolerance if run.settings else max(mesh.tolerance, FIXED_ACCURACY)
    readings = Readings(run.observables, accuracy) if run.observables else None
    traversal = Traversal(setup_of(run.problem), mesh, kept, _dense_bytes() * dense, readings)
    checkpoints = resources.checkpoints(run)
    if saved := checkpoints and checkpoints.load():
        traversal.restore(saved)
    is_saved, shown = bool(saved), 0.0
    with progress_bar(f"cells, order {mesh.order}", 1, resources.progress) as advance:
        while traversal.go_on():
            watch(traversal)
            advance(traversal.share_done - shown)
            shown = traversal.share_done
            if checkpoints and checkpoints.due():
                checkpoints.save(traversal.checkpoint())
                is_saved = True
    if checkpoints and is_saved:  # a search that resumes in a later traversal needs this one whole
        checkpoints.save(traversal.checkpoint())
    return traversal


def _solution(run: Run, traversal: Traversal, keep_sizes: bool) -> Solution:
    if not keep_sizes:
        N, tau = sizes.sizes_of(traversal)
        run = _changed(run, N=N, tau=tau)
    state = CellState(run, traversal.field(), traversal.tally.dense)
    return Solution(run, state, traversal.tally.seconds, readings=traversal.readings)
