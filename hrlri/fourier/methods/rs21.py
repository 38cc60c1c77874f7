"""A reconstruction of the exponential low-regularity scheme of Rousset and Schratz."""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import kernel, scaled
from hrlri.fourier.methods.base import Method, Pair
from hrlri.fourier.spectral.flow import drift
from hrlri.problem.equation import Problem


@kernel
def argument(re: Array, im: Array, u: Array, v: Array, p: Array, inverse: Array) -> None:
    """The modes of the real and imaginary parts of (w + p·w̄)/2, where w = u − iv/ω."""
    for k in range(len(u)):
        a, b = scaled(0.5, u[k]), scaled(-0.5 * inverse[k], v[k])
        re[k] = scaled(1 + p[k].real, a) + scaled(p[k].imag, b)
        im[k] = scaled(p[k].imag, a) + scaled(1 - p[k].real, b)


@kernel
def correct(u: Array, v: Array, re: Array, im: Array, inverse: Array, weight: float) -> None:
    """w += weight·(−i/ω)(re + i·im)"""
    for k in range(len(u)):
        u[k] += scaled(weight * inverse[k], im[k])
        v[k] += scaled(weight, re[k])


def phi2(z: Array) -> Array:
    """(eᶻ − 1 − z)/z², by its series where the difference cancels."""
    small = np.abs(z) < 1
    series = np.polynomial.polynomial.polyval(
        z * small, [1 / math.factorial(n) for n in range(2, 20)]
    )
    return np.divide(np.exp(z) - 1 - z, z**2, series, where=~small)


class Rs21(Method):
    """With w = u − iv/ω, e = exp(iτω), y = e·w and 𝒩(p, q) = −(i/ω)·I_N f((p + q)/2):

        w⁺ = e·[w + (τ/2)·𝒩(w, 2φ₂(−2iτω)·w̄)] + (τ/2)·𝒩(y, 2φ₂(2iτω)·ȳ)

    A complex field is held as two real ones, and multiplying w by e is the linear flow.
    """

    name = "rs21"
    order = 2
    source = "after Rousset and Schratz (2021)"
    limits = "needs m > 0 and an analytic g"
    reconstruction = True
    carried = ()
    work = 5.0
    grids = 15

    @classmethod
    def objection(cls, problem: Problem, m: float) -> str | None:
        used = problem.nonlinearity.operations
        if real_only := used & {"abs", "sign", "step", "min", "max", "atan2", "erf"}:
            return f"it evaluates g at complex arguments, where {min(real_only)} is not available"
        return None if m > 0 else "it divides by ω, so it needs m > 0"

    def prepare(self) -> None:
        space = self.space
        self.flow, self.inverse = space.flow(self.tau), 1 / space.omega
        self.before = 2 * phi2(-2j * self.tau * space.omega)
        self.after = self.before.conj()
        self.first, self.second = ((space.zeros(), space.zeros()) for _ in range(2))
        self.interpolate = space.pointwise(space.compile_f(0, complex_values=True), 2, 2)

    def forcing(self, u: Array, v: Array, weight: Array, out: Pair) -> Pair:
        self.space.each(argument, *out, u, v, weight, self.inverse)
        self.interpolate.apply(*out, *out)
        return out

    def step(self, u: Array, v: Array) -> Pair:
        each = self.space.each
        first = self.forcing(u, v, self.before, self.first)
        y = self.second
        np.copyto(y[0], u)
        np.copyto(y[1], v)
        each(drift, *y, *self.flow)
        second = self.forcing(*y, self.after, y)
        each(correct, u, v, *first, self.inverse, self.tau / 2)
        each(drift, u, v, *self.flow)
        each(correct, u, v, *second, self.inverse, self.tau / 2)
        return u, v
