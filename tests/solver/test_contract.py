"""What every kind of solver must do. A new kind adds a line to CASES.

All solve u_tt − Δu = −u on a box with sides of 1.3 and 0.7. The answer is a standing wave.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from leapfrog import Leapfrog
from studies import measured, scanned

import hrlri
from hrlri.solver import kinds
from hrlri.workflow.verify import verify

SIDES, T, MIDWAY = (1.3, 0.7), 0.31, 0.12


@dataclass(frozen=True)
class Case:
    method: str
    dim: int
    boundary: str
    tol: float
    sizes: tuple[int, int]  # two coarse N

    def __str__(self):
        return f"{self.method}-{self.dim}D-{self.boundary}"

    @property
    def kappas(self):
        turns = 2 if self.boundary == "periodic" else 1
        return [turns * math.pi / side for side in SIDES[: self.dim]]

    @property
    def omega(self):
        return math.hypot(1, *self.kappas)

    @property
    def shape(self):
        wave = "cos" if self.boundary == "neumann" else "sin"
        return "*".join(f"{wave}({k!r}*{x})" for k, x in zip(self.kappas, "xy", strict=False))

    @property
    def shape_norm(self):
        return math.sqrt(math.prod(side / 2 for side in SIDES[: self.dim]))

    @property
    def axes(self):
        """Unsorted, and with both ends."""
        return [side * np.array([0.37, 0, 1, 0.81, 0.5]) for side in SIDES[: self.dim]]

    def problem(self, **changes):
        domain = [[0, side] for side in SIDES[: self.dim]]
        keys = {"g": "-u", "T": T, "domain": domain, "boundary": self.boundary}
        return keys | {"parameters": {"A": 1}, "initial": {"u": f"A*{self.shape}"}} | changes

    def exact(self, quantity, t, axes=None):
        wave, slope = np.sin, np.cos
        if self.boundary == "neumann":
            wave, slope = np.cos, lambda phase: -np.sin(phase)
        phases = [k * x for k, x in zip(self.kappas, np.ix_(*axes or self.axes), strict=True)]
        first = self.kappas[0] * slope(phases[0]) if quantity == "u_x" else wave(phases[0])
        swing = -self.omega * np.sin(self.omega * t) if quantity == "v" else np.cos(self.omega * t)
        return swing * first * math.prod(map(wave, phases[1:]))

    def norm(self, s, r=None):
        """Of H^s × H^r at T. For this wave 1 + κ² is ω²."""
        phase = self.omega * T
        v = 0 if r is None else self.omega ** (r + 1) * math.sin(phase)
        return self.shape_norm * math.hypot(self.omega**s * math.cos(phase), v)

    def near(self, expected, size=None):
        """tol bounds the L² error of u. Other quantities get some room beyond it."""
        return pytest.approx(expected, abs=10 * self.tol * (size or np.abs(expected).max()))


CASES = [
    Case("cells", 1, "dirichlet", 1e-9, (1, 4)),
    Case("bm6", 1, "periodic", 1e-8, (2, 4)),
    Case("bm6", 2, "neumann", 1e-7, (2, 4)),
    Case("leapfrog", 2, "periodic", 2e-3, (8, 16)),
    Case("leapfrog", 2, "dirichlet", 1e-3, (8, 16)),
    Case("leapfrog", 2, "neumann", 1e-3, (8, 16)),
]


@pytest.fixture(params=CASES, ids=str)
def case(request, monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", [*kinds.KINDS, Leapfrog()])
    return request.param


@cache
def solved(case):
    return hrlri.solve(case.problem(), case.method, tol=case.tol, times=[0, MIDWAY])


@pytest.mark.parametrize("quantity", ["u", "v", "u_x"])
def test_values(case, quantity):
    found = solved(case).values(quantity, *case.axes, t=[MIDWAY, T])
    assert found == case.near(np.array([case.exact(quantity, t) for t in (MIDWAY, T)]))


def test_tol_is_met_and_the_estimate_says_so(case):
    axes = [side * (np.arange(40) + 0.5) / 40 for side in SIDES[: case.dim]]
    miss = solved(case).u(*axes) - case.exact("u", T, axes)
    assert np.linalg.norm(miss) <= case.tol * np.linalg.norm(case.exact("u", 0, axes))
    assert 0 < solved(case).error_estimate <= case.tol


def test_unknown_names_and_missing_times_are_refused(case):
    solution = solved(case)
    with pytest.raises(hrlri.InputError, match="not u_xx"):
        solution.values("u_xx", *case.axes)
    with pytest.raises(hrlri.InputError, match="unknown field"):
        solution["w"]
    with pytest.raises(hrlri.InputError, match=r"t = 0\.62"):
        solution.u(*case.axes, t=2 * T)


def test_each_field_is_a_solution(case):
    ours = solved(case)
    assert ours.fields == ours.problem.fields == ("u",)
    half = hrlri.solve(hrlri.load_problem(case.problem(), {"A": 0.5}), case.method, tol=case.tol)
    both = hrlri.Solution(half.run, {"whole": ours.state, "half": half.state}, 0.0)
    norms = [both[name].norm() for name in both.fields]
    assert norms == case.near([case.norm(0), case.norm(0) / 2])
    with pytest.raises(hrlri.InputError, match="choose a field"):
        both.norm()


@pytest.mark.parametrize(
    ("norm", "orders"),
    [("L2", [0]), ("L2xH-1", [0, -1]), ("H1xL2", [1, 0]), (0.5, [0.5, -0.5])],
)
def test_norms_and_errors_against_another_kind(case, norm, orders):
    assert solved(case).norm(norm) == case.near(case.norm(*orders))
    taller = hrlri.solve(hrlri.load_problem(case.problem(), {"A": 3}), "bm6", tol=1e-9)
    for pair in ((solved(case), taller), (taller, solved(case))):
        assert hrlri.error(*pair, norm) == case.near(2 * case.norm(*orders))


def test_energy(case):
    assert solved(case).energy() == case.near([(case.omega * case.shape_norm) ** 2 / 2] * 3)


def test_observables_are_within_their_errors_and_change_no_result(case):
    point = [np.array([0.3 * side]) for side in SIDES[: case.dim]]
    observe = {
        "probe": f"u({', '.join(str(x[0]) for x in point)})",
        "squares": "integral(u^2)",
        "top": "maximum(abs(v))",
        "total": "energy",
        "last": {"of": "mean(u_x^2)", "take": "final"},
    }
    solution = hrlri.solve(
        case.problem(), case.method, tol=case.tol, times=[0, MIDWAY], observe=observe, every=T / 3
    )
    assert (solution.u(*case.axes) == solved(case).u(*case.axes)).all()
    phase = case.omega * solution.observed.t.values
    expected = {
        "probe": case.exact("u", 0, point).item() * np.cos(phase),
        "squares": (case.shape_norm * np.cos(phase)) ** 2,
        "top": case.omega * np.abs(np.sin(phase)),
        "total": (case.omega * case.shape_norm) ** 2 / 2 + 0 * phase,
        "last": (case.kappas[0] * np.cos(phase[-1])) ** 2 / 2**case.dim,
    }
    for name, (value, error) in solution.observations.items():
        size = np.abs(expected[name]).max()
        assert np.all(np.abs(value - expected[name]) <= error + 1e-9 * size), name
        assert np.all(error < 1e3 * case.tol * size), name


@pytest.mark.parametrize("first", ["itself", "bm6"])
def test_it_goes_on_from_a_solution_and_another_kind_from_it(case, first):
    methods = [case.method, case.method, "bm6"] if first == "itself" else ["bm6", case.method]
    initial = case.problem()["initial"]
    for method in methods:
        initial = hrlri.solve(case.problem(initial=initial), method, tol=case.tol)
    assert initial.u(*case.axes) == case.near(case.exact("u", len(methods) * T), size=1)


def test_it_is_drawn(case):
    axes = solved(case).plot().axes[0]
    drawn = axes.lines[0].get_ydata() if case.dim == 1 else axes.images[0].get_array()
    assert np.abs(drawn).max() == pytest.approx(abs(math.cos(case.omega * T)), abs=0.02)


def test_it_is_stored_opened_and_verified(case, tmp_path):
    solved(case).save(tmp_path / "s")
    opened = hrlri.open(tmp_path / "s")
    assert (opened.v(*case.axes, t=MIDWAY) == solved(case).v(*case.axes, t=MIDWAY)).all()
    assert (opened.method, opened.error_estimate) == (case.method, solved(case).error_estimate)
    assert verify(tmp_path / "s", 1).remarks[0].endswith("is identical")


@pytest.mark.parametrize("by_formula", [True, False])
def test_a_study_measures_it(case, by_formula, tmp_path):
    formula = f"{case.shape}*cos({case.omega!r}*t)"
    reference = {"exact": formula} if by_formula else {"method": "bm6", "tol": 1e-11}
    study = {"problem": case.problem(), "methods": case.method, "N": [*case.sizes], "norms": "L2"}
    *_, rows = measured(tmp_path, reference=reference, **study)
    axes = [side * (np.arange(200) + 0.5) / 200 for side in SIDES[: case.dim]]
    for row in rows:
        run = hrlri.solve(case.problem(), case.method, row.N, check=False)
        mean_square = np.mean((run.u(*axes) - case.exact("u", T, axes)) ** 2)
        error = math.sqrt(mean_square * math.prod(SIDES[: case.dim]))
        assert row.error == pytest.approx(error, rel=0.02, abs=1e-10)
    assert [row.N for row in rows] == [*case.sizes]


def test_a_scan_runs_it(case, tmp_path):
    keys = {"problem": case.problem(), "methods": [case.method], "tol": case.tol}
    observe = {"size": {"of": "sqrt(integral(u^2))", "take": "final"}}
    found = scanned(tmp_path, parameters={"A": [1, 2]}, observe=observe, **keys).observed()
    assert (found.status == "ok").all()
    assert found["size"].values.ravel() == case.near(case.norm(0) * np.array([1, 2]), size=1)
