"""The paper's low-regularity integrator."""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.fft import fast_size
from hrlri.base.jit import kernel, scaled
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair
from hrlri.fourier.spectral.flow import kick, linear_flow


@kernel
def advance(
    u: Array,
    v: Array,
    F: Array,
    h: Array,
    c: Array,
    s: Array,
    w: Array,
    b: Array,
    tau: float,
    rate: float = 0.0,
) -> None:
    for k in range(len(u)):
        uk, vk, a, d = u[k], v[k], tau / 2 * s[k], (tau * c[k] + s[k]) / 2
        hk = h[k] + scaled(rate, F[k])
        u[k] = scaled(c[k], uk) + scaled(s[k], vk) + scaled(a, F[k]) + scaled(b[k], hk)
        v[k] = scaled(w[k], uk) + scaled(c[k], vk) + scaled(d, F[k]) + scaled(a, hk)


@kernel
def multiply(values: Array, factors: Array) -> None:
    for i in range(len(values)):
        values[i] *= factors[i]


def weight_b(omega: Array, tau: float, damping: float = 0.0) -> Array:
    """b = (s − τc)/(2ω²), by its series where that cancels. With damping, ω² is ω² − γ²/4."""
    rate, (c, s, _) = damping / 2, linear_flow(omega, tau, damping)
    squared = (omega - rate) * (omega + rate)
    small = np.abs(squared) * tau**2 < 1
    series = [(-1) ** n * (n + 1) / math.factorial(2 * n + 3) for n in range(10)]
    near_zero = np.polynomial.polynomial.polyval(squared * small * tau**2, series)
    return np.divide(
        s - tau * c, 2 * squared, tau**3 * math.exp(-rate * tau) * near_zero, where=~small
    )


class HrLri(Method):
    """With F = I_N f(u), h = Π_N(I_N f′(u)·v), a = τs/2 and b = (sin ωτ − ωτ cos ωτ)/(2ω³):

        u⁺ = c·u + s·v +          a·F + b·h
        v⁺ = w·u + c·v + (τc + s)/2·F + a·h

    At ω = 0 this is the Taylor series of u_tt = f(u): s = τ and b = τ³/6. h is the rate at which F
    changes, so it gains I_N ∂f/∂t if g has t, and γF/2 with damping.
    """

    name = "hr-lri"
    order = 2
    source = "Cao, Li, Lin and Yao, arXiv:2312.10392"
    limits = "on jumps: order 1 in 1-D, 3/4 in 2-D"
    handles = EVERYTHING
    carried = ()
    work = 4.2
    grids = 14

    @classmethod
    def default_alpha(cls, dim: int) -> float:
        return 1 + 1 / dim

    def prepare(self) -> None:
        space = self.space
        self.flow, self.b = space.flow(self.tau), weight_b(space.omega, self.tau, space.damping)
        self.F, self.h = space.zeros(), space.zeros()
        self.linearise, self.rates = space.linearisation(self.tau)
        # On more than 3N points, the product of two degree-N polynomials aliases only beyond N.
        points = fast_size(3 * space.N + 1)
        self.project = space.pointwise(multiply, 2, 1, points, even=[0], in_place=True)
        self.terms = self.F, self.h, *self.flow, self.b, self.tau, space.damping / 2

    def step(self, u: Array, v: Array) -> Pair:
        space, F, h = self.space, self.F, self.h
        self.linearise(u, F, h)
        self.project.apply(h, space.velocity(u, v), h)
        for rate in self.rates:
            space.each(kick, h, rate, 1.0)
        space.each(advance, u, v, *self.terms)
        return u, v
