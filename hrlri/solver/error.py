"""`hrlri.error`"""

import math

from hrlri.exceptions import InputError
from hrlri.reading.expression import number
from hrlri.solver.distance import squared_distance
from hrlri.solver.sampled import sampled_error, sampled_name
from hrlri.solver.solution import Solution
from hrlri.spectral.norms import Norm


def error(
    solution: Solution,
    reference: Solution,
    norm: Norm | str | float = "L2xH-1",
    t: float | str | None = None,
) -> float:
    """The norm of solution − reference at the final time, at the snapshot `t`, or, with t="max",
    its maximum over the solution's snapshots.

    `norm` is a number s for H^s × H^(s−1), a pair such as "H1xL2", or one space such as "L2" for
    u alone; or "L1" or "max", which are sampled.
    The result is infinite where the difference does not lie in that space.
    """
    if not (isinstance(solution, Solution) and isinstance(reference, Solution)):
        raise InputError("error compares two Solutions, from hrlri.solve or hrlri.open")
    if solution.problem.domain != reference.problem.domain:
        raise InputError(
            f"the solutions have different domains: {solution.problem.domain} and "
            f"{reference.problem.domain}"
        )
    if solution.problem.ends != reference.problem.ends:
        raise InputError(
            f"the solutions have different boundaries: {solution.problem.describe_boundary()}, and "
            f"{reference.problem.describe_boundary()}"
        )
    T = solution.problem.T
    if t is None and not math.isclose(T, reference.problem.T, rel_tol=1e-12):
        raise InputError(
            f"the solutions end at different times, {T:g} and {reference.problem.T:g}: "
            "choose a snapshot of both with t="
        )
    times = solution.run.times if t == "max" else [T if t is None else t]
    if name := sampled_name(norm):
        return max(sampled_error(solution, reference, name, number(time)) for time in times)
    if solution.problem.form.domain != reference.problem.form.domain:
        raise InputError(
            "the open ends of the solutions are padded differently, as their T or speed differ: "
            "solve both to the same T, or compare values from u(x)"
        )
    pairs = [(solution.at(time), reference.at(time)) for time in times]
    return max(math.sqrt(squared_distance(*pair, [Norm.parse(norm)]).sum()) for pair in pairs)
