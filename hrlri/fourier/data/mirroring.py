"""Intervals and samples, carried from the user's domain to the whole torus."""

import math
from collections.abc import Sequence

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import wavenumbers
from hrlri.formulas.trees import evaluate
from hrlri.fourier.data.piecewise import Panel, Piecewise
from hrlri.fourier.data.series import Cells, Polynomial, Product, Series
from hrlri.fourier.periodic.form import Form
from hrlri.problem import seams
from hrlri.problem.images import roughness, sample_images
from hrlri.reading.expression import Node


def panel_series(form: Form, axis: int, panels: Sequence[Panel]) -> Piecewise:
    """Panels in the user's coordinates, with their mirror images."""
    mirror, images = form.mirrors[axis], []
    for lower, upper, series in panels:
        a, b = (form.padded.unit(axis, end) for end in (lower, upper))
        reverse = (-1.0) ** np.arange(len(series))
        for copy, sign in enumerate(mirror.signs):
            start, stop = (copy + 1 - b, copy + 1 - a) if copy % 2 else (copy + a, copy + b)
            turned = sign * series * (reverse if copy % 2 else 1)
            images.append(Panel(start / mirror.copies, stop / mirror.copies, turned))
    return Piecewise(images)


def box_series(form: Form, sides: Sequence[tuple[float, float]], value: float) -> Series:
    if len(sides) == 1:
        return panel_series(form, 0, [Panel(*sides[0], np.array([value]))])
    panels = [Panel(*side, np.ones(1)) for side in sides]
    return Product(value, [panel_series(form, axis, [panel]) for axis, panel in enumerate(panels)])


def cell_series(form: Form, values: Array) -> Cells:
    for axis, (mirror, pads) in enumerate(zip(form.mirrors, form.pads, strict=True)):
        line = np.moveaxis(values, axis, -1)
        if not (pads[0] * line.shape[-1]).is_integer():  # the padding would end inside a cell
            line = np.repeat(line, 2, axis=-1)
        count = line.shape[-1]
        cells, sign = mirror.fold_cells(np.arange(count * mirror.scale), count * mirror.width)
        inside = (cells - round(pads[0] * count)).clip(0, count - 1)
        values = np.moveaxis(line[..., inside] * sign, -1, axis)
    return Cells(values)


def point_series(
    form: Form, values: Array, lift: Node | None, place: str, notes: list[str]
) -> tuple[Polynomial, Node | None]:
    """The interpolant of the mirrored samples, and the lift if it is still to be subtracted.

    The lift is subtracted here if that makes the samples smoother, as it does when they meet the
    boundary values.
    """
    pads_below = [below for below, _ in form.pads]
    indices, shares, signs, walls = zip(
        *map(sample_images, form.mirrors, pads_below, values.shape), strict=True
    )
    inside = [a + (b - a) * xi for (a, b), xi in zip(form.padded.bounds, shares, strict=True)]
    extended, sign = values[np.ix_(*indices)], math.prod(np.ix_(*signs))
    if lift:
        lowered = extended - evaluate(lift, np.ix_(*inside))
        if roughness(lowered * sign) < roughness(extended * sign):
            extended, lift = lowered, None
    for axis, wall in enumerate(walls):
        on_walls = (slice(None),) * axis + (wall,)
        miss = np.abs(extended[on_walls]).max(initial=0)
        if miss > seams.ON_THE_WALL * np.abs(values).max():
            notes.append(seams.missed_wall(place, miss, axis))
        extended[on_walls] = 0
    series = Polynomial.interpolating(extended * sign)
    for axis, k in enumerate(np.ix_(*map(wavenumbers, series.block))):
        if start := form.position(axis, form.region.bounds[axis][0]):
            series.modes *= np.exp(-2j * np.pi * k * start)
    return series, lift
