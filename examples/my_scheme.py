"""A trigonometric integrator with a sinc filter. `hrlri run examples/my_scheme.yaml` races it."""

import numpy as np

import hrlri


class Filtered(hrlri.Method):
    name = "filtered"
    order = 2  # on smooth solutions

    def prepare(self):
        omega, tau = self.space.omega, self.tau
        self.c, self.s, self.w = self.space.flow(tau)
        self.filter = np.sinc(omega * tau / np.pi)

    def forcing(self, u):
        values = self.space.values(self.filter * u)
        return self.filter * self.space.modes(self.space.f(values))

    def step(self, u, v):
        v = v + self.tau / 2 * self.forcing(u)
        u, v = self.c * u + self.s * v, self.w * u + self.c * v
        return u, v + self.tau / 2 * self.forcing(u)
