"""How far the grid moves at each step, so that its errors at the fronts cancel over the steps.

Sampling aliases the modes that lie j grid sizes away onto the low ones. If the grid moves by φ
cells a step, the phase of that error advances by j·φ turns a step beside a resting jump, and by
j·φ ± |j·ν| beside a front that moves ν cells. After n steps it has added up to
min(n, 1/|sin π·turns|) times its size. The φ with the least sum over j is chosen.
"""

from functools import lru_cache

import numpy as np

from hrlri.base.arrays import Array

CANDIDATES = (np.arange(1, 257) * (np.sqrt(5) - 1) / 2) % 0.5
FINALISTS = 12  # the best candidates of each axis alone, which are then tried in pairs
ALONG_AN_AXIS = np.arange(1, 33)  # the j that are counted, here and in OBLIQUE
OBLIQUE = np.array([(i, j) for i in range(1, 6) for j in range(-5, 6) if j]).T


@lru_cache(maxsize=64)
def best_shifts(cells_a_step: tuple[float, float], steps: float) -> tuple[float, float]:
    """φ for each axis, as a fraction of a cell."""

    def error(turns: Array, moved: Array, sizes: Array) -> Array:
        sines = np.abs(np.sin(np.pi * (turns + np.multiply.outer([-1, 0, 1], moved)[:, None])))
        return (sizes / np.maximum(sines, 1 / max(steps, 1))).sum(axis=(0, 2))

    j = ALONG_AN_AXIS
    alone = [error(np.outer(CANDIDATES, j), j * nu, 1 / j) for nu in cells_a_step]
    best = np.meshgrid(*(np.argsort(e, kind="stable")[:FINALISTS] for e in alone))
    first, second = (indices.ravel() for indices in best)
    pairs = np.column_stack([CANDIDATES[first], CANDIDATES[second]])
    # A straight front normal to j gives an error like 1/|j|. Rare directions get less weight.
    sizes = 1 / (np.abs(OBLIQUE).max(axis=0) * np.abs(OBLIQUE // np.gcd(*OBLIQUE)).max(axis=0))
    together = error(pairs @ OBLIQUE, np.hypot(*(OBLIQUE.T * cells_a_step).T), sizes / 2)
    x, y = pairs[np.argmin(alone[0][first] + alone[1][second] + together)]
    return float(x), float(y)
