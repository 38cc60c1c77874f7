"""Which errors can be trusted.

The true error lies above the measured one for two reasons. The reference has an error of its own
in the modes that it has. And what it lacks beyond its band, the run lacks too.
"""

import math
from typing import NamedTuple

from hrlri.analysis.extrapolation import extrapolated_errors
from hrlri.analysis.rows import Row
from hrlri.study.plan import ReferencePlan, shared_setting

TOLERATED_BIAS = 0.1
TOLERATED_ERROR = 0.1  # of a reference, relative to the solution
ROUNDING = 1e-12  # errors below this, relative to the solution, say nothing about a method
NOISE = 1e-9  # and differences below this need not shrink: rounding grows with the steps
LEAST_GAIN = math.sqrt(2)  # of a halving, where the coarser companion blew up


class Uncertainty(NamedTuple):
    """Of a reference's error in the modes that it has."""

    error: float
    doubt: str = ""  # why nothing can be read from it


def from_refinement(
    finer: float, coarser: float, size: float, order: float, erratic: bool = False
) -> Uncertainty:
    """From its distance to the companion at half the resolution, and that one's to the quarter.

    If each halving shrinks the distance q times, those still to come add up to finer/(q − 1). The
    method's order only caps q. A distance to a run that blew up is NaN. Where g is not Lipschitz
    the runs are `erratic`, and two of them may agree by chance.
    """
    if math.isnan(finer):
        return Uncertainty(math.inf, "cannot be checked, as it blows up at half the resolution")
    if finer <= NOISE * size and not coarser > NOISE * size:
        return Uncertainty(finer)
    if finer >= coarser:
        return Uncertainty(
            math.inf,
            f"does not converge: its last two refinements changed it by {coarser:.2g} and then by "
            f"{finer:.2g}",
        )
    if erratic:
        finer = max(finer, coarser / 2)
    gain = LEAST_GAIN if math.isnan(coarser) else coarser / finer if finer else math.inf
    return Uncertainty(finer / (min(gain, 2**order) - 1))


def add_trust(curves: list[list[Row]], reference: ReferencePlan) -> None:
    """Judge the curves of one problem in one norm, against a reference that has no companions."""
    for curve, errors in zip(curves, extrapolated_errors(curves, reference), strict=True):
        for row, error in zip(curve, errors, strict=True):
            if not math.isnan(row.error):
                _add_bias(row, error, shared_setting(curve, reference))


def judge(row: Row, estimate: Uncertainty, shared: str = "") -> None:
    """Set a row's bias, flags and note. `shared` is what its curve shares with the reference."""
    if math.isnan(row.error):
        return
    _add_bias(row, estimate.error, shared)
    doubt = estimate.doubt
    if not doubt and estimate.error > TOLERATED_ERROR * row.reference_size > 0:
        doubt = f"is itself wrong by about {100 * estimate.error / row.reference_size:.0f} %"
    if doubt:
        row.reference_doubt, row.near_reference = doubt, True
        row.note = "; ".join(filter(None, [row.note, f"the reference {doubt}"]))


def _add_bias(row: Row, error: float, shared: str) -> None:
    truncation = 0.0 if shared == "N" else row.reference_lacks
    row.reference_error, row.reference_bias = math.hypot(error, truncation), math.inf
    if error < math.inf and ROUNDING * row.reference_size < row.error < math.inf:
        beyond = row.error**2 - row.error_within**2 + truncation**2
        true = math.sqrt((row.error_within + error) ** 2 + beyond)
        row.reference_bias = max(0.0, true / row.error - 1)
    row.near_reference = row.reference_bias > TOLERATED_BIAS
