rule resolve:
    """Write a study with every choice made. It is removed whenever the study changes."""
    localrule: True
    output:
        f"{RESULTS}/{{study}}/study.json",
    run:
        driver.resolve(wildcards.study)


rule errors:
    """Measure a study's runs against their references, and write the tables."""
    localrule: True
    input:
        rules.resolve.output,
        lambda wildcards: targets.records(sweep.studies[wildcards.study].measured_runs),
    output:
        targets.tables("{study}"),
    log:
        f"{RESULTS}/logs/tables/{{study}}.log",
    threads: 1
    resources:
        budget_mb=lambda w: targets.reading_mb(sweep.studies[w.study].measured_runs),
    run:
        driver.tabulate(wildcards.study, log[0])
