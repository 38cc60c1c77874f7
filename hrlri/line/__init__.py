"""A 1-D solution at one time as piecewise polynomials, and its norms and modes."""
