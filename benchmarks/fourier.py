"""`solve` for the benchmarks that judge the Fourier methods."""

from typing import Any
from unittest import mock

import hrlri
from hrlri.fourier.solver import FourierSolver


def solve_without_cells(problem: Any, **arguments: Any) -> hrlri.Solution:
    """`tol` then chooses among the Fourier methods, in 1-D as it does in 2-D."""
    with mock.patch("hrlri.solver.kinds.KINDS", [FourierSolver()]):
        return hrlri.solve(problem, **arguments)
