rule resolve:
    """Write a study with every choice made."""
    localrule: True
    input:
        lambda w: driver.plan_is_current(sweep.studies[w.study]),
    output:
        f"{RESULTS}/{{study}}/study.json",
    log:
        f"{RESULTS}/logs/studies/{{study}}.log",
    priority: 4
    resources:
        budget_mb=1,
    run:
        driver.resolve(sweep.studies[wildcards.study], log[0])


rule errors:
    """Measure a study's runs against their references, and write the tables."""
    localrule: True
    input:
        lambda w: driver.are_intact(targets.tables(w.study)),
        f"{RESULTS}/{{study}}/study.json",
        f"{RESULTS}/{{study}}/timings.json",
        lambda wildcards: targets.records(sweep.studies[wildcards.study].measured_runs),
    output:
        targets.tables("{study}"),
    log:
        f"{RESULTS}/logs/tables/{{study}}.log",
    priority: lambda w: targets.reading_urgency(sweep.studies[w.study].measured_runs)
    threads: 1
    resources:
        budget_mb=lambda w: targets.reading_mb(sweep.studies[w.study].measured_runs),
    run:
        driver.tabulate(wildcards.study, log[0])
