"""Semilinear waves, u_tt + γu_t − c²Δu = g(u, x, t), with rough and discontinuous data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hrlri import moved
from hrlri.exceptions import (
    BlowUpError,
    HrlriError,
    HrlriWarning,
    InputError,
    LimitError,
    StoreError,
    ToleranceError,
    WorkflowError,
)

if TYPE_CHECKING:
    from hrlri.analysis.results import StudyResults, open_results
    from hrlri.fourier.methods.base import Method
    from hrlri.problem.equation import Problem
    from hrlri.problem.initial import Box, Disc, Formula, Piece, Polygon, RandomData, Samples
    from hrlri.solution.error import error
    from hrlri.solution.solution import Solution
    from hrlri.solver.solve import load_problem, solve
    from hrlri.store.read import open
    from hrlri.workflow.python import run_study

__version__ = "0.3.0"

moved.install()

__all__ = [
    "BlowUpError",
    "Box",
    "Disc",
    "Formula",
    "HrlriError",
    "HrlriWarning",
    "InputError",
    "LimitError",
    "Method",
    "Piece",
    "Polygon",
    "Problem",
    "RandomData",
    "Samples",
    "Solution",
    "StoreError",
    "StudyResults",
    "ToleranceError",
    "WorkflowError",
    "error",
    "load_problem",
    "open",
    "open_results",
    "run_study",
    "solve",
]

# Imported on first use, so that `hrlri --help` does not wait for NumPy, Numba or Zarr.
_HOMES = {
    **dict.fromkeys(
        ["Box", "Disc", "Formula", "Piece", "Polygon", "RandomData", "Samples"], "problem.initial"
    ),
    "Method": "fourier.methods.base",
    "Problem": "problem.equation",
    "load_problem": "solver.solve",
    "Solution": "solution.solution",
    "error": "solution.error",
    "solve": "solver.solve",
    "open": "store.read",
    "run_study": "workflow.python",
    "open_results": "analysis.results",
    "StudyResults": "analysis.results",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hrlri' has no attribute {name!r}")
    return getattr(import_module(f"hrlri.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
