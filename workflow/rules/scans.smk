# A scan's jobs are batches of the points that it still lacks. A batch's name holds their digest.


rule small_batch:
    """Solve some points of a scan on the shared Dask cluster."""
    localrule: True
    input:
        driver.batch_is_lacking,
    output:
        f"{RESULTS}/{{scan}}/batches/{{batch}}.npz",
    log:
        f"{RESULTS}/logs/batches/{{scan}}/{{batch}}.log",
    wildcard_constraints:
        batch=targets.batch_pattern(large=False),
    priority: 2
    threads: 1
    resources:
        budget_mb=lambda w: targets.share_mb(targets.batch(w).memory),
    run:
        driver.solve_batch(targets.batch(wildcards), log[0])


rule large_batch:
    """The same as a job of its own under profiles/slurm, and on Dask otherwise."""
    input:
        driver.batch_is_lacking,
    output:
        f"{RESULTS}/{{scan}}/batches/{{batch}}.npz",
    log:
        f"{RESULTS}/logs/batches/{{scan}}/{{batch}}.log",
    wildcard_constraints:
        batch=targets.batch_pattern(large=True),
    priority: 3
    threads: 1
    resources:
        budget_mb=lambda w: 1 if driver.session.remote else targets.share_mb(targets.batch(w).memory),
        mem_mb=lambda w, attempt: mb_to_request(targets.batch(w).memory, attempt),
        runtime=lambda w, attempt: minutes_to_request(targets.batch(w).seconds, attempt),
    run:
        driver.solve_batch(targets.batch(wildcards), log[0])


rule resolve_scan:
    """Write a scan with every choice made."""
    localrule: True
    input:
        lambda w: driver.plan_is_current(sweep.scans[w.scan].plan),
    output:
        f"{RESULTS}/{{scan}}/scan.json",
    log:
        f"{RESULTS}/logs/scans/{{scan}}.log",
    priority: 4
    resources:
        budget_mb=1,
    run:
        driver.resolve(sweep.scans[wildcards.scan].plan, log[0])


rule gather:
    """Write a scan's store and its table. Snakemake owns only the table."""
    localrule: True
    input:
        lambda w: redo_if(sweep.results.scan_table(w.scan), driver.outdated.observed, w.scan),
        lambda wildcards: targets.batch_files(wildcards.scan),  # which the line above may replan
    output:
        f"{RESULTS}/{{scan}}/observed.csv",
    log:
        f"{RESULTS}/logs/gathering/{{scan}}.log",
    threads: 1
    resources:
        budget_mb=targets.scan_reading_mb,
    run:
        driver.gather(wildcards.scan, log[0])


rule scan_figure:
    localrule: True
    input:
        lambda w: driver.are_intact(targets.pictures(w.scan, w.picture)),
        f"{RESULTS}/{{scan}}/scan.json",
        f"{RESULTS}/{{scan}}/observed.csv",
    output:
        targets.pictures("{scan}", "{picture}"),
    log:
        f"{RESULTS}/logs/figures/{{scan}}/{{picture}}.log",
    wildcard_constraints:
        scan=targets.folder_before_figure(scan.plan for scan in sweep.scans.values()),
    threads: 1
    resources:
        budget_mb=targets.scan_reading_mb,
    run:
        driver.draw_scan(wildcards.scan, wildcards.picture, log[0])
