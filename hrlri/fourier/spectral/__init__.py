"""Modes, transforms, the linear flow and norms. Nothing here knows of problems or methods.

A real field on a periodic box with lower corner a is Σ û_k exp(iκ·(x − a)), κ = 2πk/length. Only
the modes with k_d ≥ 0 are held, as the others are their conjugates. An array of the modes |k_i| ≤ N
has the shape (2N+1, …, 2N+1, N+1), and each wavenumber ascends along its axis.
"""
