# Section 7.2 of the paper, state (i).
g: 4*sin(u)
T: 0.25
initial:
  boxes:
    - {x: [0.375, 0.625], y: [0.375, 0.625], u: 0.5}
