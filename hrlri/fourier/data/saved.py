"""The last state of another solution, on the torus of this problem."""

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.domain import wavenumbers
from hrlri.base.gauss import end_values
from hrlri.fourier.data.mirroring import panel_series, point_series
from hrlri.fourier.data.piecewise import Impulse, Panel, Piecewise
from hrlri.fourier.data.series import Polynomial, Series
from hrlri.fourier.periodic.form import Form
from hrlri.fourier.spectral.blocks import intersect, low_block, slices_of
from hrlri.problem.saved import SavedPieces, SavedState

NO_MODE = 4 * np.finfo(float).eps  # relative to the largest value: a smaller mode is only rounding


def saved_series(form: Form, state: SavedState, name: str) -> Series:
    """The series of u or v. For a saved grid, it does not include that grid's lift."""
    if state.pieces:
        panels = panel_series(form, 0, _panels(form, state.pieces, name)).panels
        return Piecewise(panels, _impulses(form, state.pieces) if name == "v" else ())
    values = getattr(state.grid, name).array()
    series, _ = point_series(form, values, None, "", [])
    return _trimmed(series, form, NO_MODE * np.abs(values).max())


def _panels(form: Form, pieces: SavedPieces, name: str) -> list[Panel]:
    """The saved polynomials, and constant panels that fill the padding of open ends.

    A saved interval that lies beyond an open end only tells which value u has out there.
    """
    edges, series = pieces.edges.array(), getattr(pieces, name).array()
    starts, stops = end_values(series)
    below, above = (starts[0], stops[-1]) if name == "u" else pieces.beyond
    [side], middles = form.region.bounds, (edges[:-1] + edges[1:]) / 2
    inside = np.flatnonzero((side[0] < middles) & (middles < side[1]))
    panels = [Panel(edges[i], edges[i + 1], legendre.legtrim(series[i])) for i in inside]
    (lower, upper), (is_open_below, is_open_above) = form.padded.bounds[0], form.pads[0]
    if is_open_below:
        panels.append(Panel(lower, edges[inside[0]], np.array([below])))
    if is_open_above:
        panels.append(Panel(edges[inside[-1] + 1], upper, np.array([above])))
    return panels


def _impulses(form: Form, pieces: SavedPieces) -> list[Impulse]:
    """The delta functions of v with their mirror images. On a wall, the two coincide."""
    strengths, [mirror] = pieces.impulses.array(), form.mirrors
    inside = form.padded.unit(0, pieces.edges.array()[strengths != 0])
    strengths = strengths[strengths != 0] / form.domain.lengths[0]
    impulses: list[Impulse] = []
    for copy, sign in enumerate(mirror.signs):
        positions = (copy + 1 - inside if copy % 2 else copy + inside) / mirror.copies
        impulses += zip(positions, sign * strengths, strict=True)
    return impulses


def _trimmed(series: Polynomial, form: Form, noise: float) -> Polynomial:
    """Drop the highest modes if they are only noise, or each run of a chain would add some."""
    indices, scales = np.nonzero(np.abs(series.modes) > noise), form.domain.scales
    reaches = zip(series.block, indices, scales, strict=True)
    top = max(-(-np.abs(wavenumbers(k)[i]).max(initial=0) // scale) for k, i, scale in reaches)
    block = intersect(low_block(int(top), scales), series.block)
    return Polynomial(series.modes[slices_of(block, series.block)].copy(), block)
