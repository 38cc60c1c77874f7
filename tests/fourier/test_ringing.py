"""v and u_x warn where a finite band makes them ring, and nowhere else."""

import warnings

import numpy as np
import pytest

import hrlri
from hrlri import Box, Disc, Formula, HrlriWarning, Problem, Samples

LINE, TILE = Box(x=(0.3, 0.55), u=1), Box(x=(0.3, 0.55), y=(0.2, 0.6), u=1)
STEPS = 1.0 * (np.arange(128) < 50)
X = np.linspace(0, 1, 1001)


def solve(initial, method="hr-lri", N=16, times=(), **keys):
    with warnings.catch_warnings(action="ignore"):  # of data that do not fit the boundary
        problem = Problem(g="-sin(u)", initial=initial, **{"T": 0.1} | keys)
        return hrlri.solve(problem, method, N, times=times, check=False, progress=False)


def read(solution, field, **when):
    return getattr(solution, field)(*[0.4] * solution.problem.dim, **when)


@pytest.mark.parametrize("field", ["v", "u_x"])
@pytest.mark.parametrize(
    ("initial", "keys", "advice"),
    [
        (LINE, {}, "solve with hr-front with its default alpha, or cells"),
        (LINE, {"method": "strang", "domain": [0, 1e6], "speed": 1e6, "T": 1e-9}, "cells"),
        (Formula(u="1 + x"), {"boundary": "dirichlet"}, "cells"),
        (Formula(u="sin(3*x)"), {}, "cells"),
        (Formula(u="0"), {"boundary": {"x": [{"dirichlet": 1}, "neumann"]}}, "cells"),
        (Samples(u=STEPS, read_as="cells"), {}, "fronts, solve with"),
        (Samples(u=STEPS, read_as="points"), {"method": "hr-front"}, "write the jumps as boxes"),
        (TILE, {}, "fronts, solve with hr-front"),
        (Disc(center=(0.5, 0.5), radius=0.2, u=1), {}, "fronts, solve with hr-front"),
        (Formula(u="1 + x*y"), {"method": "hr-front", "boundary": "dirichlet"}, "fit the boundary"),
        (Box(x=(0.3, 0.5), y=(0, 1), z=(0, 1), u=1), {"N": 4}, "In 3-D no method"),
    ],
)
def test_jumps_in_a_finite_band_warn_once_at_the_call(initial, keys, advice, field):
    solution = solve(initial, **keys)
    with pytest.warns(HrlriWarning, match=f"^{field} rings.*{advice}") as caught:
        read(solution, field), read(solution, "v"), read(solution, "u")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("initial", "keys"),
    [
        (LINE, {"method": "hr-front"}),
        (TILE, {"method": "hr-front", "boundary": "dirichlet"}),
        (LINE, {"damping": 100, "T": 0.5}),
        (Box(x=(0.3, 0.55), v=1), {}),
        (Box(x=(0, 1), u=1), {"boundary": "neumann"}),
        (Formula(u="abs(x - 0.5)"), {}),
        (Formula(u="exp(-60*(x - 0.5)^2)"), {"boundary": "dirichlet"}),
        (Formula(u="sin(2*pi*x) + sin(30*pi*x) + sin(100*pi*x)"), {}),
        (Formula(u="tanh(40*sin(2*pi*x))*cos(2*pi*y)"), {}),
        (Formula(u="x*y"), {"boundary": "neumann"}),
    ],
)
def test_sound_values_draw_no_warning(initial, keys):
    solution = solve(initial, **keys)
    with warnings.catch_warnings(action="error"):
        read(solution, "v"), read(solution, "u_x")
    assert not solution.to_xarray(4).v.attrs


def test_only_the_field_and_the_time_that_ring_warn():
    stripe = solve(Box(x=(0, 1), y=(0.2, 0.6), u=1), times=0)
    with warnings.catch_warnings(action="error"):
        assert [read(stripe, "u_x"), read(stripe, "v", t=0)] == pytest.approx([0, 0], abs=1e-9)
    with pytest.warns(HrlriWarning, match="v rings"):
        read(stripe, "v", t=[0, 0.1])


def test_a_store_and_a_continued_run_warn_too_but_saving_and_plotting_do_not(tmp_path):
    solution, sharp = solve(LINE), solve(LINE, "hr-front")
    with warnings.catch_warnings(action="error", category=HrlriWarning):
        solution.save(tmp_path / "run.zarr")
        solve(TILE, N=4).plot(field="v")
        assert "v rings" in solution.to_xarray().v.attrs["warning"]
        assert np.abs(solution.values("v", X)).max() > 250 * np.abs(sharp.v(X)).max()
    for ringing in (hrlri.open(tmp_path / "run.zarr"), solve(sharp), solve(solution)):
        with pytest.warns(HrlriWarning, match="v rings"):
            ringing.v(X)
