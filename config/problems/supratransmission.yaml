# A sine-Gordon chain is shaken at one end, with a frequency Omega at which no small wave travels.
parameters: {A: 2, Omega: 0.9, ramp: 50}
g: -sin(u)
damping: (max(x - 60, 0)/40)^2
T: 250
domain: [0, 100]
boundary: {x: [{dirichlet: A*tanh(t/ramp)*sin(Omega*t)}, absorbing]}
initial: {u: 0}
