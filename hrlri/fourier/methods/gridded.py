"""g on a grid. Its parts that depend only on the position are evaluated once, and beside its jumps
it is averaged by the rule of `hat_rule.py`."""

from collections.abc import Callable

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.base.jit import Kernel, kernel
from hrlri.exceptions import InputError
from hrlri.formulas.trees import evaluate
from hrlri.fourier.periodic.form import Form
from hrlri.fourier.periodic.hat_rule import hat_rule, tensor_rules
from hrlri.fourier.periodic.nonlinearity import on_grid
from hrlri.reading.expression import Node


class GriddedG:
    def __init__(self, form: Form, points: int) -> None:
        _require_finite_g(form, points)
        axes = form.nodes(points)
        self.g, self.places = on_grid(form.g, axes)
        self.nodes = np.empty(0, int)  # the grid node to which each quadrature point adds
        if any(map(len, form.jumps)):
            sides = zip(axes, form.jumps, form.padded.bounds, form.mirrors, strict=True)
            rules = [hat_rule(x, jumps, ends, not mirror.lower) for x, jumps, ends, mirror in sides]
            nodes, blocks, weights = zip(*tensor_rules(axes, rules), strict=True)
            self.nodes, self.weights = np.concatenate(nodes), np.concatenate(weights)
            self.near_places = np.hstack([on_grid(form.g, block)[1] for block in blocks])

    def compiled(self, compile_at: Callable[[Node, Array], Kernel], inputs: int) -> Kernel:
        """A kernel for the whole grid. `compile_at(g, places)` makes one for given places."""
        everywhere = compile_at(self.g, self.places)
        if not len(self.nodes):
            return everywhere
        near_jumps, nodes, weights = compile_at(self.g, self.near_places), self.nodes, self.weights
        near: list[Array] = []

        def averaged(*arrays: Array) -> None:
            if not near:
                near.extend(np.empty((len(arrays), len(nodes))))
            for values, taken in zip(arrays[:inputs], near, strict=False):
                values.take(nodes, out=taken, mode="clip")
            everywhere(*arrays)
            near_jumps(*near)
            for out, values in zip(arrays[inputs:], near[inputs:], strict=True):
                _average(out, nodes, weights, values)

        return averaged


def _require_finite_g(form: Form, points: int) -> None:
    """If g is not finite at some point whatever u is, report bad input rather than a blow-up."""
    axes = form.nodes(points)
    fails = np.ones((), bool)
    for u in (0.3, -0.7, 1e3):
        fails = fails & ~np.isfinite(evaluate(form.g, np.ix_(*axes), u=u, t=form.T / 3))
        if not fails.any():
            return
    if not fails.all():  # if it fails everywhere, these values of u are to blame
        index = np.argwhere(fails)[0]
        place = ", ".join(f"{n} = {x[i]:.4g}" for n, x, i in zip(AXES, axes, index, strict=False))
        raise InputError(f"g is NaN or infinite at {place}{form.beyond_the_ends}")


@kernel
def _average(out: Array, nodes: Array, weights: Array, values: Array) -> None:
    for node in nodes:
        out[node] = 0
    for i in range(len(nodes)):
        out[nodes[i]] += weights[i] * values[i]
