"""The Fourier coefficients of each kind of initial data."""
