"""Strang splitting."""

from hrlri.base.arrays import Array
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair
from hrlri.fourier.spectral.flow import drift, kick_drift


class Strang(Method):
    """E(τ/2), then v += τF, then E(τ/2)."""

    name = "strang"
    order = 2
    source = "classical"
    handles = EVERYTHING
    carried = ()
    work = 1.1
    grids = 7

    def prepare(self) -> None:
        self.half_flow, self.F = self.space.flow(self.tau / 2), self.space.zeros()

    def step(self, u: Array, v: Array) -> Pair:
        space = self.space
        space.each(drift, u, v, *self.half_flow)
        F = space.forcing(u, self.F, after=self.tau / 2)
        space.each(kick_drift, u, v, F, self.tau, *self.half_flow)
        return u, v
