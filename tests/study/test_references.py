"""References: their own errors, and those given as a formula or a tolerance."""

import math

import numpy as np
import pytest
from helpers import exact, table
from studies import measured, planned

import hrlri
from hrlri.analysis.orders import fit, verdicts
from hrlri.analysis.rows import curves
from hrlri.analysis.trust import from_refinement
from hrlri.formulas.calculus import derivative, text_of
from hrlri.reading.expression import FUNCTIONS, parse

STANDING = {"g": "-4*u", "T": 0.25, "initial": {"u": "cos(2*pi*x)"}}
STANDING_WAVE = "cos(2*pi*x)*cos(sqrt(4 + 4*pi^2)*t)"
BOX = {"g": 0, "T": 0.2, "initial": {"boxes": {"x": [0.3, 0.6], "u": 2}}}
TWO_BOXES = "step(x-t-0.3) - step(x-t-0.6) + step(x+t-0.3) - step(x+t-0.6)"


def assert_nothing_is_fitted(folder, plan, rows):
    assert not any(row.trusted for row in rows)
    assert all("the reference" in row["note"] for row in table(folder / "s" / "errors.csv"))
    assert {row["fitted_order"] for row in table(folder / "s" / "convergence.csv")} == {""}
    assert {verdict.outcome for verdict in verdicts(plan, rows)} == {"not measured"}


def test_an_unresolved_reference_on_a_large_domain_gives_no_order(tmp_path):
    ring = {"u": "6*exp(-(x^2 + y^2)/50)"}
    problem = {"g": "-sin(u)", "T": 20, "domain": [[-50, 50]] * 2, "initial": ring}
    reference = {"method": "d79", "N": 32, "tau": 0.8, "m": 1}
    claim = {"text": "c", "order": 2}
    _, plan, rows = measured(
        tmp_path, problem=problem, methods="d79", N=[4, 8, 16], reference=reference, claims=claim
    )
    assert_nothing_is_fitted(tmp_path, plan, rows)


@pytest.mark.parametrize("N", [256, 512])  # at 256, two of its three runs agree by chance
def test_a_reference_that_does_not_converge_gives_no_order(tmp_path, N):
    problem = {
        "g": "10*sign(u)",
        "T": 0.25,
        "initial": {"boxes": {"x": [0.3, 0.6], "u": 1, "v": -1}},
    }
    _, plan, rows = measured(
        tmp_path,
        problem=problem,
        methods="d79",
        N=[8, 16, 32],
        reference={"N": N},
        claims={"text": "c", "order": 0.5},
    )
    assert_nothing_is_fitted(tmp_path, plan, rows)


def test_a_finite_but_huge_error_is_marked_and_left_out(tmp_path):
    problem = {"g": "-400*u", "T": 2, "initial": {"u": 1}}  # stable only for τ < 0.1
    steps = [0.125, 0.004, 0.002, 0.001]
    *_, rows = measured(
        tmp_path, problem=problem, methods="d79", N=1, tau=steps, reference={"exact": "cos(20*t)"}
    )
    assert rows[0].error > 1e6
    assert [row.status for row in rows] == ["unresolved", "ok", "ok", "ok"]
    assert "times the size of the solution" in rows[0].note
    assert math.isnan(rows[1].order)
    assert fit(rows) == (pytest.approx(2, abs=0.02), 3, True)


def test_a_solution_that_passes_through_zero_is_not_called_unresolved(tmp_path):
    half_period = math.pi / math.sqrt(4 + 4 * math.pi**2)
    problem = STANDING | {"T": half_period, "initial": {"v": "cos(2*pi*x)"}}
    *_, rows = measured(
        tmp_path,
        problem=problem,
        methods="d79",
        N=[8, 16],
        norms=["L2", "L1"],
        reference={"N": 256},
    )
    assert all(row.trusted for row in rows)


def test_the_error_of_a_reference_follows_the_rate_that_it_shows(tmp_path):
    """d79 declares order 2, but has 1 on jumps: assuming 2 would give a third of its error."""
    sweep, _, [row] = measured(
        tmp_path, N=16, norms="L2", reference={"method": "d79", "alpha": 2, "N": 512}
    )
    reference = hrlri.open(sweep.results.store(row.reference))
    true = hrlri.error(reference, exact("sine-gordon-1d"), "L2")
    assert row.reference_error == pytest.approx(true, rel=0.3)


def test_what_three_runs_tell():
    assert from_refinement(1e-3, 4e-3, 1, order=2) == (pytest.approx(1e-3 / 3), "")
    assert from_refinement(1e-3, 2e-3, 1, order=2) == (pytest.approx(1e-3), "")
    assert from_refinement(1e-3, 1, 1, order=2) == (pytest.approx(1e-3 / 3), "")
    assert from_refinement(2e-14, 1e-14, 1, order=2) == (2e-14, "")
    assert "does not converge" in from_refinement(2e-6, 1e-6, 1, order=2).doubt
    assert "blows up" in from_refinement(math.nan, math.nan, 1, order=2).doubt
    assert 1e-3 < from_refinement(1e-3, math.nan, 1, order=2).error < 1e-2


def test_a_curve_that_shares_n_with_the_reference_is_a_study_in_time_alone(tmp_path):
    reference = {"method": "d79", "N": 16, "tau": 2**-12}
    *_, rows = measured(tmp_path, methods="d79", N=[8, 16], tau=[2**-7, 2**-8], reference=reference)
    assert [row.trusted for row in rows] == [False, False, True, True]
    assert fit(rows[2:]).order == pytest.approx(2, abs=0.05)


def test_errors_against_a_formula_are_those_of_its_one_mode(tmp_path):
    norms = ["L2xH-1", "L2", "L1", "max"]
    sweep, _, rows = measured(
        tmp_path,
        problem=STANDING,
        methods="d79",
        N=4,
        norms=norms,
        reference={"exact": STANDING_WAVE},
    )
    assert len(sweep.jobs) == 1
    solution, omega = hrlri.open(sweep.results.store(rows[0].run)), math.hypot(2, 2 * math.pi)
    du = abs(solution.u(0) - math.cos(omega / 4))
    dv = abs(solution.v(0) + omega * math.sin(omega / 4)) / math.hypot(1, 2 * math.pi)
    wanted = [math.hypot(du, dv) / 2**0.5, du / 2**0.5, du * 2 / math.pi, du]
    assert [row.error for row in rows] == pytest.approx(wanted, rel=1e-7)


def test_a_formula_may_hold_jumps_parameters_and_two_dimensions(tmp_path):
    *_, rows = measured(
        tmp_path,
        problem=BOX,
        methods=["strang", "hr-front"],
        m=0,
        N=64,
        reference={"exact": TWO_BOXES},
    )
    # Four jumps of 1 leave 2·4/(2πk)² in each k above N.
    assert [row.norm for row in rows] == ["L2", "L2"]
    assert rows[0].error == pytest.approx(math.sqrt(2 / (math.pi**2 * 64)), rel=0.02)
    assert rows[1].error < 1e-10

    drum = {"g": "-4*u", "T": 0.25, "parameters": {"A": 1}, "initial": {"u": "A*sin(2*pi*(x + y))"}}
    formula = "A*sin(2*pi*(x + y))*cos(sqrt(4 + 8*pi^2)*t)"
    *_, rows = measured(
        tmp_path,
        problem=drum,
        parameters={"A": [1, 3]},
        methods="d79",
        reference={"exact": formula},
    )
    assert [fit(curve).order for curve in curves(rows)] == pytest.approx([2, 2], abs=0.1)
    assert rows[2].error == pytest.approx(3 * rows[0].error)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"reference": {"exact": "cos(2*pi*x)*cos(2*pi*t)"}}, "misses the equation by"),
        ({"reference": {"exact": f"2*{STANDING_WAVE}"}}, "misses the initial data by 50 %"),
        (
            {
                "problem": STANDING | {"boundary": "dirichlet"},
                "reference": {"exact": STANDING_WAVE},
            },
            "misses the boundary conditions",
        ),
        ({"reference": {"exact": "log(x - t)"}}, "not a finite real number"),
        ({"reference": {"exact": "cos(y)"}}, "reference.exact: .*'y'"),
        ({"reference": {"exact": STANDING_WAVE, "N": 64}}, "takes no `N`"),
        ({"reference": {"tol": 5}}, "must be below 1"),
        ({"problem": BOX, "reference": {"exact": TWO_BOXES}, "norms": "L2xH-1"}, "moving jump"),
    ],
)
def test_a_wrong_reference_is_refused_before_anything_runs(tmp_path, study, message):
    with pytest.raises(hrlri.InputError, match=message):
        planned(tmp_path, **{"problem": STANDING} | study)


def test_a_formula_with_rounded_constants_has_an_error_of_its_own(tmp_path):
    reference = {"exact": "cos(2*pi*x)*cos(6.594*t)"}  # for 6.59382
    *_, rows = measured(tmp_path, problem=STANDING, methods="d79", N=[2, 64], reference=reference)
    assert [row.trusted for row in rows] == [True, False]


def test_the_derivative_of_every_function_matches_its_difference_quotient():
    two = ("min", "max", "mod", "atan2")
    texts = [
        f"{name}(t*t + x, 0.9 - t)" if name in two else f"{name}(t*t + x)" for name in FUNCTIONS
    ]
    texts += ["acosh(1 + t)", "(x + t)^(t - x)", "x/t - t/x", "(-t)^3"]
    places = {"x": np.array([0.1, 0.45]), "t": np.array([0.3, 0.6])}
    for text in (text for text in texts if text != "acosh(t*t + x)"):
        tree = parse(text, ("x", "t"))
        up, down = (tree.evaluate(places | {"t": places["t"] + h}) for h in (1e-6, -1e-6))
        printed = parse(text_of(derivative(tree, "t")), ("x", "t"))
        assert printed.evaluate(places) == pytest.approx((up - down) / 2e-6, abs=1e-7), text


def test_a_reference_to_a_tolerance_agrees_with_the_formula(tmp_path):
    study = {"problem": STANDING, "methods": "d79", "N": [4, 8], "norms": "L2", "snapshots": 3}
    *_, true = measured(tmp_path, **study, reference={"exact": STANDING_WAVE})
    sweep, _, rows = measured(tmp_path, **study, reference={"tol": 1e-9})
    assert len(sweep.jobs) == 3
    assert [row.error for row in rows] == pytest.approx([row.error for row in true], abs=1e-9)
    assert all(row.trusted and row.reference_error < 1e-9 for row in rows)

    *_, rows = measured(tmp_path, **study, reference={"tol": 0.01, "method": "lie"})
    assert "lie" in rows[0].reference_label
    assert not any(row.trusted for row in rows)


KINK = "4*atan(exp((x - 0.6*t)/0.8))"
KINK_DATA = {"u": "4*atan(exp(x/0.8))", "v": "-1.5*sech(x/0.8)"}


@pytest.mark.parametrize(
    ("problem", "formula"),
    [
        (
            {"domain": [-4, 4], "boundary": "open", "g": "-sin(u)", "T": 6, "initial": KINK_DATA},
            KINK,
        ),
        (
            {
                "domain": [-24, 24],
                "boundary": {"periodic": "2*pi"},
                "g": "-sin(u)",
                "T": 3,
                "initial": KINK_DATA,
            },
            KINK,
        ),
        (
            {
                "boundary": [{"dirichlet": 2}, "neumann"],
                "damping": 1,
                "g": "sin(pi*x/2)*((pi^2/4 - 1)*cos(t) - sin(t))",
                "T": 1,
                "initial": {"u": "2 + sin(pi*x/2)"},
            },
            "2 + sin(pi*x/2)*cos(t)",
        ),
    ],
    ids=["open", "twisted", "walled, damped and forced"],
)
def test_both_kinds_of_reference_agree_on_every_boundary(tmp_path, problem, formula):
    study = {"problem": problem, "methods": "d79", "N": [128, 256], "norms": ["L2", "L2xH-1", "L1"]}
    *_, computed = measured(tmp_path, **study, reference={"method": "d79", "N": 2048})
    sweep, _, rows = measured(tmp_path, **study, reference={"exact": formula})
    assert all(row.trusted for row in rows + computed)
    assert [fit(curve).order for curve in curves(rows)] == pytest.approx([2, 2, 2], abs=0.05)
    for true, row in zip(rows, computed, strict=True):
        assert row.error + row.reference_error == pytest.approx(true.error, rel=2e-3)

    solution = hrlri.open(sweep.results.store(rows[0].run))
    x = np.linspace(*solution.problem.domain[0], 4001)
    miss = solution.u(x) - parse(formula, ("x", "t")).evaluate({"x": x, "t": problem["T"]})
    assert rows[0].error == pytest.approx(np.trapezoid(miss**2, x) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("T", [0.15, 0.5])  # with all four fronts in the domain, and with two
def test_only_fronts_in_an_open_domain_count_in_the_error_of_a_reference(tmp_path, T):
    problem = BOX | {"boundary": "open", "T": T, "initial": {"boxes": {"x": [0.2, 0.55], "u": 2}}}
    reference = {"method": "d79", "N": 256, "m": 0}
    *_, [row] = measured(tmp_path, problem=problem, N=8, norms="L2", reference=reference)
    fronts = sum(0 < x + sign * T < 1 for x in (0.2, 0.55) for sign in (-1, 1))
    assert row.reference_error == pytest.approx(math.sqrt(fronts / 2 / 256) / math.pi, rel=0.1)


@pytest.mark.parametrize(
    ("problem", "methods", "default", "fixed"),
    [
        ("one-box-2d", "hr-lri", "hr-front", "hr-front"),
        ("rough-2d", "hr-lri", "hr-lri", "hr-lri"),
        (STANDING, ["d79", "bm6"], "cells", "bm6"),
        ("sine-gordon-1d", ["d79", "bm6"], "cells", "hr-front"),
        (STANDING | {"initial": {"random": {"regularity": 1}}}, "d79", "hr-front", "hr-front"),
    ],
)
def test_the_default_reference_suits_the_data(tmp_path, problem, methods, default, fixed):
    for reference, method in (({}, default), ({"N": 64}, fixed)):
        sweep = planned(tmp_path, problem=problem, methods=methods, reference=reference)
        assert [each.method for each in sweep.studies["s"].references.values()] == [method]


def test_a_formula_between_walls_in_two_dimensions(tmp_path):
    """Its mirror image is not smooth, so its series has no end."""
    shape = "x*(1 - x)*y*(1 - y)"
    problem = {
        "boundary": "dirichlet",
        "g": f"cos(t)*(2*x*(1 - x) + 2*y*(1 - y) - {shape})",
        "T": 0.25,
        "initial": {"u": shape},
    }
    reference = {"exact": f"cos(t)*{shape}"}
    sweep, _, [row] = measured(
        tmp_path, problem=problem, methods="d79", N=4, norms="L2", reference=reference
    )
    x = (np.arange(256) + 0.5) / 256
    true = math.cos(0.25) * np.outer(x * (1 - x), x * (1 - x))
    miss = hrlri.open(sweep.results.store(row.run)).u(x, x) - true
    assert row.trusted
    assert row.error == pytest.approx(np.mean(miss**2) ** 0.5, rel=1e-3)
