"""A second kind of solver needs only a `Solver`, a `State` and a place in the list of kinds."""

import numpy as np
import pytest

import hrlri
from hrlri.analysis.measure import measure
from hrlri.cluster.execute import execute
from hrlri.cluster.pool import Inline
from hrlri.cluster.timings import write_timings
from hrlri.solution.run import Run
from hrlri.solution.solver import PROCESS_BYTES, Solver
from hrlri.solver import kinds
from hrlri.state.base import State
from hrlri.study.load import load_sweep
from hrlri.workflow.verify import verify

STANDING = {"g": "0", "T": 0.3, "initial": {"u": "sin(2*pi*x)"}}
DENSE = STANDING | {"density": 1}  # the same, but no Fourier method takes it
SIZE = abs(np.cos(0.6 * np.pi)) / 2**0.5


class Standing(State):
    dense = True

    def __init__(self, run, height):
        self.problem, self.times, self.height = run.problem, np.array(run.times), height

    def values(self, field, axes, t):
        phase = 2 * np.pi * t
        swing = np.cos(phase) if field == "u" else -2 * np.pi * np.sin(phase)
        return self.height[0] * swing * np.sin(2 * np.pi * axes[0])

    def breaks(self, t):
        return np.empty(0)

    def arrays(self):
        return {"height": (["wave"], self.height)}


class Toy(Solver):
    """Its wave is too high by N⁻⁴."""

    name, summary, order, source = "toy", "A standing wave.", 4, "this test"

    def objection(self, problem):
        return None

    def rank(self, request, tol):
        return -1

    def specify(self, request):
        given = request.checked()
        N = given.N or 10
        numbers = {"N": N, "tau": given.tau or 0.1 / N, "alpha": 1, "m": 0, "times": given.times}
        return Run(problem=given.problem, method="toy", settings={"excess": N**-4}, **numbers)

    def seconds(self, run):
        return 1.0

    def memory_bytes(self, run):
        return PROCESS_BYTES

    def solve(self, run, resources):
        return hrlri.Solution(run, Standing(run, np.array([1 + run.settings["excess"]])), 0.5)

    def assess(self, solution, thorough=True):
        solution.error_estimate = solution.run.settings["excess"]

    def search(self, request, tol, resources):
        if tol < 1e-4:
            raise hrlri.ToleranceError("too fine for the toy", None)
        return self.solve_checked(request, self.specify(request), resources)[0]

    def restore(self, run, arrays, threads):
        return Standing(run, arrays["height"])

    def initial_values(self, problem, axes):
        [part] = problem.initial.parts("formulas")
        trees = (problem.expression(text, ("x",)) for text in (part.u, part.v))
        return [tree.evaluate({"x": axes[0]}) + 0 * axes[0] for tree in trees]


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", [kinds.KINDS[0], Toy()])


def test_the_kind_is_chosen_by_objection_then_by_rank_and_the_next_takes_over():
    assert hrlri.solve(STANDING, N=4).method == "hr-lri"
    assert hrlri.solve(DENSE).method == "toy"
    assert hrlri.solve(STANDING, tol=1e-3).method == "toy"
    assert hrlri.solve(STANDING, tol=1e-6).method == "bm6"
    with pytest.raises(hrlri.ToleranceError, match="too fine"):
        hrlri.solve(DENSE, tol=1e-6)


def test_its_solution_is_measured_drawn_stored_and_verified(tmp_path):
    hrlri.solve(DENSE, "toy", times=0.1).save(tmp_path / "s")
    ours, theirs = hrlri.open(tmp_path / "s"), hrlri.solve(STANDING, "d79", 4, m=0)
    assert ours.u(0.25, t=0.2) == pytest.approx(1.0001 * np.cos(0.4 * np.pi))
    assert ours.norm() == pytest.approx(1.0001 * SIZE)
    for pair in ((ours, theirs), (theirs, ours)):
        assert hrlri.error(*pair, "L2") == pytest.approx(1e-4 * SIZE)
    assert ours.plot().axes[0].lines[0].get_ydata().max() == pytest.approx(2**0.5 * SIZE, 1e-3)
    assert verify(tmp_path / "s", 1).remarks[0].endswith("is identical")


@pytest.mark.parametrize("reference", [{"N": 64}, {"exact": "sin(2*pi*x)*cos(2*pi*t)"}])
def test_a_study_measures_and_times_it(reference, tmp_path):
    study = {"problem": DENSE, "methods": "toy", "N": [2, 4], "norms": "L2", "reference": reference}
    sweep = load_sweep({"results": str(tmp_path), "studies": {"s": study}})
    for job in sweep.jobs.values():
        execute(job, sweep.results, 1, 60)
    write_timings([*sweep.jobs.values()], "s", sweep.results)
    rows = measure(sweep.studies["s"], sweep.results, Inline())
    assert [row.error for row in rows] == pytest.approx([SIZE / 16, SIZE / 256], 1e-4)
    assert all(row.trusted and 0 < row.cpu_seconds <= 0.5 for row in rows)
