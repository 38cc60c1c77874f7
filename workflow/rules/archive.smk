rule archive:
    """Pack the results into one file: snakemake --cores all archive."""
    localrule: True
    input:
        targets.everything(),
    output:
        f"{RESULTS}.zip",
    log:
        f"{RESULTS}/logs/archive.log",
    threads: 1
    run:
        driver.archive(output[0], log[0])
