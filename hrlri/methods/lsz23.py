"""The low-regularity correction of Lie splitting."""

from hrlri.methods.base import Method, State
from hrlri.methods.hr_lri import advance, multiply, weight_b
from hrlri.spectral.domain import Array


class Lsz23(Method):
    """The update of hr-lri, with the product interpolated: h = I_N(f′(u)·v)."""

    name = "lsz23"
    order = 2
    source = "Li, Schratz and Zivcovich, as given in the paper's lemma"
    carried = ()
    work = 2.0
    grids = 12

    def prepare(self) -> None:
        space = self.space
        self.flow, self.b = space.flow(self.tau), weight_b(space.omega, self.tau)
        self.F, self.h = space.zeros(), space.zeros()
        self.grid = space.grid(3)
        self.apply_f = self.grid.pointwise(space.compile_f(0, 1), 0, 1, 2)
        self.multiply = self.grid.pointwise(multiply, 2, 0)

    def step(self, u: Array, v: Array) -> State:
        grid = self.grid
        grid.to_values(u)
        self.apply_f()
        grid.to_values(v)
        self.multiply()
        F, h = grid.to_modes(1, self.F), grid.to_modes(2, self.h)
        self.space.each(advance, u, v, F, h, *self.flow, self.b, self.tau)
        return u, v
