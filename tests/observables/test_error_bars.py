"""The error of an observable covers the exact value, also where two runs share a fault."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import hrlri

STRING = {"g": "0", "T": 3, "boundary": "dirichlet", "initial": {"u": "sin(pi*x)"}}
PULSE = {"g": "0", "T": 3, "domain": [-10, 10]}
PULSE |= {"initial": {"u": "exp(-x^2)", "v": "2*x*exp(-x^2)"}}
ACCURATE = [{"method": "cells", "tol": 1e-6}, {"method": "bm6", "tol": 1e-6}]


def take(of, kind, after=0):
    return {"of": of, "take": kind, "after": after}


def observed(problem, entries, **options):
    observe = {f"o{i}": entry for i, entry in enumerate(entries)}
    return [*hrlri.solve(problem, observe=observe, progress=False, **options).observations.values()]


def assert_covers(observation, exact, within=math.inf):
    value, error = observation
    assert np.all((np.abs(value - exact) <= error + 1e-13) | (np.isnan(value) & (error == np.inf)))
    assert np.max(error) <= within


@pytest.mark.parametrize("options", [*ACCURATE, {}])
def test_noise_in_the_tails_is_no_signal(options):
    entries = ["root(u_x)", take("root(u_x)", "slope"), "integral(u < 0)", "minimum(sign(u))"]
    entries += [take("u(-9)", "crossings"), "root(u - 0.5)", "integral(u > 0.5)"]
    found, t = observed(PULSE, entries, every=0.25, **options), np.linspace(0, 3, 13)
    for observation, exact in zip(found, [t, 1, 0, 1, 0], strict=False):
        assert_covers(observation, exact)
    half, within = math.sqrt(math.log(2)), 1e-2 if options else math.inf
    assert_covers(found[-2], t - half, within)
    assert_covers(found[-1], 2 * half, within)


def test_noise_in_the_tails_is_no_signal_in_two_dimensions():
    pulse = PULSE | {"T": 1, "domain": [[-10, 10], [0, 20]]}
    assert_covers(*observed(pulse, ["mean(u < 0)"], method="strang", N=24, every=1), 0)


@pytest.mark.parametrize("options", ACCURATE)
def test_noise_at_a_node_has_no_crossings_and_no_frequency(options):
    problem = STRING | {"g": "-sin(u)", "T": 6, "initial": {"u": "sin(2*pi*x)"}}
    for of in (["u(0.5)", "u(1)", "u_x(0.25)"], ["integral(u)"]):
        entries = [take(each, kind) for kind in ("crossings", "frequency") for each in of]
        found = observed(problem, entries, every=0.1, **options)
        for count in found[: len(of)]:
            assert_covers(count, 0)
        assert not any(omega.error < omega.value for omega in found[len(of) :])


@pytest.mark.parametrize("options", ACCURATE)
def test_the_crossings_of_a_decayed_signal_count(options):
    [weighted] = observed(STRING, [take("u(0.5)*exp(-20*t)", "crossings")], **options)
    assert weighted == (3, 0)
    damped = STRING | {"T": 30.2, "damping": 2}
    assert_covers(*observed(damped, [take("u(0.5)", "crossings")], every=0.05, **options), 28)


@pytest.mark.parametrize("options", ACCURATE)
def test_a_take_begins_at_after_between_two_samples(options):
    exact = {
        ("u(0.5)*exp(-t)", "min", 1.2): math.cos(1.2 * math.pi) * math.exp(-1.2),
        ("integral(u)*exp(-t)", "max", 2.04): 2
        / math.pi
        * math.cos(0.04 * math.pi)
        / math.exp(2.04),
        ("t + 0*u(0.5)", "mean", 1.001): 2.0005,
        ("u(0.5)", "crossings", 0.499): 3,
    }
    found = observed(STRING, [take(*entry) for entry in exact], every=0.07, **options)
    for observation, value in zip(found, exact.values(), strict=True):
        assert_covers(observation, value, 1e-3)


@pytest.mark.parametrize("every", [0.037, 0.0513, 0.11])
def test_a_maximum_at_a_corner(every):
    pluck = STRING | {"T": 2.2, "initial": {"u": "min(x/0.3, (1 - x)/0.7)"}}
    entries = [take("u(0.3)", "max", 0.5), take("maximum(u)", "max", 0.5), take("u(0.7)", "min")]
    for observation, exact in zip(
        observed(pluck, entries, tol=1e-6, every=every), [1, 1, -1], strict=True
    ):
        assert_covers(observation, exact, 0.3)


@pytest.mark.filterwarnings("ignore:.*Reduce `every`")
@pytest.mark.parametrize("place", [0, 0.1, 0.25])
@pytest.mark.parametrize("width", [0.1, 0.2, 0.5])
def test_a_pulse_of_which_the_samples_see_the_flanks(place, width):
    pulse = f"mean(1 + 0*u)*exp(-((t - 50 - {place})/{width})^2)"
    entries = [take(pulse, "max"), take(f"2 - {pulse}", "min"), take(pulse, "mean")]
    found = observed(STRING | {"T": 100}, entries, method="strang", N=2, m=0, tau=0.5)
    for observation, exact in zip(found, [1, 1, width * np.pi**0.5 / 100], strict=True):
        assert_covers(observation, exact)


@pytest.mark.parametrize("options", ACCURATE)
def test_a_node_may_meet_an_integrable_singularity(options):
    wave = {"g": "0", "T": 0.09, "domain": [0, "2*pi"], "initial": {"u": "sin(x)", "v": "-cos(x)"}}
    entries = ["integral(log(abs(u)))", "integral(log(abs(x - pi)))", "integral(sqrt(u))"]
    of_u, of_x, undefined = observed(wave, entries, every=0.045, **options)
    assert of_u.value == pytest.approx(-2 * np.pi * np.log(2), abs=1e-4)
    assert_covers(of_u, -2 * np.pi * np.log(2), 1e-3)
    assert_covers(of_x, 2 * np.pi * (np.log(np.pi) - 1), 1e-6)
    assert np.isnan(undefined.value).all()


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ({"boxes": [{"x": [0.4, 0.6], "y": [0.4, 0.6], "v": 1}]}, 0.04),
        ({"discs": [{"center": [0.5, 0.5], "radius": 0.2, "v": 1}]}, 0.04 * np.pi),
    ],
)
def test_the_energy_of_tracked_fronts_in_two_dimensions(shape, area):
    problem = {"g": "0", "T": 0.1, "domain": [[0, 1], [0, 1]], "initial": shape}
    [energy] = observed(problem, ["energy"], method="hr-front", N=8, every=0.1)
    assert_covers(energy, area / 2, 1e-3 * area)


@pytest.mark.parametrize(("weight", "area"), [("(x < 0.3)", 0.3), ("(abs(x - 0.3) < 0.07)", 0.14)])
def test_the_energy_counts_the_error_of_its_grid(weight, area):
    problem = {"g": f"-{weight}*u", "T": 1e-6, "initial": {"u": 1}}
    [energy] = observed(problem, ["energy"], method="strang", N=8, every=1)
    assert_covers(energy, area / 2, 1e-3)


def test_a_potential_that_the_grid_of_the_energy_steps_over_draws_a_warning():
    problem = {"g": "-1e7*exp(-((x - 0.3)/1e-7)^2)*u", "T": 1e-9, "initial": {"u": 1}}
    solution = hrlri.solve(problem, "strang", N=8, m=0, check=False)
    with pytest.warns(hrlri.HrlriWarning, match="the energy may be"):
        solution.energy()


def test_a_ringdown_of_a_period_or_two_has_no_confident_frequency():
    """The barrier of Pöschl and Teller rings at √3/2, and its amplitude falls like exp(−t/2)."""
    barrier = {"g": "-sech(x)^2*u", "T": 20, "domain": [-10, 10], "boundary": "open"}
    barrier["initial"] = {"u": "exp(-(x - 3)^2)"}
    entries = [take(of, "frequency", after) for of in ("u(0)", "u(5)") for after in (0, 8, 14)]
    for omega in observed(barrier, entries, tol=1e-7):
        assert_covers(omega, 3**0.5 / 2)


@pytest.mark.parametrize("along", ["x", "(x + y)"])
def test_the_highest_of_several_ridges_is_found(along):
    u = f"cos(6*pi*{along} - 2) + 0.01*cos(2*pi*{along} - 2/3)"
    problem = {"g": 0, "T": 0.1, "domain": [[0, 1], [0, 1]], "initial": {"u": u}}
    solution = hrlri.solve(problem, tol=1e-8, observe={"top": "maximum(u)"}, every=0.1)
    value, error = solution.observations["top"]
    assert value[0] == pytest.approx(1.01, abs=1e-8)
    assert error[0] < 1e-6


@pytest.mark.parametrize("dim", [1, 2])
def test_the_error_of_the_energy_holds_while_a_wave_leaves(dim):
    pulse = {"u": "exp(-x^2)", "v": "2*x*exp(-x^2)"}
    keys = {"domain": [[-5, 5], [0, 1]][:dim], "boundary": {"x": "open"}, "initial": pulse}
    solution = hrlri.solve(
        {"g": 0, "T": 4.5} | keys, "bm6", tol=1e-10, observe={"E": "energy"}, every=2.25
    )
    value, error = solution.observations["E"]
    exact = quad(lambda s: 4 * s**2 * np.exp(-2 * s**2), -9.5, 0.5, epsabs=1e-14)[0]
    assert abs(value[-1] - exact) < error[-1] < 1e-3
