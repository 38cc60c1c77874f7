"""Series in time, and their spectra, from plain arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.figures.legends import plain
from hrlri.figures.looks import DASHES, unused_colour
from hrlri.observables.takes import TAKES, spectrum

DECADES = 6  # of a spectrum that are shown
VISIBLE_ERROR = 2e-3  # of the range of a series


class TimeSeries(NamedTuple):
    label: str
    t: Array
    values: Array
    error: Array | None = None
    color: Any = None


def draw_series(axes: Axes, curves: Sequence[TimeSeries], quantity: str = "") -> None:
    """A band shows the error estimate, if it is wide enough to see."""
    for curve in curves:
        colour = _line(axes, curve, curve.t, curve.values)
        finite = curve.values[np.isfinite(curve.values)]
        if curve.error is not None and finite.size:
            extent = np.ptp(finite) or abs(finite[0])
            error = np.minimum(curve.error, extent)  # an infinite one must show too
            if (error > VISIBLE_ERROR * extent).any():
                band = curve.values - error, curve.values + error
                axes.fill_between(curve.t, *band, color=colour, alpha=0.25, linewidth=0)
    axes.margins(y=0.12 if len(axes.lines) > 1 else 0.05)  # room for the legend
    axes.set_xlim(min(each.t[0] for each in curves), max(each.t[-1] for each in curves))
    _finish(axes, "$t$", plain(quantity or "value"))


def draw_spectrum(axes: Axes, curves: Sequence[TimeSeries], quantity: str = "") -> None:
    """Amplitudes against the angular frequency, as far as the last that is worth seeing."""
    spectra, fewest = [], TAKES["frequency"].fewest
    for curve in curves:
        if len(curve.t) < fewest:
            raise InputError(f"a spectrum needs {fewest} samples: reduce `every` or `after`")
        if np.isfinite(curve.values).all():
            spectra.append(spectrum(curve.t, curve.values))
            _line(axes, curve, *spectra[-1])
        else:
            axes.plot([], [], " ", label=plain(f"{curve.label}: has gaps, so no spectrum"))
    if highest := max((amplitudes.max() for _, amplitudes in spectra), default=0):
        floor = highest / 10**DECADES
        last = max(omega[amplitudes > 10 * floor].max(initial=0) for omega, amplitudes in spectra)
        axes.set(yscale="log", ylim=(floor, 3 * highest))
        axes.set_xlim(0, min(1.2 * last, max(omega[-1] for omega, _ in spectra)))
    _finish(
        axes,
        r"angular frequency $\omega$",
        plain(f"amplitude of {quantity}" if quantity else "amplitude"),
    )


def _line(axes: Axes, curve: TimeSeries, x: Array, y: Array) -> Any:
    colour = curve.color or unused_colour("#0072B2", [line.get_color() for line in axes.lines])
    dashes = DASHES[len(axes.lines) % len(DASHES)]
    axes.plot(x, y, color=colour, linestyle=dashes, label=plain(curve.label))
    return colour


def _finish(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(True)
    if len(axes.lines) > 1 or not len(np.asarray(axes.lines[0].get_xdata())):
        axes.legend(loc="upper right", ncols=4)


DRAW = {"series": draw_series, "spectrum": draw_spectrum}
