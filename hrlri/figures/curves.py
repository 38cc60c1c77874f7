"""Panels drawn from a table: error against τ, cost or α, and where the time goes."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from hrlri.analysis.notation import norm_tex, of_u_alone
from hrlri.analysis.orders import fit
from hrlri.analysis.rows import Row, curves
from hrlri.figures.legends import RECONSTRUCTION, legend_below
from hrlri.figures.looks import Look, looks_by_name
from hrlri.figures.overlap import share_paths
from hrlri.figures.slopes import draw_slopes
from hrlri.figures.style import GREY
from hrlri.figures.ticks import label_short_log_axis
from hrlri.study.schema import View

LEVEL = 0.05  # a local order this near 0 is no rise

# For each column that can run across a panel: its label, and what an order along it means.
_ACROSS = {
    "tau": (r"time step $\tau$", r"fitted order in $\tau$"),
    "N": ("$N$", "fitted order in $1/N$"),
    "cpu_seconds": ("CPU time (s)", r"fitted $p$ in error $\propto$ time$^{-p}$"),
    "tol": ("tolerance", ""),
    "alpha": (r"exponent $\alpha$ of the recovered band", ""),
}


def draw_curves(
    axes: Axes, view: View, rows: list[Row], looks: dict[str, Look] | None = None
) -> None:
    """`looks` are by series, where other panels show them too."""
    by_alpha = view.kind != "timing" and "alpha" in (view.kind, view.along)
    lines = _alpha_sweeps(rows) if by_alpha else {c[0].series: c for c in curves(rows)}
    if by_alpha or not looks:
        looks = looks_by_name((name, line[0].method) for name, line in lines.items())
    if view.kind == "timing":
        _timing(axes, lines, looks)
        return
    refined = "tol" if rows[0].tol else "N" if all(row.refines == "N" for row in rows) else "tau"
    column = {"convergence": refined, "cost": "cpu_seconds", "alpha": "alpha"}[view.kind]
    has_orders = not (by_alpha or rows[0].tol)

    drawn = [[_error_line(axes, line, column, looks[name])] for name, line in lines.items()]
    if any(row.measured for row in rows):
        axes.set(xscale="linear" if column == "alpha" else "log", yscale="log")
        if view.kind == "convergence" and has_orders:
            draw_slopes(axes, list(lines.values()), column)
    else:
        axes.text(0.5, 0.5, "no finite errors to show", ha="center", transform=axes.transAxes)
    axes.set(xlabel=_ACROSS[column][0], ylabel=_error_name(rows[0]))
    if view.range:
        axes.set_ylim(view.range)
    _finish(axes, column)

    handles, notes = share_paths(drawn, list(lines))
    orders = [_order(line, view.kind == "cost") if has_orders else "" for line in lines.values()]
    labels = [
        name + order + _failures(line)
        for (name, line), order in zip(lines.items(), orders, strict=True)
    ]
    if by_alpha and column != "alpha":
        alphas = ", ".join(f"{alpha:.3g}" for alpha in sorted({row.alpha for row in rows}))
        notes.append(f"The markers are at α = {alphas}, and the largest one at the least α")
        _mark_starts(axes, lines, column, looks)
    if any(row.measured and not row.trusted for row in rows):
        handles.append(Line2D([], [], color=GREY, marker="o", ms=5, mfc="white", linestyle=""))
        labels.append("not trusted" + " (†)" * any("†" in order for order in orders))
    lower, upper = axes.get_ylim()
    if axes.get_yscale() == "log" and lower < (floor := rows[0].reference_error) < upper:
        handles.append(axes.axhline(floor, color="#CCCCCC", linewidth=2, zorder=1))
        labels.append("reference's error")
    legend_below(axes, handles, labels, _ACROSS[column][1] * any(orders), notes)


def _order(curve: list[Row], in_cost: bool) -> str:
    """A curve that turns up again follows no power, whatever slope a fit gives it."""
    order, _, trusted = fit(curve, in_cost)
    if math.isnan(order):
        return ""
    if any(row.trusted and row.order < -LEVEL for row in curve):
        return ": none"
    return f": {order:z.2f}{'' if trusted else ' †'}".replace("-", "−")


def _failures(curve: list[Row]) -> str:
    failed = sum(row.status == "failed" for row in curve)
    return f" ({failed} failed)" if failed else ""


def _alpha_sweeps(rows: list[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.alpha):
        groups[row.method, row.tol or row.N, row.tol or row.tau, row.m].append(row)
    several_steps = len({key[1:3] for key in groups}) > len({key[1] for key in groups})
    several_shifts = len({(key[0], key[3]) for key in groups}) > len({key[0] for key in groups})
    return {
        method
        + RECONSTRUCTION * line[0].reconstruction
        + (f", tol = {size:g}" if line[0].tol else f", N = {size}")
        + f", τ = {tau:.3g}" * several_steps
        + f", m = {m:g}" * several_shifts: line
        for (method, size, tau, m), line in groups.items()
    }


def _mark_starts(
    axes: Axes, lines: dict[str, list[Row]], column: str, looks: dict[str, Look]
) -> None:
    """Labels beside the points would run into other curves."""
    for name, (first, *others) in lines.items():
        if others:
            larger = looks[name] | {"markersize": 1.7 * looks[name]["markersize"]}
            _error_line(axes, [first], column, larger)


def _error_line(axes: Axes, rows: list[Row], column: str, look: Look) -> Line2D:
    """A failed run is NaN, and so a gap. Smaller markers lie on top of larger ones."""
    x = np.array([getattr(row, column) for row in rows], float)
    y = np.array([row.error if row.measured else np.nan for row in rows])
    trusted = np.array([row.trusted for row in rows])
    depth = 3 + 1 / look["markersize"]
    [line] = axes.plot(x, y, markevery=list(trusted), zorder=depth, mew=0.5, **look)
    [hollow] = axes.plot(x[~trusted], y[~trusted], mfc="white", zorder=depth, **look)
    hollow.set_linestyle("")
    return line


def _timing(axes: Axes, lines: dict[str, list[Row]], looks: dict[str, Look]) -> None:
    is_fixed = [len({row.N for row in line}) == 1 < len(line) for line in lines.values()]
    rows = [row for line in lines.values() for row in line]
    column = "tol" if rows[0].tol else "tau" if all(is_fixed) else "N"
    handles = []
    for name, line in lines.items():
        x = [getattr(row, column) for row in line]
        handles += axes.plot(x, [row.stepping_seconds for row in line], mew=0.5, **looks[name])
        recovery = [row.recovery_seconds or np.nan for row in line]
        axes.plot(x, recovery, mfc="white", linewidth=0.6, **looks[name])
    if any(row.stepping_seconds > 0 for row in rows):
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel=_ACROSS[column][0], ylabel="CPU time (s)")
    _finish(axes, column)
    title = "stepping" + " (filled) and recovery (hollow)" * any(
        row.recovery_seconds > 0 for row in rows
    )
    legend_below(axes, handles, list(lines), title)


def _finish(axes: Axes, column: str) -> None:
    lower, upper = axes.get_xlim()
    if column in ("N", "tau") and axes.get_xscale() == "log" and upper > 4 * lower:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_minor_formatter(NullFormatter())
        if column == "N":
            axes.xaxis.set_major_formatter("{x:.10g}")
    else:
        label_short_log_axis(axes.xaxis)
    label_short_log_axis(axes.yaxis)
    axes.grid(True)


def _error_name(row: Row) -> str:
    what = "error of $u$" if of_u_alone(row.norm) else "error"
    when = "at $T$" if row.over == "final" else "(max over $t$)"
    return f"${norm_tex(row.norm)}$ {what} {when}"
