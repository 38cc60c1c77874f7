"""One number from a series in time.

Each function takes the times, the values, and a size below which a value counts as 0. It returns
the number, and how far the spacing or the shortness of the samples may have moved it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array

PADDING = 8  # frequencies of a spectrum, for each one that the length of the series tells apart


def _final(t: Array, values: Array, noise: float) -> tuple[float, float]:
    return values[-1], 0.0


def _mean(t: Array, values: Array, noise: float) -> tuple[float, float]:
    """By the trapezoidal rule, which every second sample checks."""
    fewer = np.append(np.arange(0, len(t) - 1, 2), len(t) - 1)
    mean, coarse = (np.trapezoid(values[i], t[i]) / (t[-1] - t[0]) for i in (slice(None), fewer))
    return mean, abs(mean - coarse)


def _max(t: Array, values: Array, noise: float) -> tuple[float, float]:
    """Between two samples, a smooth peak rises as a parabola does."""
    highest = values.max()
    return highest, _crests(t, values).max(initial=highest) - highest


def _crests(t: Array, values: Array) -> Array:
    """The most that the series may reach between each sample and the next."""
    higher, widths, steps = np.maximum(values[:-1], values[1:]), np.diff(t), np.diff(values)
    if len(t) < 3:
        return higher
    curvature = np.pad(-2 * np.diff(steps / widths) / (t[2:] - t[:-2]), 1, "edge")
    bend = (1.25 * np.maximum(curvature[:-1], curvature[1:]) * widths**2).clip(1e-300)
    rise = np.maximum(bend / 2 - np.abs(steps), 0)
    return higher + rise / bend * rise / 2


def _min(t: Array, values: Array, noise: float) -> tuple[float, float]:
    highest, doubt = _max(t, -values, noise)
    return -highest, doubt


def _slope(t: Array, values: Array, noise: float) -> tuple[float, float]:
    """Of the least-squares line."""
    centred = t - t.mean()
    return centred @ (values - values.mean()) / (centred @ centred), 0.0


def _crossings(t: Array, values: Array, noise: float) -> tuple[float, float]:
    """A crest that may just pass 0 between two samples would add a pair."""
    grazes = sum(
        np.sum((np.maximum(each[:-1], each[1:]) < -noise) & (_crests(t, each) > noise))
        for each in (values, -values)
    )
    return _sign_changes(values, noise), 2.0 * grazes


def _sign_changes(values: Array, noise: float) -> float:
    return float(np.diff(values[np.abs(values) > noise] > 0).sum())


def spectrum(t: Array, values: Array) -> tuple[Array, Array]:
    """Angular frequencies and their amplitudes, without the linear trend, in a Hann window."""
    if not math.isclose(t[-1] - t[-2], t[1] - t[0], rel_tol=1e-6):  # T came before the next sample
        t, values = t[:-1], values[:-1]
    window, size = np.hanning(len(t) + 2)[1:-1], PADDING * len(t)
    amplitudes = 2 * np.abs(np.fft.rfft(window * _detrended(t, values), size)) / window.sum()
    return 2 * np.pi * np.fft.rfftfreq(size, t[1] - t[0]), amplitudes


def _detrended(t: Array, values: Array) -> Array:
    return values - values.mean() - _slope(t, values, 0)[0] * (t - t.mean())


def _frequency(t: Array, values: Array, noise: float) -> tuple[float, float]:
    """The peak of the spectrum, sharpened by fitting a sinusoid. NaN without a whole period.

    Other lines pull the fit aside, and how far depends on the window. So two windows check it.
    """
    omega, amplitudes = spectrum(t, values)
    peak, resolution = omega[amplitudes.argmax()], 2 * np.pi / (t[-1] - t[0])
    if amplitudes.max() <= noise / 100:  # a line is clear far below the noise of one sample
        return math.nan, math.nan
    shares, signal = (t - t[0]) / (t[-1] - t[0]), _detrended(t, values) / amplitudes.max()
    periods, other = (_fitted_periods(shares, signal, peak / resolution, power) for power in (2, 1))
    if periods < 1:
        return math.nan, math.nan
    return periods * resolution, (2 * abs(periods - other) + 1e-7) * resolution


def _fitted_periods(shares: Array, signal: Array, guess: float, power: int) -> float:
    """Of the sinusoid that fits best beside a straight line, when sin^power weights the misfit."""
    from scipy.optimize import minimize_scalar

    weights = np.sin(np.pi * shares) ** power

    def misfit(shift: float) -> float:
        phase = 2 * np.pi * (guess + shift) * shares
        terms = (weights * np.array([np.cos(phase), np.sin(phase), shares, shares**0])).T
        factors = np.linalg.lstsq(terms, weights * signal)[0]
        return float(np.sum((terms @ factors - weights * signal) ** 2))

    return guess + minimize_scalar(misfit, bounds=(-0.5, 0.5), options={"xatol": 1e-9}).x


class Misfit(NamedTuple):
    """How far the series, at some times between its samples, lies from a cubic through them."""

    typical: float
    mean: float
    stray: float  # the most, of those that do not lie between their two samples, as a jump does

    @classmethod
    def of(cls, t: Array, values: Array, between: Array, found: Array) -> "Misfit":
        after, count = np.searchsorted(t, between), min(4, len(t))
        near = (after - 2).clip(0, len(t) - count) + np.arange(count)[:, None]
        terms = (
            values[i] * math.prod((between - t[j]) / (t[i] - t[j]) for j in np.delete(near, n, 0))
            for n, i in enumerate(near)
        )
        miss, ends = np.abs(found - sum(terms)), np.array([values[after - 1], values[after]])
        outside = np.abs(found - found.clip(ends.min(axis=0), ends.max(axis=0)))
        return cls(float(np.median(miss)), miss.mean(), np.minimum(miss, outside).max())


def sampling_doubt(
    take: str, t: Array, values: Array, between: Array, found: Array, noise: float
) -> tuple[float, float]:
    """What the values that were `found` at times `between` the samples add to the doubt of a take.

    The second number is 0, or the size of what is missed if the samples do not follow the series.
    """
    if not len(between):
        return 0.0, 0.0
    if not np.isfinite(found).all():
        return math.inf, 0.0
    misfit = Misfit.of(t, values, between, found)
    missed, rate = max(misfit.typical, misfit.stray), misfit.mean / (t[-1] - t[0])
    signal = _detrended(t, values) if take == "frequency" else values
    is_aliased = misfit.typical > 0.3 * signal.std() or misfit.stray > 0.25 * np.ptp(signal)
    match take:
        case "max" | "min":
            beyond = found.max() - values.max() if take == "max" else values.min() - found.min()
            # Few checks seldom come near the extreme, so what they find elsewhere counts too.
            elsewhere = misfit.typical if len(between) > 4 * len(t) else missed
            doubt = 1.5 * max(beyond, 0) + 3 * elsewhere
        case "crossings":
            merged = np.append(values, found)[np.argsort(np.append(t, between))]
            count = _sign_changes(values, noise)
            more = _sign_changes(merged, noise) - count
            doubt = more * max(1, 2 * len(t) / len(between))
            # A ripple matters only where the series is near 0, but there it does however weak.
            is_aliased &= bool(more or np.abs(values).min() < 4 * missed)
            is_aliased |= np.sum((noise < abs(values)) & (abs(values) < misfit.typical)) > count + 2
        case "mean":
            doubt = 2 * misfit.mean
        case _:
            doubt = 6 * rate / ((signal.std() or 1) if take == "frequency" else 1)
    return doubt, missed * (is_aliased and missed > noise)


class Take(NamedTuple):
    number: Callable[[Array, Array, float], tuple[float, float]]
    fewest: int  # samples


TAKES = {
    "final": Take(_final, 1),
    "mean": Take(_mean, 2),
    "max": Take(_max, 1),
    "min": Take(_min, 1),
    "slope": Take(_slope, 2),
    "frequency": Take(_frequency, 8),
    "crossings": Take(_crossings, 2),
}
