# A ball of one φ⁴ vacuum inside the other, of the radius R, settles into an oscillon.
parameters: {R: 3}
g: -u*(u - 1)*(u - 2)
symmetry: spherical
damping: (max(x - 15, 0)/10)^2
T: 200
domain: [0, 30]
boundary: absorbing
initial:
  u: 2*exp(-(x/R)^2)
