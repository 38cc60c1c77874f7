"""One number from a series in time, and the error that its samples leave in it."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array

PADDING = 8  # frequencies of a spectrum, for each one that the length of the series tells apart


class Sampled(NamedTuple):
    """A series at its samples, and at some further times between them which check those."""

    t: Array
    values: Array
    errors: Array  # of measuring each value
    noise: Array  # those, with the error of the run
    check_t: Array
    check_values: Array
    most_noise: float = 0.0  # at any of all these times

    def merged(self) -> tuple[Array, Array]:
        order = np.argsort(t := np.append(self.t, self.check_t))
        return t[order], np.append(self.values, self.check_values)[order]

    def misfit(self) -> "Misfit":
        t, values, found = self.t, self.values, self.check_values
        if not len(found):
            return Misfit(0, 0, 0, 0 * t)
        after, count = np.searchsorted(t, self.check_t), min(4, len(t))
        near = (after - 2).clip(0, len(t) - count) + np.arange(count)[:, None]
        cubic = sum(
            values[i]
            * math.prod((self.check_t - t[j]) / (t[i] - t[j]) for j in np.delete(near, n, 0))
            for n, i in enumerate(near)
        )
        miss, ends = np.abs(found - cubic), np.array([values[after - 1], values[after]])
        # A value between its two samples may come from a jump, which is no sign of aliasing.
        outside = np.abs(found - found.clip(ends.min(axis=0), ends.max(axis=0)))
        stray, local = np.minimum(miss, outside).max(), np.interp(t, self.check_t, miss)
        return Misfit(float(np.median(miss)), miss.mean(), stray, local)


class Misfit(NamedTuple):
    """How far the checks lie from a cubic through the samples."""

    median: float
    mean: float
    stray: float  # the most, of those that do not lie between their two samples
    local: Array  # near each sample

    @property
    def size(self) -> float:
        return max(self.median, self.stray)

    def is_aliased(self, signal: Array, noise: float) -> bool:
        is_large = self.median > 0.3 * signal.std() or self.stray > 0.25 * np.ptp(signal)
        return is_large and self.size > noise


def _mean(t: Array, values: Array, noise: Array | None = None) -> float:
    return np.trapezoid(values, t) / (t[-1] - t[0])


def _mean_error(s: Sampled, mean: float) -> tuple[float, bool]:
    """Every second sample checks the trapezoidal rule."""
    fewer, misfit = np.append(np.arange(0, len(s.t) - 1, 2), len(s.t) - 1), s.misfit()
    error = abs(mean - _mean(s.t[fewer], s.values[fewer])) + 2 * misfit.mean + s.errors.max()
    t, values = s.merged()
    has_spike = any(_peak(t, each, s.most_noise)[1] for each in (values, -values))
    return error, has_spike or misfit.is_aliased(s.values, s.most_noise)


def _max_error(s: Sampled, highest: float) -> tuple[float, bool]:
    misfit, (peak, is_spike) = s.misfit(), _peak(*s.merged(), s.most_noise)
    # Few checks seldom come near the extreme, so what they find elsewhere counts too.
    elsewhere = misfit.median if len(s.check_t) > 4 * len(s.t) else misfit.size
    error = peak - highest + 3 * elsewhere + s.errors.max()
    return error, is_spike or misfit.is_aliased(s.values, s.most_noise)


def _min_error(s: Sampled, lowest: float) -> tuple[float, bool]:
    return _max_error(s._replace(values=-s.values, check_values=-s.check_values), -lowest)


def _peak(t: Array, values: Array, noise: float) -> tuple[float, bool]:
    """The most that a series may reach, and whether its samples show only the foot of a pulse.

    The flanks of a pulse are convex, but their logarithm is not, so that is what is bounded.
    """
    span, highest = np.ptp(values), values.max()
    if not span:
        return highest, False
    heights = values - values.min() + span / 1000 + noise
    rise = heights.max() * np.expm1(min(_crests(t, np.log(heights / heights.max())).max(), 10))
    return highest + rise, rise > span + 10 * noise


def _crests(t: Array, values: Array) -> Array:
    """The most that a series may reach between each sample and the next.

    A concave peak, smooth or with a corner, stays below the secants of the intervals on both sides.
    """
    widths, steps = np.diff(t), np.diff(values)
    bends = np.pad(np.abs(np.diff(steps / widths)), 1, "edge") if len(t) > 2 else np.zeros(2)
    left, right = bends[:-1] * widths, bends[1:] * widths
    meeting = np.divide(right, left + right, out=np.zeros(len(steps)), where=right > 0)
    return values[:-1] + np.maximum((steps + left) * meeting, np.maximum(steps, 0))


def _slope(t: Array, values: Array, noise: Array | None = None) -> float:
    """Of the least-squares line."""
    centred = t - t.mean()
    return centred @ (values - values.mean()) / (centred @ centred)


def _slope_error(s: Sampled, slope: float) -> tuple[float, bool]:
    centred, misfit = np.abs(s.t - s.t.mean()), s.misfit()
    error = 6 * misfit.mean / np.ptp(s.t) + np.sum(centred * s.errors, where=centred > 0) / (
        centred @ centred
    )
    return error, misfit.is_aliased(s.values, s.most_noise)


def _crossings(t: Array, values: Array, noise: Array) -> float:
    return float(np.diff(values[np.abs(values) > noise] > 0).sum())


def _crossings_error(s: Sampled, count: float) -> tuple[float, bool]:
    (t, values), misfit, sizes = s.merged(), s.misfit(), np.abs(s.values)
    noise = np.interp(t, s.t, s.noise)
    more = _crossings(t, values, noise) - _crossings(s.t, s.values, s.noise)
    # A crest that may just pass 0 between two times would add a pair.
    grazes = sum(
        np.sum((np.maximum(each[:-1], each[1:]) < -noise[1:]) & (_crests(t, each) > 0))
        for each in (values, -values)
    )
    error = more * max(1, 2 * len(s.t) / max(len(s.check_t), 1)) + 2 * grazes + _unclear(s)
    # A ripple matters only where the series is near 0, but there it does however weak.
    typical = float(np.median(s.noise))
    is_aliased = misfit.is_aliased(s.values, typical) and (more or sizes.min() < 4 * misfit.size)
    in_ripple = (s.noise < sizes) & (sizes < np.minimum(misfit.local, misfit.median))
    return error, bool(is_aliased or in_ripple.sum() > count + 2)


def _unclear(s: Sampled) -> int:
    """How many crossings may be missing or false, where the sign of the series is only noise."""
    is_unclear, count = (np.abs(s.values) <= s.noise) & (s.values != 0), 0
    edges = np.flatnonzero(np.diff(is_unclear, prepend=False, append=False))
    for start, stop in [*pairwise(edges)][::2]:
        steps = np.diff(s.values[max(start - 1, 0) : stop + 1])
        if (steps > 0).all() or (steps < 0).all():  # one passage, which may lie beyond an end
            count += int(start == 0 and s.t[0] > 0) + int(stop == len(s.t))
        else:
            count += int(stop - start + 1)
    return count


def spectrum(t: Array, values: Array) -> tuple[Array, Array]:
    """Angular frequencies and their amplitudes, without the linear trend, in a Hann window."""
    if not math.isclose(t[-1] - t[-2], t[1] - t[0], rel_tol=1e-6):  # T came before the next sample
        t, values = t[:-1], values[:-1]
    window, size = np.hanning(len(t) + 2)[1:-1], PADDING * len(t)
    amplitudes = 2 * np.abs(np.fft.rfft(window * _detrended(t, values), size)) / window.sum()
    return 2 * np.pi * np.fft.rfftfreq(size, t[1] - t[0]), amplitudes


def _detrended(t: Array, values: Array) -> Array:
    return values - values.mean() - _slope(t, values) * (t - t.mean())


def _frequency(t: Array, values: Array, noise: Array) -> float:
    """The peak of the spectrum, sharpened by fitting a sinusoid. NaN without a whole period."""
    if np.abs(signal := _detrended(t, values)).max() <= np.median(noise):
        return math.nan
    omega, amplitudes = spectrum(t, values)
    fitted, _ = _fitted(t, signal, omega[amplitudes.argmax()], 2)
    return fitted if fitted * np.ptp(t) >= 2 * np.pi else math.nan


def _fitted(t: Array, signal: Array, guess: float, power: int) -> tuple[float, float]:
    """The frequency that fits best beside a straight line, and the share that it leaves unfitted.

    The window is sin^power.
    """
    from scipy.optimize import minimize_scalar

    shares, resolution = (t - t[0]) / np.ptp(t), 2 * np.pi / np.ptp(t)
    weights = np.sin(np.pi * shares) ** power
    signal = weights * signal / np.abs(signal).max()

    def misfit(shift: float) -> float:
        phase = 2 * np.pi * (guess / resolution + shift) * shares
        terms = (weights * np.array([np.cos(phase), np.sin(phase), shares, shares**0])).T
        return float(np.sum((terms @ np.linalg.lstsq(terms, signal)[0] - signal) ** 2))

    best = minimize_scalar(misfit, bounds=(-0.5, 0.5), options={"xatol": 1e-9})
    return guess + best.x * resolution, np.sqrt(best.fun / (signal @ signal))


def _frequency_error(s: Sampled, found: float) -> tuple[float, bool]:
    """Other lines pull the fit aside, and how far depends on the window. So a second checks it."""
    signal, misfit, noise = _detrended(s.t, s.values), s.misfit(), float(np.median(s.noise))
    if math.isnan(found):
        return math.inf, misfit.is_aliased(signal, noise)
    omega, amplitudes = spectrum(s.t, s.values)
    other, unfitted = _fitted(s.t, signal, omega[peak := amplitudes.argmax()], 1)
    error = 2 * abs(found - other) + (2e-7 * np.pi + 6 * misfit.mean / signal.std()) / np.ptp(s.t)
    # A transient of a period or two has a broad peak, whose place says little.
    is_low = np.r_[True, amplitudes < amplitudes[peak] / 2, True]
    width = omega[1] * (is_low[peak + 1 :].argmax() + is_low[peak + 1 :: -1].argmax())
    if width > found / 2:
        error += 2 * width * unfitted
    if signal.std() <= noise:
        error += found
    return error, misfit.is_aliased(signal, noise)


class Take(NamedTuple):
    number: Callable[[Array, Array, Array], float]
    """From the times, the values, and the sizes below which those count as 0."""
    error: Callable[[Sampled, float], tuple[float, bool]]
    """Of that number, and whether the samples are too far apart to follow the series."""
    fewest: int  # samples
    is_even: bool = False  # whether it needs even steps, and so no extra sample at `after`


TAKES = {
    "final": Take(lambda t, values, noise: values[-1], lambda s, last: (s.errors[-1], False), 1),
    "mean": Take(_mean, _mean_error, 2),
    "max": Take(lambda t, values, noise: values.max(), _max_error, 1),
    "min": Take(lambda t, values, noise: values.min(), _min_error, 1),
    "slope": Take(_slope, _slope_error, 2, is_even=True),
    "frequency": Take(_frequency, _frequency_error, 8, is_even=True),
    "crossings": Take(_crossings, _crossings_error, 2),
}
