"""What the waves travel in: a speed, or a density and a stiffness, and a damping."""

from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, ValidationInfo

from hrlri.base.arrays import AXES
from hrlri.exceptions import InputError
from hrlri.formulas.trees import ONE, constant, folded, substitute
from hrlri.problem.quantities import read_quantity
from hrlri.reading.expression import Node


class Medium(NamedTuple):
    """density·(u_tt + damping·u_t) − ∇·(stiffness·∇u) = force_per_g·g.

    All are trees in the coordinates. They hold t only where a `speed` or a `damping` does.
    """

    speed: Node
    impedance: Node
    density: Node
    stiffness: Node
    damping: Node
    acceleration_per_g: Node  # force_per_g/density
    force_per_g: Node


def medium_of_speed(speed: Node, damping: Node) -> Medium:
    """For u_tt + damping·u_t − speed²·Δu = g."""
    speed, damping = substitute(speed, {}), substitute(damping, {})
    density = folded("/", ONE, folded("**", speed, constant(2)))
    return Medium(
        speed=speed,
        impedance=folded("/", ONE, speed),
        density=density,
        stiffness=ONE,
        damping=damping,
        acceleration_per_g=ONE,
        force_per_g=density,
    )


def medium_of_material(density: Node, stiffness: Node, damping: Node) -> Medium:
    """For density·(u_tt + damping·u_t) − ∇·(stiffness·∇u) = g."""
    density, stiffness, damping = (substitute(tree, {}) for tree in (density, stiffness, damping))
    return Medium(
        speed=folded("sqrt", folded("/", stiffness, density)),
        impedance=folded("sqrt", folded("*", stiffness, density)),
        density=density,
        stiffness=stiffness,
        damping=damping,
        acceleration_per_g=folded("/", ONE, density),
        force_per_g=ONE,
    )


def _read_coefficient(typed: Any, info: ValidationInfo) -> float | str:
    if info.field_name == "damping":
        return read_quantity(typed, "a damping", (*AXES, "t"))
    allowed = (*AXES, "t") if info.field_name == "speed" else AXES
    value = read_quantity(typed, f"a {info.field_name}", allowed)
    if isinstance(value, float) and value <= 0:
        raise InputError(f"must be positive, not {value:g}")
    return value


Coefficient = Annotated[Any, BeforeValidator(_read_coefficient)]
"""A float, or the text of a formula."""
