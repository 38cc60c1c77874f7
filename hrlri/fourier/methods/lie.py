"""Lie splitting."""

from hrlri.base.arrays import Array
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair
from hrlri.fourier.spectral.flow import kick_drift


class Lie(Method):
    """(u, v)⁺ = E(τ)(u, v + τF)"""

    name = "lie"
    order = 1
    source = "classical"
    handles = EVERYTHING
    carried = ()
    work = 1.0
    grids = 7

    def prepare(self) -> None:
        self.flow, self.F = self.space.flow(self.tau), self.space.zeros()

    def step(self, u: Array, v: Array) -> Pair:
        F = self.space.forcing(u, self.F)
        self.space.each(kick_drift, u, v, F, self.tau, *self.flow)
        return u, v
