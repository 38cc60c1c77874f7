"""Which errors are too near the reference to trust.

The true error lies above the measured one for two reasons. The reference has an error of its own
in the modes that the run has. And what it lacks beyond its band, the run lacks too.
"""

import math

import numpy as np

from hrlri.sweep.orders import Row, slope
from hrlri.sweep.plan import ReferencePlan

TOLERATED_BIAS = 0.1
LEAST_ORDER = 0.5  # assumed of a reference, however flat the curves are
ROUNDING = 1e-12  # errors below this, relative to the solution, say nothing about a method


def add_trust(curves: list[list[Row]], reference: ReferencePlan) -> None:
    """Set the bias and the flag of the curves of one problem in one norm."""
    # The reference's own method, refined as it was, tells its error best.
    own = [
        estimate
        for curve in curves
        if (curve[0].method, curve[0].alpha) == (reference.method, reference.alpha)
        for row, estimate in zip(curve, _reference_errors(curve, reference), strict=True)
        if math.isclose(row.N * row.tau, reference.N * reference.tau) and estimate < math.inf
    ]
    for curve in curves:
        for row, estimate in zip(curve, _reference_errors(curve, reference), strict=True):
            if math.isnan(row.error):
                continue
            if estimate < math.inf and ROUNDING * row.reference_size < row.error < math.inf:
                one_error = _fixes_modes(curve, reference) or _fixes_step(curve, reference)
                within = row.error_within + (own[-1] if own and not one_error else estimate)
                same_band = _fixes_modes(curve, reference) and row.alpha == reference.alpha
                lacks = 0.0 if same_band else row.reference_lacks
                true = math.sqrt(row.error**2 - row.error_within**2 + within**2 + lacks**2)
                row.reference_bias = max(0.0, true / row.error - 1)
            else:
                row.reference_bias = math.inf
            row.near_reference = row.reference_bias > TOLERATED_BIAS


def _fixes_modes(curve: list[Row], reference: ReferencePlan) -> bool:
    """A curve that shares N with the reference throughout studies the error in time alone."""
    return len(curve) > 1 and all(row.N == reference.N for row in curve)


def _fixes_step(curve: list[Row], reference: ReferencePlan) -> bool:
    return len(curve) > 1 and all(row.tau == reference.tau for row in curve)


def _reference_errors(curve: list[Row], reference: ReferencePlan) -> list[float]:
    """From each row, supposing that the reference is no better than its method, only finer.

    If it is ρ times finer at order p, it has the error e/ρ^p, and the row reads e − e/ρ^p.
    """
    modes, step = _fixes_modes(curve, reference), _fixes_step(curve, reference)
    finer = np.minimum(
        [math.inf if modes else reference.N / row.N for row in curve],
        [math.inf if step else row.tau / reference.tau for row in curve],
    )
    errors, steps = np.array([(row.error_within, row.step) for row in curve]).T
    usable = (finer > 1) & (errors > 0) & (errors < math.inf)
    order = reference.order
    if not any(row.reference_has_full_order for row in curve):
        for _ in range(20):  # the bias steepens the slope from which it is estimated, so iterate
            corrected = errors[usable] / (1 - finer[usable] ** -order)
            observed = slope(list(steps[usable]), list(corrected))
            order = min(reference.order, max(LEAST_ORDER, np.nan_to_num(observed)))
    return np.divide(
        errors, finer**order - 1, np.full(len(curve), math.inf), where=finer > 1
    ).tolist()
