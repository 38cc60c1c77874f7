"""A study's rows by their labels, and as an xarray Dataset over those labels."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlri.analysis.orders import fit
from hrlri.analysis.rows import Row, curves
from hrlri.study.plan import Entry, StudyPlan

if TYPE_CHECKING:
    import xarray

RunLabels = dict[str, Any]

VARIABLES = {
    **dict.fromkeys(["error", "order", "fitted_order"], math.nan),
    **dict.fromkeys(["cpu_seconds", "stepping_seconds", "recovery_seconds"], math.nan),
    **dict.fromkeys(["reference_error", "reference_bias"], math.nan),
    **dict.fromkeys(["trusted", "fit_trusted", "near_reference"], False),
    **dict.fromkeys(["status", "note", "run"], ""),
}
"""With their values where a combination was not run."""

_OF_THE_RUN = ("method", "N", "alpha", "m", "tau")
_OF_A_SEARCH = ("method", "tol", "alpha", "m")


def labels_of(run: Entry | Row, plan: StudyPlan) -> RunLabels:
    """A swept parameter keeps its name: beside a parameter m, the run's own m is run_m."""
    case = plan.case(run.problem)
    # A search chooses N and τ, so its tolerance takes their place.
    own = {key: getattr(run, key) for key in (_OF_A_SEARCH if run.tol else _OF_THE_RUN)}
    return {"problem": case.problem, **case.parameters} | _beside(case.parameters, own)


def _tau_rule(row: Row) -> str:
    """Such as "1/(4*N)", where the study has several."""
    return row.series.removeprefix(row.label).partition("τ = ")[2]


def _beside(parameters: RunLabels, own: RunLabels) -> RunLabels:
    return {f"run_{key}" if key in parameters else key: value for key, value in own.items()}


def dataset(plan: StudyPlan, rows: list[Row]) -> "xarray.Dataset":
    """Method, N and the parameters are always dimensions; the other labels, where they must be."""
    from hrlri.analysis.selectable import ErrorDataset
    from hrlri.solution.labels import Labels

    parameters = plan.case(rows[0].problem).parameters
    table = [
        labels_of(row, plan) | _beside(parameters, {"norm": row.norm, "over": row.over})
        for row in rows
    ]
    # With several rules for τ, the rule is the label: its values would leave the array sparse.
    if any(_tau_rule(row) and row.refines == "tau" for row in rows):
        for labels, row in zip(table, rows, strict=True):
            labels |= _beside(parameters, {"tau": _tau_rule(row) or repr(row.tau), "step": row.tau})
    dims = _dimensions(table, [*parameters, "method", "tol" if rows[0].tol else "N"])
    axes = {dim: _axis([labels[dim] for labels in table]) for dim in dims}
    places = {dim: np.array([axes[dim].index(labels[dim]) for labels in table]) for dim in dims}

    def spread(values: Sequence[Any], over: Sequence[str], absent: Any) -> tuple[Any, Any]:
        array = np.full([len(axes[dim]) for dim in over], absent, np.array(values).dtype)
        array[tuple(places[dim] for dim in over)] = values if over else values[0]
        return tuple(over), array

    coordinates: dict[str, Any] = {
        dim: Labels.of(np.array(axis))
        if isinstance(axis[-1], float) and axis[-1] < math.inf
        else axis
        for dim, axis in axes.items()
    }
    for key in (key for key in table[0] if key not in dims):
        values, over = [labels[key] for labels in table], list(dims)
        for dim in dims:
            if _determine([other for other in over if other != dim], key, table):
                over.remove(dim)
        coordinates[key] = spread(values, over, "" if isinstance(values[0], str) else math.nan)
    # xarray reserves `sel(method=…)`. This has no index of its own, since a second index on the
    # dimension would keep the Dataset from aligning with the user's arrays over `method`.
    if "method" not in parameters:
        coordinates |= _beside(parameters, {"scheme": ("method", axes["method"])})

    fits = {id(row): fitted for curve in curves(rows) for fitted in [fit(curve)] for row in curve}
    columns: dict[str, list[Any]] = {
        "fitted_order": [fits[id(row)].order for row in rows],
        "fit_trusted": [fits[id(row)].trusted for row in rows],
    }
    variables = {
        name: spread(columns.get(name) or [getattr(row, name) for row in rows], dims, absent)
        for name, absent in VARIABLES.items()
    }
    if rows[0].tol:
        for name, absent in {"solved_by": "", "N": 0, "tau": math.nan}.items():
            variables[name] = spread([getattr(row, name) for row in rows], dims, absent)
    return ErrorDataset(_beside(parameters, variables), coordinates, {"study": plan.name})


def _dimensions(table: list[RunLabels], always: list[str]) -> list[str]:
    """Drop each label that the others determine, those of least interest first."""
    dims = list(table[0])
    for key in reversed(table[0]):
        if key not in always and _determine([dim for dim in dims if dim != key], key, table):
            dims.remove(key)
    return dims


def _determine(keys: list[str], key: str, table: list[RunLabels]) -> bool:
    values = defaultdict(set)
    for labels in table:
        values[tuple(labels[k] for k in keys)].add(labels[key])
    return all(len(each) == 1 for each in values.values())


def _axis(values: list[Any]) -> list[Any]:
    """Numbers ascend, and names keep the order of the study file."""
    return [*dict.fromkeys(values)] if isinstance(values[0], str) else sorted(set(values))
