"""The error estimate of a run, and the search for a run that meets `tol`."""
