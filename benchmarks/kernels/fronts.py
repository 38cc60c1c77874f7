"""The cost of an hr-front step in 2-D."""

from benchmarks.kernels.steps import stepping
from benchmarks.races.plane_rivals import CASES, Case
from benchmarks.races.rivals import T
from benchmarks.timing import duration, print_table, race
from hrlri.fourier.fronts.cost import closed_form_work

UNLIKE = ["dirichlet", "neumann"]
WALLS = {
    "Dirichlet": "dirichlet",
    "Neumann": "neumann",
    "Dirichlet in x, Neumann in y": {"x": "dirichlet", "y": "neumann"},
    "one of each in x": {"x": UNLIKE, "y": "neumann"},
    "one of each in x and y": {"x": UNLIKE, "y": UNLIKE},
}


def step_line(case: Case, N: int = 256) -> list[str]:
    """A step costs more as the corners' waves spread, so it is timed through the run."""
    problem = case.problem()
    steps = [stepping(problem, "hr-front", N) for _ in range(3)]
    for step, t in zip(steps, (0, T / 2, T), strict=True):
        step.func.__self__.space.t = t
    d79, *ours = race([stepping(problem, "d79", N), *steps], rounds=25)
    first, middle, last = (seconds / d79 for seconds in ours)
    shares = [f"{ratio:.2f}×" for ratio in (first, (first + 4 * middle + last) / 6, last)]
    return [case.name, duration(d79), *shares, f"{closed_form_work(problem, N):.2f}"]


def wall_line(N: int) -> list[str]:
    """Halfway through the run, over a periodic step."""
    problem = CASES[0].problem()
    problems = [problem, *(problem.model_copy(update={"boundary": b}) for b in WALLS.values())]
    steps = [stepping(each, "hr-front", N) for each in problems]
    for step in steps:
        step.func.__self__.space.t = T / 2
    periodic, *walled = race(steps, rounds=25)
    return [str(N), duration(periodic), *(f"{seconds / periodic:.2f}×" for seconds in walled)]


def main() -> None:
    header = ["problem", "d79", "at t = 0", "on average", "at T", "modelled closed form"]
    print_table("A 2-D hr-front step over a d79 step, N = 256", header, map(step_line, CASES))
    title = "A 2-D hr-front step between walls, over a periodic one"
    print_table(title, ["N", "periodic", *WALLS], map(wall_line, (64, 256)))
