"""Meeting a tolerance: solve on ever finer meshes until two in a row agree.

Local tolerances do not bound the error at T, since a long or unstable run amplifies them. The
distance between two traversals does, as they differ in their order and so in every cell. It is
about the error of the coarser one, and the finer one is returned.
"""

import math
from collections.abc import Callable, Iterator

from hrlri.base.arrays import Array
from hrlri.cells.estimate import relative_distance, size_and_variation
from hrlri.cells.mesh import Mesh
from hrlri.cells.scales import loosest_tolerance
from hrlri.cells.setup import Setup
from hrlri.cells.traversal import Traversal
from hrlri.exceptions import BlowUpError

FIRST = 2.0  # times tol: the first local tolerance, which leaves an error of about a tenth of it
TIGHTER = 6.0  # the least factor from one local tolerance to the next
LOOSEST = 1e-3  # beyond this, a traversal saves little and may lose its way
TIGHTEST = 1e-16  # rounding alone decides the cells here
BACKGROUND = 10.0  # if u is more than so many times its range, tolerances follow the range
OVERRATED = 100.0  # a traversal that took u for so many times larger than it is, is made again
FAR_TIGHTER = 1e4  # a tolerance so far below another needs other orders, or a look in between
AIM = 0.2  # of tol
MANY_INTERVALS = 64
SAME_BLOW_UP = 0.02  # of its time


def orders_for(setup: Setup, tol: float) -> tuple[int, int]:
    """Low orders are sooner at a loose tolerance, and where many fronts keep the cells small."""
    crowded = len(setup.line.layer) > MANY_INTERVALS / tol**0.1
    return (8, 12) if tol > 3e-4 or crowded else (12, 16)


def refinements(
    setup: Setup,
    tol: float,
    times: Array,
    widest: float,
    traverse: Callable[[Mesh, bool], Traversal],
) -> Iterator[tuple[Traversal, Traversal, float]]:
    """Ever finer traversals, each with the one before and its estimate, down to rounding.

    `traverse` takes a mesh, and whether its traversal may be the one that is returned.
    """
    equation = setup.equation
    tolerance, power = min(FIRST * tol, LOOSEST), 1.0  # the error falls like tolerance^power
    if equation.spherical:  # u is w/x, so beside the axis it is less accurate than w
        tolerance /= 30
    if equation.is_rough:  # the errors of the many cells along a curve add up
        tolerance, power = tolerance / 300, 0.7
    first, tolerance = max(tolerance, TIGHTEST), min(tolerance, loosest_tolerance(setup))
    last: Traversal | None = None
    least_size, blow_up_time, order = setup.least_size, math.nan, 0
    while True:
        tolerance = max(tolerance, TIGHTEST)
        lower, higher = orders_for(setup, min(tol, FAR_TIGHTER * tolerance))
        order = higher if 0 < order <= lower else lower
        # Smaller cells would only resolve the rounding of the padding.
        counted = min(max(least_size, setup.padding_noise / tolerance), setup.least_size)
        mesh = setup.mesh(order, tolerance, widest)._replace(least_size=counted)
        try:
            new = traverse(mesh, last is not None)
        except BlowUpError as blow_up:
            # The equation is to blame if a finer traversal blows up at the same time.
            if (
                tolerance == TIGHTEST
                or abs(blow_up.time - blow_up_time) <= SAME_BLOW_UP * blow_up.time
            ):
                raise
            last, blow_up_time, tolerance = None, blow_up.time, tolerance / 100
            continue
        # The size of u was a guess, which includes the padding and any background. If it is far too
        # large, the traversal may have dropped the very signal, and so would the next.
        size, variation = size_and_variation(new)
        allowed = tolerance * min(least_size, mesh.most_size)
        least_size = min(least_size, 4 * size or math.inf)
        needed = max(first * min(BACKGROUND * variation, 1), tolerance / FAR_TIGHTER, TIGHTEST)
        if tolerance > 4 * needed or allowed > OVERRATED * first * size > 0:
            last, tolerance, order = None, min(tolerance, needed), 0
            continue
        if last is None:
            step = TIGHTER
        else:
            distance = relative_distance(new, last.field(), times, tol)
            # Both may have dropped the same jump, if it lies below both tolerances.
            yield new, last, 0.0 if distance == size == 0 else max(distance, tolerance / 10)
            if last.mesh.tolerance <= 10 * TIGHTEST:
                return
            own_error = min(distance, 1) * max((tolerance / last.mesh.tolerance) ** power, 1e-2)
            # If this one is not within tol either, the next cannot be the last. Aim it at tol.
            step = (own_error / (AIM * tol)) ** (1 / power) if own_error > tol / 2 else 0
            step = max(step, TIGHTER)
        # At the same tolerance, the lower order is some three times less accurate.
        last, tolerance = new, tolerance / step / (1 if order == lower else 3)
