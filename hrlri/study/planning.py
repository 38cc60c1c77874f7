"""From one study of a file to its plan."""

from hrlri.reading.schema import located
from hrlri.solver.plugins import Plugin
from hrlri.study.expand import Expansion, Job
from hrlri.study.panels import plan_claims, plan_figures
from hrlri.study.plan import MethodPlan, StudyPlan, runs_drawn
from hrlri.study.references import plan_exact, plan_reference
from hrlri.study.schema import AUTOMATIC, Study


def plan_study(
    name: str, folder: str, study: Study, plugins: dict[str, Plugin], jobs: dict[str, Job]
) -> StudyPlan:
    """`jobs` gains the runs that the study needs."""
    expansion, exact = Expansion(study, plugins, jobs), {}
    if study.reference.exact:
        with located("reference.exact"):
            exact = plan_exact(expansion)
    elif study.reference.wanted:
        with located("reference"):
            expansion.references = {p: plan_reference(p, expansion) for p in expansion.problems}
    figures = tuple(plan_figures(expansion))
    runs = [entry.run for entry in (*expansion.entries, *expansion.references.values())]
    runs += [run for figure in figures for run in runs_drawn(figure)]
    methods = dict.fromkeys(jobs[run].run.method for run in runs if not jobs[run].tol)
    methods |= dict.fromkeys(e.method for e in expansion.entries if e.method != AUTOMATIC)
    return StudyPlan.of(
        study,
        name,
        folder,
        problems={label: problem.to_dict() for label, problem in expansion.problems.items()},
        cases=expansion.cases,
        methods={method: MethodPlan.of(expansion.solver(method)) for method in methods},
        entries=tuple(expansion.entries),
        references=expansion.references,
        exact=exact,
        norms=expansion.norms,
        over=tuple(dict.fromkeys(study.over)),
        figures=figures,
        claims=tuple(plan_claims(expansion)),
    )
