# A study's CPU times come from one process, while no other job of this workflow runs.


rule timings:
    localrule: True
    input:
        lambda w: redo_if(sweep.results.timings_file(w.study), driver.outdated.timings, w.study),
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
        lambda w: redo_if(sweep.results.timings_file(w.study), driver.outdated.timings, w.study),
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
        mem_mb=lambda w, attempt: mb_to_request(targets.largest_bytes(targets.timed(w.study)), attempt),
        runtime=lambda w, attempt: minutes_to_request(targets.seconds(targets.timed(w.study)) / 10, attempt),
    run:
        driver.time(wildcards.study, log[0])
