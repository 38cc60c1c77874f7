# `hrlri run windows`: whether a kink and an antikink of φ⁴ escape depends wildly on their speed.
title: The resonance windows of φ⁴
source: Campbell, Schonfeld and Wingate, Physica D 9 (1983).
studies:
  windows:
    problem:  # `kink-collision` is even in x, so half of it will do
      name: kink and antikink
      parameters: {V: 0.2, w: sqrt(1 - V^2)}
      g: 2*u*(1 - u^2)
      T: 100
      domain: [0, 20]
      boundary: {x: [neumann, open]}
      initial:
        u: tanh((x + 5)/w) - tanh((x - 5)/w) - 1
        v: -V/w*(sech((x + 5)/w)^2 + sech((x - 5)/w)^2)
    parameters: {V: {from: 0.18, to: 0.28, count: 2001}}
    tol: 1e-4
    every: 0.25
    observe:
      centre: u(0)
      # The kink stands at the root of u. A pair that stays bound loses it, and so has no speed.
      outgoing: {of: root(u), take: slope, after: 80}
    figures:
      - name: windows
        caption: A bound pair has no outgoing speed. At a negative one, it is about to meet again.
        panels:
          - {kind: map, x: V, y: t, show: centre, title: The field between the kinks}
          - {kind: scan, x: V, show: outgoing, title: The speed of escape}
