"""The waves that have left by an open end. The modes of a Fourier method hold them too."""

import numpy as np

from hrlri.cells.field import Field
from hrlri.cells.setup import Setup
from hrlri.cells.sizes import mesh_of
from hrlri.cells.traversal import Traversal
from hrlri.exceptions import HrlriError
from hrlri.problem.images import pads_of
from hrlri.solution.run import Run


def padded_field(run: Run) -> Field | None:
    """The run solved again on the padded domain, or None if it has no such domain."""
    problem = run.problem
    is_confined = problem.initial.samples or problem.initial.states  # to the domain
    if problem.extras or not problem.has_open_end or is_confined:
        return None
    [(lower, upper)], (below, above) = problem.domain, pads_of(problem, 0)
    side = lower - below * (upper - lower), upper + above * (upper - lower)
    walls = ["neumann" if end.kind == "open" else {end.kind: end.value} for end in problem.ends[0]]
    try:
        setup = Setup(problem.model_copy(update={"domain": [side], "boundary": {"x": walls}}))
        traversal = Traversal(setup, mesh_of(Setup(problem), run), np.array(run.times), 0)
        while traversal.go_on():
            pass
    except HrlriError:  # a formula need not be defined where it cannot reach the domain
        return None
    return traversal.field()
