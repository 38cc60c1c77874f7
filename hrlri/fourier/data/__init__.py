"""The exact Fourier coefficients of each kind of initial data."""
