"""Warnings about observables whose numbers may mislead."""

import math

from hrlri.observables.language import Observables
from hrlri.observables.readings import Readings
from hrlri.state.base import State


def alias_caveat(readings: Readings | None) -> str:
    """A warning if the samples are too far apart for some `take`, or ""."""
    if not (readings and readings.aliased):
        return ""
    names = ", ".join(f"observe.{name}" for name in readings.aliased)
    return (
        f"{names}: the series changes faster than its samples, which are "
        f"{readings.observables.every:g} apart, so the number may be wholly wrong. Reduce `every`"
    )


def delta_caveat(observables: Observables | None, state: State) -> str:
    """A warning if the delta functions at jumps of u spoil an observable of v or u_x, or ""."""
    if observables is None:
        return ""
    for name, each in observables.measures.items():
        fields = sorted({each.kind, *each.of.variables} & {"v", "u_x"})
        if fields and (reason := _spoilt(each.kind, fields, state)):
            return f"observe.{observables.users(name)[0]}: {reason}"
    return ""


def _spoilt(kind: str, fields: list[str], state: State) -> str:
    T = state.problem.T
    if kind not in ("integral", "mean"):
        return next(filter(None, (state.warning(field, T) for field in fields)), "")
    is_sharp = state.problem.dim == 1 and state.waves(T).shortest == math.inf
    if is_sharp and len(state.pieces(T).impulses):
        return (
            f"u has jumps, where v and u_x hold delta functions. The {kind} is over the parts "
            "between them, and leaves those out"
        )
    return ""
