"""The torus that holds the user's domain, and the maps between the two.

- An open end is padded by more than the waves can travel, and closed there by a Neumann wall.
- A wall is a mirror: odd for Dirichlet, even for Neumann.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.base.domain import Domain
from hrlri.formulas.trees import evaluate, substitute, total
from hrlri.fourier.spectral.basis import Basis
from hrlri.problem.equation import Problem
from hrlri.problem.images import mirror_of, pads_of
from hrlri.problem.mirror import Mirror
from hrlri.reading.expression import Node, parse


class Torus:
    def __init__(self, problem: Problem) -> None:
        self.region, self.ends, self.open = problem.region, problem.ends, problem.has_open_end
        self.speed, self.T, self.grid = problem.speed, problem.T, problem.grid
        self.pads = tuple(pads_of(problem, axis) for axis in range(problem.dim))
        """The padding below and above on each axis, in lengths of the side."""

    @cached_property
    def mirrors(self) -> tuple[Mirror, ...]:
        return tuple(map(mirror_of, self.ends, self.pads))

    @cached_property
    def padded(self) -> Domain:
        """The user's domain with its padding: the region between the mirrors."""
        sides = zip(self.region.bounds, self.region.lengths, self.pads, strict=True)
        return Domain(tuple((a - L * below, b + L * above) for (a, b), L, (below, above) in sides))

    @cached_property
    def domain(self) -> Domain:
        sides = zip(self.padded.bounds, self.mirrors, strict=True)
        bounds = tuple((a, b + (b - a) * (mirror.copies - 1)) for (a, b), mirror in sides)
        return Domain(bounds, tuple(mirror.scale for mirror in self.mirrors))

    @property
    def walled(self) -> bool:
        return any(mirror.lower for mirror in self.mirrors)

    def basis(self, N: int) -> Basis:
        return Basis(self.mirrors, N)

    def position(self, axis: int, x: Array | float) -> Array:
        """The user's coordinate as a fraction of the torus."""
        return (self.region.unit(axis, x) + self.pads[axis][0]) / self.mirrors[axis].scale

    def fold(self, axis: int, x: Array) -> tuple[Array, Array]:
        """For coordinates on the torus: their images between the mirrors, and the signs."""
        if not self.mirrors[axis].lower:
            return x, np.ones(np.shape(x), int)
        inside, sign = self.mirrors[axis].fold(self.domain.unit(axis, x))
        return self.padded.bounds[axis][0] + self.padded.lengths[axis] * inside, sign

    def images(self, points: Array) -> Iterator[tuple[int, Array]]:
        """Each mirror image on the torus of some points, given as rows, and its sign."""
        start, length = np.array(self.padded.bounds)[:, 0], np.array(self.padded.lengths)
        for copy in map(np.array, product(*(range(mirror.copies) for mirror in self.mirrors))):
            sign = math.prod(m.signs[c] for m, c in zip(self.mirrors, copy, strict=True))
            turned = 2 * start + (copy + 1) * length - points
            yield sign, np.where(copy % 2, turned, points + copy * length)

    def nodes(self, points: int) -> tuple[Array, ...]:
        """Where g is evaluated along each axis, with `points` cells across the user's domain."""
        return tuple(
            self.padded.grid(axis, points * m.width) + abs(m.lower) * length / (2 * points)
            for axis, (m, length) in enumerate(zip(self.mirrors, self.region.lengths, strict=True))
        )

    def cover(self, axis: int, points: int) -> tuple[int, slice]:
        """The size of a uniform grid on the torus that contains the user's, and the slice to it."""
        mirror, (below, _) = self.mirrors[axis], self.pads[axis]
        cells = max(1, points - abs(mirror.lower))
        stride = 1 if (below * cells).is_integer() else 2
        first = round(below * cells * stride)
        return mirror.scale * cells * stride, slice(first, first + points * stride, stride)

    def continued(self, tree: Node) -> Node:
        """A formula that is unchanged within the waves' reach, and levels off in the padding.

        It then joins its mirror image smoothly at the far wall, where a kink would cause ringing.
        """
        levelled = {}
        for axis, x in enumerate(AXES[: self.region.dim]):
            terms = [Node(x)]
            for side, outward in enumerate((-1, 1)):
                if self.pads[axis][side]:
                    reach = self.region.bounds[axis][side] + outward * self.speed * self.T
                    far = self.padded.bounds[axis][side]
                    # The integral of an erf step, which is 0 or 1 to rounding at z = ±6.
                    names = {"a": (reach + far) / 2, "w": (far - reach) / 12}
                    ramp = parse("-w*(z*(1 + erf(z))/2 + exp(-z*z)/sqrt(4*pi))", "z", names)
                    terms.append(substitute(ramp, {"z": parse(f"({x} - a)/w", AXES, names)}))
            levelled[x] = total(terms)
        return substitute(tree, levelled) if self.open else tree

    def mirrored(self, tree: Node) -> Callable[[tuple[Array, ...]], Array]:
        """A formula on the whole torus, as a function of coordinates that broadcast."""

        def values(coordinates: tuple[Array, ...]) -> Array:
            inside, signs = zip(*(self.fold(*each) for each in enumerate(coordinates)), strict=True)
            return evaluate(tree, inside) * math.prod(signs)

        return values if self.walled else lambda coordinates: evaluate(tree, coordinates)

    @property
    def beyond_the_ends(self) -> str:
        """A hint for an error message about a formula, whose fault may lie in the padding."""
        hint = ". Beyond an open end a formula continues as written; hold it there with max or min"
        return hint if self.open else ""
