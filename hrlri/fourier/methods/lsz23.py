"""The low-regularity correction of Lie splitting."""

from hrlri.base.arrays import Array
from hrlri.fourier.methods.base import EVERYTHING, Method, Pair
from hrlri.fourier.methods.hr_lri import advance, multiply, weight_b


class Lsz23(Method):
    """The update of hr-lri, with the product interpolated: h = I_N(f′(u)·v)."""

    name = "lsz23"
    order = 2
    source = "Li, Schratz and Zivcovich, as given in the paper's lemma"
    handles = EVERYTHING
    carried = ()
    work = 2.0
    grids = 9

    def prepare(self) -> None:
        space = self.space
        self.flow, self.b = space.flow(self.tau), weight_b(space.omega, self.tau, space.damping)
        self.F, self.h = space.zeros(), space.zeros()
        f_and_derivative = space.compile_f(0, 1, tau=self.tau)
        f_t = space.compile_f("t") if space.forced else None

        def on_grid(u: Array, v: Array, F: Array, h: Array) -> None:
            f_and_derivative(u, F, h)
            multiply(h, v)
            if f_t:
                f_t(u, v)  # v is free to be overwritten here
                h += v

        self.interpolate = space.pointwise(on_grid, 2, 2)

    def step(self, u: Array, v: Array) -> Pair:
        space, F, h = self.space, self.F, self.h
        space.evaluate_at(0.0)
        self.interpolate.apply(u, space.velocity(u, v), F, h)
        space.each(advance, u, v, F, h, *self.flow, self.b, self.tau, space.damping / 2)
        return u, v
