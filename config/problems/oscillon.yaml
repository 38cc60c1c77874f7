# A ball of one φ⁴ vacuum inside the other, of the radius R, settles into an oscillon.
parameters: {R: 3}
g: -u*(u - 1)*(u - 2)
symmetry: spherical
damping: (max(x - 20, 0)/40)^4
T: 200
domain: [0, 60]
boundary: absorbing
initial:
  u: 2*exp(-(x/R)^2)
