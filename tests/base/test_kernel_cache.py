"""A cached kernel is served only while the code that it was compiled from is unchanged."""

import os
import shutil
import subprocess
import sys
import time

import numba
import pytest
from numba.core import cpu

from hrlri.base import jit, kernel_cache
from hrlri.files import write_text

NEW_PACKAGE = {
    "__init__.py": "",
    "numbers.py": "SHIFT = 1\n",
    "helper.py": (
        "from hrlri.new.numbers import SHIFT\n"
        "from hrlri.base import (\n    fft,\n    jit,\n)\n"
        "@jit.inlined\ndef helper(x):\n    return 2 * x + SHIFT\n"
    ),
    "outer.py": (
        "from hrlri.new.helper import helper\n"
        "from hrlri.base.jit import kernel\n"
        "@kernel\ndef outer(x):\n    return helper(x)\n"
    ),
}


def test_a_kernel_is_compiled_again_only_after_an_edit_that_reaches_it(tmp_path):
    package = tmp_path / "hrlri"
    shutil.copytree(kernel_cache.PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in NEW_PACKAGE.items():
        write_text(package / "new" / name, text)

    def after_editing(name, old, new):
        path = package / "new" / name
        path.write_text(path.read_text().replace(old, new))
        code = "from hrlri.new.outer import outer; print(outer(10), len(outer.stats.cache_hits))"
        environment = os.environ | {"HRLRI_CACHE": str(tmp_path / "cache")}
        printed = subprocess.check_output(
            [sys.executable, "-B", "-c", code], cwd=tmp_path, env=environment
        )
        value, hits = map(int, printed.split())
        return value, "cached" if hits else "compiled"

    assert after_editing("numbers.py", "", "") == (21, "compiled")
    assert after_editing("numbers.py", "\n", "  # a remark on jit\n") == (21, "cached")
    assert after_editing("helper.py", "2 * x", "3 * x") == (31, "compiled")
    assert after_editing("numbers.py", "= 1", "= 2") == (32, "compiled")


DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeros": lambda data: (
        data[: len(data) // 4].ljust(len(data) // 2, b"\0") + data[len(data) // 2 :]
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_kernel_is_compiled_again_once(tmp_path, monkeypatch, ending, damage):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)

    def double(x):
        return 2 * x

    def is_cached():
        compiled = jit.kernel(double)
        assert compiled(21) == 42
        return bool(compiled.stats.cache_hits)

    assert [is_cached(), is_cached()] == [False, True]
    [path] = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [is_cached(), is_cached()] == [False, True]


def test_only_old_folders_of_our_own_are_removed(tmp_path):
    def folder(name, days):
        write_text(tmp_path / name / "file", "")
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
        return name

    users = [folder("kernels-of-mine", 900), folder("others", 900)]
    old = [folder(f"kernels-cpu-{days:016x}", days) for days in range(2, 14)]
    kernel_cache.remove_unused(tmp_path)
    assert set(os.listdir(tmp_path)) == {*users, *old[:8]}
    in_use = [folder(f"kernels-other-{n:016x}", 0.5) for n in range(10)]
    kernel_cache.remove_unused(tmp_path)
    assert set(os.listdir(tmp_path)) == {*users, *in_use}


def test_kernels_work_without_the_private_parts_of_numba(monkeypatch):
    assert jit.kernel(lambda x: x).targetoptions["_nrt"] is False

    def njit(*, cache, nogil, error_model):
        return lambda function: function

    monkeypatch.setattr(numba, "njit", njit)
    monkeypatch.delattr(cpu, "CPUTargetOptions")
    assert jit.kernel(lambda x: 2 * x)(2) == 4
