"""What a formula holds that samples could miss: jumps, kinks, cusps and narrow bumps.

These functions take any tree, and `extents` such as {"x": (0, 1), "t": (0, T)}. A variable without
an extent, such as u, is an unknown. Nothing here has a unit, or knows of a solver.
"""

from hrlri.problem.breaks import Break, breaks, breaks_in_unknowns, end_cusps, moving_breaks
from hrlri.problem.bumps import tame_boxes
from hrlri.problem.intervals import Extents

__all__ = [
    "Break",
    "Extents",
    "breaks",
    "breaks_in_unknowns",
    "end_cusps",
    "moving_breaks",
    "tame_boxes",
]
