# A run's name holds the key of its specification, so only damage can outdate it.


rule small_run:
    """Solve on the shared Dask cluster."""
    localrule: True
    input:
        driver.run_is_intact,
    output:
        f"{RESULTS}/runs/{{run}}/run.json",
    log:
        f"{RESULTS}/logs/{{run}}.log",
    wildcard_constraints:
        run=targets.small_run,
    priority: lambda wildcards: 2 + targets.run_urgency[wildcards.run]
    threads: lambda wildcards: sweep.threads(wildcards.run)
    resources:
        budget_mb=lambda wildcards: targets.run_mb(wildcards.run),
    run:
        driver.solve(wildcards.run, threads)


rule large_run:
    """Solve as a job of its own under profiles/slurm, and on Dask otherwise."""
    input:
        driver.run_is_intact,
    output:
        f"{RESULTS}/runs/{{run}}/run.json",
    log:
        f"{RESULTS}/logs/{{run}}.log",
    wildcard_constraints:
        run=targets.large_run,
    priority: lambda wildcards: 3 + targets.run_urgency[wildcards.run]
    threads: lambda wildcards: sweep.threads(wildcards.run)
    resources:
        budget_mb=lambda w: 1 if driver.session.remote else targets.run_mb(w.run),
        mem_mb=lambda w, attempt: mb_to_request(sweep.memory[w.run], attempt),
        runtime=lambda w, attempt: minutes_to_request(sweep.seconds[w.run], attempt),
    run:
        driver.solve(wildcards.run, threads)
