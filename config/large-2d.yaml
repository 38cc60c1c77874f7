# A 2-D reference at N = 2048, for a cluster: hrlri run config/large-2d.yaml --profile slurm
# Random data are rough everywhere, so hr-front, which serves shapes in seconds, is of no help.
# --dry-run lists every run with its time and memory.
title: Rough data in 2-D against a reference at N = 2048
results: results/large-2d
cluster:
  threads: 8            # for the reference; no more than a node has
  large_seconds: 60     # runs estimated to take longer become Slurm jobs
studies:
  rough:
    problem: rough-2d
    methods: [hr-lri, strang, {name: d79, alpha: 1.5}]
    N: [16, 32, 64, 128, 256, 512]
    reference: {method: hr-lri, N: 2048}
