rule figure:
    localrule: True
    input:
        lambda w: driver.are_intact(targets.pictures(w.study, w.figure)),
        targets.tables("{study}"),
        lambda w: targets.records(runs_drawn(targets.figure(w.study, w.figure))),
    output:
        targets.pictures("{study}", "{figure}"),
    log:
        f"{RESULTS}/logs/figures/{{study}}/{{figure}}.log",
    wildcard_constraints:
        study=targets.folder_before_figure(sweep.studies.values()),
    priority: lambda w: targets.reading_urgency(runs_drawn(targets.figure(w.study, w.figure))) - 1
    threads: 1
    resources:
        budget_mb=lambda wildcards: targets.figure_mb(wildcards.study, wildcards.figure),
    run:
        driver.draw(wildcards.study, wildcards.figure, log[0])


rule index:
    """List the studies of the report."""
    localrule: True
    input:
        lambda w: redo_if(sweep.results.index, driver.outdated.index),
    output:
        f"{RESULTS}/index.json",
    log:
        f"{RESULTS}/logs/index.log",
    resources:
        budget_mb=1,
    run:
        driver.index(log[0])


rule report:
    localrule: True
    input:
        lambda w: driver.are_intact([f"{RESULTS}/report.html"]),
        f"{RESULTS}/index.json",
        targets.study_files(),
    output:
        f"{RESULTS}/report.html",
    log:
        f"{RESULTS}/logs/report.log",
    threads: 1
    run:
        driver.report(log[0])
