"""Observables, against exact solutions."""

import json
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import hrlri
from hrlri.cells import traversal
from hrlri.cli import app
from hrlri.figures.movie import require_movie, write_movie
from hrlri.fourier.stepping import march
from hrlri.fourier.stepping.tracer import nodes_a_step
from hrlri.observables.takes import TAKES, Sampled, spectrum
from hrlri.solution.run import Request
from hrlri.solver.kinds import find_solver
from hrlri.solver.solve import answer

STRING = {"g": "-3*u", "T": 1.9, "domain": [0, "pi"], "boundary": "dirichlet"}
STRING |= {"initial": {"u": "sin(2*x)"}}
ON_STRING = {
    "u(0.3)": lambda c, s: np.sin(0.6) * c,
    "v(0.3)": lambda c, s: -np.sqrt(7) * np.sin(0.6) * s,
    "u_x(pi) + energy": lambda c, s: 2 * c + 7 * np.pi / 4,
    "integral(abs(u))": lambda c, s: 2 * abs(c),
    "mean(where(x < pi/4, u, 0))": lambda c, s: c / (2 * np.pi),
    "maximum(u)": lambda c, s: abs(c),
    "minimum(u_x)": lambda c, s: -2 * abs(c),
    "root(u)": lambda c, s: np.pi / 2 + 0 * c,
}
KINK = {"g": "-sin(u)", "T": 8, "domain": [-20, 24], "boundary": "neumann"}
KINK |= {"initial": {"u": "4*atan(exp(x/0.8))", "v": "-1.5*sech(x/0.8)"}}
ON_KINK = {
    "where": "root(u - pi)",
    "probe": "u(2)",
    "momentum": "integral(-v*u_x)",
    "speed": {"of": "root(u - pi)", "take": "slope", "after": "T/2"},
}
BOX = {"g": "0", "T": 0.2, "initial": {"u": "where((x > 0.3) & (x < 0.5), 1, 0)"}}


def solve(problem, *arguments, **options):
    return hrlri.solve(problem, *arguments, progress=False, **options)


def assert_honest(observation, exact, within):
    miss = np.abs(observation.value - exact)
    assert np.all(miss <= observation.error + 1e-12)
    assert np.max(observation.error) < within


@pytest.mark.parametrize("method", ["cells", "bm6"])
def test_every_function_on_a_standing_wave(method):
    observe = {f"o{i}": text for i, text in enumerate(ON_STRING)}
    solution = solve(STRING, method, tol=1e-9, observe=observe, every=0.3)
    t = solution.observed.t.values
    assert t == pytest.approx([0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 1.9])
    for name, exact in zip(observe, ON_STRING.values(), strict=True):
        phase = np.sqrt(7) * t
        assert_honest(solution.observations[name], exact(np.cos(phase), np.sin(phase)), 1e-6)


@pytest.mark.parametrize(
    ("method", "options", "within"),
    [("cells", {"tol": 1e-7}, 1e-4), ("strang", {"N": 96, "tau": 0.03}, 2e-2)],
)
def test_a_moving_kink_has_honest_errors_and_the_same_solution(method, options, within):
    solution = solve(KINK, method, observe=ON_KINK, every=0.5, **options)
    t = solution.observed.t.values
    exact = [0.6 * t, 4 * np.arctan(np.exp((2 - 0.6 * t) / 0.8)), 6, 0.6]
    for name, values in zip(ON_KINK, exact, strict=True):
        assert_honest(solution.observations[name], values, within)
    plain, x = solve(KINK, method, **options), np.linspace(-5, 9, 30)
    assert np.array_equal(plain.u(x), solution.u(x))
    assert plain.error_estimate == solution.error_estimate
    assert plain.run.key != solution.run.key


@pytest.mark.parametrize("method", ["cells", "hr-front"])
def test_integrals_and_roots_respect_jumps(method):
    observe = {"square": "integral(u^2)", "front": "root(u - 0.25)", "none": "root(u + 1)"}
    observed = solve(BOX, method, N=16, observe=observe, every=0.05, check=False).observed
    t = observed.t.values
    assert observed.square.values == pytest.approx(np.maximum(0.2 - t, 0.1), abs=1e-11)
    assert observed.front.values == pytest.approx(0.3 - t, abs=1e-11)
    assert observed.none.isnull().all()
    assert observed.square_error.isnull().all()


def test_a_plug_in_observes_what_its_snapshots_hold():
    class Euler(hrlri.Method):
        name, order = "euler", 1

        def step(self, u, v):
            v = v + self.tau * (self.space.forcing(u) - self.space.omega**2 * u)
            return u + self.tau * v, v

    problem = {"g": "-sin(u)", "T": 1, "domain": [0, "2*pi"], "initial": {"u": "cos(x)"}}
    options = {"N": 8, "tau": 0.03, "check": False}
    observed = solve(problem, Euler, observe={"a": "v(1)"}, every=0.25, **options).observed
    snapshots = solve(problem, Euler, times=observed.t.values, **options)
    assert observed.a.values == pytest.approx(snapshots.v(1, t=observed.t.values), abs=1e-13)


def test_an_integral_that_leaves_out_deltas_says_so():
    with pytest.warns(hrlri.HrlriWarning, match="observe.p: u has jumps"):
        solve(BOX, tol=1e-6, observe={"p": "integral(v)"}, every=0.1)


def test_narrow_weights_are_not_stepped_over():
    observe = {"bump": "integral(u*exp(-(1e4*(x - 1))^2))", "slit": "mean(abs(x - 2) < 1e-5)"}
    observed = solve(STRING, tol=1e-9, observe=observe, every=1).observed
    u = np.sin(2) * np.cos(np.sqrt(7) * observed.t.values)
    assert observed.bump.values == pytest.approx(1e-4 * np.sqrt(np.pi) * u, rel=1e-6)
    assert observed.slit.values == pytest.approx(2e-5 / np.pi, rel=1e-6)


def test_a_ball_is_integrated_over_its_volume():
    ball = {"g": "0", "T": 1, "domain": [0, "pi"], "symmetry": "spherical"}
    ball |= {"boundary": "dirichlet", "initial": {"u": "sin(x)/x"}}
    observe = {"a": "u(0)", "b": "u(1)", "c": "integral(u^2)", "d": "maximum(u)", "e": "energy"}
    observed = solve(ball, tol=1e-9, observe=observe | {"f": "mean(1)"}, every=0.125).observed
    c = np.cos(observed.t.values)
    exact = [c, np.sin(1) * c, 2 * np.pi**2 * c**2, c, np.pi**2 + 0 * c, 1 + 0 * c]
    for name, values in zip("abcdef", exact, strict=True):
        assert observed[name].values == pytest.approx(values, abs=1e-7), name


def test_the_energy_counts_media_deltas_and_walls():
    problem = {"g": "-(1 + x/9 - 0.7*delta(x - 2))*sin(u)", "T": 3, "domain": [0, 5]}
    problem |= {"speed": "where(x < 3, 1, 0.6)", "initial": {"u": "exp(-4*(x - 1.5)^2)"}}
    problem |= {"boundary": {"x": [{"neumann": "2*u"}, "neumann"]}}
    solution = solve(problem, tol=1e-9, observe={"E": "energy"}, every=0.5)
    assert solution.observed.E.values == pytest.approx(solution.energy()[0], abs=1e-7)


@pytest.mark.parametrize("boundary", ["periodic", {"x": "dirichlet", "y": "periodic"}])
def test_in_two_dimensions(boundary):
    problem = {"g": "0", "T": 1, "domain": [[0, "2*pi"], [0, "2*pi"]], "boundary": boundary}
    problem |= {"initial": {"u": "sin(x)*cos(2*y + 1)"}}
    observe = {"a": "u(1, 2)", "b": "u_x(1, 2)", "c": "mean(x*u^2)", "d": "minimum(u)"}
    observed = solve(problem, "strang", N=6, m=0, observe=observe, every=0.37, check=False).observed
    c = np.cos(np.sqrt(5) * observed.t.values)
    exact = [np.sin(1) * np.cos(5) * c, np.cos(1) * np.cos(5) * c, np.pi * c**2 / 4, -abs(c)]
    for name, values in zip("abcd", exact, strict=True):
        assert observed[name].values == pytest.approx(values, abs=1e-8), name


def test_cells_observe_in_short_turns_without_keeping_their_leaves(monkeypatch):
    whole = solve(KINK, tol=1e-7, observe=ON_KINK)
    monkeypatch.setenv("HRLRI_MAX_DENSE_MIB", "0")
    monkeypatch.setattr(traversal, "ITERATIONS_A_BATCH", 100)
    in_turns = solve(KINK, tol=1e-7, observe=ON_KINK)
    assert not in_turns.state.dense
    for name, (value, _) in whole.observations.items():
        assert in_turns.observations[name].value == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
def test_an_integral_in_2d_respects_straight_fronts(boundary):
    box = {"x": [0.83, 1.61], "y": [2.41, 2.7], "u": 1}
    problem = {"g": "0", "T": 0.6, "domain": [[0, 2], [2, 3]], "boundary": boundary}
    problem |= {"initial": {"boxes": [box]}}
    solution = solve(problem, "hr-front", 8, observe={"mass": "integral(u)"}, every=0.3)
    assert solution.observations["mass"].value[0] == pytest.approx(0.78 * 0.29, rel=1e-12)
    assert_honest(solution.observations["mass"], 0.78 * 0.29, 2e-3)


@pytest.mark.parametrize(
    ("weight", "area", "within"),
    [
        ("where((x > 0.473) & (y < 0.31), 1, 0)", 0.527 * 0.31, 1e-11),
        ("exp(-((x - 0.3)^2 + (y - 0.71)^2)/1e-8)", np.pi * 1e-8, 1e-7),
        ("where((x - 0.3)^2 + (y - 0.71)^2 < 1e-4, 1, 0)", np.pi * 1e-4, 0.1),
    ],
)
def test_an_integral_in_2d_finds_the_features_of_its_formula(weight, area, within):
    problem = {"g": "0", "T": 1, "domain": [[0, 1], [0, 1]], "initial": {"u": 1, "v": 1}}
    solution = solve(problem, N=4, m=0, observe={"seen": f"integral({weight}*u/{area})"}, every=1)
    assert_honest(solution.observations["seen"], np.array([1, 2]), within)


def test_interpolation_within_long_steps_agrees_with_snapshots_and_holds_the_band():
    problem = {"g": "-sin(u)", "T": 2.03, "domain": [0, "2*pi"]}
    problem |= {"initial": {"u": "sin(7*x) + 0.1*cos(40*x)"}}
    options = {"tau": 0.11, "alpha": 2, "times": [0.014, 0.5, 1.238, 2.028], "check": False}
    solution = solve(problem, "bm6", 16, observe={"probe": "u(0.3)"}, every=0.002, **options)
    assert nodes_a_step(solution.run, 6) > 1
    probed = solution.observed.probe.sel(t=list(solution.times), method="nearest")
    assert probed.values == pytest.approx(solution.u(0.3, t=solution.times), abs=1e-6)


def test_a_probe_of_v_warns_where_it_rings():
    with pytest.warns(hrlri.HrlriWarning, match="observe.rate: v rings"):
        solve(BOX, N=64, observe={"centre": "u(0.4)", "rate": "v(0.4)"}, every=0.1)
    solve(BOX, "hr-front", N=64, observe={"rate": "v(0.4)"}, every=0.1)


class Interrupting:
    """Checkpoints that are always due, and stop the run after so many."""

    def __init__(self, last):
        self.saved, self.count, self.last = None, 0, last

    def load(self):
        return self.saved

    def due(self):
        return True

    def save(self, arrays):
        self.saved, self.count = {name: np.copy(a) for name, a in arrays.items()}, self.count + 1
        if self.count == self.last:
            raise KeyboardInterrupt


@pytest.mark.parametrize("tau", [0.13, 0.02, 1.7, 20])
def test_many_samples_of_a_point_are_interpolated_between_steps(tau):
    problem = STRING | {"g": "0", "damping": 0.4, "T": 20}
    observe = {"a": "u(0.3)", "b": "v(0.3)", "c": "u_x(0.3)"}
    solution = solve(problem, "strang", N=8, tau=tau, m=0, observe=observe, every=0.01)
    assert 1 <= nodes_a_step(solution.run, 2) < 1 + 5 * tau
    t, w = solution.observed.t.values, np.sqrt(4 - 0.04)
    size = np.exp(-0.2 * t) * (np.cos(w * t) + 0.2 / w * np.sin(w * t))
    rate = -4 / w * np.exp(-0.2 * t) * np.sin(w * t)
    exact = [np.sin(0.6) * size, np.sin(0.6) * rate, 2 * np.cos(0.6) * size]
    for name, values in zip("abc", exact, strict=True):
        assert_honest(solution.observations[name], values, 1e-9)


@pytest.mark.parametrize(
    ("settings", "within"),
    [({"method": "bm6", "tol": 1e-8}, 1e-7), ({}, 1e-1), ({"method": "lie", "N": 256}, 1e-1)],
)
def test_a_probe_follows_a_breather_and_changes_nothing(settings, within):
    breather = {"g": "-sin(u)", "T": 20, "domain": [-40, 40], "initial": {"v": "3.2*sech(0.8*x)"}}
    solution = solve(breather, observe={"u": "u(0.7)", "v": "v(0.7)"}, every=0.01, **settings)
    t, shape = solution.observed.t.values, 4 / 3 / np.cosh(0.56)
    rate = 2.4 * shape * np.cos(0.6 * t) / (1 + (shape * np.sin(0.6 * t)) ** 2)
    assert_honest(solution.observations["u"], 4 * np.arctan(shape * np.sin(0.6 * t)), within)
    assert_honest(solution.observations["v"], rate, within)
    assert np.array_equal(solution.state.u, solve(breather, **settings).state.u)


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", ["neumann", "dirichlet"]])
@pytest.mark.parametrize("dim", [1, 2])
def test_a_probe_holds_the_recovered_band(boundary, dim):
    box = dict.fromkeys("xy"[:dim], (0.3, 0.55)) | {"u": 2, "v": 1}
    problem = {"g": "-sin(u)", "T": 0.4, "damping": 70 if dim == 1 else 1, "domain": [[0, 1]] * dim}
    sides = {"x": boundary} | ({"y": "periodic"} if dim == 2 else {})
    problem |= {"initial": {"boxes": [box]}, "boundary": sides}
    point, times = [0.41, 0.62][:dim], np.append(0.03 * np.arange(14), 0.4)
    observe = {name: f"{name}({', '.join(map(str, point))})" for name in ("u", "v", "u_x")}
    solution = solve(problem, N=4, check=False, observe=observe, every=0.03, times=times)
    for name in observe:
        values = [solution.state.values(name, np.c_[point], t).item() for t in solution.times]
        assert solution.observations[name].value == pytest.approx(values, rel=1e-10, abs=1e-11)


@pytest.mark.parametrize(
    ("method", "problem", "observe", "every"),
    [
        ("cells", KINK, ON_KINK, 1),
        ("strang", KINK, ON_KINK, 1),
        ("strang", STRING, {"traced": "u(1)"}, 0.003),
        ("bm6", STRING | {"initial": {"u": "sin(60*x)"}}, {"traced": "u(1)"}, 0.003),
    ],
)
def test_observables_survive_a_checkpoint(method, problem, observe, every, monkeypatch):
    monkeypatch.setattr(traversal, "ITERATIONS_A_BATCH", 50)
    monkeypatch.setattr(march, "STRETCH_SECONDS", 1e-9)
    request = Request(hrlri.load_problem(problem), N=64, observe=observe, every=every)
    arguments, checkpoints = (
        (request, find_solver(method), None, False, 1, False),
        Interrupting(3 if method == "cells" else 20),
    )
    with pytest.raises(KeyboardInterrupt):
        answer(*arguments, lambda run: checkpoints)
    resumed, _ = answer(*arguments, lambda run: checkpoints)
    assert resumed.observed.identical(answer(*arguments)[0].observed)


def test_observables_are_stored_with_the_run(tmp_path):
    observe = {"no-root": "root(u + 5)", "top": {"of": "u(1)", "take": "max"}, "u": "u(1)"}
    solution = solve(STRING, tol=1e-6, observe=observe)
    solution.save(tmp_path / "run.zarr")
    again = hrlri.open(tmp_path / "run.zarr")
    assert again.observed.identical(solution.observed)
    assert again.run.key == solution.run.key
    assert len(again.observed.t) == 201


@pytest.mark.parametrize("phase", [0, 0.7, 1.6, 2.9])
def test_frequency_is_good_to_a_thousandth_from_five_periods(phase):
    t = np.linspace(3e-9, 8e-9, 101)
    angle = 2e9 * np.pi * t + phase
    values = 5 + 0.3 * angle + np.exp(-1e8 * t) * np.cos(angle) + 0.3 * np.sin(2 * angle + phase)
    found = TAKES["frequency"].number(t, values, 0 * t)
    error, _ = TAKES["frequency"].error(Sampled(t, values, 0 * t, 0 * t, t[:0], t[:0]), found)
    assert abs(found - 2e9 * np.pi) < min(1e-3 * 2e9 * np.pi, 3 * error)


def test_every_take():
    observe = {take: {"of": "u(pi/4)", "take": take, "after": 2} for take in TAKES}
    observe["still"] = {"of": "energy", "take": "frequency"}
    found = solve(STRING | {"T": 20}, tol=1e-8, observe=observe, every=0.05).observations
    w, t = np.sqrt(7), np.linspace(2, 20, 361)
    exact = {"final": np.cos(20 * w), "mean": (np.sin(20 * w) - np.sin(2 * w)) / (18 * w)}
    exact |= {"max": 1, "min": -1, "slope": np.polyfit(t, np.cos(w * t), 1)[0]}
    for take, value in (exact | {"frequency": w, "crossings": 15}).items():
        assert_honest(found[take], value, 3e-3)
    assert np.isnan(found["still"].value)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("u", "varies over the domain"),
        ("u(7)", "outside the domain"),
        ("u(1, 2)", "in 1-D"),
        ("u(t)", "fixed point"),
        ("u(0) + w", "w"),
        ("integral(u - mean(u))", "cannot stand inside"),
        ("integral(y)", "y"),
        ("integrl(u)", "unknown function.*integral"),
        ({"of": "u(0)", "take": "median"}, "median"),
        ({"of": "u(0)", "take": "mean", "after": 5}, "outside the run"),
        ({"of": "u(0)", "take": "frequency", "after": 0.199}, "needs 8 samples"),
        ({"of": "u(0)", "after": 0.1}, "needs a `take`"),
        ("energy", "infinite"),
    ],
)
@pytest.mark.parametrize("method", ["cells", "strang"])
def test_a_bad_observable_is_refused_by_name(entry, cause, method):
    with pytest.raises(hrlri.InputError, match=f"(?s)observe.bad.*{cause}") as refusal:
        solve(BOX | {"boundary": "neumann"}, method, observe={"bad": entry})
    assert "_m0_" not in str(refusal.value)


def test_the_commands_observe_and_draw(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("string.yaml").write_text(json.dumps(STRING))

    def run(*words):
        return CliRunner().invoke(app, words, catch_exceptions=False).output

    top = "top={of: max(u(pi/4), -2), take: min, after: 1.5}"
    observe = ["--observe", "a=u(pi/4)", "--observe", top, "--every", "0.1"]
    said = run("solve", "string.yaml", "--tol", "1e-8", *observe)
    assert float(said.split("top = ")[1].split()[0]) == pytest.approx(np.cos(1.5 * np.sqrt(7)))
    run("plot", "string.zarr", "--kind", "spectrum", "--show", "a", "--after", "0.5")
    assert Path("string.png").exists()
    solution = hrlri.open("string.zarr")
    t, values = solution.plot("series").axes[0].lines[0].get_data()
    assert values == pytest.approx(np.cos(np.sqrt(7) * t), abs=1e-8)
    with pytest.raises(hrlri.InputError, match=r"show: .*top"):
        solution.plot(show="top")
    plt.close("all")


def test_a_spectrum_shows_the_amplitude_at_the_frequency():
    t = np.append(np.arange(0, 60, 0.1), 59.93)
    omega, amplitudes = spectrum(t, 3 + t + 0.4 * np.sin(2.5 * t))
    assert (omega[amplitudes.argmax()], amplitudes.max()) == pytest.approx((2.5, 0.4), rel=0.01)


def test_movies_have_their_frame_rate(tmp_path, monkeypatch):
    frames = [Image.new("RGB", (32, 16), colour) for colour in ("red", "blue")]
    write_movie(frames, tmp_path / "a.gif", 5)
    with Image.open(tmp_path / "a.gif") as movie:
        assert movie.info["duration"] == 200
    if shutil.which("ffmpeg"):
        write_movie(frames, tmp_path / "a.mp4", 5)
        assert (tmp_path / "a.mp4").read_bytes()[4:8] == b"ftyp"
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(hrlri.InputError, match="needs the program ffmpeg"):
        require_movie(tmp_path / "a.mp4", 5)
