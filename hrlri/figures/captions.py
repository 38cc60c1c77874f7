"""The captions of the report's figures, as HTML. They say what each panel shows."""

from collections.abc import Sequence
from string import ascii_lowercase

from markupsafe import Markup

from hrlri.analysis.notation import listed
from hrlri.analysis.rows import Row
from hrlri.figures.report_text import definition, error_name, scientific
from hrlri.study.plan import FigurePlan, PanelPlan, StudyPlan
from hrlri.study.scans.plan import NamedFigure, ScanPlan
from hrlri.study.scans.schema import ScanPanel
from hrlri.study.schema import CURVE_KINDS

_FIELDS = {"u": "<i>u</i>", "v": "<i>u<sub>t</sub></i>", "u_x": "<i>u<sub>x</sub></i>"}
_STEPS = {"tau": "the time step τ", "N": "<i>N</i>", "tol": "the tolerance"}
_KINDS = {
    "convergence": "The {error} against {step}",
    "cost": "The {error} against the CPU time of stepping and one recovery",
    "alpha": "The {error} against the exponent α of the recovered band",
    "timing": "The CPU time of stepping, and of one recovery where a method has it",
    "profile": "{field} at <i>t</i> = {t:g}",
    "energy": "The energy over time",
    "spacetime": "{field} over <i>x</i> and <i>t</i>",
    "cells": "The edges of the cells, on {field} over <i>x</i> and <i>t</i>",
    "field": "{field} at <i>t</i> = {t:g}",
    "surface": "The surface of {field} at <i>t</i> = {t:g}",
}


def study_caption(figure: FigurePlan, plan: StudyPlan, rows: list[Row]) -> Markup:
    texts, has_orders, untrusted = [], False, False
    for panel in figure.panels:
        view = panel.view
        if view.kind not in CURVE_KINDS:
            texts.append(_solutions(panel, plan, rows))
            continue
        shown = panel_rows(panel, rows)
        texts.append(_curves(panel, shown))
        by_step = view.along != "alpha" and not shown[0].tol
        has_orders |= view.kind in ("convergence", "cost") and by_step
        untrusted |= view.kind != "timing" and any(r.measured and not r.trusted for r in shown)
    notes = ["The numbers in a legend are least-squares slopes."] * has_orders
    notes += ["Errors with hollow markers are not trusted."] * untrusted
    return _caption(figure, [panel.problem for panel in figure.panels], texts, notes)


def panel_rows(panel: PanelPlan, rows: list[Row]) -> list[Row]:
    wanted = panel.problem, panel.view.norm or rows[0].norm, panel.view.over or rows[0].over
    return [r for r in rows if (r.problem, r.norm, r.over) == wanted and r.series in panel.series]


def scan_subject(plan: ScanPlan) -> str:
    return plan.name if plan.problem["name"] == "custom" else plan.problem["name"]


def scan_caption(figure: NamedFigure, plan: ScanPlan) -> Markup:
    texts = [_observed(panel, plan) for panel in figure.panels]
    return _caption(figure, [scan_subject(plan)] * len(texts), texts, [])


def _caption(
    figure: FigurePlan | NamedFigure, problems: list[str], texts: list[Markup], notes: list[str]
) -> Markup:
    """The study's own words come first. A panel like an earlier one is not described again."""
    own = [text.strip() for text in (figure.title, figure.caption) if text and text.strip()]
    parts: list[str] = [text if text[-1] in ".?!" else f"{text}." for text in own]
    is_one_problem = len(set(problems)) == 1
    if is_one_problem:
        parts.append(f"The problem is {problems[0]}.")
    for i, (problem, text) in enumerate(zip(problems, texts, strict=True)):
        letter = f"({ascii_lowercase[i % 26]})\u00a0" * (len(texts) > 1)
        shown = text if (first := texts.index(text)) == i else f"As ({ascii_lowercase[first % 26]})"
        parts.append(letter + shown + f", on {problem}" * (not is_one_problem) + ".")
    return Markup(" ").join([*parts, *notes])


def _curves(panel: PanelPlan, rows: list[Row]) -> Markup:
    view, first = panel.view, rows[0]
    step = "tol" if first.tol else "N" if all(row.refines == "N" for row in rows) else "tau"
    words = {"error": error_name(first.norm, first.over), "step": Markup(_STEPS[step])}
    text = Markup(_KINDS[view.kind]).format(**words) + ", as α varies" * (view.along == "alpha")
    if first.tol:
        return text + f", for tol = {_span([row.tol or 0 for row in rows])}"
    return text + Markup(", for <i>N</i> = {}").format(_span([row.N for row in rows]))


def _span(values: Sequence[float]) -> str:
    texts = [f"{value:.10g}" for value in sorted(set(values))]
    return listed(texts) if len(texts) <= 3 else f"{texts[0]} to {texts[-1]}"


def _solutions(panel: PanelPlan, plan: StudyPlan, rows: list[Row]) -> Markup:
    view, first, problem = panel.view, panel.entries[0], plan.problems[panel.problem]
    time = problem["T"] if view.t is None else view.t
    text = Markup(_KINDS[view.kind]).format(field=Markup(_FIELDS[view.field]), t=time)
    if len(problem["domain"]) == 3 and view.kind != "energy":
        height = sum(problem["domain"][2]) / 2 if view.z is None else view.z
        text += Markup(" in the plane <i>z</i> = {:g}").format(height)
    labels = [entry.label for entry in panel.entries]
    setting = f"tol = {first.tol:g}" if first.tol else Markup("<i>N</i> = {}").format(first.N)
    methods = listed(labels) if len(labels) <= 3 else f"{len(labels)} methods"
    text += Markup(", with {}, by {}").format(setting, methods)
    own = [r for r in rows if r.run == first.run and r.over == "final" and r.reference_size > 0]
    if len(labels) == 1 and own and own[0].trusted and own[0].measured:
        relative = scientific(own[0].error / own[0].reference_size)
        text += Markup(" (its relative {} is {})").format(
            error_name(own[0].norm, "final"), relative
        )
    text += ", over the reference in grey" * bool(panel.reference)
    if view.zoom and view.kind == "profile":
        text += Markup(" (the inset enlarges {:g} ≤ <i>x</i> ≤ {:g})").format(*view.zoom)
    return text


def _observed(panel: ScanPanel, plan: ScanPlan) -> Markup:
    show = str(panel.show)
    if show in plan.observe:
        what = f"{show} ({definition(plan.observe[show])})"
    elif show == "error_estimate":
        what = "the estimated relative error of u"
    else:
        what = f"the estimated error of {show.removesuffix('_error')}"
    text = {
        "map": f"A map of {what} over {panel.x} and {panel.y}",
        "scan": f"The values of {what} against {panel.x}",
        "series": f"The course of {what} in time",
        "spectrum": f"The amplitude spectrum of {what}",
    }[panel.kind]
    axes = [(plan.axis(name), places) for name, places in panel.at.items()]
    chosen = [listed([axis.describe(i) for i in places]) for axis, places in axes if axis]
    text += f", for {'; '.join(chosen)}" * bool(chosen)
    text += f", from t = {panel.after:g} on" if panel.after else ""
    text += ", in the range {:g} to {:g}".format(*panel.range) if panel.range else ""
    return Markup("{}").format(text)
