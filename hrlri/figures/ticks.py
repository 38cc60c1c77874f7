"""Ticks whose labels neither collide nor leave an axis bare, in any units."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    AutoLocator,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    ScalarFormatter,
)

LABEL_SHARE = 0.12  # of an upright axis, for each tick. Side by side, labels need more
_DIGITS = (1, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3)  # of the ticks in a decade
PLAIN_POWERS = -3, 4  # between these, a linear axis needs no common factor


def label_linear_axes(axes: Axes) -> None:
    """Matplotlib counts on labels of three digits, and writes a common factor as 1e−9."""
    for axis in (axes.xaxis, axes.yaxis):
        locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
        if not (isinstance(locator, AutoLocator) and isinstance(formatter, ScalarFormatter)):
            continue
        limits = axis.get_view_interval()
        is_narrow = np.ptp(limits) < 0.05 * np.abs(limits).max()
        formatter.set_powerlimits(PLAIN_POWERS)
        formatter.set_useMathText(True)
        if axis is axes.xaxis:
            locator.set_params(nbins=4 if is_narrow else 7, steps=[1, 2, 5, 10])


def label_short_log_axis(axis: Axis) -> None:
    """Powers of ten alone would leave an axis of a decade or so with one label, or none."""
    lower, upper = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() != "log":
        return
    plainly, decades = 1e-3 < upper < 1e5, math.log10(upper / lower)
    room = LABEL_SHARE if axis.axes.yaxis is axis else LABEL_SHARE * (1.5 if plainly else 1.8)
    fitting = [d for d in _DIGITS if np.diff(np.log10([*d, 10])).min() > room * decades]
    if decades > 2.5 or not fitting:
        axis.set(major_locator=LogLocator(), major_formatter=LogFormatterSciNotation())
        return
    if upper > 4 * lower:
        axis.set_major_locator(LogLocator(subs=fitting[0]))
    else:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
        axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: _tick_label(value, plainly))


def _tick_label(value: float, plainly: bool) -> str:
    if plainly:
        return f"{value:g}"
    mantissa, exponent = f"{value:e}".split("e")
    return rf"$\mathdefault{{{float(mantissa):g}\times10^{{{int(exponent)}}}}}$"
