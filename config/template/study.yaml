# `hrlri run` solves, measures and draws; `hrlri run --dry-run` lists the runs first.
results: results
studies:
  my-study:
    problem: problem.yaml     # or a shipped name: see `hrlri methods`
    methods: [hr-lri, hr-front, strang, {name: d79, alpha: 2}]
    N: [32, 64, 128, 256]
    tau: 1/(4*N)
    # parameters: {A: [10, 20, 40]}             # or a range: {from: 10, to: 40, count: 4}
    # reference: {tol: 1e-6}                    # or {method: hr-front, N: 4096}, or {exact: a formula}
