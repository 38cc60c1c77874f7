"""The equation that is solved on the torus, in place of the user's.

A given wall value or a twist is met by a fixed function ℓ, the lift, which leaves u − ℓ to be
solved for. Damping stays in the linear flow (`fourier/spectral/flow.py`).
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.formulas.breaks import jumps_of
from hrlri.formulas.trees import constant, evaluate, substitute, total
from hrlri.fourier.periodic.extras import require_no_extras
from hrlri.fourier.periodic.torus import Torus
from hrlri.problem.equation import Problem
from hrlri.problem.images import lift_coefficients
from hrlri.reading.expression import Node, parse

# g fades on the scale FADING·side/√N, so a finer grid both resolves that better and narrows it.
FADING = 0.17


class Form(Torus):
    """w_tt + damping·w_t − speed²·Δw = `g` on the torus `domain`, where u = w + `lift`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.own_g, self.damping = problem.nonlinearity, problem.damping
        self.extents = problem.extents

    @cached_property
    def jumps(self) -> tuple[Array, ...]:
        """The fixed positions on each axis at which g jumps."""
        return tuple(jumps_of(self.own_g, x, self.extents) for x in AXES[: self.region.dim])

    @cached_property
    def _lifts(self) -> list[Array]:
        """The lift on each axis, as the coefficients of 1, ξ and ξ². ξ is 0 to 1 on `padded`."""
        return list(map(lift_coefficients, self.ends, self.padded.lengths))

    @property
    def lift_text(self) -> str:
        """The lift as a user would write it."""
        terms = []
        for x, lift, (a, b) in zip(AXES, self._lifts, self.padded.bounds, strict=False):
            for power, c in enumerate(lift.tolist()):
                factor = f"*(({x} - {a!r})/{b - a!r})**{power}" if power else ""
                terms += [f"{c!r}{factor}"] if c else []
        return " + ".join(terms) or "0"

    @cached_property
    def lift(self) -> Node | None:
        return None if self.lift_text == "0" else parse(self.lift_text, AXES)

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


class FadedForm(Form):
    """The same within the domain. Where g can no more reach that by the time T, it fades out.

    So nothing blows up that is only padding. Each value of g then costs an erf for each open end.
    """

    def __init__(self, problem: Problem, N: int, level: float, spread: float) -> None:
        """While g fades, the u in it is drawn to within about `spread` of `level`."""
        super().__init__(problem)
        self.N, self.level, self.spread = N, level, spread

    @cached_property
    def g(self) -> Node:
        steps = []
        for axis, x in enumerate(AXES[: self.region.dim]):
            for end, far in zip(self.region.bounds[axis], self.padded.bounds[axis], strict=True):
                if far != end:
                    c = math.copysign(self.speed, far - end)
                    reach, side = end + c * self.T, self.region.lengths[axis]
                    width = min(abs(far - reach) / 12, FADING * side / math.sqrt(self.N))
                    width = math.copysign(width, c)
                    # The step is 1 or 0 to rounding at z = ±6, and moves inwards with the waves.
                    z = f"({x} + {c!r}*t - {reach + 6 * width!r})/{width!r}"
                    steps.append(f"(1 - erf({z}))/2")
        share = parse("*".join(steps), (*AXES, "t"))
        names = {"a": self.level, "b": self.spread}
        held = parse("a + s*(u - a)/(1 + (1 - s)*((u - a)/b)^2)", ("u", "s"), names)
        return Node("*", (share, substitute(super().g, {"u": substitute(held, {"s": share})})))


@lru_cache(maxsize=256)
def form_of(problem: Problem) -> Form:
    """The periodic problem that is solved in this one's place."""
    require_no_extras(problem)
    return Form(problem)
