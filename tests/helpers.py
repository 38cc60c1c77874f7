import csv
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import yaml

import hrlri

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
HRLRI = [sys.executable, "-m", "hrlri"]


def cli(*arguments, cwd=None, code=0, **options):
    done = subprocess.run(
        [*HRLRI, *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=280,
        **options,
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def write_study(folder, top=None, **study):
    """A file with one study, `s`, that draws no figures unless asked to."""
    study = {
        "problem": "sine-gordon-1d",
        "methods": ["hr-lri"],
        "N": [8, 16],
        "figures": [],
    } | study
    path = folder / "study.yaml"
    path.write_text(yaml.safe_dump({"studies": {"s": study}} | (top or {}), sort_keys=False))
    return path


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stamps(results):
    """When each store was written."""
    roots = results.glob("runs/*/solution.zarr/zarr.json")
    return {root.parent.parent.name: root.stat().st_mtime_ns for root in roots}


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def slope(steps, errors):
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


@cache
def exact(name):
    """Within 1e-8 of the lattice values in tests/data, as test_paper_values.py checks."""
    return hrlri.solve(name, "hr-front", 8192)


def all_modes(solution, t=None):
    """(k, u, v) of a finite 1-D band."""
    blocks = list(solution.at(t).blocks())
    k = np.concatenate([np.array(block[0]) for block, _, _ in blocks])
    return k, *(np.concatenate([block[i] for block in blocks]) for i in (1, 2))


def elliptic_wave(points=64):
    """A·cn(4K·x − Ωt) solves u_tt − u_xx = −u³ if A² = 2m(Ω² − 16K²) and the parameter m is ½."""
    from scipy.special import ellipj, ellipk

    amplitude, wavenumber = 3.0, 4 * ellipk(0.5)
    frequency = np.hypot(wavenumber, amplitude)

    def state(x, t):
        sn, cn, dn, _ = ellipj(wavenumber * x - frequency * t, 0.5)
        return amplitude * cn, amplitude * frequency * sn * dn

    u, v = state(np.arange(points) / points, 0)
    return hrlri.Samples(u=u, v=v, read_as="points"), state
