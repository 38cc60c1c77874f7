"""Whether point samples of a periodic axis end with their first point again, as linspace's do."""

from enum import Enum, auto

import numpy as np

from hrlri.base.arrays import Array

FEWEST = 8  # points, below which equal ends say nothing
EQUAL = 1e-6  # of the range of the values: files are often written with few digits
SMOOTHER = 10


class LastPoint(Enum):
    REPEATED = auto()
    LEFT_OUT = auto()
    DOUBTFUL = auto()
    NO_SIGN = auto()


def judge_end(values: Array, axis: int, twist: float) -> LastPoint:
    values = np.moveaxis(values, axis, 0)
    steps, seam = np.diff(values, axis=0), values[:1] + twist - values[-1:]
    if len(values) < FEWEST or not steps.any():
        return LastPoint.NO_SIGN
    gap, scale = np.abs(seam).max(), np.ptp(values)
    if gap > EQUAL * scale:
        return LastPoint.LEFT_OUT

    # A point too many, or one too few, puts a kink into a smooth function.
    if_repeated, if_left_out = _roughness(steps), _roughness(np.concatenate([steps, seam]))
    stands_still = gap < 1e-3 * np.abs(steps[[0, -1]]).max()
    if stands_still and if_left_out > SMOOTHER * if_repeated:
        return LastPoint.REPEATED
    if if_repeated > SMOOTHER * if_left_out:
        return LastPoint.LEFT_OUT
    never_elsewhere = np.abs(steps).reshape(len(steps), -1).max(axis=1).min() > gap
    # A pulse in the very middle of the points is off centre, unless they hold both ends.
    lopsided = min(np.abs(steps + sign * steps[::-1]).max() for sign in (1, -1))
    is_centred = lopsided <= EQUAL * scale and if_left_out < 0.01 * np.linalg.norm(steps)
    return (
        LastPoint.DOUBTFUL
        if (stands_still and never_elsewhere) or is_centred
        else LastPoint.NO_SIGN
    )


def _roughness(steps: Array) -> float:
    """The size of the upper half of the spectrum."""
    spectrum = np.fft.rfft(steps, axis=0, norm="ortho")
    return float(np.linalg.norm(spectrum[len(spectrum) // 2 :]))
