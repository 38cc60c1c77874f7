"""The solver that steps Fourier modes, and recovers the rest from the initial data."""
