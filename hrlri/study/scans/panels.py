"""The figures of a scan, with all that the user has left open filled in."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hrlri.exceptions import InputError, unknown
from hrlri.observables.takes import TAKES
from hrlri.reading.dialects import symbol
from hrlri.reading.expression import number
from hrlri.reading.schema import located
from hrlri.study.figure_list import planned_figures
from hrlri.study.plan import file_name
from hrlri.study.scans.axes import SETTINGS, Axis
from hrlri.study.scans.plan import NamedFigure, ScanPlan
from hrlri.study.scans.schema import ScanFigure, ScanPanel

FEW = 6  # values of an axis that are better shown as so many curves than as a map
MOST_CURVES = 12


def plan_figures(plan: ScanPlan, declared: Sequence[ScanFigure] | None) -> list[NamedFigure]:
    figures = _default_figures(plan) if declared is None else declared
    return planned_figures(figures, lambda panel: _filled_in(panel, plan), NamedFigure)


def _default_figures(plan: ScanPlan) -> Iterator[ScanFigure]:
    """One for each observable that there is something to draw of."""
    sizes = [axis.size for axis in _numeric_axes(plan)]
    for i, name in enumerate(plan.observe):
        if name in plan.series:
            kind = "map" if sizes and sizes[0] > FEW else "series"
        elif sizes:
            kind = "map" if len(sizes) > 1 and sizes[1] > FEW and not plan.carried else "scan"
        else:
            continue
        # Names that differ only in case, or are not Latin, would share a file.
        clashes = sum(file_name(n).lower() == file_name(name).lower() for n in plan.observe) > 1
        panel = ScanPanel(kind=kind, show=name)
        yield ScanFigure(name=f"{name}-{i + 1}" if clashes else name, panels=(panel,))


def _numeric_axes(plan: ScanPlan) -> list[Axis]:
    """Those to draw along, the best first: a carried one, long parameters, then the settings."""
    axes = [axis for axis in plan.varied if not axis.labels]
    return sorted(axes, key=lambda a: (not a.carried, a.size <= FEW, a.name in SETTINGS))


def _filled_in(panel: ScanPanel, plan: ScanPlan) -> ScanPanel:
    with located("show"):
        show = _shown(panel, plan)
    directions = _directions(panel, plan, show.removesuffix("_error") in plan.series)
    if show.removesuffix("_error") in plan.series:
        fewest = TAKES["frequency"].fewest if panel.kind == "spectrum" else 2
        if (plan.sample_times() >= (panel.after or 0)).sum() < fewest:
            raise InputError(f"a {panel.kind} needs {fewest} samples: reduce `every` or `after`")
    at: dict[str, list[Any]] = {}
    for typed, values in panel.at.items():
        with located("at"):
            axis = _axis_named(typed, plan.axes)
            if axis.name in directions.values():
                raise InputError(f"{axis.name} runs along an axis of this panel")
            at[axis.name] = [axis.nearest(value) for value in values]
            for value in () if axis.labels else values:
                if not axis.values.min() <= number(value) <= axis.values.max():
                    axis.places_of(value)  # which refuses it, unless it is an end's label
    curves = int(np.prod([len(places) for places in at.values()]))
    if curves > (1 if panel.kind == "map" else MOST_CURVES):
        what = "a map shows one value of each" if panel.kind == "map" else "too many curves"
        raise InputError(f"at: {what}: use several panels")
    # An axis that the panel does not mention gives a few curves, or else stays at its middle.
    for axis in sorted(plan.varied, key=lambda axis: axis.size):
        if axis.name not in (*at, *directions.values()):
            count = 1 if panel.kind == "map" else min(axis.size, max(1, FEW // curves))
            spread = np.linspace(0, axis.size - 1, count) if count > 1 else [(axis.size - 1) / 2]
            at[axis.name], curves = [round(place) for place in spread], curves * count
    # In a plan, `at` holds places along the axes, since a carried value may repeat.
    return panel.model_copy(update={"show": show, "at": at, **directions})


def _shown(panel: ScanPanel, plan: ScanPlan) -> str:
    series = [*plan.series, *(f"{name}_error" for name in plan.series)]
    numbers = [*plan.numbers, *(f"{name}_error" for name in plan.numbers), "error_estimate"]
    if panel.show and panel.show not in (*series, *numbers):
        raise InputError(unknown("observable", panel.show, plan.observe))
    if panel.kind != "map":
        over_time = panel.kind != "scan"
    elif "t" in (panel.x, panel.y) or (panel.x and panel.y):
        over_time = "t" in (panel.x, panel.y)
    elif panel.show:
        over_time = panel.show in series
    else:
        over_time = not (plan.numbers and len(_numeric_axes(plan)) > 1)
    fitting = series if over_time else numbers
    if panel.show in fitting or (not panel.show and (plan.series if over_time else plan.numbers)):
        return panel.show or fitting[0]
    wanted = "a series in t: one without" if over_time else "one number a run: an observable with"
    raise InputError(f"this {panel.kind} needs {wanted} `take`")


def _directions(panel: ScanPanel, plan: ScanPlan, over_time: bool) -> dict[str, str]:
    """What runs along x and, in a map, along y."""
    keys = {"map": "xy", "scan": "x"}.get(panel.kind, "")
    given = {key: name for key in "xy" if (name := getattr(panel, key))}
    if extra := given.keys() - set(keys):
        raise InputError(f"{extra.pop()}: a {panel.kind} has no such choice")
    axes = _numeric_axes(plan)
    for key, name in given.items():
        with located(key):
            given[key] = (
                name if name == "t" and panel.kind == "map" else _axis_named(name, axes).name
            )
    if len(set(given.values())) < len(given):
        raise InputError("x and y must differ")
    if panel.kind == "map" and over_time and "t" not in given.values():
        given["x" if "y" in given else "y"] = "t"
    free = [axis.name for axis in axes if axis.name not in (*given.values(), *panel.at)]
    for key in keys:
        if key not in given:
            if not free:
                raise InputError(f"{key}: a {panel.kind} needs one more parameter that varies")
            given[key] = free.pop(0)
    return given


def _axis_named(name: str, axes: Sequence[Axis]) -> Axis:
    for axis in axes:
        if symbol(axis.name) == symbol(name) or (axis.labels and name == "method"):
            return axis
    raise InputError(unknown("swept parameter", name, [axis.name for axis in axes]))
