"""The interface of a scheme, for built-in ones and plug-ins alike."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar, Self

import numpy as np

from hrlri.base.arrays import Array
from hrlri.fourier.methods.space import Space
from hrlri.fourier.periodic.form import form_of
from hrlri.problem.equation import Problem

Pair = tuple[Array, Array]  # the modes of u and of v
State = Pair  # another name, which plug-ins may use

FEATURES = {
    "walls": "walls or open ends",
    "damping": "damping",
    "x": "a g that depends on the position, as it does with a twist or a wall value",
    "t": "a g that depends on t",
}
EVERYTHING = frozenset(FEATURES)


def features(problem: Problem) -> set[str]:
    """What a problem has beyond u_tt − c²Δu = g(u) on a periodic box."""
    form = form_of(problem)
    variables = form.g.variables
    has = (form.walled, form.damping, variables - {"u", "t"}, "t" in variables)
    return {feature for feature, present in zip(FEATURES, has, strict=True) if present}


class Method(ABC):
    """Steps the modes |k_i| ≤ N. The solver adds recovery, snapshots and everything else.

    A subclass sets `name` and `order`, and writes `step`. docs/how-to/adding-a-scheme.md has an
    example.
    """

    name: ClassVar[str]
    order: ClassVar[float]
    """The order in τ on smooth solutions."""
    source: ClassVar[str] = "plug-in"
    limits: ClassVar[str] = ""
    reconstruction: ClassVar[bool] = False
    """True if the formula was derived from a paper's stated ideas, not copied from it."""

    handles: ClassVar[Collection[str]] = ()
    """The FEATURES that the scheme is written for. A subclass must list them again, since its own
    step may ignore them."""
    carried: ClassVar[tuple[str, ...] | None] = None
    """The array attributes, beside u and v, that `start` cannot rebuild. None: no checkpoints."""
    default_m: ClassVar[float] = 1.0
    tracks_fronts: ClassVar[bool] = False  # whether its solutions keep the jumps in closed form

    # For estimates only: the cost of a step in evaluations of F, and the memory in grids of (2N)^d.
    work: ClassVar[float] = 5.0
    grids: ClassVar[float] = 30.0

    def __init__(self, space: Space, tau: float) -> None:
        self.space, self.tau = space, tau
        self.prepare()

    @classmethod
    def default_alpha(cls, dim: int) -> float:
        """The modes up to N^alpha are recovered, unless the user gives another alpha."""
        return 1.0

    @classmethod
    def grid_points(cls, problem: Problem, N: int) -> float:
        """The size of the grid on which f is evaluated, with the padding of open ends."""
        return math.prod(2.0 * N * mirror.width for mirror in form_of(problem).mirrors)

    @classmethod
    def step_work(cls, problem: Problem, N: int) -> float:
        return cls.work

    @classmethod
    def grid_count(cls, dim: int) -> float:
        return cls.grids

    @classmethod
    def objection(cls, problem: Problem, m: float) -> str | None:
        """Why this scheme cannot solve a problem, or None if it can."""
        return None

    @classmethod
    def refusal(cls, problem: Problem, m: float) -> str | None:
        """A feature of the problem that the scheme does not handle, or else its objection."""
        if unhandled := sorted(features(problem) - set(vars(cls).get("handles", ()))):
            return (
                f"it is not written for {' or for '.join(FEATURES[name] for name in unhandled)} "
                f"(its class does not list {', '.join(map(repr, unhandled))} in `handles`). "
                "hr-lri, d79 and bm6 solve every problem"
            )
        return cls.objection(problem, m)

    def prepare(self) -> None:  # noqa: B027 (optional)
        """Compute the coefficients that depend on `self.space` and `self.tau`."""

    def start(self, u: Array, v: Array) -> None:  # noqa: B027 (optional)
        """Derive what the first step needs from the state it will start from."""

    @abstractmethod
    def step(self, u: Array, v: Array) -> Pair:
        """Advance by `self.tau`. The result may be u and v themselves, changed in place.

        The step starts at the time `self.space.t`. With damping, v stands for u_t + γu/2.
        """

    def with_step(self, tau: float) -> Self:
        """A stepper that continues from here with a shorter step, to meet a snapshot time."""
        return type(self)(self.space, tau)

    def kinks(self) -> Array:
        """One row (position, direction, ∫J dt) for each tracked front."""
        return np.empty((0, 3))
