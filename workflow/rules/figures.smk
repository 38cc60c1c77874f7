rule figure:
    localrule: True
    input:
        rules.errors.output,
        lambda w: session.records(runs_drawn(session.figure(w.study, w.figure))),
    output:
        session.pictures("{study}", "{figure}"),
    log:
        f"{RESULTS}/logs/figures/{{study}}/{{figure}}.log",
    threads: 1
    resources:
        budget_mb=lambda wildcards: session.figure_mb(wildcards.study, wildcards.figure),
    run:
        session.draw(wildcards.study, wildcards.figure, log[0])


rule index:
    """List the studies of the report. It is removed whenever that list changes."""
    localrule: True
    output:
        f"{RESULTS}/index.json",
    run:
        session.index()


rule report:
    localrule: True
    input:
        rules.index.output,
        session.study_files(),
    output:
        f"{RESULTS}/report.html",
    log:
        f"{RESULTS}/logs/report.log",
    threads: 1
    run:
        session.report(log[0])
