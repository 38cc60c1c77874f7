"""From one study of a file to its plan."""

import hrlri
from hrlri.methods.plugins import Plugin
from hrlri.study.expand import Expansion, Job
from hrlri.study.panels import plan_claims, plan_figures
from hrlri.study.plan import StudyPlan
from hrlri.study.schema import Study


def plan_study(
    name: str, folder: str, study: Study, plugins: dict[str, Plugin], jobs: dict[str, Job]
) -> StudyPlan:
    """`jobs` gains the runs that the study needs."""
    expansion = Expansion(study, plugins, jobs)
    return StudyPlan(
        hrlri_version=hrlri.__version__,
        name=name,
        folder=folder,
        title=study.title,
        problems={label: problem.to_dict() for label, problem in expansion.problems.items()},
        entries=tuple(expansion.entries),
        references=expansion.references,
        norms=tuple(dict.fromkeys(study.norms)),
        over=tuple(dict.fromkeys(study.over)),
        figures=tuple(plan_figures(expansion)),
        claims=tuple(plan_claims(expansion)),
    )
