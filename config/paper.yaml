# `make paper`: section 7 of arXiv:2312.10392 at its own sizes, then studies that go beyond it.
title: Discontinuous solutions of the semilinear wave equation, at the paper's sizes
results: results/paper
stores: compact
source: >
  J. Cao, B. Li, Y. Lin and F. Yao, Numerical approximation of discontinuous solutions of the
  semilinear wave equation, https://arxiv.org/abs/2312.10392. The claims cite its sections and
  theorems.
studies:
  sine-gordon:
    title: Sine-Gordon in 1-D (the paper's figures 1 and 2)
    problem: sine-gordon-1d
    methods: &all [hr-lri, strang, lie, d79, lsz23, hl21, rs21]
    N: &sizes [32, 64, 128, 256, 512, 1024]
    reference: &reference {method: hr-lri, N: 16384}
    figures:
      - name: figure-1
        caption: Fronts of the sine-Gordon equation, as in the paper's figure 1.
        panels:
          - &propagation {kind: spacetime, methods: hr-lri, N: 1024, snapshots: 257}
          - &profile {kind: profile, N: 128, zoom: [0.53, 0.59], reference: false}
      - name: figure-2
        caption: Convergence and cost on jumps in 1-D, as in the paper's figure 2.
        panels: [convergence, cost]
    claims:
      - &first-order {text: "Theorem 2.2: first order on jumps in 1-D", methods: hr-lri, order: 1}
      - text: "Section 7.1: the other methods have a lower order"
        methods: &others [strang, lie, d79, lsz23, hl21, rs21]
        relation: at-most
        order: 0.5
      - &cost-order
        text: "Section 7.1: a higher order in CPU time too"
        methods: hr-lri
        than: *others
        cost_order: 0
        relation: above
      - text: "Section 7.1: an equivalent cost at the same N"
        methods: hr-lri
        than: *others
        cost: 10
        relation: below
        note: The paper gives no factor. We read "equivalent" as less than ten times.

  recovery:
    title: With and without recovery (the paper's figure 3)
    problem: sine-gordon-1d
    methods: [hr-lri, {name: hr-lri, alpha: 1, label: hr-lri without recovery}]
    N: *sizes
    reference: *reference
    figures:
      - name: figure-3
        caption: What recovery gains, as in the paper's figure 3.
        panels: [{<<: *profile, reference: true}, convergence]
    claims:
      - {text: "Section 2: half order without recovery", methods: {name: hr-lri, alpha: 1}, order: 0.5}
      - text: "Remark 2.1: the cost of the recovery is comparable to the stepping's"
        methods: {name: hr-lri, alpha: 2}
        than: {name: hr-lri, alpha: 1}
        cost: 2
        relation: at-most
        note: We read "comparable" as at most doubling the time.

  surfaces:
    title: Boxes in 2-D (the paper's figures 4 and 5)
    problem: [one-box-2d, two-boxes-2d]
    methods: [strang, hr-lri]
    N: 64
    reference: none
    figures:
      - name: figure-4
        caption: The wave from one box, as in the paper's figure 4.
        panels: [{kind: surface, methods: strang}, {kind: surface, methods: hr-lri}]
      - name: figure-5
        caption: The waves from two boxes, as in the paper's figure 5.
        panels:
          - {kind: surface, problem: two-boxes-2d, methods: strang}
          - {kind: surface, problem: two-boxes-2d, methods: hr-lri}

  two-dimensions:
    title: Errors in 2-D (the paper's figure 6)
    description: >
      The paper sums its random data over all modes, where v at t = 0 has no finite norm to be
      scaled by. So the series must end, and the order depends on where. A later end makes that
      norm larger, and so shrinks v, whose slowly decaying tail is what holds the order down. The
      claims are judged on the later end, which is nearer to the paper's words.
    problem:
      - one-box-2d
      - name: rough-2d to 2^20
        g: 4*sin(u)
        T: 0.25
        domain: [[0, 1], [0, 1]]
        initial:
          random: {regularity: 0.5, decay_u: 1.01, decay_v: 0.01, seed: 0, cutoff: 2^20}
      - rough-2d
    methods: *all
    N: [8, 16, 32, 64, 128]
    # The modes and the band of hr-lri at N = 512. The two differ by 2e-7, and this is 7 times sooner.
    reference: {method: d79, N: 512, tau: 2^-10, alpha: 1.5, m: 1}
    figures:
      - name: figure-6
        caption: Convergence and cost in 2-D, on a box and on random data, as in the paper's figure 6.
        panels:
          - convergence
          - cost
          - {kind: convergence, problem: &rough rough-2d to 2^20}
          - {kind: cost, problem: *rough}
      - name: cutoff
        caption: The same random series, ended at two wavenumbers.
        panels:
          - {kind: convergence, problem: *rough, methods: [hr-lri, strang]}
          - {kind: convergence, problem: rough-2d, methods: [hr-lri, strang], title: rough-2d to 8192}
    claims:
      - text: "Section 7.2: order 3/4 in 2-D"
        problem: &judged [one-box-2d, *rough]
        methods: hr-lri
        order: 0.75
        tolerance: 0.05
        note: With the random series ended at 8192 the order is lower, as the study explains.
      - text: "Section 7.2: the others have at most 1/2"
        problem: *judged
        methods: *others
        relation: at-most
        order: 0.5
      - {<<: *cost-order, text: "Section 7.2: a higher order in CPU time too", problem: *judged}

  klein-gordon:
    title: Klein-Gordon in 1-D (the paper's figures 7 and 8)
    problem: klein-gordon-1d
    methods: [hr-lri, strang, lie, d79, lsz23, hl21, rs21, wz22]
    N: *sizes
    reference: *reference
    figures:
      - name: figure-7
        caption: Fronts of the Klein-Gordon equation, as in the paper's figure 7.
        panels: [*propagation, *profile]
      - name: figure-8
        caption: Convergence and cost on the Klein-Gordon equation, as in the paper's figure 8.
        panels: [convergence, cost]
    claims:
      - *first-order
      - text: "Section 7.3: the usual methods have half order"
        methods: [strang, lie, d79, lsz23, hl21, rs21, wz22]
        order: 0.5
        note: hl21 is not exact for the linear flow, so its fronts disperse and its order is near 1/3.

  # Beyond the paper. With no reference named, the reference in 1-D is by cells.
  hr-front:
    title: hr-front beside the paper's methods in 1-D (the paper's figures 1, 2, 7 and 8 again)
    problem: [sine-gordon-1d, klein-gordon-1d]
    methods: &and-front [hr-front, hr-lri, strang, lie, d79, lsz23, hl21, rs21]
    N: *sizes
    figures:
      - name: hr-front-profiles
        caption: A jump that is tracked, one that is recovered, and one that is only stepped.
        panels:
          - {<<: *profile, methods: &three [hr-front, hr-lri, strang]}
          - {<<: *profile, methods: *three, problem: klein-gordon-1d}
      - name: hr-front
        caption: Tracked fronts against the paper's methods.
        panels: [convergence, cost]
      - name: hr-front-klein-gordon
        caption: The same race on the Klein-Gordon equation.
        panels: [{kind: convergence, problem: klein-gordon-1d}, {kind: cost, problem: klein-gordon-1d}]
    claims:
      - {text: "Not in the paper: hr-front has second order on jumps", methods: hr-front, order: 2}
      - {text: "Not in the paper: hr-front is sooner", methods: hr-front, than: hr-lri, speedup: 1, relation: above}

  hr-front-surfaces:
    title: hr-front beside hr-lri in 2-D (the paper's figures 4 and 5 again)
    problem: [one-box-2d, two-boxes-2d]
    methods: [hr-lri, hr-front]
    N: 64
    reference: none
    figures:
      - name: hr-front-one-box
        caption: Recovered and tracked fronts from one box.
        panels: [{kind: surface, methods: hr-lri}, {kind: surface, methods: hr-front}]
      - name: hr-front-two-boxes
        caption: Recovered and tracked fronts from two boxes.
        panels:
          - {kind: surface, problem: two-boxes-2d, methods: hr-lri}
          - {kind: surface, problem: two-boxes-2d, methods: hr-front}

  hr-front-2d:
    title: hr-front beside the paper's methods in 2-D (the paper's figure 6 again)
    description: The random data are left out. They have no fronts, so hr-front is d79 on them.
    problem: one-box-2d
    methods: *and-front
    N: [8, 16, 32, 64, 128]
    figures:
      - name: hr-front-2d
        caption: Tracked fronts against the paper's methods in 2-D.
        panels: [convergence, cost]
    claims:
      - {text: "Not in the paper: hr-front has order 3/2 in 2-D", methods: hr-front, order: 1.5, relation: at-least}
      - {text: "Section 7.2: order 3/4, against another method", methods: hr-lri, order: 0.75, tolerance: 0.05}

  recovery-for-all:
    title: Recovery added to other methods
    problem: [sine-gordon-1d, klein-gordon-1d]
    methods: [hr-lri, {name: lie, alpha: 2}, {name: d79, alpha: 2}, {name: hl21, alpha: 2}]
    N: *sizes
    figures:
      - name: recovery-for-all
        caption: Four steppers with the same recovered band.
        panels: [convergence, cost, {kind: convergence, problem: klein-gordon-1d}, timing]
    claims:
      - {text: "Not in the paper: the gain is the recovery's", methods: [lie, d79], order: 1}
      - text: "Not in the paper: recovery does not help hl21"
        methods: hl21
        relation: at-most
        order: 0.35
        note: Its error lies in the stepped modes, which it moves at the wrong speed.

  alpha:
    title: The width of the recovered band
    problem: sine-gordon-1d
    methods: hr-lri
    N: [64, 256, 1024]
    alpha: [1, 1.25, 1.5, 1.75, 2, 2.25]
    figures:
      - name: alpha
        caption: What a wider band gains, and what it costs.
        panels: [alpha, {kind: cost, along: alpha}]

  tau:
    title: The time step at fixed N
    problem: sine-gordon-1d
    methods: [hr-lri, hr-front, {name: lie, alpha: 2}, {name: d79, alpha: 2}]
    N: 256
    tau: [2^-5, 2^-6, 2^-7, 2^-8, 2^-9, 2^-10, 2^-11, 2^-12]
    figures:
      - name: tau
        caption: Shorter steps with the same modes.
        panels: [convergence, cost]

  regularity:
    title: Random data in H^γ × H^(γ−1), against Theorem 2.1
    problem:
      name: random-1d
      parameters: {gamma: 1}
      g: 4*sin(u)
      T: 0.25
      initial: {random: {regularity: gamma, cutoff: 2^22}}
    parameters: {gamma: [0.25, 0.5, 0.75, 1]}
    methods: [hr-lri, {name: hr-lri, alpha: 1}]
    N: [16, 32, 64, 128, 256]
    snapshots: 9
    over: max
    reference: {method: hr-lri, N: 8192}
    figures:
      - name: regularity
        caption: Convergence with and without recovery, as the data get smoother.
        panels:
          - {kind: convergence, problem: "random-1d, gamma = 0.25"}
          - {kind: convergence, problem: "random-1d, gamma = 0.5"}
          - {kind: convergence, problem: "random-1d, gamma = 0.75"}
          - {kind: convergence, problem: "random-1d, gamma = 1"}
    claims:
      - &rate {text: "Theorem 2.1: order γ", relation: at-least, problem: "random-1d, gamma = 0.25", order: 0.25}
      - {<<: *rate, problem: "random-1d, gamma = 0.5", order: 0.5}
      - {<<: *rate, problem: "random-1d, gamma = 0.75", order: 0.75}
      - {<<: *rate, problem: "random-1d, gamma = 1", order: 1}

  norms:
    title: Other norms, and the maximum over snapshots
    problem: sine-gordon-1d
    methods: [hr-lri, hr-front, strang]
    N: *sizes
    snapshots: 9
    norms: [L2xH-1, L2, 0.25, -0.5]
    over: [max, final]
    figures:
      - name: norms
        caption: The same runs in four norms.
        panels:
          - convergence
          - {kind: convergence, norm: L2}
          - {kind: convergence, norm: 0.25}
          - {kind: convergence, norm: -0.5}
    claims:
      - {<<: *first-order, text: "Theorem 2.2, as a maximum over snapshots"}
