"""The paper's low-regularity integrator."""

import math

import numpy as np

from hrlri.methods.base import Method, State
from hrlri.spectral.domain import Array
from hrlri.spectral.fft import fast_size
from hrlri.spectral.jit import kernel, times


@kernel
def advance(
    u: Array, v: Array, F: Array, h: Array, c: Array, s: Array, w: Array, b: Array, tau: float
) -> None:
    for k in range(len(u)):
        uk, vk, a, d = u[k], v[k], tau / 2 * s[k], (tau * c[k] + s[k]) / 2
        u[k] = times(c[k], uk) + times(s[k], vk) + times(a, F[k]) + times(b[k], h[k])
        v[k] = times(w[k], uk) + times(c[k], vk) + times(d, F[k]) + times(a, h[k])


@kernel
def multiply(values: Array, factors: Array) -> None:
    for i in range(len(values)):
        values[i] *= factors[i]


def weight_b(omega: Array, tau: float) -> Array:
    """(sin z − z cos z)/(2ω³) at z = ωτ, by its series where the difference cancels."""
    z = omega * tau
    small, large = np.minimum(z, 1), np.maximum(z, 1)
    series = [(-1) ** n * (n + 1) / math.factorial(2 * n + 3) for n in range(10)]
    near_zero = np.polynomial.polynomial.polyval(small**2, series)
    direct = (np.sin(large) - large * np.cos(large)) / (2 * large**3)
    return tau**3 * np.where(z < 1, near_zero, direct)


class HrLri(Method):
    """With F = I_N f(u), h = Π_N(I_N f′(u)·v), a = τs/2 and b = (sin ωτ − ωτ cos ωτ)/(2ω³):

        u⁺ = c·u + s·v +          a·F + b·h
        v⁺ = w·u + c·v + (τc + s)/2·F + a·h

    At ω = 0 this is the Taylor series of u_tt = f(u): s = τ and b = τ³/6.
    """

    name = "hr-lri"
    order = 2
    source = "Cao, Li, Lin and Yao, arXiv:2312.10392"
    limits = "on jumps: order 1 in 1-D, 3/4 in 2-D"
    carried = ()
    work = 4.2
    grids = 14

    @classmethod
    def default_alpha(cls, dim: int) -> float:
        return 1 + 1 / dim

    def prepare(self) -> None:
        space = self.space
        self.flow, self.b = space.flow(self.tau), weight_b(space.omega, self.tau)
        self.F, self.h = space.zeros(), space.zeros()
        self.interpolate = space.pointwise(space.compile_f(0, 1), 1, 2)
        # On more than 3N points, the product of two degree-N polynomials aliases only beyond N.
        self.project = space.pointwise(multiply, 2, 1, fast_size(3 * space.N + 1), in_place=True)

    def step(self, u: Array, v: Array) -> State:
        F, h = self.F, self.h
        self.interpolate.apply(u, F, h)  # I_N f(u) and I_N f′(u)
        self.project.apply(h, v, h)
        self.space.each(advance, u, v, F, h, *self.flow, self.b, self.tau)
        return u, v
