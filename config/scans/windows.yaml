# `hrlri run windows`: whether a kink and an antikink of φ⁴ escape depends wildly on their speed.
title: The resonance windows of φ⁴
source: Campbell, Schonfeld and Wingate, Physica D 9 (1983).
studies:
  windows:
    problem: kink-collision
    T: 100
    parameters: {V: {from: 0.18, to: 0.28, count: 501}}
    tol: 1e-4
    every: 0.25
    observe:
      centre: u(0)
      # The kinks are the roots of u. A pair that stays bound loses them, and so has no speed.
      outgoing: {of: -root(u), take: slope, after: 80}
    figures:
      - name: windows
        panels: [{kind: map, x: V, y: t, show: centre}, {kind: scan, x: V, show: outgoing}]
