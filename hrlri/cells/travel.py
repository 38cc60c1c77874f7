"""Travel time, y = ∫ dx/speed, in which every wave moves at the speed 1."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.gauss import to_legendre
from hrlri.cells import gauss
from hrlri.cells.front import EPSILON
from hrlri.cells.records import LAYER, MAP_PANEL, MAP_TERMS
from hrlri.exceptions import InputError
from hrlri.formulas.quadrature import points_in
from hrlri.formulas.trees import evaluate
from hrlri.reading.expression import Node

MOST_PANELS = 2**16
MARGIN_PANELS = 32  # beyond each end of a layer, over half of its width
_NODES, _WEIGHTS = gauss.nodes_and_weights(MAP_TERMS)


@dataclass(frozen=True, eq=False)
class TravelMap:
    """x as a function of y, layer by layer. Each layer's map goes on smoothly beyond its ends."""

    layers: Array  # of LAYER
    panels: Array  # of MAP_PANEL

    @property
    def length(self) -> float:
        return float(self.layers["upper"][-1])

    def x(self, y: Array, order: int = 0) -> Array:
        """x at some y, or a derivative of it. The first is the speed."""
        return self._in_panels(np.searchsorted(self._inside[0][1:-1], y, "right"), y, order)

    def y(self, x: Array) -> Array:
        y_edges, x_edges, series = self._inside
        y = np.interp(x, x_edges, y_edges)
        if len(series) > 2:
            index = np.searchsorted(x_edges[1:-1], x, "right")
            for _ in range(6):  # Newton's method
                y = y - (self._in_panels(index, y, 0) - x) / self._in_panels(index, y, 1)
        return y

    @cached_property
    def inside(self) -> Array:
        """The panels without the margins."""
        owner = self.layers.repeat(self.layers["stop_panel"] - self.layers["first_panel"])
        middle = (self.panels["lower"] + self.panels["upper"]) / 2
        return self.panels[(owner["lower"] < middle) & (middle < owner["upper"])]

    @cached_property
    def _inside(self) -> tuple[Array, Array, Array]:
        """Of those: their edges in y and in x, and a column each of their series."""
        panels = self.inside
        series = panels["series"][:, : panels["terms"].max()].T
        x_edges = np.append((-1.0) ** np.arange(len(series)) @ series, series[:, -1].sum())
        return np.append(panels["lower"], self.length), x_edges, series

    def _in_panels(self, index: Array, y: Array, order: int) -> Array:
        y_edges, _, series = self._inside
        half_width = np.diff(y_edges)[index] / 2
        z = (y - y_edges[index]) / half_width - 1
        if len(series) == 2 and order < 2:  # the speed is constant in each layer
            return (
                series[1][index] / half_width if order else series[0][index] + series[1][index] * z
            )
        terms = legendre.legder(series, order)[:, index]
        return legendre.legval(z, terms, tensor=False) / half_width**order


def travel_map(speed: Node, edges: Array, breaks: Array) -> TravelMap:
    """For the layers between `edges`. The speed has no bump that hides between the `breaks`."""
    layers = np.zeros(len(edges) - 1, LAYER)
    layers["middle"] = (edges[:-1] + edges[1:]) / 2
    if "x" not in speed.variables:
        widths = np.diff(edges) / _positive(speed, layers["middle"], layers["middle"])
        y = np.concatenate([[0], np.cumsum(widths)])
        layers["lower"], layers["upper"] = y[:-1], y[1:]
        layers["first_panel"] = np.arange(len(layers))
        layers["stop_panel"] = layers["first_panel"] + 1
        lines = np.column_stack([layers["middle"], np.diff(edges) / 2])
        return TravelMap(layers, _panels(y, lines))

    y_so_far, panels = 0.0, np.zeros(0, MAP_PANEL)
    for layer, (lower, upper) in zip(layers, pairwise(edges), strict=True):
        cuts = np.concatenate([[lower], breaks[(lower < breaks) & (breaks < upper)], [upper]])
        widths, series = _resolved(speed, cuts, layer["middle"])
        y = y_so_far + np.concatenate([[0], np.cumsum(widths, dtype=np.longdouble)]).astype(float)
        below = _margin(speed, lower, y[0], lower - layer["middle"], series[0], widths[0])
        above = _margin(speed, upper, y[-1], upper - layer["middle"], series[-1], widths[-1])
        layer["lower"], layer["upper"], layer["first_panel"] = y[0], y[-1], len(panels)
        panels = np.concatenate([panels, below, _panels(y, series), above], dtype=MAP_PANEL)
        layer["stop_panel"], y_so_far = len(panels), y[-1]
    return TravelMap(layers, panels)


def _panels(y: Array, series: Array) -> Array:
    panels = np.zeros(len(series), MAP_PANEL)
    panels["lower"], panels["upper"], panels["terms"] = y[:-1], y[1:], series.shape[1]
    panels["series"][:, : series.shape[1]] = series
    return panels


def _positive(speed: Node, x: Array, branch: Array | float) -> Array:
    values = evaluate(speed, (x,), x_branch=branch)
    if (wrong := ~((values > 0) & (values < np.inf))).any():
        raise InputError(
            f"the speed is {values[wrong][0]:g} at x = {x[wrong][0]:g}, but must be positive and "
            "finite there. Beyond an open end it continues as written: hold it with max or min"
        )
    return values


def _fit(speeds: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """For panels in x: their widths in y, the series of x in y, and whether those are exact."""
    slowness, length = 1 / speeds, upper - lower
    mean = slowness @ _WEIGHTS
    z = 2 * slowness @ gauss.to_integrals(MAP_TERMS).T / mean[:, None] - 1
    # Only the small departure from a straight line is fitted, which keeps its rounding small.
    bend = np.linalg.pinv(legendre.legvander(z, MAP_TERMS - 1)) @ (_NODES - (z + 1) / 2)[..., None]
    rough = np.abs(slowness @ to_legendre(MAP_TERMS)[-2:].T).max(axis=1) / mean / MAP_TERMS
    error = length * np.maximum(rough, np.abs(bend[:, -2:, 0]).max(axis=1))
    series = length[:, None] * bend[..., 0]
    series[:, :2] += np.column_stack([(lower + upper) / 2, length / 2])
    return length * mean, series, error <= 8 * EPSILON * np.abs([lower, upper]).max()


def _resolved(speed: Node, cuts: Array, branch: float) -> tuple[Array, Array]:
    """Halve the panels between the cuts until each holds the map to rounding."""
    while len(cuts) < MOST_PANELS:
        lower, upper = cuts[:-1], cuts[1:]
        speeds = _positive(speed, points_in(lower, upper, _NODES), branch)
        widths, series, exact = _fit(speeds, lower, upper)
        if exact.all():
            return widths, series
        cuts = np.unique(np.append(cuts, (lower + upper)[~exact] / 2))
    raise InputError(f"the speed varies too finely to be followed near x = {lower[~exact][0]:g}")


def _margin(speed: Node, x: float, y: float, reach: float, last: Array, last_width: float) -> Array:
    """Panels from the end (x, y) of a layer to x + reach, as far as the speed is smooth there.

    A straight one follows, which serves at any distance.
    """
    outward = 1 if reach > 0 else -1
    cuts = x + reach * np.linspace(0, 1, MARGIN_PANELS + 1) ** 3
    lower, upper = np.sort([cuts[:-1], cuts[1:]], axis=0)
    speeds = evaluate(speed, (points_in(lower, upper, _NODES),), x_branch=x - reach)
    usable = np.asarray(((speeds > 1e-100) & (speeds < 1e100)).all(axis=1))
    widths, series, exact = _fit(np.where(usable[:, None], speeds, 1.0), lower, upper)
    count = int(np.cumprod(usable & exact).sum())
    if count:
        last, last_width = series[count - 1], widths[count - 1]
    rise = legendre.legval(outward, legendre.legder(last))
    line = np.zeros(MAP_TERMS)
    line[:2] = cuts[count] + outward * rise, rise
    ends = y + outward * np.cumsum([0, *widths[:count], last_width])
    panels = _panels(ends[::outward], np.vstack([series[:count], line])[::outward])
    panels["terms"][-1 if outward > 0 else 0] = 2
    return panels
