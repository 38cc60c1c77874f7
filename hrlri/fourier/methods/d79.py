"""Deuflhard's trigonometric integrator."""

from hrlri.base.arrays import Array
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair
from hrlri.fourier.spectral.flow import kick, kick_drift


class D79(Method):
    """v += τF/2, then E(τ), then v += τF/2. The last F of a step is the first of the next."""

    name = "d79"
    order = 2
    source = "Deuflhard (1979); the same as kick-drift-kick Strang"
    handles = EVERYTHING
    carried = ()
    work = 1.1
    grids = 7

    def prepare(self) -> None:
        self.flow, self.F = self.space.flow(self.tau), self.space.zeros()

    def start(self, u: Array, v: Array) -> None:
        self.space.forcing(u, self.F)

    def step(self, u: Array, v: Array) -> Pair:
        space = self.space
        space.each(kick_drift, u, v, self.F, self.tau / 2, *self.flow)
        space.each(kick, v, space.forcing(u, self.F, after=self.tau), self.tau / 2)
        return u, v
