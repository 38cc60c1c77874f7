rule figure:
    localrule: True
    input:
        rules.errors.output,
        lambda w: targets.records(runs_drawn(targets.figure(w.study, w.figure))),
    output:
        targets.pictures("{study}", "{figure}"),
    log:
        f"{RESULTS}/logs/figures/{{study}}/{{figure}}.log",
    threads: 1
    resources:
        budget_mb=lambda wildcards: targets.figure_mb(wildcards.study, wildcards.figure),
    run:
        driver.draw(wildcards.study, wildcards.figure, log[0])


rule index:
    """List the studies of the report. It is removed whenever that list changes."""
    localrule: True
    output:
        f"{RESULTS}/index.json",
    run:
        driver.index()


rule report:
    localrule: True
    input:
        rules.index.output,
        targets.study_files(),
    output:
        f"{RESULTS}/report.html",
    log:
        f"{RESULTS}/logs/report.log",
    threads: 1
    run:
        driver.report(log[0])
