# Jobs are threads that hand their work to one Dask cluster. A process a job costs a second or two.
force-use-threads: true
scheduler: greedy
scheduler-subsample: 40  # or choosing each job would take a look at thousands
keep-going: true
latency-wait: 60  # Dask workers may write on other hosts
quiet: [rules, host]

# hrlri locks the results folder itself, with a lock that dies with its holder.
nolock: true
rerun-incomplete: true

# The results themselves say what is outdated, so nothing depends on .snakemake/.
rerun-triggers: [mtime]
drop-metadata: true
