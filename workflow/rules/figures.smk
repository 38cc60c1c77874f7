rule figure:
    localrule: True
    input:
        driver.figure_is_intact,
        targets.tables("{study}"),
        lambda w: targets.records(runs_drawn(targets.figure(w.study, w.figure))),
    output:
        targets.pictures("{study}", "{figure}"),
    log:
        f"{RESULTS}/logs/figures/{{study}}/{{figure}}.log",
    wildcard_constraints:
        study=targets.any_study_figure,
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
        driver.index_is_current,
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
        driver.report_is_intact,
        f"{RESULTS}/index.json",
        targets.study_files(),
    output:
        f"{RESULTS}/report.html",
    log:
        f"{RESULTS}/logs/report.log",
    threads: 1
    run:
        driver.report(log[0])
