# Section 7.2 of the paper, state (ii).
g: 4*sin(u)
T: 0.25
initial:
  boxes:
    - {x: [0.3, 0.425], y: [0.3, 0.425], u: 0.5}
    - {x: [0.575, 0.7], y: [0.575, 0.7], u: 0.25}
