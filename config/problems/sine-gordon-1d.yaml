# Section 7.1 of the paper.
g: 40*sin(u)
T: 0.25
initial:
  boxes:
    - {x: [0.3, 0.425], u: 5, v: -5}
    - {x: [0.575, 0.7], u: 2.5, v: -2.5}
