# A kink and an antikink of φ⁴, which start at ∓a with the speed V.
parameters: {V: 0.2, a: 5, w: sqrt(1 - V^2)}
g: 2*u*(1 - u^2)
T: 60
domain: [-12, 12]
boundary: open
initial:
  u: tanh((x + a)/w) - tanh((x - a)/w) - 1
  v: -V/w*(sech((x + a)/w)^2 + sech((x - a)/w)^2)
