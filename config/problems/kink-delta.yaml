# A sine-Gordon kink with the speed V meets an attractive point impurity of the strength A.
parameters: {V: 0.2, A: 0.7, w: sqrt(1 - V^2)}
g: -(1 - A*delta(x))*sin(u)
T: 60
domain: [-20, 20]
boundary: neumann
initial:
  u: 4*atan(exp((x + 6)/w))
  v: -2*V/w*sech((x + 6)/w)
