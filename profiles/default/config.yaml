# Jobs are threads that hand their work to one Dask cluster. A process a job costs a second or two.
force-use-threads: true
scheduler: greedy
max-jobs-per-timespan: 100000/1s
keep-going: true
quiet: [rules, host]

# hrlri locks the results folder itself, with a lock that dies with its holder.
nolock: true
rerun-incomplete: true

# Keys in paths and study.json say what is outdated, so nothing depends on .snakemake/.
rerun-triggers: [mtime]
drop-metadata: true
