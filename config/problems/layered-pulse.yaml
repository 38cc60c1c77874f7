# A pulse travels to the right, and meets a slab whose density is rho.
parameters: {rho: 4, w: 0.1}
g: 0
density: where((1 < x) & (x < 2), rho, 1)
T: 8
domain: [-1, 4]
boundary: absorbing
initial:
  u: exp(-(x/w)^2)
  v: 2*x/w^2*exp(-(x/w)^2)
