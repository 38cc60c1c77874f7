# A square drum, struck off centre by a round mallet.
g: 0
damping: 0.5
T: 0.6
boundary: dirichlet
initial:
  discs:
    - {center: [0.35, 0.4], radius: 0.08, v: 10}
