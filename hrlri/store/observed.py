"""The observables of a run as arrays of its store. Only these may hold NaN."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from hrlri.base.arrays import Array
from hrlri.store.names import names_on_disk

if TYPE_CHECKING:
    from hrlri.observables.estimates import Observation
    from hrlri.solution.run import Run
    from hrlri.solution.solution import Solution
    from hrlri.state.base import NamedArrays

PREFIX = "observed_"
TIMES = PREFIX + "t"


def _names(observable: str) -> tuple[str, str]:
    """Of the value and of its error."""
    name = PREFIX + observable.replace("-", "_")
    return name, name + "_error"


def _on_disk(observables: Iterable[str]) -> dict[str, str]:
    return names_on_disk([TIMES], (name for each in observables for name in _names(each)))


def arrays(solution: "Solution") -> "NamedArrays":
    if solution.run.observables is None:
        return {}
    on_disk = _on_disk(solution.run.observables.formulas)
    return {TIMES: ([TIMES], solution.run.observables.times)} | {
        on_disk[name]: ([TIMES] * np.ndim(values), np.asarray(values))
        for observable, observation in solution.observations.items()
        for name, values in zip(_names(observable), observation, strict=True)
    }


def restored(run: "Run", stored: Mapping[str, Array]) -> dict[str, "Observation"]:
    """A KeyError or a ValueError means a malformed store."""
    from hrlri.observables.estimates import Observation

    if run.observables is None:
        return {}
    observations, on_disk = {}, _on_disk(run.observables.formulas)
    for observable, formula in run.observables.formulas.items():
        # Some stores have the plain names, even where those differ only in case.
        pair = [stored[on_disk[n] if on_disk[n] in stored else n] for n in _names(observable)]
        shape = () if formula.take else run.observables.times.shape
        if any(each.shape != shape for each in pair):
            raise ValueError(f"{_names(observable)[0]} or its error lacks the shape {shape}")
        observations[observable] = Observation(*(each if shape else float(each) for each in pair))
    return observations
