"""The schemes transcribed into plain NumPy, on the unit box. It imports nothing from hrlri.

The benchmarks time hrlri against it, and the tests check that the two agree to rounding.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import spherical_jn

Array = Any
Function = Callable[[Array], Array]
Boxes = Sequence[tuple[Sequence[tuple[float, float]], float, float]]  # (sides, u, v)

SINE_GORDON: Boxes = [([(0.3, 0.425)], 5, -5), ([(0.575, 0.7)], 2.5, -2.5)]
ONE_BOX: Boxes = [([(0.375, 0.625)] * 2, 0.5, 0)]


def box_coefficients(boxes: Boxes, k: Sequence[Array]) -> tuple[Array, Array]:
    u = v = 0
    for sides, height, velocity in boxes:
        shape = 1
        for (a, b), kappa in zip(sides, np.ix_(*[2 * np.pi * axis for axis in k]), strict=True):
            safe = np.where(kappa == 0, 1, kappa)
            edge = (np.exp(-1j * kappa * a) - np.exp(-1j * kappa * b)) / (1j * safe)
            shape = shape * np.where(kappa == 0, b - a, edge)
        u, v = u + height * shape, v + velocity * shape
    return u, v


def frequencies(k: Sequence[Array], m: float) -> Array:
    return np.sqrt(sum((2 * np.pi * axis) ** 2 for axis in np.ix_(*k)) + m)


def recover(boxes: Boxes, k: Sequence[Array], t: float, m: float = 1) -> tuple[Array, Array]:
    u, v = box_coefficients(boxes, k)
    omega = frequencies(k, m)
    c, sine = np.cos(omega * t), np.sin(omega * t)
    return c * u + sine / omega * v, -omega * sine * u + c * v


class Plain:
    """The modes |k_i| ≤ N with k_d ≥ 0, each wavenumber ascending. Needs m > 0."""

    def __init__(
        self, g: Function, dg: Function, N: int, dim: int, tau: float, m: float = 1
    ) -> None:
        self.f, self.df = lambda u: g(u) + m * u, lambda u: dg(u) + m
        self.N, self.dim, self.tau = N, dim, tau
        self.k = [np.arange(-N, N + 1)] * (dim - 1) + [np.arange(N + 1)]
        self.fine = next_fast_len(3 * N + 1, real=True)
        self.omega = omega = frequencies(self.k, m)
        self.c, self.s = np.cos(omega * tau), np.sin(omega * tau) / omega
        self.w, self.a = -(omega**2) * self.s, tau * self.s / 2
        self.d = (tau * self.c + self.s) / 2
        self.b = tau**2 * spherical_jn(1, omega * tau) / (2 * omega)  # (sin z − z cos z)/(2ω³)
        self.share = 1.0
        for axis in np.ix_(*self.k):
            self.share = self.share * np.where(abs(axis) == N, 0.5, 1)

    def rows(self, points: int) -> tuple:
        return (*np.ix_(*[k % points for k in self.k[:-1]]), slice(self.N + 1))

    def values(self, modes: Array, points: int) -> Array:
        N, axes = self.N, range(self.dim)
        if points == 2 * N:  # +N and −N coincide
            modes = modes.copy()
            modes[..., N] *= 2
            for axis in axes[:-1]:
                along = np.moveaxis(modes, axis, 0)
                along[0] = along[-1] = along[0] + along[-1]
        spectrum = np.zeros((points,) * (self.dim - 1) + (points // 2 + 1,), complex)
        spectrum[self.rows(points)] = modes
        return np.fft.irfftn(spectrum, (points,) * self.dim, axes, norm="forward")

    def modes(self, values: Array) -> Array:
        modes = np.fft.rfftn(values, norm="forward")[self.rows(len(values))]
        return modes * self.share if len(values) == 2 * self.N else modes

    def F(self, u: Array) -> Array:
        return self.modes(self.f(self.values(u, 2 * self.N)))

    def E(self, u: Array, v: Array, t: float) -> tuple[Array, Array]:
        c, s = np.cos(self.omega * t), np.sin(self.omega * t) / self.omega
        return c * u + s * v, -(self.omega**2) * s * u + c * v

    def update(self, u: Array, v: Array, F: Array, h: Array) -> tuple[Array, Array]:
        return (
            self.c * u + self.s * v + self.a * F + self.b * h,
            self.w * u + self.c * v + self.d * F + self.a * h,
        )

    def hr_lri(self, u: Array, v: Array) -> tuple[Array, Array]:
        on_grid = self.values(u, 2 * self.N)
        F, df = self.modes(self.f(on_grid)), self.modes(self.df(on_grid))
        h = self.modes(self.values(df, self.fine) * self.values(v, self.fine))
        return self.update(u, v, F, h)

    def lsz23(self, u: Array, v: Array) -> tuple[Array, Array]:
        h = self.modes(self.df(self.values(u, 2 * self.N)) * self.values(v, 2 * self.N))
        return self.update(u, v, self.F(u), h)

    def lie(self, u: Array, v: Array) -> tuple[Array, Array]:
        return self.E(u, v + self.tau * self.F(u), self.tau)

    def strang(self, u: Array, v: Array) -> tuple[Array, Array]:
        u, v = self.E(u, v, self.tau / 2)
        return self.E(u, v + self.tau * self.F(u), self.tau / 2)

    def d79(self, u: Array, v: Array) -> tuple[Array, Array]:
        u, v = self.E(u, v + self.tau / 2 * self.F(u), self.tau)
        return u, v + self.tau / 2 * self.F(u)

    def hl21(self, u: Array, v: Array) -> tuple[Array, Array]:
        tau, F = self.tau, self.F(u)
        w = (v + tau / 2 * (F - self.omega**2 * u)) / (1 + tau**2 * self.omega**2 / 4)
        return u + tau * w, 2 * w - v + tau / 2 * (self.F(u + tau * w) - F)
