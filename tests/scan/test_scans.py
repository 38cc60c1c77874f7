"""Scans, computed in this process. The oscillator u = A·cos(wt) gives the exact values."""

import math
import tracemalloc

import numpy as np
import pytest
import xarray
from helpers import table
from studies import scan_of, scanned

from hrlri import bundled
from hrlri.exceptions import HrlriWarning, InputError, LimitError, StoreError, WorkflowError
from hrlri.figures.scans import compose_scan
from hrlri.reading.yaml_file import read_yaml
from hrlri.scan import points, work
from hrlri.store.checksums import checksums
from hrlri.study.scans import plan as scan_plan
from hrlri.workflow.scans import batches_of

SPRING = {
    "parameters": {"w": 1, "A": 1, "k": "w^2"},
    "g": "-k*u",
    "T": 2,
    "initial": {"u": "A"},
}
OBSERVE = {"centre": "u(0.5)", "last": {"of": "u(0.5)", "take": "final"}}
BASE = {"problem": SPRING, "tol": 1e-8, "every": 0.25, "observe": OBSERVE}
BURST = {"parameters": {"A": 1}, "g": "2*u^3", "T": 1, "initial": {"u": "A", "v": "A^2"}}


def to_do(folder, **keys):
    return sum(len(batch.points) for batch in batches_of(scan_of(folder, **BASE | keys)).values())


@pytest.mark.parametrize("block", [2, 7, 2**16])
def test_each_value_stands_at_its_labels(tmp_path, monkeypatch, block):
    monkeypatch.setattr(scan_plan, "BLOCK_POINTS", block)
    swept = {"w": {"from": 1, "to": 2, "count": 4}, "A": [3, 1, 2, 1]}
    observed = scanned(tmp_path, **BASE, parameters=swept).observed()
    assert observed.centre.dims == ("w", "A", "t")
    assert observed.A.values.tolist() == [1, 2, 3]
    assert abs(observed.centre - observed.A * np.cos(observed.w * observed.t)).max() < 1e-7
    assert (observed.status == "ok").all()
    assert (observed.error_estimate <= 1e-8).all()
    xarray.testing.assert_equal(observed, xarray.open_zarr(tmp_path / "s" / "observed.zarr"))
    rows = table(tmp_path / "s" / "observed.csv")
    assert len(rows) == 12
    for row in rows:
        assert float(row["last"]) == pytest.approx(float(row["A"]) * math.cos(2 * float(row["w"])))
    assert not (tmp_path / "runs").exists()


def test_T_tol_and_methods_are_axes_too(tmp_path):
    keys = {"T": [1, 1.6], "tol": [1e-3, 1e-6], "methods": ["cells", "bm6"], "parameters": {"w": 2}}
    observed = scanned(tmp_path, **BASE | keys).observed()
    assert observed.centre.dims == ("scheme", "tol", "T", "t")
    assert abs(observed["last"] - np.cos(2 * observed["T"])).max() < 3e-3
    one = observed.centre.sel(scheme="bm6", tol=1e-6)
    assert one.sel(T=1).dropna("t").t.values.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert one.sel(T=1.6).values == pytest.approx(np.cos(2 * observed.t.values), abs=1e-5)


def test_a_scan_with_nothing_swept_is_one_run(tmp_path):
    results = scanned(tmp_path, **BASE)
    assert results.observed()["last"].item() == pytest.approx(math.cos(2))
    assert results.solution().u(0.5) == pytest.approx(math.cos(2))


def test_numbers_that_name_a_parameter_follow_it(tmp_path):
    box = {"x": [0, "L/2"], "u": "2*L"}
    problem = {"parameters": {"L": 1}, "g": 0, "T": "L/8", "domain": [0, "L"]}
    problem |= {"initial": {"boxes": [box]}}
    observe = {"mass": {"of": "integral(u) + t", "take": "final"}}
    keys = {"problem": problem, "observe": observe, "parameters": {"L": [2, 4]}, "every": None}
    assert scanned(tmp_path, **BASE | keys).observed().mass.values == pytest.approx([4.25, 16.5])


def test_only_new_points_are_computed(tmp_path):
    narrow = {"w": {"from": 0.1, "to": 0.5, "count": 5}}
    wide = {"w": [{"from": 0, "to": 0.7, "count": 8}, 0.25]}
    scanned(tmp_path, **BASE, parameters=narrow)
    assert to_do(tmp_path, parameters=narrow, figures=[], title="another") == 0
    assert to_do(tmp_path, parameters={"w": [0.3]}) == 0
    assert to_do(tmp_path, parameters=wide) == 4
    assert to_do(tmp_path, parameters=narrow, tol=[1e-8, 1e-4]) == 5
    for change in ({"every": 0.5}, {"T": 3}, {"problem": SPRING | {"g": "-k*sin(u)"}}):
        assert to_do(tmp_path, parameters=narrow, **change) == 5
    scanned(tmp_path, **BASE, parameters=wide)
    scanned(tmp_path / "fresh", **BASE, parameters=wide)
    stores = (folder / "s" / "observed.zarr" for folder in (tmp_path, tmp_path / "fresh"))
    assert checksums(next(stores)) == checksums(next(stores))


def test_damage_is_found_and_mended(tmp_path):
    keys = {"parameters": {"w": [1, 2]}}
    results = scanned(tmp_path, **BASE | keys)
    whole = checksums(store := tmp_path / "s" / "observed.zarr")
    (store / "last" / "c.0").unlink()
    with pytest.raises(StoreError, match=r"last/c\.0 is missing"):
        results.observed()
    assert to_do(tmp_path, **keys) == 0
    for file in tmp_path.glob("s/batches/*"):
        file.write_bytes(file.read_bytes().replace(b"provenance", b"provenancX", 1))
    assert to_do(tmp_path, **keys) == 2
    scanned(tmp_path, **BASE | keys)
    assert checksums(store) == whole
    assert (tmp_path / "s" / "observed.kept-1.zarr").is_dir()


def test_failures_are_kept_and_marked(tmp_path):
    """u = A/(1 − A·t) blows up at t = 1/A."""
    results = scanned(tmp_path, **BASE | {"problem": BURST, "parameters": {"A": [0.25, 0.5, 2]}})
    observed, [plan] = results.observed(), results.scans.values()
    assert observed.status.values.tolist() == ["ok", "ok", "failed"]
    assert observed["last"].values == pytest.approx([1 / 3, 1, math.nan], nan_ok=True)
    assert float(observed.note.values[2].split("= ")[1]) == pytest.approx(0.5, abs=0.01)
    [axes] = compose_scan(plan.figures[1], plan, observed).axes
    assert [line.get_xdata().tolist() for line in axes.lines if line.get_marker() == "x"] == [[2]]
    with pytest.raises(WorkflowError, match="blew up"):
        results.solution(A=2)


def test_a_larger_budget_tries_only_the_unresolved_points_again(tmp_path):
    """A pendulum that stands almost upright amplifies every error, and one that hangs does not."""
    pendulum = {"parameters": {"A": 1}, "g": "-sin(u)", "T": 60, "domain": [0, 20]}
    keys = {"problem": pendulum | {"initial": {"u": "A*(1 + 1e-9*cos(pi*x/10))"}}, "tol": 1e-9}
    keys |= {"parameters": {"A": [1e-3, 3.1]}, "budget": 0.1}
    results = scanned(tmp_path, **BASE | keys)
    observed = results.observed()
    assert observed.status.values.tolist() == ["ok", "unresolved"]
    assert observed.error_estimate.values[1] > 1e-9
    assert np.isfinite(observed["last"]).all()
    with pytest.warns(HrlriWarning, match="out of reach"):
        results.solution(A=3.1)
    assert to_do(tmp_path, **keys) == 0
    assert to_do(tmp_path, **keys | {"budget": 1}) == 1


CHAIN = {"parameters": {"w": [1, 2, 3, 2], "A": [1, 2]}, "carry": "w"}


def test_carry_goes_on_from_the_last_state(tmp_path):
    results = scanned(tmp_path, **BASE | CHAIN)
    state, expected = np.array([1.0, 0.0]), []
    for w in CHAIN["parameters"]["w"]:
        cos, sin = math.cos(2 * w), math.sin(2 * w)
        state = np.array([[cos, sin / w], [-w * sin, cos]]) @ state
        expected.append(state[0])
    observed = results.observed()
    assert observed.w.values.tolist() == [1, 2, 3, 2]
    assert observed["last"].values == pytest.approx(np.outer([1, 2], expected), abs=1e-6)
    assert results.solution(A=1, step=3).u(0.5) == pytest.approx(expected[3])
    with pytest.raises(InputError, match="step = 1, 3"):
        results.solution(A=1, w=2)

    longer = CHAIN | {"parameters": {"w": [1, 2, 3, 2, 1], "A": [1, 2]}}
    assert to_do(tmp_path, **longer) == 2
    assert to_do(tmp_path, **CHAIN | {"parameters": {"w": [1, 3, 2], "A": [1, 2]}}) == 6
    grown, fresh = (scanned(f, **BASE | longer).observed() for f in (tmp_path, tmp_path / "fresh"))
    xarray.testing.assert_identical(grown, fresh)


@pytest.mark.parametrize("replanned", [True, False])
def test_a_killed_batch_goes_on_after_its_early_parts(tmp_path, monkeypatch, replanned):
    sweep, solved = scan_of(tmp_path, **BASE | CHAIN), []
    batch = next(iter(batches_of(sweep).values()))

    def dies_once(*arguments):
        solved.append(arguments[1])
        if len(solved) == 3:
            raise KeyboardInterrupt
        return points.solve_point(*arguments)

    monkeypatch.setattr(work, "solve_point", dies_once)
    with pytest.raises(KeyboardInterrupt):
        work.solve_batch(sweep.scans["s"], batch, sweep.results, 0)
    if not replanned:
        work.solve_batch(sweep.scans["s"], batch, sweep.results, 0)
    resumed = scanned(tmp_path, **BASE | CHAIN).observed()
    assert len(solved) == 8 + 1
    xarray.testing.assert_identical(resumed, scanned(tmp_path / "whole", **BASE | CHAIN).observed())


def test_a_solution_is_found_by_the_digits_of_its_label(tmp_path):
    results = scanned(tmp_path, **BASE, parameters={"w": {"from": 0.1, "to": 0.2, "count": 4}})
    assert results.solution(w=0.133333).problem.parameters["w"] == pytest.approx(2 / 15, rel=1e-15)
    with pytest.raises(InputError, match=r"the nearest has 0\.133333"):
        results.solution(w=0.13)
    with pytest.raises(InputError, match="several runs"):
        results.solution()


def test_a_million_points_are_planned_without_building_them(tmp_path):
    side = {"from": 1, "to": 2, "count": 1000}
    tracemalloc.start()
    batches = batches_of(scan_of(tmp_path, **BASE, parameters={"w": side, "A": side})).values()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert 100 < len(batches) <= 2000
    assert np.array_equal(np.concatenate([b.points for b in batches]), np.arange(10**6))
    with pytest.raises(LimitError, match="HRLRI_MAX_POINTS"):
        scan_of(tmp_path, **BASE, parameters={"w": side | {"count": 10**12}})


def test_batches_are_sized_by_cost(tmp_path):
    keys = {"T": [10, 1000], "parameters": {"A": {"from": 1, "to": 2, "count": 500}}}
    batches = list(batches_of(scan_of(tmp_path, **BASE | keys)).values())
    assert len(batches[0].points) > 3 * len(batches[-1].points)


LONG = {"from": 1, "to": 2, "count": 9}


@pytest.mark.parametrize(
    ("swept", "expected"),
    [
        ({}, [("series", None, None)]),
        ({"w": [1, 2]}, [("series", None, None), ("scan", "w", None)]),
        ({"w": LONG}, [("map", "w", "t"), ("scan", "w", None)]),
        ({"A": [1, 2], "w": LONG}, [("map", "w", "t"), ("scan", "w", None)]),
        ({"A": LONG, "w": LONG}, [("map", "A", "t"), ("map", "A", "w")]),
    ],
)
def test_default_figures(tmp_path, swept, expected):
    figures = scan_of(tmp_path, **BASE, parameters=swept).scans["s"].plan.figures
    assert [(p.kind, p.x, p.y) for figure in figures for p in figure.panels] == expected


def test_panels_draw_the_values_that_they_name(tmp_path):
    panels = [
        {"kind": "map", "x": "A", "y": "w", "show": "last"},
        {"kind": "spectrum", "at": {"w": 3, "A": 2}},
        {"kind": "series", "at": {"w": 1}},
    ]
    keys = {"T": 40, "parameters": {"w": [1, 2, 3], "A": [1, 2]}, "tol": 1e-6}
    results = scanned(tmp_path, **BASE | keys, figures={"name": "f", "panels": panels})
    [plan] = results.scans.values()
    painted, _, spectrum, series = compose_scan(plan.figures[0], plan, results.observed()).axes
    exact = np.outer(np.cos([40, 80, 120]), [1, 2])
    assert painted.collections[0].get_array().data == pytest.approx(exact, abs=1e-4)
    omega, amplitude = spectrum.lines[0].get_data()
    assert (omega[amplitude.argmax()], amplitude.max()) == pytest.approx((3, 2), rel=0.01)
    assert [text.get_text() for text in series.get_legend().get_texts()] == ["A = 1", "A = 2"]


def panel(**keys):
    return {"figures": {"name": "f", "panels": keys}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tol": None}, "needs a tolerance"),
        ({"tol": 2}, "tol: is a relative error"),
        ({"parameters": {"W": [1]}}, "unknown parameter 'W'; did you mean 'w'"),
        ({"parameters": {"w": []}}, "parameters.w: must not be empty"),
        ({"carry": "T", "T": [2, 1]}, "carry: unknown swept parameter"),
        ({"carry": "A"}, "carry: unknown swept parameter"),
        ({"carry": "w", "snapshots": 3}, "carry: its runs start from one another"),
        ({"observe": {"status": "u(0)"}}, "observe.status"),
        ({"observe": {"c": "u(q)"}}, "observe.c"),
        ({"T": [1, -1]}, "with T = -1, w = 1: T: must be positive"),
        ({"problem": SPRING | {"T": "4/w"}}, "T changes with the parameters"),
        ({"observe": None, "carry": "w"}, "needs `observe`"),
        (panel(kind="scan", show="centre"), "needs one number a run"),
        (panel(kind="map", show="last"), "needs one more parameter"),
        (panel(kind="series", at={"w": 7}), "no run has w = 7"),
        (panel(kind="spectrum", after=1.9), "reduce `every` or `after`"),
        (panel(kind="scan", show="lats"), "did you mean 'last'"),
    ],
)
def test_a_bad_scan_is_refused_before_anything_runs(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        scan_of(tmp_path, **BASE | {"parameters": {"w": [1, 2]}} | keys)


def shipped(tmp_path, name, **changes):
    [study] = read_yaml(bundled.STUDIES[name])["studies"].values()
    return scanned(tmp_path, **study | {"figures": []} | changes).observed()


def test_the_first_window_and_the_critical_speed_of_phi4(tmp_path):
    """Campbell, Schonfeld and Wingate: a window from 0.193 to 0.203, and escape above 0.260."""
    speeds = {0.19: False, 0.195: True, 0.201: True, 0.21: False, 0.263: True, 0.28: True}
    observed = shipped(tmp_path, "windows", parameters={"V": list(speeds)})
    parted = (observed.centre.sel(t=slice(70, None)) > 0.5).all("t")
    assert parted.values.tolist() == list(speeds.values())
    escaped = observed.outgoing[parted.values]
    assert ((escaped > 0) & (escaped < escaped.V)).all()


def test_the_ring_follows_its_fluxon_up_and_stays_rotating_on_the_way_down(tmp_path):
    """McLaughlin and Scott's speed, and Ohm's law for the ring that rotates as a whole."""
    observed = shipped(tmp_path, "hysteresis", parameters={"bias": [0.1, 0.4, 1.2, 0.4]})
    fluxon = 2 * np.pi / 40 / np.hypot(1, 4 * 0.1 / (np.pi * np.array([0.1, 0.4])))
    assert observed.voltage.values == pytest.approx([*fluxon, 12, 4], rel=0.02)


def test_supratransmission_sets_in_near_its_threshold(tmp_path):
    """Geniet and Leon's threshold."""
    threshold = 4 * math.atan(math.sqrt(1 - 0.9**2) / 0.9)
    swept = {"Omega": 0.9, "A": [0.9 * threshold, 1.1 * threshold]}
    below, above = shipped(tmp_path, "supratransmission", parameters=swept).power.values
    assert above > 100 * abs(below)
