"""Turning typed expressions into series that are accurate to rounding."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import AXES, Array
from hrlri.base.domain import Domain, wavenumbers
from hrlri.base.gauss import gauss_rule, to_legendre
from hrlri.exceptions import InputError
from hrlri.formulas.breaks import listed_breaks, same_place
from hrlri.formulas.resolution import tame_edges
from hrlri.formulas.trees import with_noise
from hrlri.fourier.data.piecewise import SAME_PLACE, Panel
from hrlri.fourier.data.series import Polynomial
from hrlri.fourier.spectral.blocks import low_block, slices_of
from hrlri.reading.expression import Node

EPSILON = np.finfo(float).eps
PROBES = 16  # in each interval that hides no bump
SPIKE = 2.0**-16  # of the span: a narrower peak counts by its area, lest it coarsen the whole fit
MOST_PANELS = 2000
MOST_NOISE = 1e-6  # a formula whose relative rounding noise is larger cannot be fitted
SAMPLING_GRIDS = {1: (2**16,), 2: (1024, 2048), 3: (128, 256)}
OFFSET = 0.3819660112501051  # samples are shifted by this many cells, to avoid 0/0 at round x

NODES, TO_LEGENDRE = gauss_rule(24)[0], to_legendre(24)


Function = Callable[[tuple[Array, ...]], Array]
"""From coordinates that broadcast against each other to values."""


def trigonometric_fit(
    function: Function, domain: Domain, grids: tuple[int, ...], least_scale: float = 0.0
) -> tuple[Polynomial, float]:
    """Interpolate on finer and finer grids. Return the fit and its relative error, 0 if exact."""
    for points in grids:
        axes = [
            domain.grid(a, points) + OFFSET * domain.lengths[a] / points for a in range(domain.dim)
        ]
        values = function(np.ix_(*axes))
        if not np.isfinite(values).all():
            index = np.argwhere(~np.isfinite(values))[0]
            place = ", ".join(
                f"{n} = {x[i]:.4g}" for n, x, i in zip(AXES, axes, index, strict=False)
            )
            raise InputError(f"the expression is NaN or infinite near {place}")
        scale = max(least_scale, np.abs(values).max())
        full = Polynomial.interpolating(values)
        k = np.ix_(*map(wavenumbers, full.block))
        for component in k:
            full.modes *= np.exp(-2j * np.pi * OFFSET * component / points)
        reach = reduce(np.maximum, map(np.abs, k))
        noise = _coordinate_noise(values, domain)
        bandwidth = int(reach[np.abs(full.modes) > max(EPSILON * scale, noise / 8)].max(initial=0))
        block = low_block(bandwidth, domain.dim)
        fit = Polynomial(full.modes[slices_of(block, full.block)].copy(), block)
        # A wave too fine for the grid aliases to a harmless spectrum, so check between the points.
        misfit = _misfit_off_grid(fit, function, domain) / (scale or 1)
        if bandwidth < points // 4 and misfit < max(1e-11, 20 * noise / (scale or 1)):
            return fit, 0.0
    outer_half = np.linalg.norm(full.modes[reach >= points // 4]) / (scale or 1)
    return fit, max(float(outer_half), misfit, EPSILON)


def _coordinate_noise(values: Array, domain: Domain) -> float:
    """The root mean square by which rounding the coordinates moves the samples of a fine wave."""
    noise = 0.0
    for axis, (lower, upper) in enumerate(domain.bounds):
        slope = np.diff(values, axis=axis).std() * values.shape[axis] / (upper - lower)
        noise += EPSILON * max(abs(lower), abs(upper)) * slope
    return noise


def _misfit_off_grid(fit: Polynomial, function: Function, domain: Domain) -> float:
    unit = (np.arange(1, 12) * np.sqrt(2)) % 1
    values = fit.modes * np.where(wavenumbers(fit.block[-1]) > 0, 2, 1)
    for k in fit.block:
        values = np.tensordot(values, np.exp(2j * np.pi * np.outer(wavenumbers(k), unit)), (0, 0))
    axes = [lower + (upper - lower) * unit for lower, upper in domain.bounds]
    return float(np.nan_to_num(np.abs(values.real - function(np.ix_(*axes)))).max())


def inner_breaks(tree: Node, interval: tuple[float, float]) -> Array:
    """The breaks of a formula in x, but none that a `Piecewise` could not tell from another."""
    found = listed_breaks(tree, "x", {"x": interval})
    at, apart = np.array([each.at for each in found or ()]), SAME_PLACE * np.ptp(interval)
    at = at[(np.diff(at, prepend=interval[0]) > apart) & (at < interval[1] - apart)]
    if found is None or len(at) > MOST_PANELS:
        raise InputError(f"the expression has more than {MOST_PANELS} breaks: use samples")
    return at


def legendre_fit(
    function: Callable[[Array], tuple[Array, Array]], edges: list[float], cuts: Array
) -> list[Panel]:
    """Halve the intervals between `edges` until each holds a polynomial that fits to rounding.

    The function gives its values, and the rounding noise that they carry. It hides no bump between
    two `cuts`, so a polynomial that meets it at a few probes there misses nothing.
    """
    span, reach = edges[-1] - edges[0], max(abs(edges[0]), abs(edges[-1]))
    apart = min(same_place((0, reach)), span / 4)  # or a probe could fall on a 0/0
    cuts = cuts[np.diff(cuts, prepend=-np.inf) > apart]
    widths = np.diff(cuts)[:, None]
    probes = (cuts[:-1, None] + widths * (np.arange(PROBES) + OFFSET) / PROBES).ravel()
    probed, probes_noise, _ = np.broadcast_arrays(*function(probes), probes)
    if np.isnan(probed).any():
        raise InputError(f"the expression is NaN near x = {probes[np.isnan(probed)][0]:.6g}")
    heights = np.abs(np.nan_to_num(probed, posinf=0, neginf=0)).reshape(-1, PROBES)
    scale = (heights * np.minimum(widths / (SPIKE * span), 1)).max()
    panels: list[Panel] = []
    waiting = list(pairwise(edges))
    while waiting:
        lower, upper = waiting.pop()
        width = upper - lower
        # Extended precision, where there is any, keeps the rounding of x out of the values.
        x = lower + width * (np.append(NODES, [-1, 1]).astype(np.longdouble) + 1) / 2
        everywhere, noises = (a.astype(float) for a in np.broadcast_arrays(*function(x)))
        values, ends, lost = everywhere[:-2], everywhere[-2:], 8 * noises[:-2].max()
        if not np.isfinite(values).all():
            raise InputError(f"the expression is NaN or infinite in [{lower:.6g}, {upper:.6g}]")
        size = max(scale, np.abs(values).max())
        series = TO_LEGENDRE @ values
        # Rounding x moves a value by ε·|x|·slope. Next to a singularity that ends the halving.
        slope = np.abs(np.diff(values) / np.diff(NODES)).mean() * 2 / width
        noise = EPSILON * (8 * size + 2 * reach * slope)
        start, stop = np.searchsorted(probes, [lower, upper])
        local = 2 * (probes[start:stop] - lower) / width - 1
        tail = np.abs(series[-4:]).max()
        noisy = noise < tail <= lost <= MOST_NOISE * size  # the formula itself loses digits
        misfit = np.abs(legendre.legval(local, series) - probed[start:stop])
        allowed = 100 * max(noise, tail) + 4 * probes_noise[start:stop]
        if ((tail <= noise or noisy) and (misfit <= allowed).all()) or width < 64 * EPSILON * reach:
            if noise > MOST_NOISE * size and size > 1.5 * scale:
                raise InputError(f"the expression is unbounded, or cancels, near x = {lower:.6g}")
            series = legendre.legtrim(series, 2 * (tail if noisy else EPSILON * size))
            panels.append(
                Panel(lower, upper, _pinned(series, ends, 100 * tail) if noisy else series)
            )
        elif len(panels) + len(waiting) > MOST_PANELS:
            raise InputError(f"the expression is too rough to resolve near x = {lower:.6g}")
        else:
            waiting += [(lower + width / 2, upper), (lower, lower + width / 2)]
    return panels


def _pinned(series: Array, ends: Array, noise: float) -> Array:
    """Adjust a noisy panel to meet the formula at its ends, since any gap to a neighbour would
    count as a jump. A gap that is larger than the noise is a real jump, and stays."""
    gaps = ends - legendre.legval([-1, 1], series)
    left, right = np.where(np.abs(gaps) <= noise, gaps, 0)
    return legendre.legadd(series, [(right + left) / 2, (right - left) / 2])


def piecewise_fit(tree: Node, interval: tuple[float, float]) -> list[Panel]:
    """The panels of a formula in x on an interval, with edges at its jumps and kinks."""
    edges = [interval[0], *inner_breaks(tree, interval), interval[1]]
    cuts = np.union1d(edges, tame_edges(tree, "x", interval))
    return legendre_fit(partial(with_noise, tree), edges, cuts)
