"""Which errors are too near the reference to trust.

The true error lies above the measured one for two reasons. The reference has an error of its own
in the modes that the run has. And what it lacks beyond its band, the run lacks too.
"""

import math

import numpy as np

from hrlri.analysis.orders import Row, slope
from hrlri.spectral.domain import Array
from hrlri.study.plan import ReferencePlan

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
        and not _fixed(curve)
        for row, estimate in zip(curve, _reference_errors(curve, reference), strict=True)
        if math.isclose(row.N * row.tau, reference.N * reference.tau) and estimate < math.inf
    ]
    for curve in curves:
        fixed = _fixed(curve)
        for row, estimate in zip(curve, _reference_errors(curve, reference), strict=True):
            if math.isnan(row.error):
                continue
            if estimate < math.inf and ROUNDING * row.reference_size < row.error < math.inf:
                within = row.error_within + (own[-1] if own and not fixed else estimate)
                same_band = fixed == "N" and (row.N, row.alpha) == (reference.N, reference.alpha)
                lacks = 0.0 if same_band else row.reference_lacks
                true = math.sqrt(row.error**2 - row.error_within**2 + within**2 + lacks**2)
                row.reference_bias = max(0.0, true / row.error - 1)
            else:
                row.reference_bias = math.inf
            row.near_reference = row.reference_bias > TOLERATED_BIAS


def _fixed(curve: list[Row]) -> str | None:
    """Which of N and τ stays the same along a curve, if either does."""
    same = [name for name in ("N", "tau") if len({getattr(row, name) for row in curve}) == 1]
    return same[0] if len(same) == 1 else None


def _reference_errors(curve: list[Row], reference: ReferencePlan) -> list[float]:
    """From each row, supposing that the reference is no better than its method, only finer.

    If it is ρ times finer at order p, it has the error e/ρ^p, and the row reads e − e/ρ^p.
    """
    ratios = {
        "N": np.array([reference.N / row.N for row in curve]),
        "tau": np.array([row.tau / reference.tau for row in curve]),
    }
    fixed = _fixed(curve)
    finer_in_fixed = ratios.pop(fixed)[0] if fixed else 1.0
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
