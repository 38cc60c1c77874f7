"""A problem's initial data as values or as a state, for those who know nothing of series."""

import math
from collections.abc import Sequence

import numpy as np

from hrlri.fourier.data.sums import data_of
from hrlri.fourier.methods.d79 import D79
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.state.modes import Modes, modes_of
from hrlri.fourier.stepping.march import march
from hrlri.fourier.stepping.specify import specify
from hrlri.problem.equation import Problem
from hrlri.spectral.domain import Array, low_block
from hrlri.spectral.sampling import values_at

SKETCHED = {1: 4096, 2: 192, 3: 24}  # the modes a direction that a sketch shows
WIDEST = {2: 1024, 3: 128}  # the band of a formula that is not smooth
COMPARED_MODES = 2**14


def blurred_values(problem: Problem, axes: Sequence[Array]) -> list[Array]:
    """Data with more modes than are drawn get a slight Gaussian blur, so that jumps do not ring."""
    data, form = data_of(problem), form_of(problem)
    K = max(1, SKETCHED[problem.dim] // max(mirror.width for mirror in form.mirrors))
    block = low_block(int(min(K, data.bandwidth)), form.domain.scales)
    blur = 1.0
    if data.bandwidth > K:
        blur = np.exp(-sum((2.5 * k / k.max()) ** 2 for k in np.ix_(*block)))
    positions = [form.position(axis, x) for axis, x in enumerate(axes)]
    u, v = (
        values_at([(block, blur * f)], positions, block[-1][-1]) for f in data.coefficients(block)
    )
    return [u + form.lift_at(axes), v]


def initial_modes(problem: Problem) -> Modes:
    """In 1-D with sharp fronts. Elsewhere the band is cut, and `truncation` says by how much."""
    method, data = HrFront if problem.dim == 1 else D79, data_of(problem)
    run = specify(problem, method, 1, problem.T, times=0)
    state = modes_of(march(run, method, 1, progress=False))
    if problem.dim > 1:
        sound = data.bandwidth / 2 if data.notes else data.bandwidth
        state.band = math.ceil(min(sound, WIDEST[problem.dim]))
    return state


def mismatch_in_low_modes(problem: Problem, other: Problem) -> tuple[float, float]:
    torus = form_of(problem).domain
    top = math.ceil((COMPARED_MODES / math.prod(torus.scales)) ** (1 / problem.dim))
    block = low_block(top, torus.scales)
    ours, theirs = (np.array(data_of(each).coefficients(block)) for each in (problem, other))
    frequencies = problem.speed * np.sqrt(torus.kappa_squared(block))
    for fields in (ours, theirs):
        fields[1] /= np.maximum(frequencies, 1 / problem.T)  # the u that this v makes
    miss, *sizes = (float(np.linalg.norm(a)) for a in (theirs - ours, ours, theirs))
    return miss, max(sizes)
