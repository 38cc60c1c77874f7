# A sine-Gordon kink with the speed V meets a repulsive impurity of the strength A.
parameters: {V: 0.35, A: 0.3, w: sqrt(1 - V^2)}
g: -(1 + A*sech(x)^2)*sin(u)
T: 50
domain: [-12, 12]
boundary: open
initial:
  u: 4*atan(exp((x + 8)/w))
  v: -2*V/w*sech((x + 8)/w)
