rule archive:
    """Pack the results into one file: snakemake --cores all archive."""
    localrule: True
    input:
        targets.everything(),
    output:
        # Without `update`, Snakemake would first delete whatever has that name.
        update(f"{RESULTS}.zip"),
    log:
        f"{RESULTS}/logs/archive.log",
    threads: 1
    run:
        driver.archive(output[0], log[0])
