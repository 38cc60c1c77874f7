"""Integrals and extremes of an expression over a domain in 2-D or 3-D."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.formulas.gaps import in_gaps
from hrlri.formulas.trees import evaluate, is_polynomial, negative
from hrlri.observables.language import Measure
from hrlri.state.base import State
from hrlri.state.quadrature import MOST_PANELS

PEAKS = 4  # the highest samples that are zoomed in on
MOST_ZOOMS = 6  # toward a feature between the nodes, each some ten times closer


def reduced_over_box(
    state: State, measure: Measure, features: Sequence[Array], t: float
) -> tuple[float, float]:
    """As `Readings` tallies it: a mean is still an integral, and a minimum has its sign turned.

    The second number is the error that the grid leaves. The state's panels are cut at the
    `features` of the formula. Fronts and breaks that do not lie along an axis cross them.
    """
    problem, rule = state.problem, state.quadrature(t).cut_at(features)
    tree = negative(measure.of) if measure.kind == "minimum" else measure.of

    def fields(axes: Sequence[Array]) -> dict[str, Array]:
        return {name: state.values(name, axes, t) for name in tree.variables & {"u", "v", "u_x"}}

    def f(axes: Sequence[Array]) -> Array:
        return evaluate(tree, np.ix_(*axes), t=t, **fields(axes))

    def integral(order: int) -> float:
        own = rule._replace(order=order)
        return own.integral(f(own.nodes()))

    def with_ends() -> list[Array]:
        return [np.r_[a, x, b] for (a, b), x in zip(problem.domain, rule.nodes(), strict=True)]

    # A gap that may hide a feature becomes a panel, for as long as there is room for that.
    height = volume = 0.0
    for zoom in range(0 if is_polynomial(tree) else MOST_ZOOMS):
        grid = np.ix_(*(axes := with_ends()))
        given = dict(zip(AXES, grid, strict=False)) | {"t": t} | fields(axes)
        hidden = in_gaps(tree, given, grid).hidden
        height, volume = hidden.max(), float(reduce(np.matmul, map(np.diff, axes[::-1]), hidden))
        finer = [
            np.union1d(own, x[np.append(gaps, gaps + 1)])
            for own, x, gaps in zip(rule.edges, axes, np.nonzero(hidden), strict=True)
        ]
        if (
            not height
            or zoom == MOST_ZOOMS - 1
            or math.prod(map(len, finer)) > 2 * MOST_PANELS[problem.dim] ** problem.dim
        ):
            break
        rule = rule._replace(edges=finer)

    if measure.kind in ("maximum", "minimum"):
        return _maximum(f, with_ends()), height
    value = integral(rule.order)
    if is_polynomial(tree) and rule.is_exact:
        return value, 0.0
    others = (integral(max(1, rule.order - fewer)) for fewer in (1, 3))
    return value, volume + 3 * max(abs(value - other) for other in others)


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
