"""An implicit–explicit Crank–Nicolson scheme."""

from hrlri.base.arrays import Array
from hrlri.base.jit import kernel, scaled
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair
from hrlri.fourier.spectral.flow import kick


@kernel
def advance(
    u: Array, v: Array, F: Array, stiffness: Array, inverse: Array, tau: float, rate: float
) -> None:
    """The step without its term in F⁺. Here v stands for u_t + rate·u, with rate = γ/2."""
    for k in range(len(u)):
        w = scaled(inverse[k], v[k] + scaled(tau / 2, F[k]) - scaled(stiffness[k], u[k]))
        v[k] = scaled(2 + rate * tau, w) - v[k] - scaled(tau / 2, F[k]) + scaled(2 * rate, u[k])
        u[k] += scaled(tau, w)


class Hl21(Method):
    """(1 + γτ/2 + τ²ω²/4)·w = v + (τ/2)(F − ω²u);  u⁺ = u + τw;  v⁺ = 2w − v + (τ/2)(F⁺ − F)"""

    name = "hl21"
    order = 2
    source = "Hochbruck and Leibold (2021), as given in later work that uses it"
    limits = "not exact for the linear flow, so fronts disperse"
    handles = EVERYTHING
    carried = ()
    work = 1.1
    grids = 7

    def prepare(self) -> None:
        tau, omega, self.rate = self.tau, self.space.omega, self.space.damping / 2
        self.stiffness = tau / 2 * omega**2 + self.rate
        self.inverse = 1 / (1 + self.rate * tau + tau**2 * omega**2 / 4)
        self.F = self.space.zeros()

    def start(self, u: Array, v: Array) -> None:
        self.space.forcing(u, self.F)

    def step(self, u: Array, v: Array) -> Pair:
        space = self.space
        space.each(advance, u, v, self.F, self.stiffness, self.inverse, self.tau, self.rate)
        space.each(kick, v, space.forcing(u, self.F, after=self.tau), self.tau / 2)
        return u, v
