# snakemake --cores all [--configfile STUDY.yaml]; without a file, config/config.yaml runs.

from hrlri.sweep.plan import runs_drawn
from hrlri.workflow import begin

session = begin(workflow)
RESULTS = session.root
workflow.global_resources["budget_mb"] = session.budget_mb


wildcard_constraints:
    run="[^/]+",
    figure="[^/]+",
    study=session.study_pattern,


rule all:
    localrule: True
    input:
        session.everything(),


include: "workflow/rules/runs.smk"
include: "workflow/rules/errors.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/archive.smk"


onstart:
    session.start()


onsuccess:
    session.finish(success=True)


onerror:
    session.finish(success=False)
