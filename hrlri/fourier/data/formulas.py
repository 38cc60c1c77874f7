"""Which kind of series a formula for the initial data becomes, and what the user should know."""

import numpy as np

from hrlri.base.arrays import AXES
from hrlri.formulas.breaks import lost_spike
from hrlri.formulas.resolution import resolution
from hrlri.formulas.trees import STAIRS, evaluate, total
from hrlri.fourier.data.fitting import (
    SAMPLING_GRIDS,
    inner_breaks,
    piecewise_fit,
    trigonometric_fit,
)
from hrlri.fourier.data.mirroring import box_series, panel_series
from hrlri.fourier.data.piecewise import SAME_PLACE, Piecewise
from hrlri.fourier.data.separable import separable_fit
from hrlri.fourier.data.series import Polynomial, Series
from hrlri.fourier.periodic.form import Form
from hrlri.problem import seams
from hrlri.problem.mirror import ODD
from hrlri.reading.expression import Node

SHOWN = 8  # a bump that needs up to so many times the samples still leaves a trace in them
NEGLIGIBLE = 1e-9  # a relative sampling error that no convergence study will see


def formula_series(
    tree: Node, extra: Node | None, form: Form, title: str, notes: list[str]
) -> list[Series]:
    """The series of a formula plus `extra`, which is minus the lift. The two may cancel."""
    dim = form.region.dim
    if tree.value is not None and not extra:
        if tree.value and any(ODD in (mirror.lower, mirror.upper) for mirror in form.mirrors):
            return [box_series(form, form.padded.bounds, tree.value)]
        return [Polynomial(np.full((1,) * dim, tree.value), (range(1),) * dim)]

    parts = [form.continued(tree), *([extra] if extra else [])]
    whole = total(parts)
    least = float(np.abs(evaluate(extra, np.ix_(*form.nodes(2)))).max()) if extra else 0.0
    grids = SAMPLING_GRIDS[dim]

    def sampled(grids: tuple[int, ...]) -> tuple[Polynomial, float]:
        return trigonometric_fit(form.mirrored(whole), form.domain, grids, least)

    if dim == 1:
        side = form.padded.bounds[0]
        if lost := lost_spike(tree, "x", {"x": form.extents["x"]}, SAME_PLACE * np.ptp(side)):
            notes.append(f"{title} {lost}")
        if not (len(inner_breaks(whole, side)) or _finer_than(SHOWN * grids[0], tree, form)):
            fit, sampling_error = sampled(grids)
            if not sampling_error:
                return [fit]
        exact = panel_series(form, 0, [p for part in parts for p in piecewise_fit(part, side)])
        if not form.walled:
            notes += _edge_notes(exact, form, title)
        return [exact]

    def warn_if_finer_than(points: int) -> None:
        if _finer_than(points, tree, form):
            notes.append(
                f"{title} has a feature so narrow that its samples may miss it, which the error "
                "estimate would not show. Widen it, or write it as `boxes`."
            )

    # A step between two samples would leave no trace in them.
    steps_anywhere = STAIRS & tree.operations
    if (form.walled or extra) and not steps_anywhere:
        fit, sampling_error = sampled(grids[:1])
        if not sampling_error:
            warn_if_finer_than(SHOWN * grids[0])
            return [fit]
        if separable := separable_fit(whole, form, least):  # it is smooth up to the walls
            warn_if_finer_than(grids[0])  # its first nodes are much further apart than the grid's
            notes += [
                seams.mismatch(title, jump, axis)
                for axis, jump in separable.mismatches.items()
                if not form.mirrors[axis].lower and jump > seams.NOTABLE * separable.scale
            ]
            return [separable]
    fit, sampling_error = sampled(grids)
    if sampling_error > NEGLIGIBLE or steps_anywhere:
        size = f", with a relative error near {sampling_error:.0e}" if sampling_error else ""
        notes.append(
            f"{title} may have a jump, a kink or a very fine feature. It is sampled{size}, which "
            f"limits the order of convergence. {_remedies(form)}"
        )
    else:
        warn_if_finer_than(SHOWN * grids[0])
    return [fit]


def _finer_than(points: int, tree: Node, form: Form) -> bool:
    """Whether it takes more than so many points along an axis of the torus to see every bump.

    In 1-D a steep edge counts too, as two of them may make a bump.
    """
    extents, dim = {name: form.extents[name] for name in sorted(tree.variables)}, form.region.dim
    for x, extent in extents.items():
        to_see, to_resolve, _ = resolution(tree, x, extents)
        cells = points * np.ptp(extent) / form.domain.lengths[AXES.index(x)]
        if max(to_see, to_resolve * (dim == 1)) > cells:
            return True
    return False


def _remedies(form: Form) -> str:
    """Advice for rough data: the remedies that this dimension has and the problem does not use."""
    shapes = "`boxes`, `discs`, `polygons`" if form.region.dim == 2 else "`boxes`"
    advice = f"Write jumps as {shapes} or cell `samples`."
    periodic = [AXES[axis] for axis, (end, _) in enumerate(form.ends) if end.kind == "periodic"]
    if periodic:
        advice += (
            f" If the rest is not periodic in {' or '.join(periodic)}, give that axis walls, open "
            "ends or the right twist under `boundary`, or enlarge the domain until it has decayed."
        )
    return advice


def _edge_notes(exact: Piecewise, form: Form, title: str) -> list[str]:
    positions, steps = exact.jumps(0)
    if not (len(steps) and positions[0] == 0 and abs(steps[0]) > seams.NOTABLE * exact.scale):
        return []
    return [seams.mismatch_on_a_ring(title, steps[0], form.ends[0][0].value)]
