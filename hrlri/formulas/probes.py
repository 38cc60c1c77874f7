"""Points at which to try a formula, where its tree alone cannot answer a question."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.intervals import Extents

_STRIDES = {"x": 2**0.5, "y": 3**0.5, "z": 5**0.5, "t": 7**0.5}  # scatter points without a pattern
_UNKNOWNS = (0.3, -0.7, 1.9, 1e3, -1e-4, 1e-9, 1e9)  # of many sizes, since u has no known unit


def scattered(extents: Extents, count: int) -> dict[str, Array]:
    """So many values of each coordinate."""
    fractions = {name: np.arange(1, count + 1) * _STRIDES[name] % 1 for name in extents}
    return {name: np.interp(fractions[name], (0, 1), extents[name]) for name in extents}


def with_unknowns(variables: frozenset[str], extents: Extents, count: int) -> dict[str, Array]:
    """The same, and values for the variables that have no extent."""
    unknowns = dict.fromkeys(variables - extents.keys(), np.resize(_UNKNOWNS, count))
    return scattered(extents, count) | unknowns
