"""The initial data of a problem, as sums of series."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hrlri.problem.equation import Problem
from hrlri.problem.fitting import breaks, piecewise_fit, trigonometric_fit
from hrlri.problem.piecewise import Panel, Piecewise
from hrlri.problem.rough import random_series
from hrlri.problem.series import Cells, DiscSeries, Polynomial, Product, Series
from hrlri.reading.schema import located
from hrlri.spectral.domain import AXES, Array, Block, shape_of

NOTABLE = 1e-6  # a relative mismatch across the periodic edge that is more than a decayed tail
NEGLIGIBLE = 1e-9  # a relative sampling error that no convergence study will see
_STEPS = {"sign", "step", "floor", "ceil", "mod"}


class Sum(Series):
    def __init__(self, terms: list[Series]) -> None:
        panels = [panel for term in terms if isinstance(term, Piecewise) for panel in term.panels]
        self.terms = [term for term in terms if not isinstance(term, Piecewise)]
        if panels:
            self.terms.append(Piecewise(panels))  # one pass over the band for all of them
        self.bandwidth = max((term.bandwidth for term in self.terms), default=0)
        self.continuous = all(term.continuous for term in self.terms)

    def add_to(self, out: Array, block: Block) -> None:
        for term in self.terms:
            term.add_to(out, block)

    def only(self, band_limited: bool) -> "Sum":
        return Sum([term for term in self.terms if math.isfinite(term.bandwidth) == band_limited])

    @cached_property
    def piecewise(self) -> Piecewise:
        """In 1-D, the terms that are not band-limited."""
        panels: list[Panel] = []
        for term in self.terms:
            if isinstance(term, Piecewise):
                panels += term.panels
            elif isinstance(term, Cells):
                n = len(term.values)
                panels += [Panel(i / n, (i + 1) / n, term.values[i : i + 1]) for i in range(n)]
        return Piecewise(panels)


@dataclass(frozen=True)
class Data:
    u: Sum
    v: Sum
    key: str  # equal keys mean equal data
    notes: tuple[str, ...] = ()

    @property
    def bandwidth(self) -> float:
        return max(self.u.bandwidth, self.v.bandwidth)

    def coefficients(self, block: Block) -> tuple[Array, Array]:
        u, v = np.zeros((2, *shape_of(block)), complex)
        self.u.add_to(u, block)
        self.v.add_to(v, block)
        return u, v

    @cached_property
    def split(self) -> tuple["Data", "Data"]:
        """The terms with jumps or kinks, and the band-limited ones."""
        return (
            Data(self.u.only(False), self.v.only(False), f"{self.key}, singular"),
            Data(self.u.only(True), self.v.only(True), f"{self.key}, regular"),
        )


@lru_cache(maxsize=8)
def data_of(problem: Problem) -> Data:
    notes: list[str] = []
    u, v = (Sum(list(_terms(problem, field, notes))) for field in "uv")
    return Data(u, v, problem.data_key, tuple(notes))


def _terms(problem: Problem, field: str, notes: list[str]) -> Iterator[Series]:
    initial, domain = problem.initial, problem.region
    for box in initial.boxes:
        if value := getattr(box, field):
            sides = [domain.unit(axis, np.array(side)) for axis, side in enumerate(box.sides)]
            if domain.dim == 1:
                yield Piecewise.constant(sides[0][0], sides[0][1], value)
            else:
                yield Product(value, [Piecewise.constant(a, b, 1.0) for a, b in sides])
    for formula in initial.parts("formulas"):
        with located(f"initial.{field}"):
            yield _formula(getattr(formula, field), problem, f"initial.{field}", notes)
    for i, piece in enumerate(initial.pieces):
        with located(f"initial.pieces[{i}].{field}"):
            tree = problem.expression(getattr(piece, field), ("x",))
            yield Piecewise(piecewise_fit(tree, piece.x, domain))
    for disc in initial.discs:
        if value := getattr(disc, field):
            yield DiscSeries(value, disc.center, disc.radius, domain)
    for random in initial.random:
        if getattr(random, field):
            yield random_series(random, field, domain)
    for samples in initial.samples:
        if values := getattr(samples, field):
            array = values.array()
            yield Cells(array) if samples.read_as == "cells" else Polynomial.interpolating(array)


def _formula(text: str, problem: Problem, place: str, notes: list[str]) -> Series:
    domain = problem.region
    tree = problem.expression(text, AXES[: domain.dim])
    if tree.value is not None:
        return Polynomial(np.full((1,) * domain.dim, tree.value), (range(1),) * domain.dim)

    if domain.dim > 1:
        fit, sampling_error = trigonometric_fit(tree, domain)
        # A step between two samples would leave no trace in them.
        steps_anywhere = _STEPS & tree.operations
        if sampling_error > NEGLIGIBLE or steps_anywhere:
            size = f", with a relative error near {sampling_error:.0e}" if sampling_error else ""
            notes.append(
                f"{place}: {text!r} may have a jump, a kink or a very fine feature, perhaps across "
                f"the periodic edge. It is sampled{size}, which limits the order of convergence. "
                "Write jumps as `boxes`, `discs` or cell `samples`, and make the rest periodic, or "
                "enlarge the domain until it has decayed."
            )
        return fit

    if not len(breaks(tree, *domain.bounds[0])):
        fit, sampling_error = trigonometric_fit(tree, domain)
        if not sampling_error:
            return fit
    exact = Piecewise(piecewise_fit(tree, domain.bounds[0], domain))
    positions, steps = exact.jumps(0)
    if len(steps) and positions[0] == 0 and abs(steps[0]) > NOTABLE * exact.scale:
        notes.append(
            f"{place}: {text!r} does not match across the periodic edge, so the data have a jump "
            f"of {steps[0]:.3g} there. It is treated exactly and sends out fronts. If you meant "
            "it, write the expression under `pieces`; if not, make it periodic (a lone kink needs "
            "an antikink) or enlarge the domain."
        )
    return exact
