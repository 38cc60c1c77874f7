# snakemake --cores all [--configfile STUDY.yaml]; without a file, config/config.yaml runs.

from hrlri.study.plan import runs_drawn
from hrlri.workflow.driver import begin
from hrlri.workflow.targets import mb_to_request, minutes_to_request

driver = begin(workflow, config)
sweep, targets, redo_if = driver.sweep, driver.targets, driver.session.redo_if
RESULTS = targets.root


wildcard_constraints:
    figure="[^/]+",
    study=targets.any_study,
    scan=targets.any_scan,


rule all:
    localrule: True
    input:
        targets.everything(),


include: "workflow/rules/runs.smk"
include: "workflow/rules/timings.smk"
include: "workflow/rules/errors.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/scans.smk"
include: "workflow/rules/archive.smk"


onstart:
    driver.session.start()


onsuccess:
    driver.finish(success=True)


onerror:
    driver.finish(success=False)
