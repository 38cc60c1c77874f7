"""Panels drawn from a table: error against τ, cost or α, and where the time goes."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from hrlri.analysis.notation import norm_tex, of_u_alone
from hrlri.analysis.orders import fit
from hrlri.analysis.rows import Row, curves
from hrlri.figures.overlap import share_paths
from hrlri.figures.style import GREY, label_short_log_axis, legend_below, styles
from hrlri.study.schema import View

ROUND_ORDERS = [
    Fraction(1, 3),
    *(Fraction(n, 4) for n in (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24)),
]


def draw_curves(axes: Axes, view: View, rows: list[Row]) -> None:
    if view.kind == "timing":
        _timing(axes, curves(rows))
        return
    by_alpha = view.kind == "alpha" or view.along == "alpha"
    lines = _alpha_sweeps(rows) if by_alpha else {_with_order(c): c for c in curves(rows)}
    in_N = all(row.refines == "N" for row in rows)
    refined = ("N", "$N$") if in_N else ("tau", r"$\tau$")
    column, name = {
        "convergence": ("tol", "tol") if rows[0].tol else refined,
        "cost": ("cpu_seconds", "CPU time (s): stepping and one recovery"),
        "alpha": ("alpha", r"$\alpha$"),
    }[view.kind]

    looks = styles([line[0].method for line in lines.values()])
    drawn = [
        [_error_line(axes, line, column, look)]
        for line, look in zip(lines.values(), looks, strict=True)
    ]
    if by_alpha and column != "alpha":
        for row in (end for line in lines.values() for end in (line[0], line[-1]) if end.measured):
            place = getattr(row, column), row.error
            axes.annotate(f"α = {row.alpha:.3g}", place, (6, 3), textcoords="offset points", size=7)
        axes.margins(x=0.18)
    if any(row.measured for row in rows):
        axes.set(xscale="linear" if column == "alpha" else "log", yscale="log")
        if view.kind == "convergence" and not (by_alpha or rows[0].tol):
            _slope_guides(axes, list(lines.values()), column)
    else:
        axes.text(0.5, 0.5, "no finite errors to show", ha="center", transform=axes.transAxes)
    axes.set(xlabel=name, ylabel=_error_name(rows[0]))
    if view.range:
        axes.set_ylim(view.range)
    _finish(axes, powers_of_two=view.kind == "convergence" and not rows[0].tol)

    names = list(lines) if by_alpha else [line[0].series for line in lines.values()]
    handles, notes = share_paths(drawn, names)
    labels = [label + note for label, note in zip(lines, notes, strict=True)]
    if any(row.measured and not row.trusted for row in rows):
        handles.append(Line2D([], [], color=GREY, marker="o", mfc="white", linestyle=""))
        labels.append("not trusted (†)")
    lower, upper = axes.get_ylim()
    if axes.get_yscale() == "log" and lower < (floor := rows[0].reference_error) < upper:
        handles.append(axes.axhline(floor, color="#BBBBBB", linewidth=2, zorder=1))
        labels.append("estimated error of the reference")
    legend_below(axes, handles, labels)


def _with_order(curve: list[Row]) -> str:
    fitted = fit(curve)
    failed = sum(row.status == "failed" for row in curve)
    order = (
        ""
        if math.isnan(fitted.order) or curve[0].tol
        else f": order {fitted.order:.2f}{'' if fitted.trusted else ' †'}"
    )
    return curve[0].series + order + (f" ({failed} failed)" if failed else "")


def _alpha_sweeps(rows: list[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.alpha):
        groups[row.method, row.N, row.tau, row.m].append(row)
    several_steps = len({key[1:3] for key in groups}) > len({key[1] for key in groups})
    several_shifts = len({(key[0], key[3]) for key in groups}) > len({key[0] for key in groups})
    return {
        f"{method}{' (reconstruction)' * line[0].reconstruction}, N = {N}"
        + f", τ = {tau:.3g}" * several_steps
        + f", m = {m:g}" * several_shifts: line
        for (method, N, tau, m), line in groups.items()
    }


def _error_line(axes: Axes, rows: list[Row], column: str, look: dict[str, Any]) -> Line2D:
    """A failed run is NaN, and so a gap. Smaller markers lie on top of larger ones."""
    x = np.array([getattr(row, column) for row in rows], float)
    y = np.array([row.error if row.measured else np.nan for row in rows])
    trusted = np.array([row.trusted for row in rows])
    depth = 3 + 1 / look["markersize"]
    [line] = axes.plot(x, y, markevery=list(trusted), zorder=depth, **look)
    [hollow] = axes.plot(x[~trusted], y[~trusted], mfc="white", zorder=depth, **look)
    hollow.set_linestyle("")
    return line


def _slope_guides(axes: Axes, lines: list[list[Row]], column: str) -> None:
    """One guide for each round order that a curve comes near, below the lowest such curve."""
    lowest: dict[Fraction, list[Row]] = {}
    for line in lines:
        order, shown = fit(line).order, [row for row in line if row.measured]
        if order > 0.2 and abs(shown[-1].order - order) < 0.3:  # a curve that bends has no slope
            slope = min(ROUND_ORDERS, key=lambda candidate: abs(candidate - order))
            if slope not in lowest or shown[-1].error < lowest[slope][-1].error:
                lowest[slope] = shown
    for slope, line in lowest.items():
        ends = line[max(0, len(line) - 3)], line[-1]
        height = 0.72 ** max(1, float(slope)) * min(
            r.error / r.step ** float(slope) for r in line[-3:]
        )
        x = [getattr(row, column) for row in ends]
        y = [height * row.step ** float(slope) for row in ends]
        axes.plot(x, y, color=GREY, linewidth=0.7, linestyle=(0, (2, 2)))
        text = rf"$\tau^{{{slope}}}$" if column == "tau" else rf"$N^{{-{slope}}}$"
        side, shift = ("left", 2) if column == "tau" else ("right", -2)
        middle = math.sqrt(x[0] * x[1]), math.sqrt(y[0] * y[1])
        axes.annotate(
            text, middle, (shift, -1), textcoords="offset points", ha=side, va="top", color=GREY
        )


def _timing(axes: Axes, lines: list[list[Row]]) -> None:
    fixed_N = all(len({row.N for row in line}) == 1 for line in lines) and len(lines[0]) > 1
    handles = []
    for line, look in zip(lines, styles([line[0].method for line in lines]), strict=True):
        x = [row.tau if fixed_N else row.N for row in line]
        handles += axes.plot(x, [row.stepping_seconds for row in line], **look)
        recovery = [row.recovery_seconds or np.nan for row in line]
        axes.plot(x, recovery, mfc="white", linewidth=0.6, **look)
    handles.append(Line2D([], [], color=GREY, marker="o"))
    handles.append(Line2D([], [], color=GREY, marker="o", mfc="white", linewidth=0.6))
    if any(row.stepping_seconds > 0 for line in lines for row in line):
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel=r"$\tau$" if fixed_N else "$N$", ylabel="CPU time (s)")
    _finish(axes, powers_of_two=True)
    legend_below(axes, handles, [*(line[0].series for line in lines), "stepping", "recovery"])


def _finish(axes: Axes, powers_of_two: bool) -> None:
    lower, upper = axes.get_xlim()
    if powers_of_two and axes.get_xscale() == "log" and upper > 4 * lower:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        label_short_log_axis(axes.xaxis)
    label_short_log_axis(axes.yaxis)
    axes.grid(True)


def _error_name(row: Row) -> str:
    what = "error of $u$" if of_u_alone(row.norm) else "error"
    when = "at $T$" if row.over == "final" else "(max over snapshots)"
    return f"${norm_tex(row.norm)}$ {what} {when}"
