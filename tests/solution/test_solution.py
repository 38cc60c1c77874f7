import subprocess
import sys

import numpy as np
import pytest
from helpers import all_modes, slope

import hrlri
from hrlri.base.sobolev import Norm
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.stepping.march import march
from hrlri.fourier.stepping.specify import specify
from hrlri.store.checkpoint import CheckpointFile
from tests.answers import plain


def dense_2d(solution, top):
    """All modes of one-box-2d up to `top`, from the plain transcription."""
    N, K, k = solution.N, solution.run.band, [np.arange(-top, top + 1), np.arange(top + 1)]
    fields = plain.recover(plain.ONE_BOX, k, 0.25, solution.m)
    for field, low in zip(fields, (solution.u_modes[0], solution.v_modes[0]), strict=True):
        field[np.maximum.outer(abs(k[0]), k[1]) > K] = 0
        field[top - N : top + N + 1, : N + 1] = low
    return k, *fields


def test_the_band_is_the_linear_flow_of_the_data():
    k, u, v = all_modes(hrlri.solve("sine-gordon-1d", "strang", 200, alpha=2, m=3))
    assert np.array_equal(k, np.arange(40_001))
    wanted = plain.recover(plain.SINE_GORDON, [k[201:]], 0.25, 3)
    assert np.abs(u[201:] - wanted[0]).max() < 1e-14
    assert np.abs(v[201:] - wanted[1]).max() < 1e-9


def test_the_band_ends_at_the_floor_of_the_exact_power():
    def band(N, alpha):
        return specify(hrlri.load_problem("sine-gordon-1d"), METHODS["lie"], N, alpha=alpha).band

    assert [band(1000, 4 / 3), band(8, 1.5), band(125, 5 / 3), band(7, 1)] == [10000, 22, 3125, 7]


@pytest.mark.parametrize("uniform", [True, False])
def test_values_in_2d_are_those_of_the_whole_series(uniform):
    solution = hrlri.solve("one-box-2d", N=16, alpha=2)
    random = np.random.default_rng(0)
    x, y = (
        (np.arange(5) / 5, np.arange(7) / 12) if uniform else (random.random(5), random.random(7))
    )
    (kx, ky), u, v = dense_2d(solution, 256)
    along_x = np.exp(2j * np.pi * np.outer(x, kx))
    along_y = np.exp(2j * np.pi * np.outer(ky, y)) * np.where(ky, 2, 1)[:, None]
    assert solution.u(x, y) == pytest.approx((along_x @ u @ along_y).real, abs=1e-12)
    assert solution.v(x, y) == pytest.approx((along_x @ v @ along_y).real, abs=1e-9)


def test_values_in_3d_do_not_depend_on_the_way_they_are_summed():
    box = hrlri.Box(x=(0.1, 0.5), y=(0.2, 1.9), z=(-1, 0), u=1, v=2)
    problem = hrlri.Problem(g="-u^3", T=0.1, domain=[[0, 1], [0, 2], [-2, 1]], initial=box)
    solution = hrlri.solve(problem, N=6, alpha=2)
    grid = solution.to_xarray(points=(3, 4, 5))
    assert grid.u.dims == ("t", "x", "y", "z")
    off_grid = solution.u(np.append(grid.x, 0.1 * np.pi), grid.y, grid.z)
    assert off_grid[:-1] == pytest.approx(grid.u[0].values, abs=1e-12)


@pytest.mark.parametrize("s", [0, 0.4, -1])
@pytest.mark.parametrize(
    "options", [{"N": 8, "alpha": 1}, {"N": 8, "alpha": 2.4}, {"N": 20, "m": 5}]
)
def test_the_error_sums_over_all_modes_of_both(options, s):
    ours, theirs = hrlri.solve("one-box-2d", **options), hrlri.solve("one-box-2d", N=24)
    (kx, ky), *first = dense_2d(ours, 150)
    u, v = np.subtract(first, dense_2d(theirs, 150)[1:])
    q = 1 + 4 * np.pi**2 * np.add.outer(kx**2, ky**2)
    wanted = np.sqrt(np.sum(np.where(ky, 2, 1) * (q**s * abs(u) ** 2 + q ** (s - 1) * abs(v) ** 2)))
    assert hrlri.error(ours, theirs, s) == pytest.approx(wanted, rel=1e-10)
    assert hrlri.error(theirs, ours, s) == pytest.approx(wanted, rel=1e-10)


def test_the_norm_includes_the_volume():
    def constant(u):
        return hrlri.solve(
            {"g": 0, "T": 1, "domain": [[0, 2], [1, 9]], "initial": {"u": u}}, N=2, m=0
        )

    assert hrlri.error(constant(3), constant(1), "L2") == pytest.approx(2 * 4)


@pytest.mark.parametrize("name", ["hr-lri", "wz22", "hr-front"])
def test_a_snapshot_is_the_run_that_ends_there_and_disturbs_no_other(name):
    problem = hrlri.load_problem("klein-gordon-1d")
    solution = hrlri.solve(problem, name, 32, times=[0.2, 0, 0.1234, 0.2])
    assert solution.times.tolist() == [0, 0.1234, 0.2, 0.25]
    assert hrlri.error(solution, hrlri.solve(problem, name, 32)) == 0
    shorter = hrlri.solve(problem.to_dict() | {"T": 0.1234}, name, 32)
    assert hrlri.error(shorter, solution, t=0.1234) == 0
    with pytest.raises(hrlri.InputError, match="different times"):
        hrlri.error(shorter, solution)
    with pytest.raises(
        hrlri.InputError, match=r"no snapshot at t = 0\.12; the nearest is at 0\.1234"
    ):
        solution.u(0.5, t=0.12)


def test_the_maximum_over_snapshots():
    runs = [hrlri.solve("sine-gordon-1d", N=N, times=[0.05, 0.15]) for N in (16, 128)]
    assert hrlri.error(*runs, t="max") == max(hrlri.error(*runs, t=t) for t in (0.05, 0.15, 0.25))


def test_the_breather():
    w, r = 0.6, 0.8
    initial = {"u": f"4*atan({r / w}/cosh({r}*x))"}
    problem = hrlri.Problem(g="-sin(u)", T=4, domain=[-40, 40], initial=initial)
    x, steps = np.linspace(-10, 10, 41), [0.02, 0.01, 0.005]
    wanted = 4 * np.arctan(r / w * np.cos(w * 4) / np.cosh(r * x))
    runs = [hrlri.solve(problem, N=256, tau=tau, times=[0, 2]) for tau in steps]
    errors = [np.abs(run.u(x) - wanted).max() for run in runs]
    assert slope(steps, errors) == pytest.approx(2, abs=0.15)
    assert errors[-1] < 1e-4
    assert runs[-1].energy() == pytest.approx([16 * r] * 3, rel=1e-4)


@pytest.mark.parametrize("name", ["hr-lri", "hr-front"])
def test_the_kink_antikink_collision(name):
    c, gamma = 0.6, 1.25
    ratio = f"(sinh({-3 * gamma * c})/({c}*cosh({gamma}*x)))"  # at t = −3
    rate = f"{gamma}*cosh({3 * gamma * c})/cosh({gamma}*x)"
    initial = {"u": f"4*atan{ratio}", "v": f"4*{rate}/(1 + {ratio}^2)"}
    problem = hrlri.Problem(g="-sin(u)", T=7, domain=[-30, 30], initial=initial)
    solution, x = hrlri.solve(problem, name, 256, tau=0.002), np.linspace(-12, 12, 49)
    wanted = 4 * np.arctan(np.sinh(4 * gamma * c) / (c * np.cosh(gamma * x)))
    assert np.abs(solution.u(x) - wanted).max() < 1e-4
    assert solution.energy() == pytest.approx([16 * gamma], rel=1e-4)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_stripe_equals_the_1d_solution(axis):
    dim = max(2, axis + 1)
    domain = [[0, 1] if a == axis else [-1, 2] for a in range(dim)]
    line = hrlri.load_problem("sine-gordon-1d")
    boxes = [
        {"xyz"[a]: box.x if a == axis else [-1, 2] for a in range(dim)} | {"u": box.u, "v": box.v}
        for box in line.initial.boxes
    ]
    stripe = hrlri.Problem(g=line.g, T=line.T, domain=domain, initial={"boxes": boxes})
    x = np.linspace(0, 1, 23)
    values = hrlri.solve(stripe, N=10, alpha=1.5, m=1).u(
        *[x if a == axis else 0.4 for a in range(dim)]
    )
    assert values == pytest.approx(hrlri.solve(line, N=10, alpha=1.5).u(x), abs=1e-12)


@pytest.mark.parametrize(("name", "tolerance"), [("hr-front", 1e-5), ("hr-lri", 1e-4)])
def test_energy_is_finite_with_jumps_in_v_but_not_in_u(name, tolerance):
    problem = hrlri.Problem(g="-u^3", T=0.3, speed=2, initial=hrlri.Box(x=(0.2, 0.5), v=4))
    energy = hrlri.solve(problem, name, 256, times=0).energy()
    assert energy == pytest.approx([0.3 * 4**2 / 2] * 2, rel=tolerance)
    with pytest.raises(hrlri.InputError, match="infinite"):
        hrlri.solve("sine-gordon-1d", name, 8).energy()


@pytest.mark.parametrize("name", ["hr-front", "d79"])
@pytest.mark.parametrize(("length", "speed"), [(1e9, 3e8), (1e-9, 3e8), (1e-3, 1e-7), (1e12, 1)])
def test_energy_in_any_units(name, length, speed):
    """Each part is taken by itself: |κ|² is lost in 1 + |κ|², and a small v beside u."""

    def energy(**initial):
        problem = {"g": 0, "T": 0.1 * length / speed, "speed": speed, "domain": [0, length]}
        return hrlri.solve(problem | {"initial": initial}, name, 8, m=0, times=0).energy()

    assert energy(u=f"sin(2*pi*x/{length})") == pytest.approx(
        (np.pi * speed) ** 2 / length, 1e-9, 0
    )
    tiny = 1e-9 * speed / length
    assert energy(u=1, v=tiny) == pytest.approx(tiny**2 * length / 2, 1e-9, 0)


@pytest.mark.parametrize("length", [1e-3, 1, 1e5, 1e8])
def test_the_norm_of_a_front_on_a_domain_of_any_length(length):
    """v is four deltas of size ½, whose H⁻¹ norm follows from the Green function of 1 − ∂²."""
    box = {"x": [0.2 * length, 0.5 * length], "u": 1}
    problem = {"g": 0, "T": 0.1 * length, "domain": [0, length], "initial": {"boxes": box}}
    x, sizes = length * np.array([0.1, 0.3, 0.4, 0.6]), np.array([1, -1, -1, 1]) / 2
    gaps = np.abs(np.subtract.outer(x, x))
    green = (np.exp(-gaps) + np.exp(gaps - length)) / (-2 * np.expm1(-length))
    solution = hrlri.solve(problem, "hr-front", 4, check=False)
    assert solution.norm(Norm(None, -1)) ** 2 == pytest.approx(sizes @ green @ sizes, rel=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_a_blow_up_is_an_error_with_its_time(name):
    with pytest.raises(hrlri.BlowUpError, match=r"t = 0\.4[67]") as caught:
        hrlri.solve({"g": "u^3", "T": 2, "initial": {"u": 4}}, name, 256)
    assert caught.value.time == pytest.approx(1.85407 / 4, abs=0.015)  # K(½)/u⁰


def test_a_result_that_is_finite_only_just_draws_a_warning():
    with pytest.warns(hrlri.HrlriWarning, match="blowing up"):
        hrlri.solve({"g": "u^3", "T": 0.47, "initial": {"u": 4}}, "d79", 64)


FORCED = {"g": "-u^3 + x*cos(9*t)", "damping": 2, "boundary": ["dirichlet", "neumann"]}


@pytest.mark.parametrize(
    ("name", "keys"), [*((name, {}) for name in METHODS), ("d79", FORCED), ("hr-front", FORCED)]
)
@pytest.mark.parametrize("saves", [1, 7])
def test_a_resumed_run_is_identical_and_keeps_its_cpu_time(
    name, keys, saves, tmp_path, monkeypatch
):
    class Dies(CheckpointFile):
        left = saves

        def save(self, arrays):
            super().save(arrays | {"seconds": arrays["seconds"] + 100})
            self.left -= 1
            if not self.left:
                raise KeyboardInterrupt

    monkeypatch.setattr("hrlri.fourier.stepping.march.STRETCH_SECONDS", 1e-9)
    method, log = METHODS[name], []
    problem = hrlri.load_problem("klein-gordon-1d").model_copy(update=keys)
    run = specify(problem, method, 16, 0.013, times=[0.03, 0.2])
    with pytest.raises(KeyboardInterrupt):
        march(run, method, checkpoints=Dies(tmp_path / "c", run.key, 0, log.append))
    resumed = march(run, method, checkpoints=CheckpointFile(tmp_path / "c", run.key, 9, log.append))
    whole = march(run, method)
    assert log == [f"resuming from the checkpoint at step {saves}"]
    for part in ("u_modes", "v_modes", "kinks"):
        assert np.array_equal(getattr(resumed, part), getattr(whole, part))
    assert 100 < resumed.stepping_seconds < 101


def test_a_damaged_checkpoint_is_not_used(tmp_path):
    log = []
    checkpoint = CheckpointFile(tmp_path / "c", "key", 0, log.append)
    checkpoint.save({"steps": np.array(1), "u": np.ones(999)})
    data = bytearray(checkpoint.path.read_bytes())
    data[len(data) // 2] ^= 1
    checkpoint.path.write_bytes(data)
    assert checkpoint.load() is None
    assert "unusable" in log[0]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("name", "N", "gibibytes", "megabytes"),
    [("sine-gordon-1d", 2**14, 1, 3), ("one-box-2d", 512, 2, 40)],
)
def test_the_papers_references_fit_in_memory(name, N, gibibytes, megabytes, tmp_path):
    """Memory does not depend on the number of steps, so these take few."""
    script = f"""
import hrlri, re
hrlri.solve("{name}", N={N}, tau=1/16).save("run.zarr")
reference = hrlri.open("run.zarr")
reference.plot().savefig("run.png")
assert 0 < hrlri.error(hrlri.solve("{name}", N=32), reference) < 1
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    peak = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert int(peak) < gibibytes * 2**20
    assert sum(p.stat().st_size for p in (tmp_path / "run.zarr").rglob("*")) < megabytes * 1e6
