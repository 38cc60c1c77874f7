# A sine-Gordon chain is shaken at one end, with a frequency Omega at which no small wave travels.
parameters: {A: 2, Omega: 0.9, ramp: 50}
g: -sin(u)
damping: max(x - 40, 0)/20
T: 250
domain: [0, 60]
boundary: {x: [{dirichlet: A*tanh(t/ramp)*sin(Omega*t)}, absorbing]}
initial: {u: 0}
