# One fluxon in an annular Josephson junction, driven from rest by a bias current.
parameters: {bias: 0.1, loss: 0.1}
g: -sin(u) - bias
damping: loss
T: 100
domain: [-20, 20]
boundary: {x: {periodic: 2*pi}}
initial:
  u: 4*atan(exp(x)) - asin(max(-1, min(bias, 1)))  # beyond a bias of 1, no level is at rest
