"""The time of a traversal, from its counts. Budgets count these seconds, and not a clock's."""

import math

import numpy as np

from hrlri.cells.mesh import Mesh
from hrlri.cells.records import UNKNOWNS
from hrlri.cells.search import orders_for
from hrlri.cells.setup import Setup
from hrlri.cells.traversal import Tally
from hrlri.formulas.trees import evaluate

NODE_SECONDS = 2.0e-9  # an iteration at one node, without g
INSTRUCTION_SECONDS = 0.3e-9  # one instruction of g at one node
CELL_SECONDS = 2e-6  # for each cell, besides its iterations
SLAB_SECONDS = 1e-3
ITERATIONS_A_CELL = 8
RADIANS_A_NODE = 0.8  # through which u turns from one node to the next, at a tolerance of 1
HALVING_LOSS = 1.4  # halving leaves a cell so many times narrower than it may be, on average
CURVE_CELLS = 30  # along a curve on which the solution breaks, at a tolerance of 1


def seconds_of(setup: Setup, order: int, tally: Tally) -> float:
    program = setup.equation.programs[0]
    node = NODE_SECONDS + INSTRUCTION_SECONDS * int(program["stop"] - program["fixed"])
    marching = tally.iterations * order**2 * node + tally.cells * CELL_SECONDS
    return marching + (tally.slab + 1) * SLAB_SECONDS


def expected_seconds(setup: Setup, mesh: Mesh) -> float:
    return seconds_of(setup, mesh.order, expected_tally(setup, mesh))


def search_seconds(setup: Setup, tol: float) -> float:
    """Most searches end after two traversals."""
    tolerance = tol / (1000 if setup.equation.is_rough else 1)
    meshes = (setup.mesh(order, tolerance) for order in orders_for(setup, tol))
    return sum(expected_seconds(setup, mesh) for mesh in meshes)


def least_seconds(setup: Setup) -> float:
    """Each of two traversals needs some four cells each time a layer is crossed."""
    cells = 2 * 4 * setup.equation.thin_layer()[0]
    return seconds_of(setup, 8, Tally(cells=int(cells), iterations=2 * cells))


def expected_tally(setup: Setup, mesh: Mesh) -> Tally:
    """Roughly, for a dry run. Only a traversal can tell what an adaptive mesh will need."""
    equation, T = setup.equation, setup.problem.T
    length, slabs = equation.map.length, len(equation.switches) - 1
    width = min(length / len(setup.line.layer), mesh.widest / HALVING_LOSS)
    if mesh.narrowest < mesh.widest and (rate := _frequency(setup)):
        radians = mesh.order * RADIANS_A_NODE * max(mesh.tolerance, 1e-16) ** (1 / 2 / mesh.order)
        width = min(width, max(radians / rate, mesh.narrowest))
    if 0 < mesh.narrowest < mesh.widest:
        width = min(width, max(mesh.narrowest, mesh.widest / 8))
    # A cell covers width²/2. Each slab starts with a row of triangles, and the thinnest layer needs
    # four triangles for each time across it.
    cells = 2 * equation.area / width**2 + 2 * slabs * length / width + 4 * equation.thin_layer()[0]
    cells += _cells_at_features(setup)
    if equation.is_rough:
        cells += CURVE_CELLS * max(T / length, 1) * mesh.tolerance ** (-1 / 3)
    is_free = equation.source.variables.isdisjoint(UNKNOWNS)
    return Tally(slabs - 1, int(cells), (2 if is_free else ITERATIONS_A_CELL) * cells)


def _frequency(setup: Setup) -> float:
    """That of the quickest oscillation which g can drive at the expected size of u."""
    equation, cuts = setup.equation, setup.line.cuts
    u = (setup.least_size or 1) * np.linspace(-1, 1, 33)[:, None]
    x, t = equation.map.x((cuts[:-1] + cuts[1:]) / 2)[:256], setup.problem.T / 3
    others = {"u": u, "u_t": 0.0, "u_y": 0.0, "t": t, "t_branch": t, "x_branch": x}
    with np.errstate(all="ignore"):
        source = evaluate(equation.source, (x,), **others)
        stiffness = np.abs(np.diff(source, axis=0) / (u[1] - u[0]))
    return math.sqrt(stiffness.max(initial=0, where=np.isfinite(stiffness)))


def _cells_at_features(setup: Setup) -> float:
    """Around the narrow features of the formulas, cells are no wider than those."""
    limits = setup.size_limits[len(setup.size_limits) // 2 :]  # without their bounding boxes
    limits = limits[np.isfinite(limits["size"]) & (limits["left"] <= limits["right"])]
    width = (limits["right"] - limits["left"]).clip(max=setup.equation.map.length)
    height = limits["top"] - limits["bottom"]
    size = limits["size"] / HALVING_LOSS
    return float(2 * (width / size + 2) @ (height / size + 2))
