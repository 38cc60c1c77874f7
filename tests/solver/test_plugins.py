"""What counts in the key of a plug-in, and what a job runs once the files have changed."""

import hashlib
import pickle
import subprocess
import sys

import pytest

from hrlri.files import write_text
from hrlri.solver.plugins import Plugin

SCHEME = """import hrlri
{top}
class Mine(hrlri.Method):
    name, order = "mine", 1
    def step(self, u, v):
        {inside}
        return width
"""
WAYS = {
    "beside it": ("from knobs import width", "", "knobs.py"),
    "when called": ("", "from knobs import width", "knobs.py"),
    "through a package": ("from kit import width", "", "kit/inner.py"),
    "in a bare folder": ("from bare.knobs import width", "", "bare/knobs.py"),
    "on a path of its own": (
        "import sys, os; sys.path.insert(0, os.path.dirname(__file__) + '/lib')\n"
        "import importlib; width = importlib.import_module('far').width",
        "",
        "lib/far.py",
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_local_module_counts_in_the_key_and_travels_with_the_plugin(way, tmp_path):
    top, inside, module = WAYS[way]
    path = tmp_path / "mine.py"
    path.write_text(SCHEME.format(top=top, inside=inside))
    write_text(tmp_path / "kit" / "__init__.py", "from .inner import width")
    plugins = []
    for width in (1, 2, 1):  # within a second and of one size, which would fool a .pyc file
        write_text(tmp_path / module, f"width = {width}")
        plugins.append(Plugin.at(path))
        assert plugins[-1].methods()["mine"].step(None, 0, 0) == width
    assert plugins[0].sha256 == plugins[2].sha256 != plugins[1].sha256

    path.unlink()
    job = "import pickle, sys; print(pickle.load(sys.stdin.buffer).methods()['mine'].step(0, 0, 0))"
    assert (
        int(subprocess.check_output([sys.executable, "-c", job], input=pickle.dumps(plugins[1])))
        == 2
    )


def test_installed_packages_do_not_count(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(SCHEME.format(top="import json, numpy, scipy.special, yaml", inside=""))
    assert Plugin.at(path).sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
