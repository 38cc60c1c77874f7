"""Where a formula really jumps along an axis."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.breaks import listed_breaks, same_place
from hrlri.formulas.intervals import Extents
from hrlri.formulas.probes import with_unknowns
from hrlri.reading.expression import Node


def jumps_of(g: Node, axis: str, extents: Extents) -> Array:
    """The breaks at which g is seen to jump. The tree also suspects u·sin(x)/x, which does not."""
    found = listed_breaks(g, axis, extents) or ()
    at = np.array([each.at for each in found if each.kind == "jump"])
    if not len(at):
        return at
    probes = with_unknowns(g.variables, extents, 128)
    near = same_place(extents[axis])
    with np.errstate(all="ignore"):
        (left, right), (far_left, far_right) = (
            [g.evaluate(probes | {axis: at[:, None] + side * distance}) for side in (-1, 1)]
            for distance in (near, 32 * near)
        )
        jump = right - left
        steady = np.abs(far_right - far_left - jump) < np.abs(jump) / 10
        return at[(steady & (np.abs(jump) > 1e-12 * np.abs(left))).any(axis=1)]
