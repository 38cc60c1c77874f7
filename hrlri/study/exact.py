"""A solution that is known as a formula in x, y, z and t."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hrlri.exceptions import InputError
from hrlri.methods.d79 import D79
from hrlri.methods.hr_front import HrFront
from hrlri.problem.calculus import STEPS, derivative, text_of, with_values
from hrlri.problem.equation import Problem
from hrlri.problem.trees import constant, evaluate
from hrlri.reading.expression import Node
from hrlri.solver.march import march
from hrlri.solver.run import specify
from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import AXES, Array, low_block

LARGEST_DEFECT = 0.01  # beyond it the formula is a mistake; below it, a reference with an error
PROBES = 4096
WIDEST = {2: 1024, 3: 128}  # the band of a formula that is not smooth
MODES = 2**14  # in which the formula is compared with the initial data


class Exact:
    """It answers `u` and `at` as a Solution does, at any time."""

    def __init__(self, formula: str, problem: Problem) -> None:
        self.problem, self.axes = problem, AXES[: problem.dim]
        self.tree = problem.expression(formula, (*self.axes, "t"))
        self._snapshots: dict[float, Snapshot] = {}

    def u(self, *coordinates: Array, t: float) -> Array:
        return evaluate(self.tree, np.ix_(*coordinates), t=t)

    def at(self, t: float) -> Snapshot:
        """With the modes that the formula would have as initial data."""
        if t not in self._snapshots:
            problem = self._starting_at(t)
            method, data = HrFront if problem.dim == 1 else D79, problem.data
            run = specify(problem, method, 1, problem.T, times=0)
            start = march(run, method, 1, progress=False).at(0)
            if problem.dim > 1:  # what is cut off counts as the reference's own error
                sound = data.bandwidth / 2 if data.notes else data.bandwidth
                start = replace(start, band=math.ceil(min(sound, WIDEST[problem.dim])))
            self._snapshots[t] = start
        return self._snapshots[t]

    @cached_property
    def has_moving_jump(self) -> bool:
        """Then u_t holds a delta function, which no formula for initial data can."""
        breaks = (node for node in self.tree.walk() if node.operation in (*STEPS, "mod"))
        if not any("t" in node.variables for node in breaks):
            return False
        if self.problem.dim > 1:
            return True
        fields = (self._starting_at(t).data.u.piecewise for t in self._probes["t"][:4].tolist())
        return any(np.abs(u.jumps(0)[1]).max(initial=0) > 1e-9 * u.scale for u in fields)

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

    def _starting_at(self, t: float) -> Problem:
        now = {"t": constant(t)}
        u, v = (text_of(with_values(f, now)) for f in (self.tree, derivative(self.tree, "t")))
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

        def second(variable: str) -> Array:
            return self._values(derivative(derivative(self.tree, variable), variable))

        terms = [
            second("t"),
            problem.damping * self._values(derivative(self.tree, "t")),
            *(-(problem.speed**2) * second(axis) for axis in self.axes),
            -self._values(problem.nonlinearity, u=u),
        ]
        usable = np.isfinite(terms).all(axis=0)  # far from a soliton, its derivatives overflow
        sizes = np.abs([*terms, u / problem.T**2]).sum(axis=0)
        miss, size = (np.linalg.norm(each[usable]) for each in (np.sum(terms, axis=0), sizes))
        return float(miss / (size or 1))

    def _initial_mismatch(self) -> float:
        problem, scales = self.problem, self.problem.form.domain.scales
        block = low_block(math.ceil((MODES / math.prod(scales)) ** (1 / problem.dim)), scales)
        given, own = (np.array(p.data.coefficients(block)) for p in (problem, self._starting_at(0)))
        speeds = problem.speed * np.sqrt(problem.form.domain.kappa_squared(block))
        for fields in (given, own):
            fields[1] /= np.maximum(speeds, 1 / problem.T)  # the u that this v makes
        size = np.max([np.linalg.norm(given), np.linalg.norm(own), self._size / 2])
        return float(np.linalg.norm(own - given) / (size or 1))

    def _boundary_mismatch(self) -> float:
        problem, misses = self.problem, [np.zeros(PROBES)]
        for axis, ends, side in zip(self.axes, problem.ends, problem.domain, strict=True):
            u, slope = (
                [self._values(tree, **{axis: x}) for x in side]
                for tree in (self.tree, derivative(self.tree, axis))
            )
            steepest = np.nanmax(np.abs(self._values(derivative(self.tree, axis)))) or math.inf
            for i, end in enumerate(ends):
                misses.append(
                    {
                        "periodic": u[1] - u[0] - end.value,
                        "dirichlet": u[i] - end.value,
                        "neumann": np.nan_to_num(slope[i] - end.value) * self._size / steepest,
                        "open": misses[0],
                    }[end.kind]
                )
        return float(np.sqrt(np.mean(np.square(misses), axis=1)).max() / (self._size or 1))

    @cached_property
    def _size(self) -> float:
        return float(np.sqrt(np.mean(self._values(self.tree) ** 2)))
