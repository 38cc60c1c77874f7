# A study's CPU times come from one process, while no other job of this workflow runs.


rule timings:
    localrule: True
    input:
        driver.timings_are_current,
        lambda wildcards: targets.records(targets.timed(wildcards.study)),
    output:
        f"{RESULTS}/{{study}}/timings.json",
    log:
        f"{RESULTS}/logs/timings/{{study}}.log",
    wildcard_constraints:
        study=targets.study_pattern(large=False),
    priority: 1
    threads: 1
    resources:
        budget_mb=targets.budget_mb,
    run:
        driver.time(wildcards.study, log[0])


rule large_timings:
    """Time as a job of its own under profiles/slurm, where the large runs fit."""
    input:
        driver.timings_are_current,
        lambda wildcards: targets.records(targets.timed(wildcards.study)),
    output:
        f"{RESULTS}/{{study}}/timings.json",
    log:
        f"{RESULTS}/logs/timings/{{study}}.log",
    wildcard_constraints:
        study=targets.study_pattern(large=True),
    priority: 1
    threads: 1
    resources:
        budget_mb=targets.budget_mb,
        mem_mb=lambda w, attempt: targets.requested_mb(targets.timed(w.study), attempt),
        runtime=lambda w, attempt: targets.requested_minutes(targets.timed(w.study), attempt, 0.3),
    run:
        driver.time(wildcards.study, log[0])
