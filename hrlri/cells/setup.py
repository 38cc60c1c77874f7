"""What all the marches of one problem share."""

import math
from functools import cached_property, lru_cache

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells.equation import Equation
from hrlri.cells.features import driven_size, limits_at_features
from hrlri.cells.front import EPSILON
from hrlri.cells.mesh import Mesh
from hrlri.cells.refusals import require_mild_axis
from hrlri.cells.rounding import Loss, largest_loss
from hrlri.cells.size_limits import limit_tree
from hrlri.cells.start import initial_line
from hrlri.formulas.period import period
from hrlri.problem.equation import Problem


class Setup:
    def __init__(self, problem: Problem) -> None:
        require_mild_axis(problem)
        self.problem, self.equation = problem, Equation(problem)
        size_limits = limits_at_features(self.equation)
        self.size_limits, self.line = limit_tree(size_limits), initial_line(self.equation)
        # Errors are measured against the size of u, but a running phase counts as one period.
        self.period = period(problem.nonlinearity) or math.inf
        self.most_size = self.period * (self.equation.edges[-1] if self.equation.spherical else 1)
        self.least_size = max(self.line.size(), driven_size(self.equation, size_limits))

    @cached_property
    def bounds(self) -> Array:
        """The user's domain in y. Only an open end bounds it."""
        ends = self.equation.map.y(np.array(self.problem.domain[0]))
        return np.where([end.kind == "open" for end in self.equation.ends], ends, [-np.inf, np.inf])

    @cached_property
    def crossing_time(self) -> float:
        """That of a wave across the user's domain."""
        return float(np.ptp(self.equation.map.y(np.array(self.problem.domain[0]))))

    @cached_property
    def loss(self) -> Loss:
        return largest_loss(self.equation)

    @cached_property
    def padding_noise(self) -> float:
        """The rounding of the data, which reaches the domain from beyond an open end."""
        return EPSILON * self.line.size() if self.problem.has_open_end else 0.0

    def mesh(
        self, order: int, tolerance: float, widest: float = np.inf, narrowest: float = 0.0
    ) -> Mesh:
        return Mesh(order, tolerance, self.least_size, self.most_size, widest, narrowest)


setup_of = lru_cache(maxsize=4)(Setup)
