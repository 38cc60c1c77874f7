"""The report's phrases: norms, numbers, observables, and what a claim measures."""

import math

from markupsafe import Markup

from hrlri.analysis.notation import norm_html, of_u_alone
from hrlri.observables.language import Observable
from hrlri.study.schema import Claim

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


def definition(given: Observable) -> str:
    if not given.take:
        return given.of
    return f"{given.take} of {given.of}" + (f", for t ≥ {given.after}" if given.after else "")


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
