"""A solution that is known as a formula in x, y, z and t."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.formulas.breaks import jumps_of, listed_breaks
from hrlri.formulas.bumps import tame_boxes
from hrlri.formulas.calculus import derivative, text_of
from hrlri.formulas.trees import STEPS, constant, evaluate, folded, substitute
from hrlri.line.norms import rough_sizes
from hrlri.line.pieces import Pieces
from hrlri.problem.equation import Problem
from hrlri.reading.expression import Node
from hrlri.solver.kinds import kind_for
from hrlri.state.abilities import ByFormula, Truncated
from hrlri.state.base import NamedArrays, State, Waves, smooth_pieces, with_moving_jumps

LARGEST_DEFECT = 0.01  # beyond it the formula is a mistake; below it, a reference with an error
PROBES = 4096


class Exact(ByFormula):
    dense = True

    def __init__(self, formula: str, problem: Problem) -> None:
        self.problem, self.axes, self.times = problem, AXES[: problem.dim], np.array([problem.T])
        self.tree = problem.expression(formula, (*self.axes, "t"))
        self._restated: dict[float, State | None] = {}

    def values(self, quantity: str, axes: Sequence[Array], t: float) -> Array:
        along = "t" if quantity == "v" else quantity.partition("_")[2]
        return evaluate(derivative(self.tree, along) if along else self.tree, np.ix_(*axes), t=t)

    def breaks(self, t: float, axis: int = 0) -> Array:
        sides = dict(zip(self.axes, self.problem.domain, strict=True))
        return np.array(
            [each.at for each in listed_breaks(self._frozen(t), AXES[axis], sides) or ()]
        )

    def pieces(self, t: float) -> Pieces:
        narrow = tame_boxes(self._frozen(t), {"x": self.problem.domain[0]})[0][:, 0]
        return with_moving_jumps(self, t, smooth_pieces(self, t, np.append(self.breaks(t), narrow)))

    def arrays(self) -> NamedArrays:
        return {}  # a study's plan keeps the formula

    def restated(self, t: float) -> State | None:
        if t not in self._restated:
            problem = self._starting_at(t)
            self._restated[t] = kind_for(self.problem).study.initial_state(problem)
        return self._restated[t]

    def sizes(self, norms: Sequence[Norm], t: float) -> Array | None:
        if start := self.restated(t):
            return start.sizes(norms, 0)
        return rough_sizes(self.problem, [self.pieces(t)], norms) if self.problem.dim == 1 else None

    def truncation(self, norms: Sequence[Norm], t: float) -> Array:
        start = self.restated(t)
        return start.truncation(norms, 0) if isinstance(start, Truncated) else np.zeros(len(norms))

    def waves(self, t: float) -> Waves:
        return start.waves(0) if (start := self.restated(t)) else super().waves(t)

    @cached_property
    def has_moving_jump(self) -> bool:
        """Then u_t holds a delta function, which no formula for initial data can."""
        breaks = (node for node in self.tree.walk() if node.operation in (*STEPS, "mod"))
        if not any("t" in node.variables for node in breaks):
            return False
        if self.problem.dim > 1:
            return True
        side = {"x": self.problem.domain[0]}
        return any(
            len(jumps_of(self._frozen(t), "x", side)) for t in self._probes["t"][:4].tolist()
        )

    def defect(self) -> float:
        """How far the formula is from solving the problem, relatively. A mistake is refused."""
        if not np.isfinite(self._values(self.tree)).all():
            raise InputError("the formula is not a finite real number all over the domain until T")
        defects = {
            "the equation": self._residual(),
            "the initial data": self._initial_mismatch(),
            "the boundary conditions": self._boundary_mismatch(),
        }
        for what, defect in defects.items():
            if defect > LARGEST_DEFECT:
                raise InputError(
                    f"the formula is not the solution of {self.problem.name}: it misses {what} by "
                    f"{100 * defect:.2g} %"
                )
        return max(defects.values())

    def _frozen(self, t: float) -> Node:
        return substitute(self.tree, {"t": constant(t)})

    def _starting_at(self, t: float) -> Problem:
        now = {"t": constant(t)}
        u, v = (text_of(substitute(f, now)) for f in (self.tree, derivative(self.tree, "t")))
        return self.problem.model_copy(update={"g": "0", "initial": {"u": u, "v": v}})

    @cached_property
    def _probes(self) -> dict[str, Array]:
        """Points spread evenly over space and time, on no grid."""
        spread = np.arange(1, PROBES + 1) * np.sqrt([[2], [3], [5], [7]]) % 1
        sides = zip(("t", *self.axes), ((0, self.problem.T), *self.problem.domain), strict=True)
        return {name: a + (b - a) * spread[i] for i, (name, (a, b)) in enumerate(sides)}

    def _values(self, tree: Node, **fixed: Any) -> Array:
        return np.broadcast_to(tree.evaluate(self._probes | fixed), PROBES)

    def _residual(self) -> float:
        problem, u = self.problem, self._values(self.tree)

        medium, slope = problem.medium, derivative(self.tree, "x")
        u_t, u_x, density = map(self._values, (derivative(self.tree, "t"), slope, medium.density))
        fluxes = {x: folded("*", medium.stiffness, derivative(self.tree, x)) for x in self.axes}
        bend = {"spherical": 2, "cylindrical": 1, None: 0}[problem.symmetry]
        g = self._values(problem.nonlinearity, u=u, u_t=u_t, u_x=u_x)
        terms = [
            self._values(derivative(derivative(self.tree, "t"), "t")),
            self._values(medium.damping) * u_t,
            *(-self._values(derivative(flux, x)) / density for x, flux in fluxes.items()),
            -self._values(medium.acceleration_per_g) * g,
        ]
        if bend:
            terms.append(-bend * self._values(fluxes["x"]) / (density * self._probes["x"]))
        usable = np.isfinite(terms).all(axis=0)  # far from a soliton, its derivatives overflow
        sizes = np.abs([*terms, u / problem.T**2]).sum(axis=0)
        miss, size = (np.linalg.norm(each[usable]) for each in (np.sum(terms, axis=0), sizes))
        return float(miss / (size or 1))

    def _initial_mismatch(self) -> float:
        miss, size = kind_for(self.problem).study.data_mismatch(self.problem, self._starting_at(0))
        return miss / (max(size, self._size / 2) or 1)

    def _boundary_mismatch(self) -> float:
        problem, misses = self.problem, [np.zeros(PROBES)]
        for axis, ends, side in zip(self.axes, problem.ends, problem.domain, strict=True):
            u, slope, u_t = (
                [self._values(tree, **{axis: x}) for x in side]
                for tree in (self.tree, derivative(self.tree, axis), derivative(self.tree, "t"))
            )
            steepest = np.nanmax(np.abs(self._values(derivative(self.tree, axis)))) or math.inf
            for i, end in enumerate(ends):
                value = self._values(end.formula, u=u[i], u_t=u_t[i])
                if end.kind == "absorbing":
                    value = (1 - 2 * i) * u_t[i] / self._values(problem.medium.speed, x=side[i])
                if end.kind in ("neumann", "absorbing"):
                    misses.append(np.nan_to_num(slope[i] - value) * self._size / steepest)
                elif end.kind in ("periodic", "dirichlet"):
                    misses.append((u[1] - u[0] if end.kind == "periodic" else u[i]) - value)
        return float(np.sqrt(np.mean(np.square(misses), axis=1)).max() / (self._size or 1))

    @cached_property
    def _size(self) -> float:
        return float(np.sqrt(np.mean(self._values(self.tree) ** 2)))
