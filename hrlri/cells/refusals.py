"""Jumps of u that the equation cannot carry."""

from collections.abc import Mapping

import numpy as np

from hrlri.cells.equation import Equation
from hrlri.cells.leaves import slack_of
from hrlri.cells.mesh import Mesh
from hrlri.cells.records import END, GIVEN, P
from hrlri.exceptions import InputError
from hrlri.spectral.domain import Array

NO_JUMP = 1e-6  # of the size of u: a Gaussian that just misses a wall is not meant to jump there


def require_jumps_allowed(
    equation: Equation, mesh: Mesh, arrays: Mapping[str, Array], since: float
) -> None:
    """Look at the jumps that leave the start of a slab."""
    focuses = equation.ends[0].kind == "axis"
    if equation.jumps_are_defined and not focuses:
        return
    y, sizes = _jumps(equation, arrays, since)
    y = y[np.abs(sizes) > max(NO_JUMP, 10 * mesh.tolerance) * mesh.least_size]
    if not len(y):
        return
    place = f"u jumps at x = {equation.map.x(y.min()):.6g}, t = {since:.6g}"
    if not equation.jumps_are_defined:
        raise InputError(
            f"{place}, so u_t and u_x hold a delta function there. The equation depends on them "
            "nonlinearly, which gives that no meaning. Make u continuous, for example with tanh"
        )
    if since + y.min() <= equation.problem.T:
        raise InputError(
            f"{place}. That jump focuses on the axis at t = {since + y.min():.6g}, where u becomes "
            "unbounded. Make u continuous, for example with tanh, or choose a shorter T"
        )


def _jumps(equation: Equation, arrays: Mapping[str, Array], since: float) -> tuple[Array, Array]:
    """Their places in y, and their sizes: those of the data, and those that walls make."""
    pieces = arrays["pieces"][(arrays["pieces"]["kind"] != END) & (arrays["pieces"]["jump"] != 0)]
    y, sizes = np.where(pieces["kind"] == P, pieces["start"], -pieces["start"]), pieces["jump"]
    t = since + slack_of(0, equation.problem.T)
    for joint, rule in zip(arrays["joints"], equation.joint_formulas, strict=True):
        if joint["kind"] == GIVEN and joint["t"] == 0:
            value = rule.evaluate({"t": t, "t_branch": arrays["marches"]["branch"][0]})
            y, sizes = np.append(y, equation.place_of(joint)), np.append(sizes, value - joint["u"])
    return y, sizes
