"""Integrals and extremes of an expression over a domain in 2-D or 3-D."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from hrlri.problem.trees import evaluate
from hrlri.solution.observables import Measure
from hrlri.solution.state import State
from hrlri.spectral.domain import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
WAVES_A_PANEL = 4  # of the shortest in the state
MOST_PANELS = {2: 64, 3: 8}  # a direction
PEAKS = 4  # the highest samples that are zoomed in on
_NOT_SMOOTH = {"abs", "sign", "step", "min", "max", "floor", "ceil", "mod", "where", "sqrt"}


def reduced_over_box(state: State, measure: Measure, t: float) -> tuple[float, float]:
    """As `Readings` tallies it: a mean is still an integral, and a minimum has its sign turned.

    The second number is the doubt that the grid leaves.
    """
    problem, waves = state.problem, state.waves(t)
    shortest = waves.shortest if waves.shortest < math.inf else 2 * waves.smooth
    panels = int(np.clip(math.ceil(shortest / WAVES_A_PANEL), 2, MOST_PANELS[problem.dim]))

    def f(axes: Sequence[Array]) -> Array:
        names = measure.of.variables & {"u", "v", "u_x"}
        fields = {name: state.values(name, axes, t) for name in names}
        values = evaluate(measure.of, np.ix_(*axes), t=t, **fields)
        return -values if measure.kind == "minimum" else values

    def rule(count: int) -> tuple[list[Array], list[Array]]:
        shares = (np.arange(count)[:, None] + (1 + _NODES) / 2).ravel() / count
        weights = np.tile(_WEIGHTS, count) / (2 * count)
        sides = problem.domain
        return [a + (b - a) * shares for a, b in sides], [(b - a) * weights for a, b in sides]

    def integral(count: int) -> float:
        axes, weights = rule(count)
        return float(reduce(np.matmul, weights[::-1], f(axes)))

    if measure.kind in ("maximum", "minimum"):
        return _maximum(
            f, [np.r_[a, x, b] for (a, b), x in zip(problem.domain, rule(panels)[0], strict=True)]
        ), 0.0
    value = integral(panels)
    if measure.of.operations.isdisjoint(_NOT_SMOOTH):
        return value, 0.0
    return value, 2 * max(abs(value - integral(panels + more)) for more in (1, 2))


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
