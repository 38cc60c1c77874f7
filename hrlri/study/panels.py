"""From the figures and claims that a study declares to the runs and curves that they need."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from hrlri.exceptions import InputError, unknown
from hrlri.reading.schema import located, spelling
from hrlri.solver.kinds import kind_for
from hrlri.state.base import SAME_TIME
from hrlri.study.expand import Expansion, matches
from hrlri.study.figure_list import planned_figures
from hrlri.study.plan import ClaimPlan, Entry, FigurePlan, PanelPlan
from hrlri.study.schema import CURVE_KINDS, MAP_KINDS, Claim, Figure, MethodChoice, PanelSpec, View

PANELS_A_FIGURE = 6
MOST_DEFAULT_PROFILES = 9
_DEFAULT_SNAPSHOTS = {"spacetime": 129, "energy": 17}


def plan_figures(expansion: Expansion) -> list[FigurePlan]:
    declared = expansion.study.figures
    figures = _default_figures(expansion) if declared is None else declared
    return planned_figures(figures, lambda panel: _plan_panel(panel, expansion), FigurePlan)


def plan_claims(expansion: Expansion) -> Iterator[ClaimPlan]:
    for i, claim in enumerate(expansion.study.claims):
        with located(f"claims[{i}]"):
            if claim.measure != "cost":
                _check_measured(claim, expansion)
            if claim.is_ratio and not claim.than:
                raise InputError(f"than: a `{claim.measure}` needs the methods to compare with")
            terms = claim.model_dump(exclude={"methods", "than", "problem"}, exclude_none=True)
            for problem in [*map(expansion.problem_named, claim.problem)] or expansion.problems:
                rivals = _series(claim.than, problem, expansion, "than") if claim.than else [None]
                own = _series(claim.methods, problem, expansion)
                pairs = [(a, b) for a in own for b in rivals if a not in rivals]
                if not pairs:
                    raise InputError("than: names every method that the claim is about")
                for series, than in pairs:
                    yield ClaimPlan(claim=terms, problem=problem, series=series, than=than)


def _default_figures(expansion: Expansion) -> Iterator[Figure]:
    problems = expansion.problems
    groups: dict[str, list[PanelSpec]] = defaultdict(list)
    for name in problems:
        for panel in _default_curves(name, expansion):
            groups[panel.kind].append(panel)
    groups["profiles"] = []
    shown = expansion.variants
    if len(shown) > MOST_DEFAULT_PROFILES:  # then one of each method
        shown = list({variant.name: variant for variant in shown}.values())
    for name, problem in problems.items():
        kind, sets = ("profile", [shown]) if problem.dim == 1 else ("field", [[v] for v in shown])
        groups["profiles"] += [PanelSpec(kind=kind, problem=name, methods=tuple(s)) for s in sets]
    for kind, panels in groups.items():
        for page, start in enumerate(range(0, len(panels), PANELS_A_FIGURE), start=1):
            name = kind if page == 1 else f"{kind}-{page}"
            yield Figure(name=name, panels=tuple(panels[start : start + PANELS_A_FIGURE]))


def _default_curves(problem: str, expansion: Expansion) -> Iterator[PanelSpec]:
    """Only panels with something to compare. A lone point is better read from the table."""
    study, entries = expansion.study, [e for e in expansion.entries if e.problem == problem]
    has_errors = study.reference.wanted
    has_curves = len({entry.series for entry in entries}) < len(entries)
    alphas = len({(e.method, e.alpha) for e in entries}) > len({e.method for e in entries})
    sweeps_alpha = has_errors and not study.tol and len(study.alpha) > 1 and alphas
    wanted = {
        "convergence": has_errors and has_curves,
        "cost": has_errors and len(entries) > 1,
        "timing": has_curves and not study.tol,
        "alpha": sweeps_alpha,
    }
    for kind in sorted(wanted, key=lambda kind: not (study.tol and kind == "cost")):
        along = "alpha" if kind == "cost" and sweeps_alpha and not has_curves else "refinement"
        if wanted[kind]:
            yield PanelSpec(kind=kind, problem=problem, along=along)


def _plan_panel(panel: PanelSpec, expansion: Expansion) -> PanelPlan:
    study, name = expansion.study, expansion.problem_named(panel.problem)
    view = View.model_validate({key: getattr(panel, key) for key in View.model_fields})
    if panel.kind in CURVE_KINDS:
        if panel.kind != "timing":
            _check_measured(panel, expansion)
        return PanelPlan(view=view, problem=name, series=_series(panel.methods, name, expansion))

    problem = expansion.problems[name]
    with located("kind"):
        view.require_dimension(problem.dim)
    if panel.kind == "energy":
        kind_for(problem).study.require_finite_energy(problem)
    sizes = sorted(set(study.N))
    if study.tol and panel.N:
        raise InputError("N: the study's `tol` chooses it")
    has_snapshots = study.times or study.snapshots
    snapshots = panel.snapshots or (None if has_snapshots else _DEFAULT_SNAPSHOTS.get(panel.kind))
    if panel.kind == "cells":
        panel = _of_cells(panel, expansion)
    choices = _choices(panel.methods, expansion)
    if panel.kind in MAP_KINDS:
        if len(panel.methods) > 1:
            raise InputError(f"methods: a {panel.kind} shows one method: give each its own panel")
        choices = [choice for choice in panel.methods if choice in choices] or choices[:1]
    if study.tol:
        planned = [expansion.entry_for_tol(name, c, min(study.tol), snapshots) for c in choices]
    else:
        N = panel.N or sizes[(len(sizes) - 1) // 2]
        planned = [expansion.entry(name, c, N, expansion.taus[0], snapshots) for c in choices]
    entries = list({entry.run: entry for entry in planned}.values())

    reference = (
        expansion.references.get(name) if panel.kind == "profile" and panel.reference else None
    )
    shown: list[Entry] = [*entries, reference] if reference else entries
    for entry in shown:
        times = expansion.jobs[entry.run].run.times
        if panel.t is not None and min(abs(t - panel.t) for t in times) > SAME_TIME * problem.T:
            raise InputError(
                f"t: there is no snapshot at {panel.t:g}: add it to the study's `times`"
            )
        if panel.kind in _DEFAULT_SNAPSHOTS and len(times) < 2:
            raise InputError(f"snapshots: a {panel.kind} needs at least 2")
    behind = reference.run if reference else None
    return PanelPlan(view=view, problem=name, entries=tuple(entries), reference=behind)


def _of_cells(panel: PanelSpec, expansion: Expansion) -> PanelSpec:
    """Only one method has cells, so the panel need not name it."""
    wanted = panel.methods or (MethodChoice(name="cells"),)
    for choice in _choices(wanted, expansion):
        if spelling(choice.name) != "cells":
            raise InputError(f"methods: {choice.name} has no cells to draw: only `cells` has")
    return panel.model_copy(update={"methods": wanted})


def _choices(wanted: Sequence[MethodChoice], expansion: Expansion) -> list[MethodChoice]:
    """A bare name means the study's own variants of that method, where it has any."""
    choices: list[MethodChoice] = []
    for choice in wanted:
        own = [
            variant
            for variant in expansion.variants
            if spelling(choice.name) == spelling(variant.name) or choice.name == variant.label
        ]
        bare = choice.alpha is None and choice.m is None and choice.label is None
        choices += own if bare and own else [choice]
    return choices or expansion.variants


def _series(
    wanted: Sequence[MethodChoice], problem: str, expansion: Expansion, key: str = "methods"
) -> tuple[str, ...]:
    entries = [entry for entry in expansion.entries if entry.problem == problem]
    for choice in wanted:
        if not any(matches(choice, entry) for entry in entries):
            labels = [entry.label for entry in entries]
            raise InputError(f"{key}: {unknown('method of this study', choice.name, labels)}")
    chosen = [e.series for e in entries if not wanted or any(matches(c, e) for c in wanted)]
    return tuple(dict.fromkeys(chosen))


def _check_measured(user: PanelSpec | Claim, expansion: Expansion) -> None:
    study = expansion.study
    if not study.reference.wanted:
        raise InputError("this needs errors, but the study has `reference: none`")
    if user.norm not in (None, *expansion.norms):
        raise InputError(f"norm: {user.norm} is not among the study's `norms`")
    if user.over not in (None, *study.over):
        raise InputError(f"over: {user.over} is not in the study's `over`")
