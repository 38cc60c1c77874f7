"""Integrals and extremes of an expression over a domain in 2-D or 3-D."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import AXES, Array
from hrlri.formulas.gaps import in_gaps, is_polynomial
from hrlri.formulas.trees import evaluate, negative
from hrlri.line.pieces import edges_with
from hrlri.observables.language import Measure
from hrlri.state.base import State

ORDER, OTHER_ORDERS = 16, (13, 15)  # Gauss nodes a panel. The others check it where it is not exact
WAVES_A_PANEL = 4  # of the shortest in the state
MOST_PANELS = {2: 64, 3: 8}  # a direction
PEAKS = 4  # the highest samples that are zoomed in on
MOST_ZOOMS = 6  # toward a feature between the nodes, each some ten times closer


def reduced_over_box(
    state: State, measure: Measure, features: Sequence[Array], t: float
) -> tuple[float, float]:
    """As `Readings` tallies it: a mean is still an integral, and a minimum has its sign turned.

    The second number is the doubt that the grid leaves. The panels end on the `features` of the
    formula, and on the fronts that lie along an axis. Other fronts and breaks cross them.
    """
    problem, waves, most = state.problem, state.waves(t), MOST_PANELS[state.problem.dim]
    shortest = waves.shortest if waves.shortest < math.inf else 2 * waves.smooth
    panels = int(np.clip(math.ceil(shortest / WAVES_A_PANEL), 2, most))
    cuts = [np.union1d(x, state.straight_breaks(axis, t)) for axis, x in enumerate(features)]
    edges = [
        edges_with(side, np.append(np.linspace(*side, panels + 1), _thinned(own, most)))
        for side, own in zip(problem.domain, cuts, strict=True)
    ]
    is_resolved = max(map(len, cuts)) <= most and shortest <= most * WAVES_A_PANEL
    tree = negative(measure.of) if measure.kind == "minimum" else measure.of

    def fields(axes: Sequence[Array]) -> dict[str, Array]:
        return {name: state.values(name, axes, t) for name in tree.variables & {"u", "v", "u_x"}}

    def f(axes: Sequence[Array]) -> Array:
        return evaluate(tree, np.ix_(*axes), t=t, **fields(axes))

    def rule(order: int) -> tuple[list[Array], list[Array]]:
        nodes, weights = legendre.leggauss(order)
        halves = [np.diff(each)[:, None] / 2 for each in edges]
        axes = [
            (e[:-1, None] + h * (1 + nodes)).ravel() for e, h in zip(edges, halves, strict=True)
        ]
        return axes, [(half * weights).ravel() for half in halves]

    def integral(order: int) -> float:
        axes, weights = rule(order)
        return float(reduce(np.matmul, weights[::-1], f(axes)))

    def with_ends() -> list[Array]:
        return [np.r_[a, x, b] for (a, b), x in zip(problem.domain, rule(ORDER)[0], strict=True)]

    # A gap that may hide a feature becomes a panel, for as long as there is room for that.
    height = volume = 0.0
    for zoom in range(0 if is_polynomial(tree) else MOST_ZOOMS):
        grid = np.ix_(*(axes := with_ends()))
        given = dict(zip(AXES, grid, strict=False)) | {"t": t} | fields(axes)
        hidden = in_gaps(tree, given, grid).hidden
        height, volume = hidden.max(), float(reduce(np.matmul, map(np.diff, axes[::-1]), hidden))
        finer = [
            np.union1d(own, x[np.append(gaps, gaps + 1)])
            for own, x, gaps in zip(edges, axes, np.nonzero(hidden), strict=True)
        ]
        if (
            not height
            or zoom == MOST_ZOOMS - 1
            or math.prod(map(len, finer)) > 2 * most ** len(axes)
        ):
            break
        edges = finer

    if measure.kind in ("maximum", "minimum"):
        return _maximum(f, with_ends()), height
    value = integral(ORDER)
    if is_polynomial(tree) and waves.shortest < math.inf and is_resolved:
        return value, 0.0
    return value, volume + 3 * max(abs(value - integral(order)) for order in OTHER_ORDERS)


def _thinned(cuts: Array, most: int) -> Array:
    return cuts if len(cuts) <= most else cuts[np.linspace(0, len(cuts) - 1, most).astype(int)]


def _maximum(f: Callable[[Sequence[Array]], Array], axes: list[Array]) -> float:
    from scipy.ndimage import maximum_filter

    values = f(axes)
    highest = values.max()
    peaks = np.flatnonzero(values == maximum_filter(values, 3))
    for peak in peaks[np.argsort(-values.flat[peaks])[:PEAKS]]:
        grid, index = axes, np.unravel_index(peak, values.shape)
        for _ in range(5):  # each round is eight times closer, which gains nearly two digits
            ends = (x.take([i - 1, i + 1], mode="clip") for x, i in zip(grid, index, strict=True))
            grid = [np.linspace(a, b, 17) for a, b in ends]
            closer = f(grid)
            index = np.unravel_index(closer.argmax(), closer.shape)
            highest = np.maximum(highest, closer[index])
    return float(highest)
