"""The time to reach an error, against other solvers."""
