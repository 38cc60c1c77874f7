"""A reference's error, extrapolated from the curves that were measured against it.

This serves the archives of format 1, whose references have no companions to be compared with.
"""

import math

import numpy as np

from hrlri.analysis.orders import slope
from hrlri.analysis.rows import Row
from hrlri.base.arrays import Array
from hrlri.study.plan import ReferencePlan, fixed_setting

LEAST_ORDER = 0.5  # assumed of a reference, however flat the curves are


def extrapolated_errors(curves: list[list[Row]], reference: ReferencePlan) -> list[list[float]]:
    """For each row of the curves of one problem in one norm."""
    estimates = [_reference_errors(curve, reference) for curve in curves]
    # The reference's own method, refined as it was, tells its error best.
    own = [
        estimate
        for curve, each in zip(curves, estimates, strict=True)
        if (curve[0].method, curve[0].alpha) == (reference.method, reference.alpha)
        and not fixed_setting(curve)
        for row, estimate in zip(curve, each, strict=True)
        if math.isclose(row.N * row.tau, reference.N * reference.tau) and estimate < math.inf
    ]
    return [
        [own[-1] if own and not fixed_setting(curve) and e < math.inf else e for e in each]
        for curve, each in zip(curves, estimates, strict=True)
    ]


def _reference_errors(curve: list[Row], reference: ReferencePlan) -> list[float]:
    """From each row, supposing that the reference is no better than its method, only finer.

    If it is ρ times finer at order p, it has the error e/ρ^p, and the row reads e − e/ρ^p.
    """
    ratios = {
        "N": np.array([reference.N / row.N for row in curve]),
        "tau": np.array([row.tau / reference.tau for row in curve]),
    }
    finer_in_fixed = ratios.pop(fixed_setting(curve))[0] if fixed_setting(curve) else 1.0
    finer = np.min(list(ratios.values()), axis=0)
    errors, steps = np.array([(row.error_within, row.step) for row in curve]).T
    usable = (finer > 1) & (errors > 0) & (errors < math.inf)
    order = reference.order
    if not any(row.reference_has_full_order for row in curve):
        for _ in range(20):  # the bias steepens the slope from which it is estimated, so iterate
            corrected = errors[usable] / (1 - finer[usable] ** -order)
            observed = slope(list(steps[usable]), list(corrected))
            order = min(reference.order, max(LEAST_ORDER, np.nan_to_num(observed)))

    # What is fixed leaves a floor under the curve. If the reference shares it, the curve is a
    # study of the other error alone.
    floor = 0.0 if finer_in_fixed == 1 else math.inf
    if finer_in_fixed > 1 and usable.any():
        floor = _floor(steps[usable], errors[usable]) / (finer_in_fixed**order - 1)
    unknown = np.full(len(curve), math.inf)
    return (np.divide(errors, finer**order - 1, unknown, where=finer > 1) + floor).tolist()


def _floor(steps: Array, errors: Array) -> float:
    """The a of a + b·step^q through the last two errors, where q is the curve's steepest slope."""
    if len(steps) < 2:
        return errors[-1]
    steepest = max(LEAST_ORDER, (np.diff(np.log(errors)) / np.diff(np.log(steps))).max())
    rest = (errors[-2] - errors[-1]) / ((steps[-2] / steps[-1]) ** steepest - 1)
    return float(np.clip(errors[-1] - rest, 0, errors[-1]))
