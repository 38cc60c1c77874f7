"""What the waves travel in: a speed, or a density and a stiffness, and a damping."""

from functools import lru_cache
from typing import Annotated, Any, NamedTuple, NoReturn

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.formulas.calculus import folded, with_values
from hrlri.formulas.intervals import bounds
from hrlri.formulas.trees import constant, evaluate
from hrlri.problem.quantities import read_quantity
from hrlri.reading.expression import Node

_ONE = constant(1)
_PARTS = 64  # into which a doubtful stretch of the domain is cut
_MOST_STRETCHES = 1024  # beyond this the bounds are too loose to help, and the samples decide
_OFF_CENTRE = 0.5**0.5  # so that no sample lies on a round number, where a formula may switch


class Medium(NamedTuple):
    """density·(u_tt + damping·u_t) − (stiffness·u_x)_x = force_per_g·g.

    `damping` is a tree in x and t, and the others are trees in x.
    """

    speed: Node
    impedance: Node
    density: Node
    stiffness: Node
    damping: Node
    acceleration_per_g: Node  # force_per_g/density
    force_per_g: Node


def medium_of_speed(speed: Node, damping: Node) -> Medium:
    """For u_tt + damping·u_t − speed²·u_xx = g."""
    speed, damping = with_values(speed, {}), with_values(damping, {})
    density = folded("/", _ONE, folded("**", speed, constant(2)))
    return Medium(
        speed=speed,
        impedance=folded("/", _ONE, speed),
        density=density,
        stiffness=_ONE,
        damping=damping,
        acceleration_per_g=_ONE,
        force_per_g=density,
    )


def medium_of_material(density: Node, stiffness: Node, damping: Node) -> Medium:
    """For density·(u_tt + damping·u_t) − (stiffness·u_x)_x = g."""
    density, stiffness, damping = (with_values(tree, {}) for tree in (density, stiffness, damping))
    return Medium(
        speed=folded("sqrt", folded("/", stiffness, density)),
        impedance=folded("sqrt", folded("*", stiffness, density)),
        density=density,
        stiffness=stiffness,
        damping=damping,
        acceleration_per_g=folded("/", _ONE, density),
        force_per_g=_ONE,
    )


def _read_coefficient(typed: Any, info: ValidationInfo) -> float | str:
    if info.field_name == "damping":
        return read_quantity(typed, "a damping", ("x", "t"))
    value = read_quantity(typed, f"a {info.field_name}", ("x",))
    if isinstance(value, float) and value <= 0:
        raise InputError(f"must be positive, not {value:g}")
    return value


Coefficient = Annotated[Any, BeforeValidator(_read_coefficient)]
"""A float, or the text of a formula."""


@lru_cache(maxsize=256)  # the problems of a scan mostly share their medium
def require_positive(tree: Node, side: tuple[float, float]) -> None:
    """Refuse a formula in x that is not positive and finite all along `side`.

    Stretches on which interval arithmetic cannot prove it are cut up until they are points.
    """
    start, end = side
    rounding = 1e-14 * max(abs(start), abs(end))
    lower, width = np.array([start]), end - start
    while 0 < len(lower) <= _MOST_STRETCHES:
        if width <= rounding:
            _require_limits(tree, lower, side, 3 * rounding)
            return
        width /= _PARTS
        lower = (lower[:, None] + width * np.arange(_PARTS)).ravel()
        samples = lower + _OFF_CENTRE * width
        if width > 1e3 * rounding:  # closer samples could fall on the very point of a switch
            _positive_values(tree, samples)
        low, high, _ = bounds(tree, {"x": (lower, np.minimum(lower + width, end))})
        lower = lower[np.broadcast_to((low <= 0) | (high == np.inf), lower.shape)]


def _require_limits(tree: Node, places: Array, side: tuple[float, float], gap: float) -> None:
    """The bounds also fail at a harmless switch, as in (x < 1) + 4*(x > 1).

    There the formula levels off on either side, which it does not at a zero or a pole.
    """
    for step in (-gap, gap):
        at = places[(side[0] < places + 1e3 * step) & (places + 1e3 * step < side[1])]
        near, far = (_positive_values(tree, at + distance) for distance in (step, 1e3 * step))
        for i in np.flatnonzero(~np.isclose(near, far, rtol=0.05, atol=0))[:1]:
            place = 0.0 if abs(at[i]) < gap else at[i]
            _refuse("tends to 0" if near[i] < far[i] else "grows without bound", place)


def _positive_values(tree: Node, x: Array) -> Array:
    values = evaluate(tree, (x,))
    for i in np.flatnonzero(~(np.isfinite(values) & (values > 0)))[:1]:
        _refuse("is not a real number" if np.isnan(values[i]) else f"is {values[i]:.4g}", x[i])
    return values


def _refuse(fault: str, x: float) -> NoReturn:
    raise InputError(f"must be positive and finite on the domain, but it {fault} at x = {x:.6g}")
