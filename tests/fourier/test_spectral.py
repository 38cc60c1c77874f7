import math

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hrlri
from hrlri.base import elementary, fft
from hrlri.base.sobolev import Norm
from hrlri.fourier.spectral import sampling
from hrlri.fourier.spectral.blocks import mode_count, shell
from hrlri.line.phases import add_phases


@numba.njit
def elementary_values(x, y):
    out = np.empty((3, len(x)))
    for i in range(len(x)):
        out[0, i], out[1, i] = elementary.sincos(x[i])
        out[2, i] = elementary.exp(y[i])
    return out


def test_sine_cosine_and_exponential_are_good_to_a_few_ulp():
    random = np.random.default_rng(0)
    sizes = np.exp(random.uniform(-30, math.log(elementary.SINCOS_LIMIT), 200_000))
    x = np.concatenate([sizes, -sizes, np.arange(100_000) * np.pi / 2])  # zeros are the hardest
    y = random.uniform(-elementary.EXP_LIMIT, elementary.EXP_LIMIT, len(x))
    for ours, libm in zip(elementary_values(x, y), (np.sin(x), np.cos(x), np.exp(y)), strict=True):
        assert (np.abs(ours - libm) / np.spacing(np.abs(libm))).max() <= 3


def test_phases_keep_their_digits_at_the_top_of_the_largest_band():
    k, position = range(2**28 - 200, 2**28), 0.3
    out = np.zeros(len(k), complex)
    add_phases(out, k, np.array([position]), np.ones(1))
    with mpmath.workdps(40):
        wanted = [complex(mpmath.expjpi(-2 * n * mpmath.mpf(position))) for n in k]
    assert np.abs(out - wanted).max() < 1e-12


@given(st.integers(1, 3), st.integers(-1, 20), st.integers(1, 25))
def test_shells_cover_each_mode_once(dim, inner, width):
    outer = inner + width
    hits = np.zeros((2 * outer + 1,) * dim, int)
    for block in shell(inner, outer, dim):
        hits[np.ix_(*(np.array(k) + outer for k in block))] += 1
    k = np.indices(hits.shape) - outer
    assert (hits == ((np.abs(k).max(axis=0) > inner) & (k[-1] >= 0))).all()
    assert hits.sum() == mode_count(outer, dim) - (inner >= 0) * mode_count(inner, dim)


@pytest.mark.parametrize("top", [0, 5, 63, 64, 200])
@pytest.mark.parametrize("x", [np.random.default_rng(1).uniform(-1, 2, 50), np.arange(-3, 9) / 7])
def test_a_streamed_series_has_the_values_of_its_direct_sum(top, x, monkeypatch):
    monkeypatch.setattr(sampling, "SEGMENT", 64)
    modes = [1, 1j] @ np.random.default_rng(2).normal(size=(2, top + 1))
    spans = [range(start, min(start + 37, top + 1)) for start in range(0, top + 1, 37)]
    values = sampling.values_at((((k,), modes[k]) for k in spans), [x], top)
    k = np.arange(top + 1)
    direct = (np.exp(2j * np.pi * np.outer(x, k)) @ (modes * np.where(k, 2, 1))).real
    assert values == pytest.approx(direct, abs=2e-11)


@pytest.mark.parametrize("name", ["sine-gordon-1d", "one-box-2d"])
def test_scipy_stands_in_for_fftw(name, monkeypatch):
    assert fft.fftw() is not None
    with_fftw = hrlri.solve(name, N=12)
    monkeypatch.setattr(fft, "fftw", lambda: None)
    assert hrlri.error(hrlri.solve(name, N=12), with_fftw) < 1e-13


@pytest.mark.parametrize(
    ("text", "norm"),
    [
        ("L2xH-1", Norm(0, -1)),
        ("L²×H⁻¹", Norm(0, -1)),
        ("H^1 x L^2", Norm(1, 0)),
        ("H^{1/2} x H^{-1/2}", Norm(0.5, -0.5)),
        (0.25, Norm(0.25, -0.75)),
        ("l2", Norm(0, None)),
    ],
)
def test_norms_are_read_as_people_write_them(text, norm):
    assert Norm.parse(text) == norm == Norm.parse(str(norm))
