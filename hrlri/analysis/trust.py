"""Which errors can be trusted.

The true error may exceed the measured one for two reasons. The reference has an error of its own in
the modes that it has. And the modes above its band are missing from the comparison altogether.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from hrlri.analysis.extrapolation import extrapolated_errors
from hrlri.analysis.rows import Row
from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.state.sampled import SAMPLED
from hrlri.study.plan import ReferencePlan, shared_setting

TOLERATED_BIAS = 0.1
TOLERATED_ERROR = 0.1  # of a reference, relative to the solution
ROUNDING = 1e-12  # errors below this, relative to the solution, say nothing about a method
NOISE = 1e-9  # relative differences below this need not shrink: rounding grows with the steps
LEAST_GAIN = math.sqrt(2)  # assumed of a halving of the step, if the coarsest run blew up
WHOLLY_WRONG = 0.5  # a relative error


@dataclass
class ReferenceFacts:
    """What is known of one problem's reference."""

    label: str
    truncation: Array  # the norm of the modes above its band, over (time, norm)
    sizes: Array  # of the solution, in each norm
    relative_error: float  # its own error estimate, relative to `sizes`
    full_order: bool = False  # whether it has its method's order on these data
    erratic: bool = False  # whether g is not Lipschitz where the solution lies
    # The error of cells has the length of their nodes' spacing, so each derivative of a norm
    # magnifies it by up to this number of waves in the domain.
    finest_wave: int = 1
    # For each `shared_setting`, the two distances that `from_refinement` takes, over (time, norm).
    refinements: dict[str, Array] = field(default_factory=dict)


class Uncertainty(NamedTuple):
    """An estimate of a reference's error in the modes that it has."""

    error: float
    doubt: str = ""  # why no error can be measured against it, if so


def from_refinement(
    finer: float, coarser: float, size: float, order: float, erratic: bool = False
) -> Uncertainty:
    """A reference's error, from the distances between runs at 1, ½ and ¼ of its resolution.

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


def judge(
    curves: list[list[Row]], reference: ReferencePlan | None, facts: ReferenceFacts, norm: int
) -> None:
    """Set the bias, flags and notes of one problem's curves in one norm."""
    # Only in an archive of format 1 has a reference no estimate of its error.
    if reference and not (reference.companions or reference.tol or reference.adaptive):
        for curve, errors in zip(curves, extrapolated_errors(curves, reference), strict=True):
            for row, error in zip(curve, errors, strict=True):
                if not math.isnan(row.error):
                    _add_bias(row, error, shared_setting(curve, reference))
        return
    for curve in curves:
        relative = facts.relative_error * facts.finest_wave ** _derivatives(curve[0].norm)
        shared, estimate = "", Uncertainty(relative * float(facts.sizes[norm]))
        if reference and reference.companions:
            shared = shared_setting(curve, reference)
            estimate = _from_companions(reference, facts, shared, norm, curve[0].over)
        for row in curve:
            _judge_row(row, estimate, shared)


def _derivatives(name: str) -> float:
    """How many derivatives of u a norm takes. The maximum counts as half of one."""
    if name in SAMPLED:
        return 0.0 if name == "L1" else 0.5
    norm = Norm.parse(name)
    return max(0, norm.s or 0, 0 if norm.r is None else norm.r + 1)


def _from_companions(
    reference: ReferencePlan, facts: ReferenceFacts, shared: str, norm: int, over: str
) -> Uncertainty:
    if shared != "tau" and 2 * reference.tau > reference.times[-1]:
        return Uncertainty(math.inf, "cannot be checked, as it takes fewer than two steps")
    distances, size = facts.refinements[shared][..., norm], float(facts.sizes[norm])
    finer, coarser = (distances.max(axis=1) if over == "max" else distances[:, -1]).tolist()
    estimate = from_refinement(finer, coarser, size, reference.order, facts.erratic)
    # All three runs agree if they all miss something, such as a narrow feature of g.
    if not (shared or estimate.doubt) and facts.relative_error >= WHOLLY_WRONG:
        return Uncertainty(math.inf, "may be wholly wrong, by its own error estimate")
    return estimate


def _judge_row(row: Row, estimate: Uncertainty, shared: str) -> None:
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
    """The bias is how far the true error may exceed the measured one, as a fraction of it."""
    truncation = 0.0 if shared == "N" else row.reference_lacks
    row.reference_error, row.reference_bias = math.hypot(error, truncation), math.inf
    if error < math.inf and ROUNDING * row.reference_size < row.error < math.inf:
        beyond = row.error**2 - row.error_within**2 + truncation**2
        true = math.sqrt((row.error_within + error) ** 2 + beyond)
        row.reference_bias = max(0.0, true / row.error - 1)
    row.near_reference = row.reference_bias > TOLERATED_BIAS
