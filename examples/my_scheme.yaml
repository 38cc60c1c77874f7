results: results/example
plugins: [my_scheme.py]
studies:
  race:
    problem: sine-gordon-1d
    methods: [filtered, {name: filtered, alpha: 2}, hr-lri, strang]
    N: [32, 64, 128, 256]
