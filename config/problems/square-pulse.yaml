# A square pulse between fixed ends.
g: 0
T: 2
boundary: dirichlet
initial:
  boxes:
    - {x: [0.2, 0.4], u: 1}
