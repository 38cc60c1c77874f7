"""How often an error estimate or a tolerance is wrong, on many problems with known answers."""
