"""A study's figure, from its panels."""

from collections import defaultdict

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hrlri.analysis.measure import read_rows
from hrlri.analysis.rows import Row
from hrlri.figures.captions import panel_rows
from hrlri.figures.curves import draw_curves
from hrlri.figures.legends import legend_below, plain
from hrlri.figures.looks import Look, looks_by_name, styles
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
from hrlri.figures.style import PanelGrid, house_style, save_figure
from hrlri.figures.ticks import label_short_log_axis
from hrlri.solution.solution import Solution
from hrlri.store.folder import Results, read_json
from hrlri.store.read import load_run
from hrlri.study.plan import FigurePlan, PanelPlan, runs_drawn
from hrlri.study.schema import CURVE_KINDS, MAP_KINDS


def write_figure(plan: FigurePlan, folder: str, results: Results) -> None:
    runs = {run for run in runs_drawn(plan) if read_json(results.record(run))["status"] == "ok"}
    solutions = {run: load_run(results, run) for run in runs}
    figure = compose(plan, read_rows(results.measurements(folder)), solutions)
    save_figure(figure, *results.pictures(folder, plan.name))


def compose(plan: FigurePlan, rows: list[Row], solutions: dict[str, Solution]) -> Figure:
    """Runs that failed are absent from `solutions`."""
    rasters = {
        i: raster(panel.view, solutions[panel.entries[0].run])
        for i, panel in enumerate(plan.panels)
        if panel.view.kind in MAP_KINDS and panel.entries[0].run in solutions
    }
    # Maps of the same thing share a scale, so that they can be compared.
    alike: dict[tuple[str, str], list[Raster]] = defaultdict(list)
    for i, samples in rasters.items():
        alike[plan.panels[i].problem, plan.panels[i].view.field].append(samples)

    looks = looks_by_name((row.series, row.method) for row in rows)  # for the whole study
    level: dict[tuple, list[Axes]] = defaultdict(list)  # panels that show the same heights
    with house_style():
        grid = PanelGrid(len(plan.panels))
        for i, panel in enumerate(plan.panels):
            view = panel.view
            if view.kind in CURVE_KINDS:
                shown = panel_rows(panel, rows)
                same_N = len({row.N for row in shown}) == 1 and not shown[0].tol
                title = panel.problem + f": N = {shown[0].N}" * same_N
                draw_curves(axes := grid.add_panel(view.title or title), view, shown, looks)
                if view.kind != "timing" and not view.range and axes.get_yscale() == "log":
                    level[panel.problem, shown[0].norm, shown[0].over, panel.series].append(axes)
                continue
            axes = grid.add_panel(view.title or _title(panel, solutions))
            if i in rasters:
                draw_raster(axes, view, rasters[i], value_range(alike[panel.problem, view.field]))
            else:
                _draw_lines(axes, panel, solutions, looks)
            if view.kind == "surface" and i in rasters:
                level[view.kind,].append(axes)
        for panels in level.values():
            _level(panels)
        return grid.finish(plan.title)


def _level(panels: list[Axes]) -> None:
    lower, upper = zip(*(axes.get_ylim() for axes in panels), strict=True)
    for axes in panels:
        axes.set_ylim(min(lower), max(upper))
        if axes.get_yscale() == "log":
            label_short_log_axis(axes.yaxis)


def _title(panel: PanelPlan, solutions: dict[str, Solution]) -> str:
    drawn = [solutions[entry.run] for entry in panel.entries if entry.run in solutions]
    method = [panel.entries[0].label] if panel.view.kind in MAP_KINDS else []
    settings = describe(panel.view, drawn[0], panel.entries[0].tol) if drawn else ["failed"]
    return ": ".join(filter(None, [panel.problem, ", ".join([*method, *settings])]))


def _draw_lines(
    axes: Axes, panel: PanelPlan, solutions: dict[str, Solution], by_series: dict[str, Look]
) -> None:
    if failed := [entry.label for entry in panel.entries if entry.run not in solutions]:
        note = plain(f"failed: {', '.join(failed)}")
        axes.text(0.02, 0.97, note, va="top", transform=axes.transAxes, size=8)
    if not (entries := [entry for entry in panel.entries if entry.run in solutions]):
        return
    labels, shown = [e.label for e in entries], [solutions[e.run] for e in entries]
    if by_series.keys() >= set(labels):
        looks = [by_series[label] for label in labels]
    else:
        looks = styles([entry.method for entry in entries])
    reference = solutions.get(panel.reference or "")
    if panel.view.kind == "profile":
        curves = draw_profiles(axes, panel.view, shown, looks, reference)
    else:
        curves, reference = draw_energies(axes, shown, looks), None
    handles, notes = share_paths(curves[: len(shown)], labels)
    if reference:
        handles.append(curves[-1][0])
        labels.append("reference")
        size = "" if reference.run.settings else f", N = {reference.N}"  # or N is only nominal
        notes.append(f"The reference is by {reference.run.title}{size}")
    legend_below(axes, handles, labels, notes=notes)
