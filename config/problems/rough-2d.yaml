# Section 7.2 of the paper, state (iii), with the repairs in docs/how-to/paper.md.
g: 4*sin(u)
T: 0.25
domain: [[0, 1], [0, 1]]
initial:
  random: {regularity: 0.5, decay_u: 1.01, decay_v: 0.01, seed: 0, cutoff: 8192}
