"""The observables of a run as arrays of its store. Only these may hold NaN."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hrlri.spectral.domain import Array

if TYPE_CHECKING:
    from hrlri.solution.readings import Observation
    from hrlri.solution.run import Run
    from hrlri.solution.solution import Solution
    from hrlri.solution.state import NamedArrays

PREFIX = "observed_"
TIMES = PREFIX + "t"


def _names(observable: str) -> tuple[str, str]:
    """Of the value and of its error."""
    name = PREFIX + observable.replace("-", "_")
    return name, name + "_error"


def arrays(solution: "Solution") -> "NamedArrays":
    if solution.run.observables is None:
        return {}
    return {TIMES: ([TIMES], solution.run.observables.times)} | {
        name: ([TIMES] * np.ndim(values), np.asarray(values))
        for observable, observation in solution.observations.items()
        for name, values in zip(_names(observable), observation, strict=True)
    }


def restored(run: "Run", stored: Mapping[str, Array]) -> dict[str, "Observation"]:
    """A KeyError or a ValueError means a malformed store."""
    from hrlri.solution.readings import Observation

    if run.observables is None:
        return {}
    observations = {}
    for observable, formula in run.observables.formulas.items():
        pair = [stored[name] for name in _names(observable)]
        shape = () if formula.take else run.observables.times.shape
        if any(each.shape != shape for each in pair):
            raise ValueError(f"{_names(observable)[0]} or its error lacks the shape {shape}")
        observations[observable] = Observation(*(each if shape else float(each) for each in pair))
    return observations
