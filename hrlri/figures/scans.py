"""The figures of a scan: curves and maps of what it has observed."""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hrlri.analysis.notation import GREEK
from hrlri.base.arrays import Array
from hrlri.figures.captions import scan_subject
from hrlri.figures.legends import legend_below, plain
from hrlri.figures.series import DRAW, TimeSeries
from hrlri.figures.style import PanelGrid, house_style, save_figure
from hrlri.figures.ticks import label_linear_axes, label_short_log_axis
from hrlri.observables.takes import TAKES
from hrlri.scan.observed import observed_in
from hrlri.scan.points import FAILED, UNRESOLVED
from hrlri.store.folder import Results
from hrlri.study.scans.plan import NamedFigure, ScanPlan
from hrlri.study.scans.schema import ScanPanel

if TYPE_CHECKING:
    import xarray

MOST_PIXELS = 2048  # along one side of a map
MOST_DOTS = 50_000  # on one curve
MANY_DOTS = 150  # beyond these, a line between them would hide which values occur
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288")
MARKERS = "os^DvP"
MARKS: dict[str, dict[str, Any]] = {
    UNRESOLVED: {"marker": "o", "color": "black", "markerfacecolor": "white"},
    FAILED: {"marker": "x", "color": "#CC0000"},
}
Legend = dict[str, Any]  # handles by their labels


def write_scan_figure(plan: ScanPlan, name: str, results: Results) -> None:
    wanted = next(figure for figure in plan.figures if figure.name == name)
    figure = compose_scan(wanted, plan, observed_in(results, plan.folder))
    save_figure(figure, *results.pictures(plan.folder, name))


def compose_scan(wanted: NamedFigure, plan: ScanPlan, observed: "xarray.Dataset") -> Figure:
    draw = {"map": _map, "scan": _scan, "series": _series, "spectrum": _series}
    with house_style():
        grid = PanelGrid(len(wanted.panels))
        for panel in wanted.panels:
            fixed = [_described(plan, n, at[0]) for n, at in panel.at.items() if len(at) == 1]
            axes = grid.add_panel(panel.title or ", ".join([scan_subject(plan), *fixed]))
            legend = draw[panel.kind](axes, panel, plan, observed)
            if legend := {label: handle for label, handle in legend.items() if label}:
                legend_below(axes, list(legend.values()), list(legend))
        return grid.finish(wanted.title)


def _described(plan: ScanPlan, name: str, place: int) -> str:
    axis = plan.axis(name)
    return axis.describe(place) if axis else ""


def _selections(
    panel: ScanPanel, plan: ScanPlan, observed: "xarray.Dataset", most: int
) -> Iterator[tuple[str, "xarray.Dataset"]]:
    """The label and the data of each curve, thinned to `most` values a direction."""
    drawn = [panel.x, panel.y, "t"]
    thinned = {
        dim: slice(None, None, math.ceil(size / most)) if dim in drawn else 0
        for dim, size in observed.sizes.items()
    }
    for places in product(*panel.at.values()):
        chosen = dict(zip(panel.at, places, strict=True))
        label = ", ".join(_described(plan, n, i) for n, i in chosen.items() if len(panel.at[n]) > 1)
        data = observed.isel(thinned | chosen, missing_dims="ignore")
        if panel.after is not None and "t" in data.dims:
            data = data.isel(t=np.flatnonzero(data.t.values >= panel.after))
        yield label, data


def _name(show: str | None, plan: ScanPlan) -> str:
    """An observable with its definition, where that is short."""
    if (given := plan.observe.get(str(show))) is None:
        return plain(str(show).replace("_", " "))
    text = f"{given.take} of {given.of}" if given.take else given.of
    text = text.replace("**", "^").replace("*", "·").replace("-", "−")
    return plain(f"{show}: {text}" if len(f"{show}{text}") <= 44 else str(show))


def _symbol(name: str) -> str:
    """A letter as mathematics, also a Greek one that is spelt out."""
    letter = GREEK.get(name, name)
    return f"${letter}$" if len(letter) == 1 and letter.isalpha() else plain(name)


def _label_axis(axes: Axes, side: str, name: str, plan: ScanPlan) -> None:
    axes.set(**{f"{side}label": _symbol(name)})
    if (axis := plan.axis(name)) and axis.is_geometric:
        axes.set(**{f"{side}scale": "log"})
        label_short_log_axis(axes.xaxis if side == "x" else axes.yaxis)


def _mark(axes: Axes, x: Array, y: Array, status: str, among: int, **more: Any) -> Legend:
    """Mark the runs of one status. `among` is the number of runs along a side of the panel."""
    if not len(x):
        return {}
    look: dict[str, Any] = MARKS[status] | {"linestyle": "", "markeredgewidth": 0.7}
    size = float(np.clip(150 / among, 2, 5))
    axes.plot(x, y, markersize=size, zorder=5, clip_on="transform" not in more, **look, **more)
    return {status: Line2D([], [], markersize=5, **look)}


def _scan(axes: Axes, panel: ScanPanel, plan: ScanPlan, observed: "xarray.Dataset") -> Legend:
    """One number a run, against a parameter. A carried one has a curve for each direction."""
    curves: Legend = {}
    marks: Legend = {}
    for label, data in _selections(panel, plan, observed, MOST_DOTS):
        x, y, status = (data[name].values for name in (panel.x, panel.show, "status"))
        errors = data.get(f"{panel.show}_error")
        legs = _legs(x)
        for leg, sense in legs:
            name = ", ".join(filter(None, [label, sense * (len(legs) > 1)]))
            if name not in curves:
                marker = MARKERS[len(curves) % len(MARKERS)]
                marker = marker if len(legs) == 1 else ">" if sense == "rising" else "<"
                colour = COLOURS[len(curves) % len(COLOURS)]
                curves[name] = Line2D([], [], color=colour, marker=marker, markersize=4)
            colour, is_dense = curves[name].get_color(), len(x[leg]) > MANY_DOTS
            look: dict[str, Any] = {
                "marker": curves[name].get_marker(),
                "markersize": 1.5 if is_dense else 4,
            }
            axes.plot(x[leg], y[leg], color=colour, linewidth=0 if is_dense else 0.9, **look)
            if errors is not None and np.isfinite(y).any():
                # Bars that would show are drawn, but a huge one must not set the scale.
                error = errors.values[leg]
                shown = error > 0.005 * (np.nanmax(y) - np.nanmin(y))
                limits = axes.get_ylim()
                ends = (y[leg] - error)[shown], (y[leg] + error)[shown]
                bars = np.clip(ends, *limits)
                axes.vlines(x[leg][shown], *bars, color=colour, linewidth=0.6, alpha=0.5)
        for kind in MARKS:
            own, has_value = status == kind, np.isfinite(y)
            marks |= _mark(axes, x[own & has_value], y[own & has_value], kind, len(x))
            lost = x[own & ~has_value]
            marks |= _mark(axes, lost, 0 * lost, kind, len(x), transform=axes.get_xaxis_transform())
        axes.update_datalim([(x.min(), 0), (x.max(), 0)], updatey=False)  # also where y is NaN
    axes.autoscale_view()
    _label_axis(axes, "x", str(panel.x), plan)
    if _is_error(panel, plan) and axes.dataLim.y1 > 0:
        axes.set_yscale("log")
    if panel.range:
        axes.set_ylim(panel.range)
    axes.set_ylabel(_name(panel.show, plan))
    axes.grid(True)
    return curves | marks


def _legs(x: Array) -> list[tuple[slice, str]]:
    """The stretches on which x only rises or only falls. Each shares its first point."""
    moves = np.flatnonzero(np.diff(x))
    rises = np.diff(x)[moves] > 0
    turns = [0, *moves[1:][rises[1:] != rises[:-1]], len(x) - 1]
    return [(slice(a, b + 1), "falling" if x[b] < x[a] else "rising") for a, b in pairwise(turns)]


def _is_error(panel: ScanPanel, plan: ScanPlan) -> bool:
    return panel.show not in plan.observe


def _series(axes: Axes, panel: ScanPanel, plan: ScanPlan, observed: "xarray.Dataset") -> Legend:
    """The series of a few runs, or their spectra. The legend names any status but ok."""
    curves = []
    for label, data in _selections(panel, plan, observed, 10**9):
        if plan.axis("T"):  # leave out the times of the runs with another T
            known = np.flatnonzero(np.isfinite(data[panel.show].values))
            data = data.isel(t=known) if len(known) >= TAKES["frequency"].fewest else data
        status, errors = str(data.status.values), data.get(f"{panel.show}_error")
        label = " ".join(filter(None, [label, f"({status})" * (status in MARKS)]))
        band = None if errors is None else errors.values
        curves.append(TimeSeries(label, data.t.values, data[panel.show].values, band))
    DRAW[panel.kind](axes, curves, _name(panel.show, plan))
    if panel.range:
        axes.set_ylim(panel.range)
    if inside := axes.get_legend():
        inside.remove()
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def _map(axes: Axes, panel: ScanPanel, plan: ScanPlan, observed: "xarray.Dataset") -> Legend:
    [(_, data)] = _selections(panel, plan, observed, MOST_PIXELS)
    names = [str(panel.x), str(panel.y)]
    # A carried parameter may turn back, so the map then runs along its steps.
    turning = plan.carried.name if plan.carried and len(_legs(plan.carried.values)) > 1 else None
    x, y = (data["step" if name == turning else name].values for name in names)
    values = data[panel.show].transpose(*names[::-1]).values
    scale, colours = _colour_scale(values[np.isfinite(values)], panel, plan)
    edges = [_edges(centres, plan, name) for centres, name in zip((x, y), names, strict=True)]
    mesh = axes.pcolormesh(*edges, values, norm=scale, cmap=colours, rasterized=True)
    axes.set_facecolor("#DDDDDD")  # where there is no value
    below, above = (values < scale.vmin).any(), (values > scale.vmax).any()
    beyond = ("neither", "min", "max", "both")[below + 2 * above]
    bar = axes.figure.colorbar(
        mesh, ax=axes, extend=beyond, label=_name(panel.show, plan), pad=0.02
    )
    label_linear_axes(bar.ax)
    for side, name in zip("xy", names, strict=True):
        _label_axis(axes, side, f"step of {name}" if name == turning else name, plan)

    legend: Legend = {}
    among = max(data.status.shape)
    for kind in MARKS:
        if "t" not in names:
            across, up = np.nonzero(data.status.transpose(*names).values == kind)
            legend |= _mark(axes, x[across], y[up], kind, among)
        elif names[1] == "t":  # a run is a column, and is marked at its end
            runs = x[data.status.values == kind]
            legend |= _mark(axes, runs, runs * 0 + y[-1], kind, among, transform=axes.transData)
        else:
            runs = y[data.status.values == kind]
            legend |= _mark(axes, runs * 0 + x[-1], runs, kind, among, transform=axes.transData)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    return legend


def _edges(centres: Array, plan: ScanPlan, name: str) -> Array:
    """Of the cells around some values. Those of t end where the runs do."""
    axis = plan.axis(name)
    is_geometric = axis is not None and axis.is_geometric and centres.min() > 0
    places = np.log(centres) if is_geometric else centres
    if len(places) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (places[1:] + places[:-1]) / 2
    ends = places[[0, -1]] if name == "t" else 2 * places[[0, -1]] - middles[[0, -1]]
    edges = np.concatenate([ends[:1], middles, ends[1:]])
    return np.exp(edges) if is_geometric else edges


def _colour_scale(values: Array, panel: ScanPanel, plan: ScanPlan) -> tuple[Any, str]:
    """Values of both signs get two hues, with 0 between them."""
    positive = values[values > 0]
    if _is_error(panel, plan) and positive.size and np.ptp(positive):
        return LogNorm(*(panel.range or (positive.min(), positive.max()))), "viridis"
    low, high = panel.range or ((values.min(), values.max()) if values.size else (0, 1))
    if low == high:
        low, high = low - 0.5, high + 0.5
    if min(-low, high) > 0.25 * max(-low, high) and (low == -high or not panel.range):
        return CenteredNorm(halfrange=max(-low, high)), "RdBu_r"
    return Normalize(low, high), "viridis"
