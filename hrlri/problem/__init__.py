"""The equation, its initial data, and their exact Fourier coefficients."""
