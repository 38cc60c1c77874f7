# A run's name holds the key of its specification, so a run has no inputs and is never outdated.


ruleorder: large_run > small_run


rule small_run:
    """Solve on the shared Dask cluster."""
    localrule: True
    output:
        f"{RESULTS}/runs/{{run}}/run.json",
    log:
        f"{RESULTS}/logs/{{run}}.log",
    threads: lambda wildcards: sweep.threads(wildcards.run)
    resources:
        budget_mb=lambda wildcards: targets.run_mb(wildcards.run),
    run:
        driver.solve(wildcards.run, threads)


rule large_run:
    """Solve as a job of its own under profiles/slurm, and on Dask otherwise."""
    output:
        f"{RESULTS}/runs/{{run}}/run.json",
    log:
        f"{RESULTS}/logs/{{run}}.log",
    wildcard_constraints:
        run=targets.large_pattern,
    priority: 1
    threads: lambda wildcards: sweep.threads(wildcards.run)
    resources:
        budget_mb=lambda wildcards: 0 if driver.remote else targets.run_mb(wildcards.run),
        mem_mb=lambda wildcards: targets.requested_mb(wildcards.run),
        runtime=lambda wildcards: targets.requested_minutes(wildcards.run),
    run:
        driver.solve(wildcards.run, threads)
