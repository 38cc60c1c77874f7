"""Plans do not depend on what else the process has planned."""

import subprocess
import sys

import numpy as np
import pyfftw
import pytest

from hrlri.base import fft


def arrays(n, seed=0):
    values = fft.aligned_copy(np.random.default_rng(seed).normal(size=(1, n)))
    return values, fft.aligned_zeros((1, n // 2 + 1), complex)


def transformed(n):
    fft._spare_plans.cache_clear()
    values, modes = arrays(n)
    fft.plan(values, modes, 1, True)()
    return modes.tobytes()


def test_wisdom_changes_no_bit_and_is_left_as_it_was():
    def wisdom():
        return [sorted(text.splitlines()) for text in pyfftw.export_wisdom()]

    sizes = (96, 160, 256, 640, 1024)
    pyfftw.forget_wisdom()
    none, without = wisdom(), [transformed(n) for n in sizes]
    assert wisdom() == none
    for n in sizes:
        flags = ("FFTW_MEASURE", "FFTW_DESTROY_INPUT")
        pyfftw.FFTW(*arrays(n), (1,), flags=flags, planning_timelimit=0.1)
    users = wisdom()
    assert [transformed(n) for n in sizes] == without
    assert wisdom() == users != none
    pyfftw.forget_wisdom()


def test_a_plan_is_used_again_only_when_its_task_is_gone(monkeypatch):
    pairs = [arrays(48, seed) for seed in range(3)]
    expected = [np.fft.rfft(values) for values, _ in pairs]
    first, second = (fft.plan(*pair, 1, True) for pair in pairs[:2])
    first()
    del first
    monkeypatch.delattr(fft, "_new_plan")
    third = fft.plan(*pairs[2], 1, True)
    second()
    third()
    for (_, modes), wanted in zip(pairs, expected, strict=True):
        assert modes == pytest.approx(wanted, abs=1e-13)


def test_the_whole_package_is_imported_if_its_compiled_part_cannot_be_loaded_alone():
    script = (
        "import sys, types; from hrlri.base import fft\n"
        "def fail(*arguments): raise ImportError\n"
        "fft.PathFinder = types.SimpleNamespace(find_spec=fail)\n"
        "assert fft.fftw() is sys.modules['pyfftw']"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
