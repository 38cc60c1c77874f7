"""Integrals and extremes of an expression over a domain in 2-D or 3-D."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.formulas.gaps import ROUNDING, hidden_in_gaps
from hrlri.formulas.trees import evaluate, is_polynomial
from hrlri.observables.language import Measure
from hrlri.observables.signs import PLACES, Signs
from hrlri.state.base import State
from hrlri.state.quadrature import MOST_PANELS

PEAKS, MOST_HILLS = 4, 16  # the samples of one hill that are zoomed in on, and the hills
MOST_ZOOMS = 6  # toward a feature between the nodes, each some ten times closer


def reduced_over_box(
    state: State, measure: Measure, features: Sequence[Array], t: float
) -> tuple[float, float]:
    """As `Readings` gathers it: a mean is still an integral, and a minimum has its sign turned.

    The second number is the error that the grid leaves. The state's panels are cut at the
    `features` of the formula. Fronts and breaks that do not lie along an axis cross them.
    """
    problem, rule, tree = state.problem, state.quadrature(t).cut_at(features), measure.reduced

    def f(axes: Sequence[Array]) -> Array:
        return evaluate(tree, (), **_variables(state, measure, axes, t))

    def integral(order: int) -> tuple[float, float]:
        own = rule._replace(order=order)
        return own.integral(values := f(own.nodes())), ROUNDING * own.integral(np.abs(values))

    def with_ends() -> list[Array]:
        return [np.r_[a, x, b] for (a, b), x in zip(problem.domain, rule.nodes(), strict=True)]

    # A gap that may hide a feature becomes a panel, for as long as there is room for that.
    height = volume = 0.0
    for zoom in range(MOST_ZOOMS * (not is_polynomial(tree))):
        axes = with_ends()
        hidden = hidden_in_gaps(tree, _variables(state, measure, axes, t), np.ix_(*axes))
        height, volume = hidden.max(), float(reduce(np.matmul, map(np.diff, axes[::-1]), hidden))
        finer = [
            np.union1d(own, x[np.append(gaps, gaps + 1)])
            for own, x, gaps in zip(rule.edges, axes, np.nonzero(hidden), strict=True)
        ]
        has_room = math.prod(map(len, finer)) <= 2 * MOST_PANELS[problem.dim] ** problem.dim
        if not (height and has_room and zoom < MOST_ZOOMS - 1):
            break
        rule = rule._replace(edges=finer)

    if measure.kind in ("maximum", "minimum"):
        highest, unseen = _maximum(f, with_ends())
        return highest, max(height, unseen)
    value, rounding = integral(rule.order)
    if is_polynomial(tree) and rule.is_exact:
        return value, rounding
    others = (integral(max(1, rule.order - fewer))[0] for fewer in (1, 3))
    return value, rounding + volume + 3 * max(abs(value - other) for other in others)


def bound_over_box(state: State, measure: Measure, t: float, signs: Signs, sample: int) -> None:
    """Record how far the measure could move for each assumed error of the fields.

    A coarse rule is enough, since a sign is uncertain over whole regions.
    """
    rule = state.quadrature(t)._replace(order=4)
    given = _variables(state, measure, axes := rule.nodes(), t)
    ranges = signs.ranges(measure.reduced, given, tuple(map(len, axes)))
    whole = np.max if measure.kind in ("maximum", "minimum") else rule.integral
    signs.bounds[..., sample] = [[whole(low), whole(high)] for low, high in ranges]
    shares = PLACES[1::4], PLACES[2::4], PLACES[7:8]
    places = [a + (b - a) * s for (a, b), s in zip(state.problem.domain, shares, strict=False)]
    signs.keep(_variables(state, measure, places, t), np.arange(len(PLACES)), sample)


def _variables(state: State, measure: Measure, axes: Sequence[Array], t: float) -> dict[str, Any]:
    fields = {f: state.values(f, axes, t) for f in measure.of.variables & {"u", "v", "u_x"}}
    return dict(zip(AXES, np.ix_(*axes), strict=False)) | {"t": t} | fields


def _maximum(f: Callable[[Sequence[Array]], Array], axes: list[Array]) -> tuple[float, float]:
    """The maximum, and how much higher the peaks may be that were not zoomed in on.

    A hill is a connected set of nodes beside which f may exceed its highest sample.
    """
    from scipy import ndimage

    values = f(axes)
    if not np.isfinite(highest := values.max()):
        return float(highest), 0.0
    ceiling = values + np.nan_to_num(values - ndimage.minimum_filter(values, 3), posinf=0) / 2
    hills, _ = ndimage.label(ceiling >= highest, np.ones([3] * values.ndim))
    peaks = np.flatnonzero((hills > 0) & (values == ndimage.maximum_filter(values, 3)))
    # Highest first. Equal samples lie on one level ridge, or are images in a symmetry.
    heights = np.round(values.flat[peaks] / (np.abs(values.flat[peaks]).max() or 1), 12)
    peaks = peaks[np.unique(-heights, return_index=True)[1]]
    may_reach = highest
    for count, hill in enumerate(dict.fromkeys(hills.flat[peaks])):
        own = peaks[hills.flat[peaks] == hill]
        if count >= MOST_HILLS:
            may_reach = max(may_reach, ceiling.flat[own].max())
            continue
        tops = [_zoomed(f, axes, np.unravel_index(peak, values.shape)) for peak in own[:PEAKS]]
        highest = np.max([highest, *tops])
        if len(own) > PEAKS:  # a ridge: the rest of it may differ by more than these do
            may_reach = max(may_reach, max(tops) + 3 * np.ptp(tops))
    return float(highest), float(max(may_reach - highest, 0))


def _zoomed(f: Callable[[Sequence[Array]], Array], grid: list[Array], index: tuple) -> float:
    """The top of the peak beside one node."""
    for _ in range(5):  # each round is eight times closer, which gains nearly two digits
        ends = (x.take([i - 1, i + 1], mode="clip") for x, i in zip(grid, index, strict=True))
        grid = [np.linspace(a, b, 17) for a, b in ends]
        closer = f(grid)
        index = np.unravel_index(closer.argmax(), closer.shape)
    return float(closer[index])
