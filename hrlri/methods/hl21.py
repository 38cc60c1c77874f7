"""An implicit–explicit Crank–Nicolson scheme."""

from hrlri.methods.base import Method, State
from hrlri.spectral.domain import Array
from hrlri.spectral.flow import kick
from hrlri.spectral.jit import kernel, times


@kernel
def advance(u: Array, v: Array, F: Array, omega_squared: Array, inverse: Array, tau: float) -> None:
    """All of the step but its term in F⁺."""
    for k in range(len(u)):
        w = times(inverse[k], v[k] + times(tau / 2, F[k] - times(omega_squared[k], u[k])))
        u[k] += times(tau, w)
        v[k] = times(2.0, w) - v[k] - times(tau / 2, F[k])


class Hl21(Method):
    """(1 + τ²ω²/4)·w = v + (τ/2)(F − ω²u);  u⁺ = u + τw;  v⁺ = 2w − v + (τ/2)(F⁺ − F)"""

    name = "hl21"
    order = 2
    source = "Hochbruck and Leibold (2021), as given in later work that uses it"
    limits = "not exact for the linear flow, so fronts disperse"
    carried = ()
    work = 1.1
    grids = 7

    def prepare(self) -> None:
        self.omega_squared = self.space.omega**2
        self.inverse = 1 / (1 + self.tau**2 * self.omega_squared / 4)
        self.F = self.space.zeros()

    def start(self, u: Array, v: Array) -> None:
        self.space.forcing(u, self.F)

    def step(self, u: Array, v: Array) -> State:
        space = self.space
        space.each(advance, u, v, self.F, self.omega_squared, self.inverse, self.tau)
        space.each(kick, v, space.forcing(u, self.F), self.tau / 2)
        return u, v
