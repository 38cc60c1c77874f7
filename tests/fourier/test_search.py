"""`tol` in 2-D and 3-D: what it chooses and spends. And the forecast of a long run."""

import re
from unittest import mock

import numpy as np
import pytest

import hrlri
from hrlri import progress
from hrlri.fourier.accuracy import forecast
from hrlri.fourier.accuracy.spectrum import with_band
from hrlri.fourier.fronts.gaps import narrowest_gap
from hrlri.fourier.stepping.march import Loop
from tests.answers import family, spatial, trials

PULSE = {"g": "-sin(u)", "T": 2, "domain": [[-7, 7]] * 2, "initial": {"u": "2*exp(-x^2 - y^2)"}}


def drawn(kind, seed=0, **options):
    return kind(np.random.default_rng(seed), **options)


def test_a_smooth_pulse_is_not_solved_far_beyond_tol():
    case = drawn(spatial.pulse_3d)
    done = trials.trial(case, {"tol": 1e-3})
    assert 1e-5 < done.error < 1e-3 and done.work < 1.8


def test_jumps_in_v_alone_go_to_the_band_if_that_is_sooner():
    case = drawn(spatial.struck_shapes)
    solution = hrlri.solve(case.problem, tol=5e-4)
    assert solution.method == "bm6" and 3e-4 < case.error(solution) < 5e-4


def test_jumps_in_v_alone_go_to_fronts_if_the_band_is_costly():
    disc = {"center": [0.5, 0.5], "radius": 0.2, "v": 1}
    problem = {"g": "-0.01*sin(u)", "T": 0.1, "initial": {"discs": [disc]}}
    assert hrlri.solve(problem, tol=1e-6).method == "hr-front"


@pytest.mark.parametrize("seed", range(3))
def test_the_band_is_no_wider_than_it_must_be(seed):
    case = drawn(spatial.slab, seed)
    solution = hrlri.solve(case.problem, tol=0.04)
    assert case.error(solution) < 0.04 < case.error(with_band(solution, 0.55 * solution.run.band))


def test_a_band_that_takes_too_long_to_read_is_refused(monkeypatch):
    box = {"x": [0.31, 0.52], "y": [0.23, 0.67], "z": [0.41, 0.74], "u": 1}
    problem = {"g": "-u", "T": 0.3, "initial": {"boxes": [box]}}
    wide = hrlri.solve(problem, tol=0.02).run.band
    monkeypatch.setenv("HRLRI_MAX_TOL_SECONDS", "0.1")
    with pytest.raises(hrlri.ToleranceError, match=r"rough.*alpha = ") as caught:
        hrlri.solve(problem, tol=0.02)
    assert caught.value.solution.run.band < wide


def test_a_band_is_not_misled_by_edges_that_cancel_in_the_modes_that_were_summed():
    """The coefficients of a slab of width 1/22 vanish amid the last octave that is looked at."""
    box, k = {"x": [0.5, 0.5 + 1 / 22], "y": [0, 1], "z": [0, 1], "u": 1}, np.arange(1, 10**6)
    solution = hrlri.solve({"g": 0, "T": 1, "initial": {"boxes": [box]}}, tol=0.1)
    beyond = 2 * np.sum((np.sinc(k / 22) / 22)[solution.run.band :] ** 2)
    assert (22 * beyond) ** 0.5 < 0.1


@pytest.mark.parametrize(
    ("member", "seed", "tol"),
    [
        (family.member, 2121, 1.1e-3),  # averaging would lose the strip where two boxes overlap
        (spatial.thin_member, 5004, 2e-3),  # a few steps would never sample this stripe
        (spatial.thin_member, 5002, 1e-2),
        (spatial.thin_member, 5003, 1e-2),
    ],
    ids=["overlap", "stripe", "ring", "sliver"],
)
def test_tol_is_met_on_shapes_narrower_than_a_cell(member, seed, tol):
    case = member(seed)
    assert case.error(hrlri.solve(case.problem, tol=tol)) < 0.8 * tol


@pytest.mark.parametrize(
    ("initial", "boundary", "gap"),
    [
        ({"boxes": [{"x": [0.2, 0.5], "y": [0.3, 0.31]}]}, "periodic", 0.01),
        ({"boxes": [{"x": [0.01, 0.98], "y": [0.3, 0.6]}]}, "periodic", 0.03),
        ({"boxes": [{"x": [0.01, 0.5], "y": [0.3, 0.6]}]}, "neumann", 0.02),
        (
            {"boxes": [{"x": [0.1, 0.4], "y": [0.1, 0.4]}, {"x": [0.41, 0.8], "y": [0.5, 0.8]}]},
            "periodic",
            0.3,
        ),
        ({"discs": [{"center": [0.5, 0.5], "radius": r} for r in (0.2, 0.21)]}, "periodic", 0.01),
        ({"boxes": [{"x": [0.2, 0.5], "y": [0, 1], "z": [0.3, 0.32]}]}, "periodic", 0.02),
    ],
)
def test_the_narrowest_gap(initial, boundary, gap):
    shapes = {kind: [shape | {"u": 1} for shape in each] for kind, each in initial.items()}
    problem = hrlri.Problem(g=0, T=1, boundary=boundary, initial=shapes)
    assert narrowest_gap(problem) == pytest.approx(gap)


def test_the_last_round_is_not_repeated_in_order_to_observe():
    with mock.patch("hrlri.fourier.stepping.march.Loop", wraps=Loop) as loops:
        solution = hrlri.solve(PULSE, tol=1e-4, observe={"centre": "u(0, 0)"}, every=0.5)
    runs = [call.args[0] for call in loops.call_args_list]
    assert [(run.N, run.tau) for run in runs].count((solution.N, solution.tau)) == 1
    assert runs[0].observe is None and solution.observed["centre"][-1] == pytest.approx(
        solution.u(0, 0)
    )


@pytest.fixture
def notices(monkeypatch):
    """Every run counts as long, and the clock agrees with the cost model."""
    heard = []
    monkeypatch.setattr(progress, "_listener", heard.append)
    monkeypatch.setattr(forecast, "LONG_SECONDS", 1e-9)
    monkeypatch.setattr(forecast, "pace", lambda *arguments: 1.0)
    return lambda: [text for text in heard if "will take" in text]


def test_a_long_run_says_how_long_and_that_tol_is_sooner(notices):
    with (
        mock.patch("hrlri.fourier.stepping.march.Loop", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        hrlri.solve(drawn(spatial.pulse_3d).problem)
    [text] = notices()
    assert re.fullmatch(r"hr-lri at N = 128 will take about \d+ minutes\. With tol=0.0001 .*", text)


def test_forecasts_cover_rounds_and_unchecked_runs_but_advise_only_with_cause(notices):
    hrlri.solve(PULSE, "bm6", 16, tau=0.5)
    hrlri.solve(PULSE, "d79", 8, check=False)
    solution = hrlri.solve(PULSE, tol=1e-4)
    assert [text.split()[0] for text in notices()[:2]] == ["bm6", "d79"]
    assert f"N = {solution.N} " in notices()[-1] and not any("tol" in text for text in notices())


def test_no_forecast_without_progress(notices):
    hrlri.solve(PULSE, tol=1e-3, progress=False)
    hrlri.solve(PULSE, N=16, progress=False)
    assert not notices()


def test_a_forecast_changes_no_result(monkeypatch):
    quiet = hrlri.solve(PULSE, N=16, progress=False)
    monkeypatch.setattr(progress, "_listener", (heard := []).append)
    monkeypatch.setattr(forecast, "LONG_SECONDS", 1e-9)
    assert hrlri.solve(PULSE, N=16).u(1, 2) == quiet.u(1, 2)
    assert "will take" in heard[-1]


def test_a_pulse_that_barely_meets_its_boundary_counts_as_smooth():
    """It is 6e-8 there. A search that takes it for rough costs fifty times as much."""
    pulse = {"g": "-sin(u)", "T": 4, "initial": {"u": "4*exp(-(x^2 + y^2 + z^2)/2)"}}
    solution = hrlri.solve(pulse | {"domain": [[-6, 6]] * 3}, tol=1e-4)
    assert solution.N**3 * solution.run.steps < 20**3 * 10
    ball = pulse | {"domain": [0, 12], "symmetry": "spherical", "boundary": "neumann"}
    ball = hrlri.solve(ball | {"initial": {"u": "4*exp(-x^2/2)"}}, tol=1e-8)
    x = np.linspace(0, 3, 13)
    assert solution.u(x, 0, 0) == pytest.approx(ball.u(x), abs=1e-4)
