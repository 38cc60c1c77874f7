"""The mathematics of parsed formulas: values, derivatives, bounds, breaks and narrow bumps."""
