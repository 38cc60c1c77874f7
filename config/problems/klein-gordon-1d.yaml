# Section 7.3 of the paper.
g: u^3
T: 0.25
initial:
  boxes:
    - {x: [0.3, 0.425], u: 4}
    - {x: [0.575, 0.7], u: 2}
