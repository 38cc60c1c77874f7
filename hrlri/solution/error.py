"""`hrlri.error`"""

import math

from hrlri.base.sobolev import Norm
from hrlri.base.threads import one_blas_thread
from hrlri.exceptions import InputError
from hrlri.solution.solution import Solution
from hrlri.state.norms import squared_distance
from hrlri.state.sampled import sampled_error, sampled_name


@one_blas_thread
def error(
    solution: Solution,
    reference: Solution,
    norm: Norm | str | float = "L2xH-1",
    t: float | str | None = None,
) -> float:
    """The norm of solution − reference at the final time, at the time `t`, or, with t="max",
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
    if solution.problem.symmetry != reference.problem.symmetry:
        raise InputError(
            f"the solutions have different symmetries: {solution.problem.symmetry or 'none'} and "
            f"{reference.problem.symmetry or 'none'}"
        )
    T = solution.problem.T
    if t is None and not math.isclose(T, reference.problem.T, rel_tol=1e-12):
        raise InputError(
            f"the solutions end at different times, {T:g} and {reference.problem.T:g}: "
            "choose a snapshot of both with t="
        )
    ours, theirs = solution.state, reference.state
    times = solution.run.times if t == "max" else [solution.time(t)]
    for time in times:
        theirs.time(time)  # which refuses a time that the reference does not have
    if name := sampled_name(norm):
        return max(sampled_error(ours, theirs, name, time) for time in times)
    norms = [Norm.parse(norm)]
    return max(math.sqrt(squared_distance(ours, theirs, norms, time).sum()) for time in times)
