"""The paper's low-regularity integrator."""

import math
from functools import partial

import numpy as np

from hrlri.fourier.methods.base import EVERYTHING, Method, State
from hrlri.spectral.domain import Array
from hrlri.spectral.fft import fast_size
from hrlri.spectral.flow import kick, linear_flow
from hrlri.spectral.jit import kernel, times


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
        hk = h[k] + times(rate, F[k])
        u[k] = times(c[k], uk) + times(s[k], vk) + times(a, F[k]) + times(b[k], hk)
        v[k] = times(w[k], uk) + times(c[k], vk) + times(d, F[k]) + times(a, hk)


@kernel
def multiply(values: Array, factors: Array) -> None:
    for i in range(len(values)):
        values[i] *= factors[i]


def weight_b(omega: Array, tau: float, damping: float = 0.0) -> Array:
    """(s − τc)/(2ω²), by its series where the difference cancels. Damping takes γ²/4 from ω²."""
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
        self.in_time = [space.zeros()] if space.forced else []
        compiled = partial(space.compile_f, 0, 1, tau=self.tau)
        f = compiled("t") if space.forced else compiled()
        self.interpolate = space.pointwise(f, 1, 2 + space.forced, even=[2])
        # On more than 3N points, the product of two degree-N polynomials aliases only beyond N.
        points = fast_size(3 * space.N + 1)
        self.project = space.pointwise(multiply, 2, 1, points, even=[0], in_place=True)
        self.terms = self.F, self.h, *self.flow, self.b, self.tau, space.damping / 2

    def step(self, u: Array, v: Array) -> State:
        space, F, h = self.space, self.F, self.h
        if space.forced:
            space.evaluate_at(0.0)
        self.interpolate.apply(u, F, h, *self.in_time)  # I_N f(u), I_N f′(u) and I_N ∂f/∂t
        self.project.apply(h, space.velocity(u, v) if space.damping else v, h)
        if space.forced:
            space.each(kick, h, *self.in_time, 1.0)
        space.each(advance, u, v, *self.terms)
        return u, v
