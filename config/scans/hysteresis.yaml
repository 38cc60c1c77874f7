# `hrlri run hysteresis`: the voltage of a Josephson ring with one fluxon, as the bias goes up and down.
title: The I–V curve of a Josephson ring
source: McLaughlin and Scott, Phys. Rev. A 18 (1978).
studies:
  hysteresis:
    problem: josephson-ring
    T: 150
    parameters:
      bias: [{from: 0, to: 1.2, count: 25}, {from: 1.15, to: 0, count: 24}]
    carry: bias
    tol: 1e-3
    every: 0.1
    observe:
      voltage: {of: -mean(u), take: slope, after: 75}
    figures:
      - name: hysteresis
        caption: >
          The fluxon cannot pass the speed 1, which caps the voltage at 2π/40. At a higher bias the
          whole ring rotates, at about bias/loss, and it goes on doing so as the bias falls again.
        panels: [scan, {kind: scan, range: [-0.01, 0.2], title: The fluxon's branch}]
