"""One run of a finished scan, by its labels."""

import warnings
from collections.abc import Mapping
from typing import Any

from hrlri.exceptions import HrlriWarning, InputError, WorkflowError, unknown
from hrlri.reading.dialects import symbol
from hrlri.reading.schema import located
from hrlri.scan.points import OK, solve_again
from hrlri.solution.solution import Solution
from hrlri.study.scans.axes import SCHEME, Axis
from hrlri.study.scans.plan import ScanPlan
from hrlri.study.scans.planning import ScanJob


def solution_in_scan(plan: ScanPlan, labels: Mapping[str, Any]) -> Solution:
    """A scan keeps no solutions, so the run is solved again."""
    if plan.plugins:
        raise InputError(f"{plan.name} uses a plug-in: give it `snapshots` to keep its solutions")
    axes = {symbol(axis.name): axis for axis in plan.axes}
    if plan.methods:
        axes.setdefault("method", axes[SCHEME])
    fitting: dict[str, range | list[int]] = {axis.name: range(axis.size) for axis in plan.axes}
    for typed, wanted in labels.items():
        if typed == "step" and plan.carried:
            axis, places = plan.carried, [i for i in range(plan.carried.size) if i == wanted]
        elif symbol(typed) in axes:
            axis = axes[symbol(typed)]
            with located(plan.name):
                places = axis.places_of(wanted)
        else:
            raise InputError(unknown("label", typed, [*axes, *["step"] * bool(plan.carried)]))
        fitting[axis.name] = [i for i in places if i in fitting[axis.name]]
        if not fitting[axis.name]:
            raise InputError(f"no such run of {plan.name} has {typed} = {wanted}")
    if open_axes := [axis for axis in plan.axes if len(fitting[axis.name]) > 1]:
        choices = "; ".join(_choices(axis, fitting[axis.name]) for axis in open_axes)
        raise InputError(f"several runs of {plan.name} fit: choose among {choices}")

    place = [places[0] for places in fitting.values()]
    outcome, title = solve_again(ScanJob(plan), place), f"{plan.name} ({plan.describe(place)})"
    if outcome.solution is None:
        raise WorkflowError(f"the run {title} has no solution: {outcome.note}")
    if outcome.status != OK:
        warnings.warn(f"{title}: {outcome.note}", HrlriWarning, stacklevel=3)
    return outcome.solution


def _choices(axis: Axis, places: range | list[int]) -> str:
    name = "step" if len(places) < axis.size else axis.name
    shown = [i if name == "step" else axis.coordinate[i] for i in places[:12]]
    texts = (str(value) if axis.labels else f"{value:g}" for value in shown)
    return f"{name} = {', '.join(texts)}{', …' * (len(places) > 12)}"
