"""The spectrum of many point masses, by FFTs."""

import numpy as np

from hrlri.base.arrays import Array
from hrlri.line.phases import add_phases

FEW = 400  # masses that are sooner summed one by one
TAYLOR_TERMS = 21  # which give exp(iπ/2) to rounding


def phase_sums(positions: Array, masses: Array, K: int) -> Array:
    """Σ masses·exp(−2πik·positions), for k from 0 to K.

    Each mass moves to the nearest point of a grid, and a Taylor series makes up for the move.
    """
    sums = np.zeros(K + 1, complex)
    if len(masses) <= FEW:
        add_phases(sums, range(K + 1), positions, masses)
        return sums
    points = 1 << (2 * K - 1).bit_length()
    nearest = np.rint(positions * points)
    moves, bins = positions * points - nearest, nearest.astype(int) % points
    rate, factor = -2j * np.pi / points * np.arange(K + 1), np.ones(K + 1, complex)
    for power in range(1, TAYLOR_TERMS + 1):
        sums += factor * np.fft.rfft(np.bincount(bins, masses, points))[: K + 1]
        masses = masses * moves / power
        factor *= rate
    return sums
