"""Draws the pictures of single solutions in docs/figures: python examples/gallery.py [NAME ...]"""

import io
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import hrlri
from hrlri.figures.looks import styles

FOLDER = Path(__file__).parent.parent / "docs" / "figures"
SNAPSHOTS = 301

# For each problem: how it is solved, and the times that are drawn.
GALLERY = {
    "square-pulse": ({"method": "hr-front", "N": 16}, (0, 0.5)),
    "kink-collision": ({"method": "bm6", "N": 64, "tau": 0.1}, (0, 21)),
    "josephson-ring": ({"method": "bm6", "N": 64, "tau": 0.1}, (0, 20)),
    "kink-impurity": ({"method": "bm6", "N": 64, "tau": 0.1}, (0, 24)),
    "kink-delta": ({"tol": 1e-6}, (0, 60)),
    "supratransmission": ({"tol": 1e-6}, (50, 130)),
    "oscillon": ({"tol": 1e-6}, ()),
    "layered-pulse": ({"tol": 1e-6}, (0, 2, 4.5)),
    "struck-drum": ({"method": "hr-lri", "N": 32, "alpha": 1.5}, (0.25, 0.6)),
    "ring-soliton": ({"method": "bm6", "N": 64, "tau": 0.1}, (3, 24)),
}


def follow_the_centre(solution, spacetime, beside):
    """An oscillon is small, and its history says more than its profile."""
    spacetime.set_xlim(0, 10)
    times = np.linspace(0, solution.times[-1], 2001)
    beside.plot(times, solution.u(0, t=times), linewidth=0.8)
    beside.set(xlabel="$t$", ylabel="$u$ at the centre", xlim=times[[0, -1]])


def mark_the_slab(solution, spacetime, beside):
    beside.axvspan(1, 2, color="0.92", zorder=0)


FINISHES = {"oscillon": follow_the_centre, "layered-pulse": mark_the_slab}


def picture(name):
    options, times = GALLERY[name]
    problem = hrlri.load_problem(name)
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    if problem.dim == 1:
        solution = hrlri.solve(problem, times=np.linspace(0, problem.T, SNAPSHOTS), **options)
        solution.plot("spacetime", ax=panels[0])
        for t in times:
            solution.plot(t=t, ax=panels[1], label=f"t = {t}")
        if name in FINISHES:
            FINISHES[name](solution, *panels)
    else:
        solution = hrlri.solve(problem, times=times, **options)
        for t, axes in zip(times, panels, strict=True):
            solution.plot(t=t, ax=axes)
    print(f"{name}: estimated error {solution.error_estimate:.0e}")
    return figure


def cells():
    """The cells of a problem with jumps, beside those of a smooth one."""
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    for axes, name, tol in zip(
        panels, ("sine-gordon-1d", "kink-collision"), (1e-8, 1e-4), strict=True
    ):
        hrlri.solve(name, "cells", tol=tol).plot("cells", ax=axes)
        axes.set_title(f"{name}, tol = {tol:.0e}".replace("e-0", "e-"), loc="left", fontsize=9)
    return figure


def fronts():
    """A box in 2-D with very few modes, by recovery and by tracking its fronts."""
    figure, panels = plt.subplots(
        1, 3, figsize=(11.5, 3.2), layout="constrained", width_ratios=(1, 1, 1.3)
    )
    x = np.linspace(0, 1, 2001)
    for axes, method, width in zip(panels, ("hr-lri", "hr-front"), (1.6, 0.9), strict=False):
        solution = hrlri.solve("one-box-2d", method, 8, check=False)
        solution.plot(ax=axes, range=(-0.3, 0.3), title=f"{method}, N = 8")
        axes.axhline(0.5, color="white", linestyle=":", linewidth=0.8)
        [look] = styles([method])
        panels[2].plot(x, solution.u(x, 0.5), color=look["color"], lw=width, label=method)
    panels[2].set(xlabel="$x$", ylabel="$u$", xlim=(0, 1))
    panels[2].set_title("Along y = 0.5", loc="left", fontsize=9)
    panels[2].legend(loc="upper center", frameon=False)
    return figure


OTHERS = {"cells": cells, "fronts-2d": fronts}

if __name__ == "__main__":
    for name in sys.argv[1:] or [*GALLERY, *OTHERS]:
        figure = OTHERS[name]() if name in OTHERS else picture(name)
        figure.savefig(png := io.BytesIO(), dpi=110)
        Image.open(png).convert("RGB").quantize(256).save(FOLDER / f"{name}.png", optimize=True)
