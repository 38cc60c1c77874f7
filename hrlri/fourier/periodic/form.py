"""The one place that reduces a problem to a periodic one, and maps points and values back.

- An open end is padded by more than the waves can travel, and closed there by a Neumann wall.
- A given wall value or a twist is met by a fixed lift ℓ, which leaves u − ℓ to be solved for.
- A wall is a mirror: odd for Dirichlet, even for Neumann.

Damping stays in the linear flow (`spectral/flow.py`).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count, product

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.problem.boundary import Ends
from hrlri.problem.equation import Problem
from hrlri.problem.extras import require_no_extras
from hrlri.problem.jumps import jumps_of
from hrlri.problem.trees import constant, evaluate, substitute, total
from hrlri.reading.expression import Node, parse
from hrlri.spectral.basis import EVEN, ODD, Basis, Mirror
from hrlri.spectral.domain import AXES, Array, Domain

MARGIN = 0.25  # of the side: padding beyond the reach of the waves, in which formulas level off
_PARITY = {"periodic": 0, "dirichlet": ODD, "neumann": EVEN, "open": EVEN}


@dataclass(frozen=True)
class Form:
    """w_tt + damping·w_t − speed²·Δw = `g` on the torus `domain`, where u = w + `lift`."""

    region: Domain  # the user's domain
    ends: tuple[Ends, ...]
    own_g: Node
    speed: float
    damping: float
    T: float
    extents: dict[str, tuple[float, float]]  # as a Problem gives them
    odd_widths: bool = False  # random data fit a mixed pair of ends only at an odd distance

    # Geometry

    @cached_property
    def open(self) -> bool:
        return any(end.kind == "open" for pair in self.ends for end in pair)

    @cached_property
    def pads(self) -> tuple[tuple[float, float], ...]:
        """The padding below and above on each axis, in lengths of the side: whole or half."""
        return tuple(self._pads(axis) for axis in range(self.region.dim))

    def _pads(self, axis: int) -> tuple[float, float]:
        lower, upper = (end.kind == "open" for end in self.ends[axis])
        if not (lower or upper):
            return 0.0, 0.0
        needed = (lower + upper) * (self.speed * self.T / self.region.lengths[axis] + MARGIN)
        limits.MEMORY.check(
            1024 * needed / 2**30,
            "an open end is padded by speed·T, so shorten T or use a wall: the padding alone needs",
        )
        odd = self.odd_widths and "dirichlet" in (end.kind for end in self.ends[axis])
        width = next(n for n in count(1 + math.ceil(needed)) if _quick(n) and (n % 2 or not odd))
        return (width - 1) * lower / (lower + upper), (width - 1) * upper / (lower + upper)

    @cached_property
    def mirrors(self) -> tuple[Mirror, ...]:
        return tuple(
            Mirror(_PARITY[lower.kind], _PARITY[upper.kind], 1 + round(sum(pads)))
            for (lower, upper), pads in zip(self.ends, self.pads, strict=True)
        )

    @cached_property
    def padded(self) -> Domain:
        """What lies between the mirrors."""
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

    def grid(self, axis: int, points: int) -> Array:
        """Uniform points for output. They include the upper end unless the axis is periodic."""
        if self.mirrors[axis].lower:
            return np.linspace(*self.region.bounds[axis], points)
        return self.region.grid(axis, points)

    def cover(self, axis: int, points: int) -> tuple[int, slice]:
        """The size of a uniform grid of the torus that holds `grid`, and the part that does."""
        mirror, (below, _) = self.mirrors[axis], self.pads[axis]
        cells = max(1, points - abs(mirror.lower))
        stride = 1 if (below * cells).is_integer() else 2
        first = round(below * cells * stride)
        return mirror.scale * cells * stride, slice(first, first + points * stride, stride)

    # The equation

    @cached_property
    def jumps(self) -> tuple[Array, ...]:
        """The fixed positions on each axis at which g jumps."""
        return tuple(jumps_of(self.own_g, x, self.extents) for x in AXES[: self.region.dim])

    @cached_property
    def _lifts(self) -> list[Array]:
        """On each axis, the coefficients of 1, ξ and ξ², where ξ runs from 0 to 1 over `padded`."""
        lifts = []
        for (lower, upper), L in zip(self.ends, self.padded.lengths, strict=True):
            a, b = lower.value, upper.value
            by_parity = {
                (0, 0): (0, a, 0),
                (ODD, ODD): (a, b - a, 0),
                (ODD, EVEN): (a, b * L, 0),
                (EVEN, ODD): (b - a * L, a * L, 0),
                (EVEN, EVEN): (0, a * L, (b - a) * L / 2),
            }
            lifts.append(np.array(by_parity[_PARITY[lower.kind], _PARITY[upper.kind]], float))
        return lifts

    @cached_property
    def lift(self) -> Node | None:
        terms = []
        for axis, (c0, c1, c2) in enumerate(self._lifts):
            x, names = (
                AXES[axis],
                {"a": self.padded.bounds[axis][0], "L": self.padded.lengths[axis]},
            )
            for power, c in enumerate((c0, c1, c2)):
                text = f"c*(({x} - a)/L)**{power}" if power else "c"
                terms += [parse(text, AXES, names | {"c": c})] if c else []
        return total(terms) if terms else None

    def lift_at(self, axes: Sequence[Array], along: int | None = None) -> Array | float:
        """ℓ on a tensor grid of the user's coordinates, or its derivative along an axis."""
        if self.lift is None:
            return 0.0
        if along is None:
            return evaluate(self.lift, np.ix_(*axes))
        (_, c1, c2), x = self._lifts[along], np.ix_(*axes)[along]
        return (c1 + 2 * c2 * self.padded.unit(along, x)) / self.padded.lengths[along]

    @cached_property
    def g(self) -> Node:
        g = self.continued(self.own_g)
        if self.lift is None:
            return g
        g = substitute(g, {"u": total([Node("u"), self.lift])})
        bend = 2 * self._lifts[0][2] / self.padded.lengths[0] ** 2  # only 1-D lifts are curved
        return total([g, constant(self.speed**2 * bend)]) if bend else g

    def continued(self, tree: Node) -> Node:
        """A formula as written wherever it can reach the user's domain, and level at the far walls.

        Its mirror image then joins it smoothly. A kink there would ring all over the domain.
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

    def require_finite_g(self, points: int) -> None:
        """A point of the grid at which g fails for any u is bad input, and no blow-up."""
        axes = self.nodes(points)
        fails = np.ones((), bool)
        for u in (0.3, -0.7, 1e3):
            fails = fails & ~np.isfinite(evaluate(self.g, np.ix_(*axes), u=u, t=self.T / 3))
            if not fails.any():
                return
        if not fails.all():  # or else it is these u that g cannot take
            index = np.argwhere(fails)[0]
            place = ", ".join(
                f"{n} = {x[i]:.4g}" for n, x, i in zip(AXES, axes, index, strict=False)
            )
            raise InputError(f"g is NaN or infinite at {place}{self.beyond_the_ends}")

    @property
    def beyond_the_ends(self) -> str:
        """What to add to a complaint about a formula, which may concern the padding."""
        hint = ". Beyond an open end a formula continues as written; hold it there with max or min"
        return hint if self.open else ""


@lru_cache(maxsize=256)
def form_of(problem: Problem) -> Form:
    """The periodic problem that is solved in this one's place."""
    require_no_extras(problem)
    numbers = problem.speed, problem.damping, problem.T, problem.extents
    random = bool(problem.initial.random)
    return Form(problem.region, problem.ends, problem.nonlinearity, *numbers, random)


def _quick(size: int) -> bool:
    """Whether FFTs of a multiple of this size are fast."""
    return 210**64 % size == 0
