"""Piecewise polynomials on the unit circle: the 1-D data with jumps and kinks."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.domain import Block
from hrlri.base.gauss import TERMS, composite_rule
from hrlri.base.jit import allocating_kernel
from hrlri.fourier.data.series import Series
from hrlri.line.phases import add_phases

SAME_PLACE = 1e-13  # edges closer than this are one edge, split by rounding
NO_JUMP = 1e-11  # a step below this, relative to the function, is the noise of a fit

GAUSS_RADIANS = 12  # κh up to which TERMS nodes integrate a panel times exp(−iκx) to rounding

Impulse = tuple[float, float]  # the position and the strength of a delta function


class Panel(NamedTuple):
    """A Legendre series on [lower, upper), and zero elsewhere."""

    lower: float
    upper: float
    legendre: Array

    @property
    def half_width(self) -> float:
        return (self.upper - self.lower) / 2

    def derivative(self, order: int) -> Array:
        """The Legendre series of a derivative; order −1 is the integral from `lower`."""
        if order < 0:
            return legendre.legint(self.legendre, lbnd=-1, scl=self.half_width)
        return legendre.legder(self.legendre, order, scl=1 / self.half_width)


def merge_places(positions: Array, amounts: Array) -> tuple[Array, Array]:
    """Add up the amounts that stand at the same place on the unit circle."""
    if not len(positions):
        return positions, amounts
    positions = np.where(positions % 1 > 1 - SAME_PLACE, 0.0, positions % 1)
    order = np.argsort(positions, kind="stable")
    starts = np.flatnonzero(np.diff(positions[order], prepend=-1) > SAME_PLACE)
    return positions[order][starts], np.add.reduceat(amounts[order], starts)


@allocating_kernel
def _evaluate(
    x: Array,
    integrates: bool,
    bounds: Array,
    first: Array,
    covering: Array,
    passed: Array,
    edges: Array,
    series: Array,
    starts: Array,
) -> Array:
    values = np.zeros(len(x))
    for i in range(len(x)):
        inside = x[i] % 1.0 % 1.0  # twice, as −1e-20 % 1 is 1
        segment = np.searchsorted(bounds, inside, side="right") - 1
        if integrates:
            values[i] = passed[segment] + passed[-1] * np.rint(x[i] - inside)
        for panel in covering[first[segment] : first[segment + 1]]:
            local = 2 * (inside - edges[panel, 0]) / (edges[panel, 1] - edges[panel, 0]) - 1
            before, current = 0.0, 1.0
            for n, coefficient in enumerate(series[starts[panel] : starts[panel + 1]]):
                values[i] += coefficient * current
                before, current = current, ((2 * n + 1) * local * current - n * before) / (n + 1)
    return values


class Piecewise(Series):
    """A sum of panels, which may overlap. Positions are fractions of the interval.

    `impulses` are delta functions, as pairs of a position and a strength. They count in the
    coefficients and in the integral, but not in the values.
    """

    def __init__(self, panels: Sequence[Panel], impulses: Sequence[Impulse] = ()) -> None:
        self.impulses = list(impulses)
        self.panels = [p for p in panels if p.legendre.any() and p.upper > p.lower]
        self.scale = max((np.abs(p.legendre).sum() for p in self.panels), default=0.0)
        self.mean = sum(2 * p.half_width * p.legendre[0] for p in self.panels)
        self.bandwidth = math.inf if self.panels or self.impulses else 0
        self._jumps: dict[int, tuple[Array, Array]] = {
            -1: merge_places(*np.reshape(self.impulses, (-1, 2)).T)
        }
        self._derivatives: dict[int, tuple[Array, Array]] = {}
        self.continuous = not len(self.jumps(0)[0])

    def jumps(self, order: int) -> tuple[Array, Array]:
        """Where the function (order 0) or its derivative (order 1) jumps, and by how much.

        Its integral (order −1) jumps at the impulses.
        """
        if order not in self._jumps:
            positions, steps = merge_places(self._edges.ravel(), self._steps(order).ravel())
            real = np.abs(steps) > NO_JUMP * self.scale
            self._jumps[order] = positions[real], steps[real]
        return self._jumps[order]

    def jump(self, axis: int) -> float:
        return float(np.abs(self.jumps(0)[1]).max(initial=0))

    @property
    def resolved_from(self) -> float:
        """The k from which the coefficients follow from the jumps and kinks alone."""
        curved = [len(panel.legendre) > 2 for panel in self.panels]
        return 4 * self._stable_from[curved].max(initial=0)

    def straightened(self, k: float) -> "Piecewise":
        """A copy with straight lines in place of the curved panels that k does not resolve.

        Beside a square root, say, the slopes at panel edges say nothing about the modes near k.
        """
        if self.resolved_from <= k:
            return self
        panels, knots = [], np.linspace(-1, 1, 5)
        for panel, stable_from in zip(self.panels, self._stable_from, strict=True):
            if len(panel.legendre) <= 2 or 4 * stable_from <= k:
                panels.append(panel)
                continue
            x = np.linspace(panel.lower, panel.upper, len(knots))
            y = legendre.legval(knots, panel.legendre)
            for (lower, a), (upper, b) in pairwise(zip(x, y, strict=True)):
                panels.append(Panel(lower, upper, np.array([a + b, b - a]) / 2))
        return Piecewise(panels, self.impulses)

    def __call__(self, x: Array, order: int = 0) -> Array:
        """The limit from the right of a derivative. Order −1 is the integral from 0."""
        if order not in self._derivatives:
            each = [panel.derivative(order) for panel in self.panels]
            starts = np.cumsum([0, *map(len, each)])
            self._derivatives[order] = np.concatenate([np.zeros(0), *each]), starts
        bounds, first, covering, passed = self._segments
        series, starts = self._derivatives[order]
        edges = self._edges
        values = _evaluate(x, order < 0, bounds, first, covering, passed, edges, series, starts)
        if order < 0 and self.impulses:
            (positions, strengths), inside = self.jumps(-1), x % 1 % 1
            sums = np.cumsum([0, *strengths])
            values += sums[positions.searchsorted(inside, "right")] + sums[-1] * np.rint(x - inside)
        return values

    @cached_property
    def _segments(self) -> tuple[Array, Array, Array, Array]:
        """Cut the circle at every edge. For each segment: the panels that cover it, as
        covering[first[i]:first[i + 1]], and the integral of those that lie wholly to its left."""
        bounds = np.unique(np.append(self._edges.clip(0, 1), [0, 1]))
        covers: list[list[int]] = [[] for _ in bounds]
        ended = np.zeros(len(bounds))
        for i, (start, stop) in enumerate(np.searchsorted(bounds, self._edges.clip(0, 1))):
            for segment in range(start, stop):
                covers[segment].append(i)
            ended[stop] += 2 * self.panels[i].half_width * self.panels[i].legendre[0]
        covering = np.array([i for cover in covers for i in cover], int)
        return bounds, np.cumsum([0, *map(len, covers)]), covering, np.cumsum(ended)

    def add_to(self, out: Array, block: Block) -> None:
        """Integrate each panel by parts where that is stable, and by quadrature below.

        By parts, a coefficient is the finite sum Σ_n [nth derivative]·exp(−iκx)/(iκ)^(n+1) over
        the edges. Negative k are for constant panels only, where the sum has one term.
        """
        [k] = block
        add_phases(out, k, *self.jumps(-1))
        if 0 in k:
            out[-k.start] += self.mean
        if len(self._all_steps) == 1:  # boxes
            add_phases(out, k, self._edges.ravel(), self._all_steps[0].ravel(), power=1)
            return
        cuts = [k.start, *(int(c) for c in self._cuts if k.start < c < k.stop), k.stop]
        for start, stop in pairwise(cuts):
            part, span = out[start - k.start : stop - k.start], range(start, stop)
            by_parts = self._stable_from <= max(start, 0)
            self._add_by_parts(part, span, by_parts)
            if not by_parts.all():
                skip = int(start == 0)
                self._add_by_quadrature(part[skip:], span[skip:], np.flatnonzero(~by_parts))

    def _add_by_parts(self, out: Array, k: range, chosen: Array) -> None:
        edges, kappa = self._edges[chosen].ravel(), 2 * np.pi * max(k.start, 1)
        for order, all_steps in enumerate(self._all_steps):
            steps = all_steps[chosen].ravel()
            matter = np.abs(steps) > 1e-18 * self.scale * kappa**order
            add_phases(out, k, edges[matter], steps[matter], order + 1)

    def _add_by_quadrature(self, out: Array, k: range, chosen: Array) -> None:
        positions, amplitudes = [], []
        for panel in (self.panels[i] for i in chosen):
            radians = 2 * np.pi * k.stop * panel.half_width
            parts = math.ceil(radians / GAUSS_RADIANS)
            nodes, weights = composite_rule(np.linspace(-1, 1, parts + 1), TERMS)
            positions.append(panel.lower + panel.half_width * (nodes + 1))
            amplitudes.append(panel.half_width * weights * legendre.legval(nodes, panel.legendre))
        add_phases(out, k, np.concatenate(positions), np.concatenate(amplitudes))

    @cached_property
    def _edges(self) -> Array:
        return np.array([(p.lower, p.upper) for p in self.panels]).reshape(-1, 2)

    def _steps(self, order: int) -> Array:
        """How a derivative steps at the two edges of each panel."""
        n = np.arange(self._series.shape[1], dtype=float)
        at_one = np.ones(len(n))  # that derivative of each Legendre polynomial at 1
        for k in range(order):
            at_one *= (n - k) * (n + k + 1) / (2 * k + 2)
        steps = self._series @ np.column_stack([at_one * (-1) ** (n + order), -at_one])
        return np.where(steps != 0, steps * (2 / np.diff(self._edges)) ** order, 0)

    @cached_property
    def _series(self) -> Array:
        """A row for each panel, filled up with zeros."""
        series = np.zeros(
            (len(self.panels), max((len(p.legendre) for p in self.panels), default=0))
        )
        for row, panel in zip(series, self.panels, strict=True):
            row[: len(panel.legendre)] = panel.legendre
        return series

    @cached_property
    def _all_steps(self) -> list[Array]:
        with np.errstate(over="ignore", invalid="ignore"):  # in panels too narrow to be chosen
            return [self._steps(order) for order in range(self._series.shape[1])]

    @cached_property
    def _stable_from(self) -> Array:
        """The k from which each panel can be integrated by parts without cancellation.

        For the degree n and half width h, the terms grow like (n²/2κh)^j/j!, so it takes κh ≥ 1 +
        n²/8.
        """
        degrees = np.array([len(p.legendre) - 1 for p in self.panels])
        half_widths = np.array([p.half_width for p in self.panels])
        first = (1 + degrees**2 / 8) / (2 * np.pi * half_widths)
        return np.where(degrees > 0, 2 ** np.ceil(np.log2(np.maximum(first, 1))), 0)

    @cached_property
    def _cuts(self) -> Array:
        return np.unique(self._stable_from[self._stable_from > 0])
