"""N and τ for a method that has neither: the nodes across the domain, and the time between them.

A fixed mesh has cells so wide that 2N nodes span the domain. If τ is shorter than their spacing,
they are halved down to it, except where they are already accurate to rounding.

An adaptive traversal reports the N and τ of a fixed mesh that is at least as accurate.
"""

import math

from hrlri.cells.mesh import Mesh
from hrlri.cells.setup import Setup
from hrlri.cells.traversal import Traversal
from hrlri.solution.run import Run

FIXED_ORDER = 12
LEAST_N = 16
# Along a singular curve no width is accurate to rounding. There τ sets the local tolerance instead,
# as this power of the width over the domain's.
ROUGH_POWER = 4


def spacing(setup: Setup, N: int) -> float:
    return setup.crossing_time / (2 * N)


def N_for(setup: Setup, tau: float) -> int:
    return math.ceil(setup.crossing_time / (2 * tau) * (1 - 1e-12))


def mesh_of(setup: Setup, run: Run) -> Mesh:
    if run.settings:
        order, tolerance = int(run.settings["order"]), run.settings["tolerance"]
        mesh = setup.mesh(order, tolerance, run.settings.get("widest", math.inf))
        return mesh._replace(least_size=run.settings.get("least_size", mesh.least_size))
    widest = FIXED_ORDER * spacing(setup, run.N)
    narrowest = min(widest, FIXED_ORDER * run.tau)
    if setup.equation.is_rough:
        tolerance = min(narrowest / setup.crossing_time, 0.1) ** ROUGH_POWER
        return setup.mesh(FIXED_ORDER, tolerance, widest)
    return setup.mesh(FIXED_ORDER, 0.0, widest, narrowest)


def sizes_of(traversal: Traversal) -> tuple[int, float]:
    setup, T = traversal.setup, traversal.setup.problem.T
    N = max(LEAST_N, (len(traversal.field().cuts(T)) - 1) * traversal.mesh.order // 2)
    narrowest = traversal.tally.finest / 4
    if setup.equation.is_rough:
        narrowest = setup.crossing_time * (traversal.mesh.tolerance / 10) ** (1 / ROUGH_POWER)
    return N, float(min(narrowest / FIXED_ORDER, spacing(setup, N), T))
