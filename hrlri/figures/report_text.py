"""The report's sentences, as HTML: captions, and what a claim measures."""

import math

from markupsafe import Markup

from hrlri.analysis.notation import norm_html, of_u_alone
from hrlri.analysis.rows import Row
from hrlri.study.plan import FigurePlan, PanelPlan, StudyPlan
from hrlri.study.schema import Claim

_CURVES = {
    "convergence": "{error} against {step}",
    "cost": "{error} against CPU time",
    "alpha": "{error} against the exponent α of the recovered band",
    "timing": "CPU time of stepping (filled markers) and of one recovery (hollow)",
}
_SOLUTIONS = {
    "profile": "{field} at <i>t</i> = {t:g}",
    "energy": "energy over time",
    "spacetime": "{field} over <i>x</i> and <i>t</i>",
    "cells": "the cells, on {field} over <i>x</i> and <i>t</i>",
    "field": "{field} at <i>t</i> = {t:g}",
    "surface": "{field} at <i>t</i> = {t:g}, as a surface",
}
_MEASURES = {
    "order": ("order", "difference of the orders"),
    "cost_order": ("order in CPU time", "difference of the orders in CPU time"),
    "cost": ("", "ratio of CPU times"),
    "speedup": ("", "times sooner"),
}


def norm(name: str) -> Markup:
    return Markup(norm_html(name))


def error_name(name: str, over: str) -> Markup:
    of = "<i>u</i>" if of_u_alone(name) else "(<i>u</i>, <i>u<sub>t</sub></i>)"
    when = "at <i>T</i>" if over == "final" else "as the maximum over snapshots"
    return Markup(f"{norm_html(name)} error of {of} {when}")


def caption(figure: FigurePlan, plan: StudyPlan, rows: list[Row]) -> Markup:
    parts = [Markup("{}").format(figure.caption)] if figure.caption else []
    several, untrusted = len(figure.panels) > 1, False
    for i, panel in enumerate(figure.panels):
        case = panel.problem, panel.view.norm or plan.norms[0], panel.view.over or plan.over[0]
        shown = [
            r for r in rows if (r.problem, r.norm, r.over) == case and r.series in panel.series
        ]
        if panel.view.kind in _CURVES:
            step = Markup("<i>N</i>") if all(row.refines == "N" for row in shown) else "τ"
            text = Markup(_CURVES[panel.view.kind]).format(
                error=error_name(*case[1:]), step="the tolerance" if plan.entries[0].tol else step
            )
            has_orders = panel.view.kind == "convergence" and not plan.entries[0].tol
            text += ", with the fitted orders in the legend" * has_orders
            text += ", as α varies" * (panel.view.along == "alpha")
            untrusted |= panel.view.kind != "timing" and any(
                row.measured and not row.trusted for row in shown
            )
        else:
            text = _solutions(panel, plan)
        letter = f"({chr(ord('a') + i % 26)}) " * several
        parts.append(Markup("{}{}: {}.").format(letter, panel.problem, text))
    if untrusted:
        parts.append(Markup("Errors with hollow markers are not trusted."))
    return Markup(" ").join(parts)


def _solutions(panel: PanelPlan, plan: StudyPlan) -> Markup:
    view, first = panel.view, panel.entries[0]
    text = Markup(_SOLUTIONS[view.kind]).format(
        field=Markup("<i>u</i>" if view.field == "u" else "<i>u<sub>t</sub></i>"),
        t=plan.problems[panel.problem]["T"] if view.t is None else view.t,
    )
    labels = "; ".join(entry.label for entry in panel.entries)
    setting = f"tol = {first.tol:g}" if first.tol else Markup("<i>N</i> = {}").format(first.N)
    text += Markup(", by {} at {}").format(labels, setting)
    if view.zoom and view.kind == "profile":
        text += Markup("; the inset shows {:g} ≤ <i>x</i> ≤ {:g}").format(*view.zoom)
    return text + "; the reference is grey" * bool(panel.reference)


def claimed(claim: Claim, compares: bool) -> Markup:
    """What is measured, and in which norm if the claim names one."""
    text = Markup("{}").format(_MEASURES[claim.measure][compares])
    return text + Markup(" in {}").format(norm(claim.norm)) if claim.norm else text


def tolerance(claim: Claim) -> str:
    if claim.relation in ("above", "below"):
        return ""
    return f"± {100 * claim.tolerance:g} %" if claim.is_ratio else f"± {claim.tolerance:g}"


def measured(value: float, claim: Claim) -> str:
    if math.isnan(value):
        return ""
    text = f"{float(f'{value:.2g}'):g}" if claim.is_ratio else f"{value:.2f}"
    return text.replace("-", "−")


def scientific(value: float) -> Markup:
    if not 0 < value < math.inf:
        return Markup("0" if value == 0 else "unknown")
    mantissa, exponent = f"{value:.1e}".split("e")
    return Markup(f"{mantissa}&nbsp;×&nbsp;10<sup>{int(exponent)}</sup>".replace("-", "−"))
