"""A study's figure, from its panels."""

import math
from collections import defaultdict
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hrlri.analysis.measure import read_rows
from hrlri.analysis.rows import Row
from hrlri.figures.curves import draw_curves
from hrlri.figures.overlap import share_paths
from hrlri.figures.solutions import (
    Raster,
    describe,
    draw_energies,
    draw_profiles,
    draw_raster,
    raster,
    value_range,
)
from hrlri.figures.style import PANEL_INCHES, house_style, legend_below, plain, save_figure
from hrlri.solution.solution import Solution
from hrlri.store.folder import Results, read_json
from hrlri.store.read import load_run
from hrlri.study.plan import FigurePlan, PanelPlan, runs_drawn
from hrlri.study.schema import CURVE_KINDS, MAP_KINDS


def write_figure(plan: FigurePlan, folder: str, results: Results) -> None:
    runs = {run for run in runs_drawn(plan) if read_json(results.record(run))["status"] == "ok"}
    solutions = {run: load_run(results, run) for run in runs}
    figure = compose(plan, read_rows(results.measurements(folder)), solutions)
    for path in results.pictures(folder, plan.name):
        save_figure(figure, path)
        figure.set_layout_engine(None)  # the layout holds for the next format too


def compose(plan: FigurePlan, rows: list[Row], solutions: dict[str, Solution]) -> Figure:
    """Runs that failed are absent from `solutions`."""
    count = len(plan.panels)
    columns = 3 if count == 3 else min(count, 2)
    lines = math.ceil(count / columns)
    rasters = {
        i: raster(panel.view, solutions[panel.entries[0].run])
        for i, panel in enumerate(plan.panels)
        if panel.view.kind in MAP_KINDS and panel.entries[0].run in solutions
    }
    # Maps of the same thing share a scale, so that they can be compared.
    alike: dict[tuple[str, str], list[Raster]] = defaultdict(list)
    for i, samples in rasters.items():
        alike[plan.panels[i].problem, plan.panels[i].view.field].append(samples)

    longest_legend = max(len(p.series) or len(p.entries) - 1 for p in plan.panels)
    height = PANEL_INCHES[1] + 0.09 * min(longest_legend, 40)
    with house_style():
        figure = Figure((PANEL_INCHES[0] * columns, height * lines), layout="constrained")
        for i, panel in enumerate(plan.panels):
            axes, view = figure.add_subplot(lines, columns, i + 1), panel.view
            if view.kind in CURVE_KINDS:
                shown = _rows_of(panel, rows)
                same_N = len({row.N for row in shown}) == 1 and not shown[0].tol
                title = panel.problem + f": N = {shown[0].N}" * same_N
                draw_curves(axes, view, shown)
            else:
                title = _title(panel, solutions)
                if i in rasters:
                    draw_raster(
                        axes, view, rasters[i], value_range(alike[panel.problem, view.field])
                    )
                else:
                    _draw_lines(axes, panel, solutions)
            letter = f"({ascii_lowercase[i % 26]}) " if count > 1 else ""
            axes.set_title(letter + plain(view.title or title), loc="left", wrap=True)
        if plan.title:
            figure.suptitle(plain(plan.title), fontsize=10.5)
    return figure


def _rows_of(panel: PanelPlan, rows: list[Row]) -> list[Row]:
    wanted = panel.problem, panel.view.norm or rows[0].norm, panel.view.over or rows[0].over
    return [r for r in rows if (r.problem, r.norm, r.over) == wanted and r.series in panel.series]


def _title(panel: PanelPlan, solutions: dict[str, Solution]) -> str:
    drawn = [solutions[entry.run] for entry in panel.entries if entry.run in solutions]
    method = f"{panel.entries[0].label}, " if panel.view.kind in MAP_KINDS else ""
    setting = describe(panel.view, drawn[0]) if drawn else "failed"
    if drawn and (tol := panel.entries[0].tol):  # each method has found its own N
        setting = setting.replace(f"N = {drawn[0].N}", f"tol = {tol:g}")
    return f"{panel.problem}: {method}{setting}"


def _draw_lines(axes: Axes, panel: PanelPlan, solutions: dict[str, Solution]) -> None:
    shown = [(e.label, solutions[e.run]) for e in panel.entries if e.run in solutions]
    if failed := [entry.label for entry in panel.entries if entry.run not in solutions]:
        note = plain(f"failed: {', '.join(failed)}")
        axes.text(0.02, 0.97, note, va="top", transform=axes.transAxes, size=8)
    if not shown:
        return
    reference = solutions.get(panel.reference or "")
    if panel.view.kind == "profile":
        curves = draw_profiles(axes, panel.view, shown, reference)
    else:
        curves, reference = draw_energies(axes, shown), None
    names = [label for label, _ in shown]
    handles, notes = share_paths(curves[: len(shown)], names)
    labels = [name + note for name, note in zip(names, notes, strict=True)]
    if reference:
        handles.append(curves[-1][0])
        labels.append(f"reference: {reference.run.title}, N = {reference.N}")
    legend_below(axes, handles, labels)
