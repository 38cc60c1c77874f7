"""The time of a traversal, from its counts. Budgets count these seconds, and not a clock's."""

import math

import numpy as np

from hrlri.cells.mesh import Mesh
from hrlri.cells.setup import Setup
from hrlri.cells.traversal import Tally
from hrlri.problem.trees import evaluate

NODE_SECONDS = 2.0e-9  # an iteration at one node, without g
INSTRUCTION_SECONDS = 0.3e-9  # one instruction of g at one node
CELL_SECONDS = 2e-6  # for each cell, besides its iterations
SLAB_SECONDS = 1e-3
ITERATIONS_A_CELL = 8
RADIANS_A_NODE = 0.4  # through which u turns from one node of an adaptive cell to the next


def seconds_of(setup: Setup, order: int, tally: Tally) -> float:
    program = setup.equation.programs[0]
    node = NODE_SECONDS + INSTRUCTION_SECONDS * int(program["stop"] - program["fixed"])
    marching = tally.iterations * order**2 * node + tally.cells * CELL_SECONDS
    return marching + (tally.slab + 1) * SLAB_SECONDS


def expected_tally(setup: Setup, mesh: Mesh) -> Tally:
    """Roughly, for a dry run. Only a traversal can tell what an adaptive mesh will need."""
    equation, line = setup.equation, setup.line
    u = setup.least_size * np.linspace(-1, 1, 33)[:, None]
    x, t = equation.map.x((line.cuts[:-1] + line.cuts[1:]) / 2)[:256], setup.problem.T / 3
    others = {"u": u, "u_t": 0.0, "u_y": 0.0, "t": t, "t_branch": t, "x_branch": x}
    with np.errstate(all="ignore"):
        stiffness = np.abs(
            np.diff(evaluate(equation.source, (x,), **others), axis=0) / (u[1] - u[0])
        )
    rate = math.sqrt(stiffness.max(initial=0, where=np.isfinite(stiffness)))
    width = min(equation.map.length / len(line.layer), mesh.widest)
    if rate and not mesh.narrowest:
        width = min(width, mesh.order * RADIANS_A_NODE / rate)
    elif 0 < mesh.narrowest < mesh.widest:
        width = min(width, max(mesh.narrowest, mesh.widest / 8))
    # A cell covers width²/2, and the thinnest layer needs four triangles for each time across it.
    thinnest = (equation.map.layers["upper"] - equation.map.layers["lower"]).min()
    cells = 2 * equation.area / width**2 + (
        equation.map.length / width + 4 * setup.problem.T / thinnest
    )
    return Tally(len(equation.switches) - 2, int(cells), ITERATIONS_A_CELL * cells)
