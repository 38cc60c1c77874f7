"""Warnings about initial data that do not fit the ends of their domain."""

from hrlri.base.arrays import AXES

NOTABLE = 1e-6  # a relative mismatch across the periodic edge that is more than a decayed tail
ON_THE_WALL = 1e-3  # a sample at a Dirichlet wall may miss it by this much, relatively, unremarked


def mismatch(title: str, jump: float, axis: int) -> str:
    return (
        f"{title} does not match across the periodic edge in {AXES[axis]}, so the data have a jump "
        f"of {jump:.3g} there. It is treated exactly and sends out fronts."
    )


def mismatch_on_a_ring(title: str, jump: float, twist: float) -> str:
    """In 1-D, with what to write instead."""
    rise = twist - jump
    if twist:
        return (
            f"{mismatch(title, jump, 0)} It rises by {rise:.10g} over the domain, but the twist is "
            f"{twist:.10g}. Correct the twist, or enlarge the domain if a kink has not levelled "
            "off at its ends. If you meant the jump, use `pieces`."
        )
    return (
        f"{mismatch(title, jump, 0)} If you meant it, write the expression under `pieces`. A lone "
        f"kink needs `boundary: {{x: {{periodic: {rise:.6g}}}}}` (a twist, with that number "
        "written exactly), `neumann`, `open` or an antikink. A pulse needs a larger domain."
    )


def missed_wall(place: str, miss: float, axis: int) -> str:
    return (
        f"{place}: the samples miss the value of a Dirichlet wall in {AXES[axis]} by {miss:.3g}, "
        "so their interpolant rings there. For an exact jump at the wall, use `read_as: cells` or "
        "a formula."
    )
