"""Input to which the equation gives no meaning: some jumps of u, and formulas without a value."""

from collections.abc import Mapping

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells import gauss
from hrlri.cells.equation import Equation, residues
from hrlri.cells.mesh import Mesh
from hrlri.cells.records import END, GIVEN, P
from hrlri.cells.solved import slack_of
from hrlri.cells.start import Intervals
from hrlri.exceptions import InputError
from hrlri.formulas.calculus import derivative
from hrlri.formulas.trees import evaluate
from hrlri.problem.equation import Problem

NO_JUMP = 1e-6  # of the size of u: a Gaussian that just misses a wall is not meant to jump there


def require_jumps_allowed(
    equation: Equation, mesh: Mesh, arrays: Mapping[str, Array], since: float
) -> None:
    """Look at the jumps that leave the start of a slab."""
    focuses = equation.ends[0].kind == "axis"
    if equation.jumps_are_defined and not focuses:
        return
    y, sizes = _jumps(equation, arrays, since)
    y = y[np.abs(sizes) > max(NO_JUMP, 10 * mesh.tolerance) * mesh.least_size]
    if not len(y):
        return
    place = f"u jumps at x = {equation.map.x(y.min()):.6g}, t = {since:.6g}"
    if not equation.jumps_are_defined:
        raise InputError(
            f"{place}, so u_t and u_x hold a delta function there. The equation depends on them "
            "nonlinearly, which gives that no meaning. Make u continuous, for example with tanh"
        )
    if since + y.min() <= equation.problem.T:
        initial = equation.problem.initial
        is_cells = any(part.read_as == "cells" for part in initial.samples) or any(
            state.pieces and state.pieces.u.shape[1] == 1 for state in initial.states
        )
        remedy = (
            "Samples read as `cells` jump between each two. For a smooth u, set `read_as: points`, "
            "and give the radius of each cell's centre in a column r"
            if is_cells
            else "Make u continuous, for example with tanh, or choose a shorter T"
        )
        raise InputError(
            f"{place}. That jump focuses on the axis at t = {since + y.min():.6g}, where u becomes "
            f"unbounded. {remedy}"
        )


def require_mild_axis(problem: Problem) -> None:
    """With a term like u/x², no cell on the axis is small enough for its iteration to converge."""
    if problem.ends[0][0].kind != "axis" or "x" not in problem.nonlinearity.variables:
        return
    x = problem.domain[0][1] * np.array([1e-9, 1e-12])
    values = {"u": 1e-3, "u_t": 0.0, "u_x": 0.0, "t": problem.T / 3}
    near, nearer = np.abs(x**2 * evaluate(derivative(problem.nonlinearity, "u"), (x,), **values))
    if nearer > near / 2:
        raise InputError(
            "g: its slope in u grows like 1/x² on the axis, which cells cannot follow. Begin the "
            "domain at a small radius, with a Dirichlet wall there"
        )


def require_regular_start(
    equation: Equation, mesh: Mesh, intervals: Intervals, since: float, until: float
) -> None:
    """If G grows like 1/t towards the start of a slab, u_t cannot be what the data say."""
    if "t" not in equation.source.variables:
        return
    if (weakest := equation.poles(since, until).min()) < -0.999:
        raise InputError(
            f"the damping is like {weakest:.3g}/t towards t = {since:g}. Then u and v do not "
            "determine the solution, as a wave of any size can grow from rest. Start at a later "
            "time, by shifting t as in -2/(t + 0.1)"
        )
    p, q, width = intervals.p, intervals.q, np.diff(intervals.bounds)
    x = equation.map.x(intervals.bounds[:, :1] + width * gauss.nodes_and_weights(mesh.order)[0])
    u = intervals.ends[:, :1] + (p - q) @ gauss.to_integrals(mesh.order).T
    data = {"x": x, "x_branch": x, "u": u, "u_t": (p + q) / width, "u_y": (p - q) / width}
    allowed = 100 * mesh.allowed_error(np.abs(intervals.ends).max() + np.abs(p).max())
    # A short pulse grows likewise, but only at one scale.
    found = (residues(equation.source, data, since, until, share) for share in (1e-8, 1e-13))
    if (wrong := np.broadcast_to(width * np.minimum(*map(np.abs, found)) > allowed, x.shape)).any():
        raise InputError(
            f"the equation grows at least like 1/t towards t = {since:g} at x = {x[wrong][0]:.4g}, "
            "so v has no finite value there. With a damping like 2/t, v must start at 0. "
            "Otherwise shift t, as in 2/(t + 0.1)"
        )


def require_values(equation: Equation, t: float) -> None:
    """The march is stuck at t. If a formula has no value there for any u, that is no blow-up."""
    problem, later = equation.problem, min(t + 1e-6 * equation.problem.T, equation.problem.T)
    x = equation.map.x(equation.map.length * (np.arange(4096) + 0.5**0.5) / 4096)
    u = np.array([[0.3], [-0.7], [1e3]])
    values = {"u": u, "u_t": u, "u_x": u, "t": later}
    formulas = {"g": problem.nonlinearity, "damping": equation.medium.damping}
    for name, tree in formulas.items():
        fails = ~np.isfinite(evaluate(tree, (x,), **values)).any(axis=0)
        if fails.any() and tree.variables & {"x", "t"}:
            raise InputError(f"{name} is NaN or infinite at x = {x[fails][0]:.4g}, t = {t:.4g}")
    for end, place in zip(equation.ends, problem.domain[0], strict=True):
        if "t" in end.formula.variables and not np.isfinite(end.formula.evaluate(values)).any():
            raise InputError(f"boundary: it is NaN or infinite at x = {place:g}, t = {t:.4g}")


def _jumps(equation: Equation, arrays: Mapping[str, Array], since: float) -> tuple[Array, Array]:
    """Their places in y, and their sizes: those of the data, and those that walls make."""
    pieces = arrays["pieces"][(arrays["pieces"]["kind"] != END) & (arrays["pieces"]["jump"] != 0)]
    y, sizes = np.where(pieces["kind"] == P, pieces["start"], -pieces["start"]), pieces["jump"]
    t = since + slack_of(0, equation.problem.T)
    for joint, rule in zip(arrays["joints"], equation.joint_formulas, strict=True):
        if joint["kind"] == GIVEN and joint["t"] == 0:
            value = rule.evaluate({"t": t, "t_branch": arrays["marches"]["branch"][0]})
            y, sizes = np.append(y, equation.place_of(joint)), np.append(sizes, value - joint["u"])
    return y, sizes
