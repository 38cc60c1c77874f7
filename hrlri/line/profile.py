"""One field along a line, as polynomials and delta functions, and its Fourier coefficients."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.gauss import NODES, TERMS, WEIGHTS, end_values, nodes_between, series_of
from hrlri.line.phase_sums import phase_sums
from hrlri.line.pieces import snapped, trimmed
from hrlri.problem.mirror import ODD, Mirror

SLOPE_NOISE = 300  # the error of a slope on an interval, over that of the values per width
RADIANS = 16  # κ times the half-width, up to which Gauss's rule integrates a wave to rounding

_AT_NODES = legendre.legvander(NODES, TERMS - 1).T
_TO_SLOPE = np.pad(legendre.legder(np.eye(TERMS)).T, ((0, 0), (0, 1)))


@dataclass(frozen=True, eq=False)
class Profile:
    """Beyond its ends it repeats, or goes on as its mirror image."""

    edges: Array
    series: Array  # of Legendre polynomials, a row for each interval
    deltas: Array  # a strength on each edge. On a mirror it is the half that lies inside
    mirror: Mirror
    noise: Array  # on each interval: a step below this is only an error
    delta_noise: float  # and so is a delta below this
    apart: float  # two edges that are closer than this are the same
    wavenumber: float  # the largest κ that shows between the edges

    @property
    def length(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    @property
    def period(self) -> float:
        return self.length * self.mirror.copies

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @property
    def nodes(self) -> Array:
        return nodes_between(self.edges[:-1], self.edges[1:])

    @property
    def values(self) -> Array:
        """At the nodes."""
        return self.series @ _AT_NODES

    def integral_of_square(self) -> float:
        """Without the deltas."""
        return float(self.widths @ self.series**2 @ (1 / (2 * np.arange(TERMS) + 1)))

    def steps(self) -> Array:
        """Up across each edge. On a mirror, it is the half of the step that lies inside."""
        lower, upper = end_values(self.series)
        steps = np.append(lower, 0) - np.append(0, upper)
        if not self.mirror.lower:
            return np.concatenate([[steps[0] + steps[-1]], steps[1:-1], [0]])
        steps[[0, -1]] *= [self.mirror.lower == ODD, self.mirror.upper == ODD]
        return steps

    def jumps(self) -> Array:
        """The steps that are more than noise."""
        steps, noise = self.steps(), np.pad(self.noise, 1, "edge" if self.mirror.lower else "wrap")
        return np.where(np.abs(steps) > np.maximum(noise[:-1], noise[1:]), steps, 0.0)

    def derivative(self) -> "Profile":
        """That of the polynomials, with a delta at each jump."""
        return replace(
            self,
            series=self.series @ _TO_SLOPE * (2 / self.widths[:, None]),
            deltas=self.jumps(),
            mirror=Mirror(-self.mirror.lower, -self.mirror.upper),
            noise=SLOPE_NOISE * self.noise / self.widths,
            delta_noise=0.0,
        )

    def on_edges(self, edges: Array) -> "Profile":
        """The same field on finer intervals."""
        middles = (edges[:-1] + edges[1:]) / 2
        index = np.searchsorted(self.edges[1:-1], middles)
        ends = 2 * (np.array([edges[:-1], edges[1:]]) - self.edges[index]) / self.widths[index] - 1
        series, cut = self.series[index], (ends != [[-1], [1]]).any(axis=0)
        z = nodes_between(*ends[:, cut].clip(-1, 1))
        series[cut] = series_of(legendre.legval(z, series[cut].T[..., None], tensor=False))
        deltas = np.bincount(np.searchsorted(middles, self.edges), self.deltas, len(edges))
        return replace(self, edges=edges, series=series, deltas=deltas, noise=self.noise[index])

    def minus(self, other: "Profile") -> "Profile":
        """A front that rounding alone has put in two places counts as one."""
        apart = max(self.apart, other.apart)
        edges = np.union1d(self.edges, snapped(other.edges, self.edges, apart))
        ours, theirs = self.on_edges(edges), other.on_edges(edges)
        return replace(
            ours,
            series=trimmed(ours.series - theirs.series, 2e-15 * np.abs(ours.series).max()),
            deltas=ours.deltas - theirs.deltas,
            noise=ours.noise + theirs.noise,
            delta_noise=ours.delta_noise + theirs.delta_noise,
            wavenumber=max(ours.wavenumber, theirs.wavenumber),
        )

    # On the torus: the period that holds it and its mirror images.

    def resolving_k(self, least: int, factor: float) -> int:
        """A k above which little is left but the modes of its fronts."""
        waves = factor * self.wavenumber * self.length / (2 * math.pi)
        waves = min(waves, 128 * len(self.widths), 2**18)  # no k would resolve a singularity
        return self.mirror.copies * 2 ** math.ceil(math.log2(max(least, waves)))

    def coefficients(self, K: int) -> Array:
        """Those of exp(2πik(x − lower)/period), for k from 0 to K.

        They come from the derivative. In the field itself, the rounding of the positions would add
        an error that does not fall with k.
        """
        kappa, slope = 2 * np.pi / self.period * np.arange(K + 1), self.derivative()
        x, masses = slope._as_masses(kappa[-1])
        coefficients = slope._of_masses(
            np.append(x, self.edges), np.append(masses, self.steps()), K
        )
        coefficients[1:] /= 1j * kappa[1:]
        has_mean = ODD not in (self.mirror.lower, self.mirror.upper)
        coefficients[0] = has_mean * self.widths @ self.series[:, 0] / self.length
        held = self.deltas != 0
        return coefficients + self._of_masses(self.edges[held], self.deltas[held], K)

    def _as_masses(self, kappa: float) -> tuple[Array, Array]:
        """The nodes and the weighted values of a rule that holds up to that wavenumber."""
        parts = np.ceil(kappa * self.widths / (2 * RADIANS)).astype(int) + 1
        x, masses = [], []
        for count in np.unique(parts):
            rows = parts == count
            z = (2 * np.arange(count)[:, None] + 1 + NODES).ravel() / count - 1
            series, half = self.series[rows], self.widths[rows, None] / 2
            terms = 1 + np.flatnonzero(series.any(axis=0)).max(initial=0)
            x.append(self.edges[:-1][rows, None] + half * (1 + z))
            values = legendre.legval(z, series[:, :terms].T)
            masses.append(values * np.tile(WEIGHTS, count) * (half / count))
        return np.concatenate(x, axis=None), np.concatenate(masses, axis=None)

    def _of_masses(self, x: Array, masses: Array, K: int) -> Array:
        """The coefficients of point masses, and of their mirror images."""
        sums = phase_sums((x - self.edges[0]) / self.period, masses / self.length, K)
        if not self.mirror.lower:
            return sums
        if self.mirror.lower != self.mirror.upper:
            sums[::2] = 0
        return (sums + self.mirror.lower * sums.conj()) / 2

    def _jumps_seen_at(self, K: int) -> Array:
        """To the mode K, all that happens on a run of narrow intervals is a single jump.

        Beside a square root, say, the steps within such a run are huge, and nearly cancel.
        """
        jumps, steps, (lower, upper) = self.jumps(), self.steps(), end_values(self.series)
        narrow = 2 * np.pi * K * self.widths < self.period
        for start, stop in np.flatnonzero(np.diff(narrow, prepend=0, append=0)).reshape(-1, 2):
            run = slice(start, stop + 1)
            total = steps[run].sum() + (upper - lower)[start:stop].sum()
            is_true = abs(total) > self.noise[max(start - 1, 0) : stop + 1].min()
            jumps[run] = 0
            jumps[start + np.abs(steps[run]).argmax()] = total * is_true
        return jumps

    def fronts(self, K: int) -> tuple[Array, Array, Array]:
        """X, a and b, such that above K the coefficients are Σ exp(−2πikX)·(a + b/(2πik))."""
        deltas, jumps = self.deltas / self.period, self._jumps_seen_at(K)
        held = (deltas != 0) | (jumps != 0)
        inside, a, b = (self.edges[held] - self.edges[0]) / self.length, deltas[held], jumps[held]
        images = [
            (copy + 1 - inside, sign * a, -sign * b)
            if copy % 2
            else (copy + inside, sign * a, sign * b)
            for copy, sign in enumerate(self.mirror.signs)
        ]
        X, a, b = np.hstack(images)
        return X / self.mirror.copies, a, b


def largest_wavenumber(edges: Array, series: Array) -> float:
    """Roughly. Term j of a wave on an interval of width w is about (κw/j)^j of its height."""
    degrees, sizes = np.arange(1, TERMS), np.abs(series)
    shares = sizes[:, 1:] / (sizes.sum(axis=1).max() or 1)
    rates = np.where(shares > 1e-12, degrees * shares ** (1 / degrees), 0)
    return float((1.5 * rates.max(axis=1) / np.diff(edges)).max())
