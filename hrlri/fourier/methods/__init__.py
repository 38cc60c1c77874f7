"""Time-stepping schemes: one file each, listed in `registry`."""
