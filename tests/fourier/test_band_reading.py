"""Values and norms of a wide band, against plain sums over all of its modes on the torus."""

from functools import partial, reduce

import numpy as np
import pytest

import hrlri
from hrlri import Box, Disc, Formula, Problem, RandomData
from hrlri.base.sobolev import Norm
from hrlri.fourier.spectral import radial
from hrlri.fourier.spectral.blocks import low_block, slices_of
from hrlri.fourier.spectral.norms import squared_norms
from hrlri.fourier.state import recovery
from hrlri.fourier.state.modes import reading_seconds

solve = partial(hrlri.solve, method="d79", N=2, check=False, progress=False)

SLAB = Box(x=(0.3, 0.5), y=(0, 1), z=(0, 1), u=1)
BRICKS = Box(x=(0.1, 0.5), y=(0.2, 1), z=(0, 0.3), u=1, v=-2) + Box(
    x=(0.3, 0.9), y=(0, 0.4), z=(0.1, 0.6), u=-0.5
)
TILE = Box(x=(0.2, 0.7), y=(0, 0.45), u=1, v=3)
MIXED = {"x": ["dirichlet", "neumann"], "y": "periodic", "z": "dirichlet"}
CASES = {
    "slab": (16, {"initial": SLAB, "boundary": "neumann", "damping": 1}),
    "bricks": (32, {"initial": BRICKS, "domain": [[0, 1], [0, 1.3], [0, 0.7]], "speed": 0.8}),
    "overdamped": (16, {"initial": BRICKS, "boundary": MIXED, "damping": 30}),
    "formula": (16, {"initial": SLAB + Formula(v="x + y*z"), "boundary": "dirichlet"}),
    "random": (90, {"initial": TILE + RandomData(cutoff=70) + Formula(u="sin(6*pi*y)")}),
    "disc": (
        60,
        {"initial": TILE + Disc(center=(0.5, 0.6), radius=0.2, v=1), "boundary": "dirichlet"},
    ),
}


def all_modes(solution):
    snapshot = solution.at()
    block, low = (low_block(K, snapshot.domain.scales) for K in (int(snapshot.top), snapshot.N))
    fields = np.array(snapshot.recipe.coefficients(block))
    fields[:, *slices_of(low, block)] = snapshot.coefficients(low)
    return block, *fields


def plain_values(solution, block, modes, axes):
    form = solution.at().form
    waves = [
        np.exp(2j * np.pi * np.outer(k, form.position(axis, x)))
        for axis, (k, x) in enumerate(zip(block, axes, strict=True))
    ]
    waves[-1][1:] *= 2
    return reduce(lambda a, wave: np.tensordot(a, wave, (0, 0)), waves, modes).real


@pytest.mark.parametrize("mode_seconds", [0, 1], ids=["by modes", "by products"])
@pytest.mark.parametrize("case", CASES)
def test_a_band_reads_as_the_sum_of_its_modes(case, mode_seconds, monkeypatch):
    monkeypatch.setattr(recovery, "MODE_SECONDS", mode_seconds)
    monkeypatch.setattr(radial, "FEW_POINTS", 6)
    K, keys = CASES[case]
    problem = Problem(g="-sin(u)", T=0.11, **keys)
    solution, other = (solve(problem, alpha=np.log2(K + 0.5), m=m) for m in (1, 40))
    block, u, v = all_modes(solution)
    domain = solution.at().domain

    rng = np.random.default_rng(0)
    scattered = [rng.uniform(*side, 2 + axis) for axis, side in enumerate(problem.domain)]
    grid, grid_u, grid_v = solution.sampled(9)
    uniform = list(grid.values())[1:]
    for field, modes in {"u": u, "v": v, "u_x": 1j * domain.kappa(block)[0] * u}.items():
        for axes in (scattered, uniform):
            plain = plain_values(solution, block, modes, axes)
            assert getattr(solution, field)(*axes) == pytest.approx(plain, abs=1e-11)
    for values, modes in ((grid_u, u), (grid_v, v)):
        assert values[0] == pytest.approx(plain_values(solution, block, modes, uniform), abs=1e-11)

    _, other_u, other_v = all_modes(other)
    for norm in (Norm(0, -1), Norm(1.3, 0)):
        size, distance = (
            squared_norms(*pair, block, domain, [norm])[0] ** 0.5
            for pair in ((u, v), (u - other_u, v - other_v))
        )
        assert solution.norm(norm) == pytest.approx(size, rel=1e-11)
        assert hrlri.error(solution, other, norm) == pytest.approx(distance, rel=1e-9)


@pytest.mark.parametrize("walls", ["dirichlet", "neumann"])
def test_a_slab_with_billions_of_modes_is_a_line_until_its_sides_are_felt(walls):
    keys = {"g": "-2*u", "T": 0.15, "damping": 1, "boundary": walls}
    slab, line = (
        solve(Problem(initial=box, **keys), alpha=9, m=2) for box in (SLAB, Box(x=(0.3, 0.5), u=1))
    )
    x = np.array([0.2, 0.4, 0.6])
    ringing = 2e-3 if walls == "dirichlet" else 1e-12  # of the jumps at the four other walls
    assert slab.u(x, 0.5, 0.5) == pytest.approx(line.u(x), abs=ringing)
    assert reading_seconds(slab.run) < 0.1


def test_a_large_grid_of_a_wide_band_needs_no_pass_over_its_modes(tmp_path):
    solution = solve(Problem(g="-u", T=0.15, boundary="dirichlet", initial=SLAB), alpha=7)
    grid = solution.state.large_grid("u", 0.15, 9, 400)
    assert not grid.preparations()
    slabs = np.concatenate([grid.values(slab, tmp_path) for slab in grid.slabs()], axis=1)
    assert slabs == pytest.approx(solution.sampled(9)[1][0], abs=1e-12)
