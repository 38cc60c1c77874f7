# u_tt − speed²·Δu = g(u) on a periodic box.
name: my-problem
parameters: {A: 20}
g: -A*sin(u)
T: 0.25
domain: [[0, 1]]
speed: 1
initial:                      # all of these add up
  u: 0.5*cos(2*pi*x)          # a smooth, periodic expression
  boxes:
    - {x: [0.3, 0.45], u: 3, v: 0}
  pieces:                     # expressions on intervals
    - {x: [0.6, 0.8], u: 10*(x - 0.6)}
