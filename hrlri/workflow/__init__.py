"""Running a whole study file with Snakemake, and verifying and archiving its results."""
