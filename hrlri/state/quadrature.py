"""Gauss's rule on a grid of panels, for integrals and derivatives over a box in 2-D or 3-D."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.base.gauss import composite_rule, gauss_rule, to_legendre
from hrlri.line.pieces import edges_with

WAVES_A_PANEL = 4  # that the default order integrates to rounding
MOST_PANELS = {2: 64, 3: 8}  # a direction, unless a state has more of its own


class Quadrature(NamedTuple):
    edges: Sequence[Array]  # of the panels along each axis, from one end of the domain to the other
    order: int = 16  # nodes a panel, in each direction
    is_exact: bool = True  # whether it integrates polynomials in the state to rounding

    @classmethod
    def for_waves(cls, domain: Sequence[tuple[float, float]], waves: float) -> "Quadrature":
        """Equal panels, for so many waves across the domain."""
        wanted, most = math.ceil(waves / WAVES_A_PANEL), MOST_PANELS[len(domain)]
        edges = [np.linspace(*side, min(max(wanted, 2), most) + 1) for side in domain]
        return cls(edges, is_exact=wanted <= most)

    def cut_at(self, places: Sequence[Array]) -> "Quadrature":
        """With more edges on each axis. Of too many, it takes some and is no longer exact."""
        most = MOST_PANELS[len(self.edges)]
        taken = [x[np.linspace(0, len(x) - 1, min(len(x), most)).astype(int)] for x in places]
        return self.joined(Quadrature(taken, self.order, max(map(len, places)) <= most))

    def joined(self, other: "Quadrature") -> "Quadrature":
        """A rule that suits what both do."""
        pairs = zip(self.edges, other.edges, strict=True)
        edges = [edges_with((own[0], own[-1]), np.append(own, more)) for own, more in pairs]
        return Quadrature(edges, max(self.order, other.order), self.is_exact and other.is_exact)

    def nodes(self) -> list[Array]:
        """Along each axis."""
        count = math.prod(float(self.order * (len(each) - 1)) for each in self.edges)
        limits.MEMORY.check(64 * count / 2**30, "an integral over the domain needs about")
        return [composite_rule(each, self.order)[0] for each in self.edges]

    def weights(self) -> list[Array]:
        return [composite_rule(each, self.order)[1] for each in self.edges]

    def integral(self, values: Array) -> float:
        """From the values at the nodes."""
        return float(reduce(np.matmul, self.weights()[::-1], values))

    def derivative(self, values: Array, axis: int) -> Array:
        """At the nodes, that of the polynomial through the values on each panel."""
        nodes, _ = gauss_rule(self.order)
        matrix = legendre.legval(nodes, legendre.legder(to_legendre(self.order)))
        lines = np.moveaxis(values, axis, -1)
        panels = lines.reshape(*lines.shape[:-1], -1, self.order) @ matrix
        panels *= 2 / np.diff(self.edges[axis])[:, None]
        return np.moveaxis(panels.reshape(lines.shape), -1, axis)

    def for_derivatives(self) -> "Quadrature":
        """Interpolating a wave takes twice as many nodes as integrating it."""
        return self._replace(order=2 * self.order)
