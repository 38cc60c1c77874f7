"""A splitting of order six, for smooth problems."""

from hrlri.base.arrays import Array
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair

_B = (
    0.0414649985182624,
    0.198128671918067,
    -0.0400061921041533,
    0.0752539843015807,
    -0.0115113874206879,
)
_A = (
    0.123229775946271,
    0.290553797799558,
    -0.127049212625417,
    -0.246331761062075,
    0.357208872795928,
)
# Both lists are symmetric and sum to 1.
KICKS = (*_B, 0.5 - sum(_B), 0.5 - sum(_B), *_B[::-1])
FLOWS = (*_A, 1 - 2 * sum(_A), *_A[::-1])


class Bm6(Method):
    """Twelve kicks v += b·τF around eleven flows E(a·τ). The last F is the next step's first."""

    name = "bm6"
    order = 6
    source = "Blanes and Moan (2002), SRKN₁₁ᵇ"
    limits = "order 6 needs smooth data and a smooth g"
    handles = EVERYTHING
    carried = ()
    work = 11.5
    grids = 15

    def prepare(self) -> None:
        self.splitting = self.space.splitting(KICKS, FLOWS, self.tau)

    def start(self, u: Array, v: Array) -> None:
        self.splitting.start(u)

    def step(self, u: Array, v: Array) -> Pair:
        self.splitting.step(u, v)
        return u, v
