"""Dotted guides that show round orders on a convergence panel."""

from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes

from hrlri.analysis.orders import fit, trend
from hrlri.analysis.rows import Row
from hrlri.base.arrays import Array
from hrlri.figures.style import GREY

ROUND_ORDERS = [
    Fraction(1, 3),
    *(Fraction(n, 4) for n in (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24)),
]
# In fractions of the ranges that the curves span:
GAP = 0.045  # between a guide and its curve
OVERHANG = 0.05  # of a guide beyond the finest run
LABEL_WIDTH, LABEL_HEIGHT = 0.17, 0.095


def draw_slopes(axes: Axes, curves: list[list[Row]], symbol: str) -> None:
    """One guide for each round order that a curve comes near. `symbol` is N or tau.

    The labels stand in a margin beyond the finest run, which no curve enters.
    """
    shown = [_logarithms(curve) for curve in curves if any(row.measured for row in curve)]
    everything = np.concatenate(shown, axis=1)
    (finest, _), (width, height) = everything.min(axis=1), np.ptp(everything, axis=1)
    end, guides = finest - OVERHANG * width, []
    for slope, alike in _by_round_order(curves).items():
        steps = np.array([alike[0][0, -3:][0], end])
        offset = _clearest_offset(float(slope), alike, shown, steps, GAP * height)
        guides.append((offset + float(slope) * steps, steps, slope))
    if not guides:
        return

    sign, below = 1 if symbol == "tau" else -1, -np.inf
    for errors, steps, slope in sorted(guides, key=lambda guide: guide[0][-1]):
        axes.plot(np.exp(sign * steps), np.exp(errors), color=GREY, lw=0.8, linestyle=(0, (2, 2)))
        below = level = max(errors[-1], below + LABEL_HEIGHT * height)
        power = "" if slope == sign == 1 else f"^{{{sign * slope}}}"
        text = rf"$\tau{power}$" if symbol == "tau" else f"$N{power}$"
        place = np.exp(sign * (end - 0.01 * width)), np.exp(level)
        axes.annotate(text, place, ha="right" if sign > 0 else "left", va="center", color=GREY)
        edge = sign * (end - LABEL_WIDTH * width)
        axes.update_datalim(np.exp([(edge, level + dy * height) for dy in (-0.02, 0.02)]))
    axes.autoscale_view()


def _logarithms(curve: list[Row]) -> Array:
    """Of the steps and of the errors, from coarse to fine."""
    return np.log([(row.step, row.error) for row in curve if row.measured]).T


def _by_round_order(curves: list[list[Row]]) -> dict[Fraction, list[Array]]:
    alike: dict[Fraction, list[Array]] = {}
    for curve in curves:
        order = fit(curve).order
        if order > 0.2 and abs(trend(curve).finest - order) < 0.3:  # a bent curve has no slope
            slope = min(ROUND_ORDERS, key=lambda candidate: abs(candidate - order))
            if abs(slope - order) <= 0.2 * slope:
                alike.setdefault(slope, []).append(_logarithms(curve))
    return alike


def _clearest_offset(
    slope: float, alike: list[Array], shown: list[Array], steps: Array, gap: float
) -> float:
    """Just below the curves of its order, or just above them if another curve is in the way."""
    own = np.concatenate([y[-3:] - slope * x[-3:] for x, y in alike])
    x = np.linspace(steps[0], steps[1], 9)
    heights = np.array([np.interp(x, h[::-1], e[::-1], left=np.inf) - slope * x for h, e in shown])
    return max(
        (own.min() - gap, own.max() + gap),
        key=lambda offset: min(np.abs(heights - offset).min(), 0.8 * gap),
    )
