# A circular sine-Gordon kink of the radius R, between Neumann walls.
parameters: {R: 4}
g: -sin(u)
T: 24
domain: [[-13, 13], [-13, 13]]
boundary: neumann
initial:
  u: 4*atan(exp((R^2 - x^2 - y^2)/(2*R)))
