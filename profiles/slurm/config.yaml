# Large runs become Slurm jobs. All else stays in this process and on Dask, as in profiles/default.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60
retries: 2  # each with twice the time and memory, and from the last checkpoint
# default-resources: {slurm_account: my-account, slurm_partition: my-partition}

force-use-threads: true
scheduler: greedy
keep-going: true
quiet: [rules, host]
nolock: true
rerun-incomplete: true
rerun-triggers: [mtime]
drop-metadata: true
