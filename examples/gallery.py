"""Draws the pictures of docs/gallery.md: python examples/gallery.py"""

import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import hrlri

FOLDER = Path(__file__).parent.parent / "docs" / "figures"
SNAPSHOTS = 301

# For each problem: how it is solved, and the two times that are drawn.
GALLERY = {
    "square-pulse": ({"method": "hr-front", "N": 16}, (0, 0.5)),
    "kink-collision": ({"method": "bm6", "N": 64, "tau": 0.1}, (0, 21)),
    "josephson-ring": ({"method": "bm6", "N": 64, "tau": 0.1}, (0, 20)),
    "kink-impurity": ({"method": "bm6", "N": 64, "tau": 0.1}, (0, 24)),
    "struck-drum": ({"method": "hr-lri", "N": 32, "alpha": 1.5}, (0.25, 0.6)),
    "ring-soliton": ({"method": "bm6", "N": 64, "tau": 0.1}, (3, 24)),
}


def picture(name):
    options, times = GALLERY[name]
    problem = hrlri.load_problem(name)
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    if problem.dim == 1:
        solution = hrlri.solve(problem, times=np.linspace(0, problem.T, SNAPSHOTS), **options)
        solution.plot("spacetime", ax=panels[0])
        for t in times:
            solution.plot(t=t, ax=panels[1], label=f"t = {t}")
    else:
        solution = hrlri.solve(problem, times=times, **options)
        for t, axes in zip(times, panels, strict=True):
            solution.plot(t=t, ax=axes)
    print(f"{name}: estimated error {solution.error_estimate:.0e}")
    return figure


if __name__ == "__main__":
    for name in GALLERY:
        picture(name).savefig(png := io.BytesIO(), dpi=90)
        Image.open(png).convert("RGB").quantize(256).save(FOLDER / f"{name}.png", optimize=True)
