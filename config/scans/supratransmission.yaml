# `hrlri run supratransmission`: how hard a chain must be shaken, below its lowest frequency, to transmit.
title: The threshold of supratransmission
source: Geniet and Leon, Phys. Rev. Lett. 89 (2002).
studies:
  supratransmission:
    problem: supratransmission
    parameters:
      Omega: {from: 0.6, to: 0.96, count: 10}
      A: {from: 0.5, to: 4.5, count: 21}
    T: 180
    tol: 3e-2
    every: 0.1
    observe:
      power: {of: -v(20)*u_x(20), take: mean, after: 60}
    figures:
      - name: threshold
        caption: >
          The mean flow of energy past x = 20. Theory puts the threshold at
          A = 4 atan(√(1 − Omega²)/Omega).
        panels: {kind: map, range: [0, 2]}
